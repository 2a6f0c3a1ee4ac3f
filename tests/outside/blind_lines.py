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
folder = product.prepared(next(case for case in cases.CASES if case.name == "concourse-sensors"))
lines = ",".join(f"{{name='{low}',path='LINESTRING(0 {(low + high) / 2},60 {(low + high) / 2})'}}" for low, high in BANDS)
replay = [sys.argv[2], "replay", "--config", folder / "site.toml", "--out", "out", folder / "frames.jsonl"]
subprocess.run([*replay, "--set", f"lines=[{lines}]"], check=True, stdout=subprocess.DEVNULL)
counted = pd.read_parquet("out/crossings").groupby(["line", "direction"]).size()

truth = pd.read_parquet(folder / "truth.parquet").sort_values(["id", "time"])
in_view = ~np.any([truth.y.between(low, high) for low, high in BANDS], axis=0)
truth = truth[pd.Series(in_view, truth.index).groupby(truth.id).cummax()]
for low, high in BANDS:
    beyond = truth.y - (low + high) / 2
    # Dithering counts once: a side is taken half a metre from the line, or where the walk ends.
    side = np.sign(beyond)[(beyond.abs() > 0.5) | (truth.id != truth.id.shift(-1))]
    changes = side.groupby(truth.id).diff()
    for direction in (1, -1):
        print(f"y {(low + high) / 2}, direction {direction}: {counted[str(low), direction]} {(changes == -2 * direction).sum()}")
