import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import command, walkers

import throng


@pytest.mark.parametrize(("fps", "first"), [(16, 0), (25, 1234), (29.97, 77), (4, 9)])
def test_trajectories_have_the_frame_numbers_of_the_input(fps, first):
    rows = walkers(fps, first)
    paths = throng.smooth(rows, fps=fps).to_pedpy()
    assert paths.frame_rate == fps and paths.data["id"].nunique() == 2
    for _, path in paths.data.groupby("id"):
        assert (path["frame"].diff().dropna() == 1).all()
        # A path reaches from tick to tick, and those are 0.1 s apart.
        assert [path["frame"].min(), path["frame"].max()] == pytest.approx([first, rows["frame"].max()], abs=np.ceil(0.1 * fps))
        # One frame is 4 cm or more.
        assert np.abs(path["x"] - 1.25 * (path["frame"] - first) / fps).mean() < 0.015


def test_a_rate_in_the_header_of_a_file_counts_too(tmp_path):
    lines = [f"{int(y)} {int(frame)} {x} {y} 0" for frame, x, y in walkers(16, 160).to_numpy()]
    (tmp_path / "paths.txt").write_text("\n".join(["# framerate: 16 fps", "# id frame x/m y/m z/m", *lines, ""]))
    paths = throng.smooth(tmp_path / "paths.txt").to_pedpy()
    assert (paths.frame_rate, paths.data["frame"].min()) == (16, 160)


def test_without_frames_a_frame_is_a_tick():
    rows = walkers(10).assign(time=lambda rows: 1_767_225_600 + rows.pop("frame") / 10)
    tables = throng.smooth(rows[["time", "x", "y"]])
    paths = tables.to_pedpy()
    assert (paths.frame_rate, paths.data["frame"].min(), len(paths.data)) == (10, 0, len(tables["estimates"]))


def test_of_several_floors_one_is_chosen(tmp_path):
    command(tmp_path, *"sim --railway --seconds 120 --log frames.jsonl --site-file site.toml".split())
    tables = throng.replay(tmp_path / "frames.jsonl", tmp_path / "site.toml")
    with pytest.raises(throng.InputError, match="choose one of .*platform"):
        tables.to_pedpy()
    assert len(tables.to_pedpy(floor="platform").data) == tables["estimates"]["floor"].to_pylist().count("platform")


def test_the_example_draws_the_diagram_of_noisy_detections(tmp_path):
    random = np.random.default_rng(1)
    rows = pd.concat([walkers(16, first=24 * pair) for pair in range(12)])
    rows[["x", "y"]] += random.normal(0, 0.05, (len(rows), 2))
    rows.sample(frac=0.9, random_state=1).to_csv(tmp_path / "detections.csv", index=False)
    words = [Path(__file__).parents[1] / "examples/fundamental_diagram.py", "detections.csv", "16", "POLYGON((3 0, 7 0, 7 4, 3 4, 3 0))"]
    said = subprocess.run([sys.executable, *words, "diagram.png"], cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout
    density, speed = map(float, re.findall(r"\d+\.\d+", said))
    # Two people in 4 m of width, every 1.5 s at 1.25 m/s.
    assert density == pytest.approx(2 / (4 * 1.5 * 1.25), rel=0.15) and speed == pytest.approx(1.25, rel=0.03)
    assert (tmp_path / "diagram.png").read_bytes().startswith(b"\x89PNG")
