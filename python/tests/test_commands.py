import logging
import os
import signal
import subprocess
import sys
import threading
from datetime import UTC, datetime

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import COMMAND, assert_same_tables, command, walkers

import throng


@pytest.mark.parametrize("name", ["replay", "smooth"])
def test_a_data_frame_gives_the_rows_of_the_command(name, hall, detections, tmp_path):
    command(hall, name, "-c", "site.toml", "--set", "filter.seed=7", "--out", tmp_path, "rows.csv")
    tables = getattr(throng, name)(detections, site=hall / "site.toml", settings={"filter.seed": 7})
    assert_same_tables(tables, tmp_path)
    assert "read      the table: " in tables.summary and "wrote" not in tables.summary
    assert not tables["estimates"].equals(getattr(throng, name)(detections, site=hall / "site.toml")["estimates"])


def test_every_kind_of_table_gives_the_same_rows(tmp_path):
    rows = walkers(16).assign(sensor="süd")
    rows.to_csv(tmp_path / "-rows.csv", index=False)
    expected = throng.replay(tmp_path / "-rows.csv", fps=16)["estimates"]
    assert expected["person"].unique().to_pylist() == [1, 2]
    kinds = [
        pl.from_pandas(rows).with_columns(pl.col("sensor").cast(pl.Categorical)),
        pl.from_pandas(rows),
        pa.table(rows).to_reader(max_chunksize=7),
        rows.set_index("frame"),
        rows.set_axis([n * n for n in range(len(rows))]),
        [rows[:100], rows[100:]],
    ]
    for number, kind in enumerate(kinds):
        assert throng.replay(kind, fps=16)["estimates"].equals(expected), number


def test_a_table_without_rows_still_has_its_columns():
    crossings = throng.replay(walkers(10), fps=10)["crossings"]
    assert len(crossings) == 0 and {"time", "line", "person", "direction"} <= set(crossings.column_names)


def test_options_are_the_flags_of_the_command(tmp_path):
    rows = walkers(10).rename(columns={"frame": "n", "x": "east", "y": "north"}) * [1, 100, 100]
    settings = {"name": "1", "forecast.horizons": (1.5, 3), "zones": [{"name": 'a "b"', "area": "POLYGON((0 0, 9 0, 9 2, 0 2, 0 0))"}]}
    columns, until = {"frame": "n", "x": "east", "y": "north"}, datetime.fromtimestamp(5, UTC)
    tables = throng.replay(rows, fps=10, unit="cm", columns=columns, until=until, settings=settings, out=tmp_path / "kept")
    assert max(tables["estimates"]["x"].to_pylist()) == pytest.approx(1.25 * 5, abs=0.2)
    assert set(tables["forecasts"]["horizon"].to_pylist()) == {1.5, 3}
    assert set(tables["zones"]["zone"].to_pylist()) == {'a "b"'}
    assert_same_tables(tables, tmp_path / "kept")
    with pytest.raises(throng.Error, match="kept"):
        throng.replay(walkers(10), fps=10, out=tmp_path / "kept")
    assert_same_tables(tables, tmp_path / "kept")


@pytest.mark.parametrize(
    ("text", "options", "words", "status"),
    [
        ("frame,x,y\n1,0,0\n", {}, [], 2),
        ("frame,x,y\n1,0,0\n", {"fps": -1}, ["--fps=-1"], 2),
        ("time,x,y\n1,0,0\n", {"settings": {"filter.step": -1}}, ["--set=filter.step=-1"], 2),
        ("time,x,y\n1,0,0\n", {"site": "absent.toml"}, ["--config=absent.toml"], 2),
        ("", {}, [], 1),
    ],
)
def test_bad_input_raises_the_message_of_the_command(text, options, words, status, tmp_path):
    (tmp_path / "rows.csv").write_text(text)
    said = command(tmp_path, "replay", "--out=out", *words, tmp_path / "rows.csv", status=status).stderr
    with pytest.raises(throng.Error) as raised:
        throng.replay(tmp_path / "rows.csv", **options)
    assert isinstance(raised.value, throng.InputError) == (status == 2)
    assert " ".join(str(raised.value).split()) in " ".join(said.split())


@pytest.mark.parametrize(
    "rows",
    [
        pd.DataFrame(),
        pd.DataFrame({"time": [], "x": [], "y": []}),
        pd.DataFrame({"a": [1], "b": [2]}),
        pd.DataFrame({"time": [1.0], "x": [float("nan")], "y": [float("inf")]}),
        pd.DataFrame({"time": [1.0], "x": [[1, 2]], "y": [{"a": 1}]}),
        pd.DataFrame({"time": [1.0, "late"], "x": [object(), 1], "y": [1, 2]}),
        pa.chunked_array([[1, 2]]),
    ],
)
def test_a_table_that_cannot_be_used_names_no_hidden_file(rows):
    with pytest.raises(throng.Error) as raised:
        throng.smooth(rows)
    assert "throng-" not in str(raised.value)


