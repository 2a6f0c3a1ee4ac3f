"""Counts along the middle of each blind band of the benchmark's hall: blind_lines.py BENCH_FOLDER THRONG.

Prints throng's count each way, and that of the walkers who had been seen and then really crossed.
"""

import subprocess
import sys

import numpy as np
import pandas as pd

sys.path.insert(0, sys.argv[1])
import cases
import product

BANDS = [(25, 29), (37, 43)]
# Each line's y, and the x of its ends. The last stops short of the exits in its band.
LINES = {"narrow": (27, 0, 60), "wide": (40, 0, 60), "between-exits": (40, 15, 41)}
folder = product.prepared(next(case for case in cases.CASES if case.name == "concourse-sensors"))
lines = ",".join(f"{{name='{name}',path='LINESTRING({left} {y},{right} {y})'}}" for name, (y, left, right) in LINES.items())
replay = [sys.argv[2], "replay", "--config", folder / "site.toml", "--out", "out", folder / "frames.jsonl"]
subprocess.run([*replay, "--set", f"lines=[{lines}]"], check=True, stdout=subprocess.DEVNULL)
counted = pd.read_parquet("out/crossings").groupby(["line", "direction"]).size()

truth = pd.read_parquet(folder / "truth.parquet").sort_values(["id", "time"])
in_view = ~np.any([truth.y.between(low, high) for low, high in BANDS], axis=0)
truth = truth[pd.Series(in_view, truth.index).groupby(truth.id).cummax()]
for name, (y, left, right) in LINES.items():
    beyond = truth.y - y
    crossed_at = truth.x.where(np.sign(beyond).groupby(truth.id).diff().abs() > 0).groupby(truth.id).ffill()
    # Dithering counts once: a side is taken half a metre from the line, or where the walk ends.
    side = np.sign(beyond)[(beyond.abs() > 0.5) | (truth.id != truth.id.shift(-1))]
    changes = side.groupby(truth.id).diff()[crossed_at.between(left, right)]
    for direction in (1, -1):
        print(f"{name}, direction {direction}: {counted[name, direction]} {(changes == -2 * direction).sum()}")
