import io
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

COMMAND = Path(sysconfig.get_path("scripts")) / "throng"


def command(folder, *words, status=0):
    ran = subprocess.run([COMMAND, *map(str, words)], cwd=folder, capture_output=True, text=True)
    assert ran.returncode == status, ran.stderr
    return ran


def assert_same_tables(tables, folder):
    written = {path.name: sorted(path.rglob("*.parquet")) for path in Path(folder).iterdir() if any(path.rglob("*.parquet"))}
    assert {name for name, table in tables.items() if len(table)} == set(written) != set()
    for name, files in written.items():
        assert tables[name].equals(pa.concat_tables(pq.ParquetFile(file).read() for file in files)), name


@pytest.fixture(scope="session")
def hall(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hall")
    command(folder, *"sim --seconds 70 --log frames.jsonl --truth truth.csv --site-file site.toml".split())
    return folder


@pytest.fixture(scope="session")
def detections(hall):
    rows = pd.read_csv(io.StringIO(command(hall, "convert", "frames.jsonl").stdout))
    rows.to_csv(hall / "rows.csv", index=False)
    return rows


@pytest.fixture(autouse=True)
def leaves_no_files(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert list(folder.iterdir()) == []


def walkers(fps, first=0, seconds=8):
    """Two who walk along x at 1.25 m/s, from frame `first` on."""
    frames = range(first, first + int(seconds * fps))
    return pd.DataFrame([{"frame": n, "x": 1.25 * (n - first) / fps, "y": y} for n in frames for y in (1.0, 3.0)])