def test_what_is_no_table_or_no_option_is_a_type_error():
    with pytest.raises(TypeError, match="not dict"):
        throng.replay({"x": [1]})
    with pytest.raises(TypeError, match="speed"):
        throng.replay(walkers(10), fps=10, speed=1)


def test_a_bad_row_is_logged_and_the_rest_is_kept(caplog):
    rows = walkers(10).astype({"x": str})
    rows.loc[40, "x"] = "far"
    with caplog.at_level(logging.WARNING, "throng"):
        tables = throng.replay(rows, fps=10)
    assert "the table:41" in caplog.text and len(tables["journeys"]) == 2


def test_evaluate_gives_the_figures_of_the_command(hall, tmp_path):
    tables = throng.replay(hall / "frames.jsonl", hall / "site.toml", out=tmp_path / "run")
    command(hall, "evaluate", tmp_path / "run", "--truth=truth.csv", "--out", tmp_path / "truth.parquet")
    expected = pq.read_table(tmp_path / "truth.parquet").drop_columns("scored")
    for run in tables, tables["estimates"].to_pandas(), pl.from_arrow(tables["estimates"]), tmp_path / "run":
        assert throng.evaluate(run, truth=pd.read_csv(hall / "truth.csv")).drop_columns("scored").equals(expected)
    command(hall, "evaluate", "-c", "site.toml", "--hide=18,0,22,20", "--out", tmp_path / "hidden.parquet", "frames.jsonl")
    hidden = throng.evaluate(hall / "frames.jsonl", hall / "site.toml", hide=(18, 0, 22, 20))
    assert hidden.equals(pq.read_table(tmp_path / "hidden.parquet"))


def test_whatif_gives_the_rows_of_the_command(hall, detections, tmp_path):
    (tmp_path / "changes.toml").write_text("[[changes]]\narrivals = 2\nafter = 5")
    words = ["-c", "site.toml", "--changes", tmp_path / "changes.toml", "--seconds=20", "--runs=2", "--at=65"]
    command(hall, "whatif", *words, "--out", tmp_path / "out", "rows.csv")
    tables = throng.whatif(detections, hall / "site.toml", changes=[{"arrivals": 2, "after": 5}], seconds=20, runs=2, at=65)
    assert_same_tables(tables, tmp_path / "out")
    assert "unchanged" in tables.summary
    with pytest.raises(throng.InputError, match="^changes:2: .*nowhere"):
        throng.whatif(detections, hall / "site.toml", changes=[{"arrivals": 2}, {"close": "nowhere"}])


def test_other_threads_run_meanwhile(tmp_path):
    """The log is a pipe that another thread fills, so holding the GIL would be a deadlock."""
    os.mkfifo(tmp_path / "pipe")
    text = walkers(10, seconds=600).assign(x=lambda rows: rows["x"] % 20).to_csv(index=False)
    filler = threading.Thread(target=(tmp_path / "pipe").write_text, args=[text])
    filler.start()
    assert len(throng.replay(tmp_path / "pipe", fps=10)["estimates"]) > 10_000
    filler.join()


def test_long_work_shows_progress_and_ctrl_c_stops_it(hall, tmp_path):
    """The log has no end, so nothing else could."""
    (tmp_path / "hidden").mkdir()
    endless = subprocess.Popen([COMMAND, "sim", "--seconds=1000000", "--log=-"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    script = "import sys, throng\ntry: throng.replay('-', sys.argv[1])\nexcept KeyboardInterrupt: sys.exit(42)"
    environment = os.environ | {"TMPDIR": str(tmp_path / "hidden")}
    caller = subprocess.Popen(
        [sys.executable, "-c", script, hall / "site.toml"],
        stdin=endless.stdout,
        stderr=subprocess.PIPE,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        shown = b""
        while b"tracking" not in shown:
            shown += (more := caller.stderr.read1())
            assert more, shown
        caller.send_signal(signal.SIGINT)
        caller.communicate(timeout=120)
        assert caller.returncode == 42 and list((tmp_path / "hidden").iterdir()) == []
    finally:
        for process in caller, endless:
            process.kill()
            process.wait()


def test_the_command_is_installed_and_runs_the_demo(tmp_path):
    assert command(tmp_path, "--version").stdout == f"throng {throng.__version__}\n"
    ports = ["--set=http.listen=127.0.0.1:0", "--set=mqtt.listen=127.0.0.1:0"]
    assert "A simulated station is running" in command(tmp_path, "demo", "--seconds=2", *ports).stdout


def test_the_stubs_describe_the_compiled_part(tmp_path):
    (tmp_path / "mypy.ini").write_text("[mypy]\nignore_missing_imports = True\nfollow_imports = skip")
    ran = subprocess.run([sys.executable, "-m", "mypy.stubtest", "--mypy-config-file=mypy.ini", "throng._throng"], cwd=tmp_path)
    assert ran.returncode == 0
