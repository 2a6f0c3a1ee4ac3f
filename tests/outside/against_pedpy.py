"""Prints throng's density and line counts in ./out beside PedPy's of the recording itself."""

import sys
from pathlib import Path

import pandas as pd
import pedpy

recording = pedpy.load_trajectory_from_txt(trajectory_file=Path(sys.argv[1]))
exported = pedpy.load_trajectory_from_txt(trajectory_file=Path("exported.txt"))
assert exported.frame_rate == 10
print("exported rows", len(exported.data))

area = pedpy.MeasurementArea([(-2, 0), (2, 0), (2, 4), (-2, 4)])
theirs = pedpy.compute_classic_density(traj_data=recording, measurement_area=area)
theirs = theirs if "frame" in theirs.columns else theirs.reset_index()
ours = pd.read_parquet("out/zones")
ours["frame"] = (ours.time - pd.Timestamp(0, tz="UTC")).dt.total_seconds() * recording.frame_rate
both = ours.merge(theirs.astype({"frame": float}), on="frame", suffixes=("", "_pedpy"))
print("density", both.density.mean(), both.density_pedpy.mean(), (both.density - both.density_pedpy).abs().mean())

_, crossed = pedpy.compute_n_t(traj_data=recording, measurement_line=pedpy.MeasurementLine([(0, -1), (0, 5)]))
x = recording.data.sort_values("frame").groupby("id").x
eastward = (x.last() > x.first())[crossed.id]
directions = pd.read_parquet("out/crossings").direction
print("rightward", (directions == 1).sum(), eastward.sum())
print("leftward", (directions == -1).sum(), (~eastward).sum())
