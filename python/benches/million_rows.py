"""Times `replay` and `smooth` on a DataFrame of a million rows, against the command on the same rows in Parquet.

Give it the command's path. It fails if a call takes more than 1.2 times as long as the command.
"""

import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import pandas as pd

import throng

ROWS, ROUNDS, MOST = 1_000_000, 3, 1.2


def command(folder: str, line: str) -> bytes:
    """What the command prints."""
    return subprocess.run([sys.argv[1], *line.split()], cwd=folder, check=True, capture_output=True).stdout


def seconds(work: Callable[[], object]) -> float:
    """How long it takes."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(folder: str) -> float:
    """Prints each pair of times, and returns the worst ratio."""
    command(folder, "sim --seconds 1200 --busyness 3 --log frames.jsonl --site-file site.toml")
    rows = pd.read_csv(io.BytesIO(command(folder, "convert frames.jsonl")), nrows=ROWS)
    assert len(rows) == ROWS, len(rows)
    rows.to_parquet(f"{folder}/rows.parquet")
    ratios: list[float] = []
    for name, function in ("replay", throng.replay), ("smooth", throng.smooth):
        call = partial(function, rows, f"{folder}/site.toml", progress=False)
        lines = [f"{name} --config site.toml --out {name}-{turn} rows.parquet" for turn in range(ROUNDS)]
        alone, called = map(min, zip(*[(seconds(partial(command, folder, line)), seconds(call)) for line in lines], strict=True))
        ratios.append(called / alone)
        print(f"{name}: {alone:.1f} s as a command, {called:.1f} s from Python, ratio {ratios[-1]:.2f}")
    return max(ratios)


with tempfile.TemporaryDirectory() as scratch:
    sys.exit(compare(scratch) > MOST)
