"""Estimates as PedPy's trajectories."""

import pyarrow as pa

from ._throng import InputError

try:
    import numpy as np
    import pandas as pd
    import pedpy
except ModuleNotFoundError as cause:
    raise ModuleNotFoundError("this needs PedPy: pip install pedpy", name=cause.name) from cause

MICROSECONDS = 1e6


def _on_floor(rows: pd.DataFrame, floor: str | None) -> pd.DataFrame:
    floors = sorted(rows["floor"].dropna().unique())
    if floor is None and len(floors) > 1:
        raise InputError(f"PedPy has no place for a floor; choose one of {floors} with floor=")
    if floor is not None and floor not in floors:
        raise InputError(f"nobody is on a floor {floor!r}; people are on {floors}")
    return rows if floor is None else rows[rows["floor"] == floor]


def _at_frames(path: pd.DataFrame, fps: float) -> pd.DataFrame:
    times = path["time"].to_numpy()
    # Times are rounded to microseconds.
    first, last = (times[0] - 1) * fps / MICROSECONDS, (times[-1] + 1) * fps / MICROSECONDS
    frames = np.arange(np.ceil(first), np.floor(last) + 1).astype("int64")
    x, y = (np.interp(frames * MICROSECONDS / fps, times, path[axis]) for axis in "xy")
    return pd.DataFrame({"id": path["person"].iloc[0], "frame": frames, "x": x, "y": y})


def trajectories(estimates: pa.Table, fps: float | None, floor: str | None) -> pedpy.TrajectoryData:
    """With `fps`, frame n is at n / fps seconds. Without it, a frame is a tick."""
    if not estimates:
        raise InputError("there are no estimates")
    rows = estimates.select(["person", "x", "y", "floor"]).append_column("time", estimates["time"].cast(pa.int64())).to_pandas()
    start = rows["time"].min()
    tick = int(np.gcd.reduce(rows["time"] - start)) or MICROSECONDS
    if fps is None:
        fps, rows["time"] = MICROSECONDS / tick, rows["time"] - start
    elif not 0 < fps <= 1000:
        raise InputError(f"fps is {fps}, but must be above 0 and at most 1000")
    rows = _on_floor(rows, floor).sort_values(["person", "time"])
    # Someone who has left the floor for a while has no frames meanwhile.
    stretches = ((rows["person"].diff() != 0) | (rows["time"].diff() > tick)).cumsum()
    data = pd.concat([_at_frames(path, fps) for _, path in rows.groupby(stretches)], ignore_index=True)
    return pedpy.TrajectoryData(data=data, frame_rate=float(fps))
