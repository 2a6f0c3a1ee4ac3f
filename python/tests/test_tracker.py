import json

import numpy as np
import pytest
from conftest import assert_same_tables, command

import throng

# It hangs 6 m above the origin, and looks down along y.
CAMERA = {"size": [1920, 1080], "matrix": [[1100, 0, 960], [0, 1100, 540], [0, 0, 1]], "rvec": [2.0944, 0, 0], "tvec": [0, 5.196, 3]}


def push(tracker, line):
    frame = json.loads(line)
    tracks = frame["tracks"]
    return tracker.push(frame["sensor"], frame["time"], [(it["x"], it["y"]) for it in tracks], ids=[it["id"] for it in tracks])


def test_frame_by_frame_and_across_a_checkpoint_it_gives_the_rows_of_replay(hall, tmp_path):
    command(hall, "replay", "-c", "site.toml", "--out", tmp_path / "out", "frames.jsonl")
    lines, tracker = (hall / "frames.jsonl").read_text().splitlines(), throng.Tracker(hall / "site.toml")
    parts = [push(tracker, line) for line in lines[:1001]]
    tracker.save(tmp_path / "saved")
    tracker = throng.Tracker(hall / "site.toml", checkpoint=tmp_path / "saved")
    parts += [push(tracker, line) for line in lines[1001:]] + [tracker.finish()]
    assert_same_tables(throng.Tables.concat(parts), tmp_path / "out")
    with pytest.raises(throng.InputError, match="finished"):
        push(tracker, lines[-1])


def test_it_follows_the_boxes_of_a_detector():
    def pixel(x, y, z):
        cos, sin = np.cos(2.0944), np.sin(2.0944)
        seen = np.array([x, cos * y - sin * z, sin * y + cos * z]) + CAMERA["tvec"]
        return 1100 * seen[:2] / seen[2] + [960, 540]

    tracker = throng.Tracker(settings={"sensors": [{"id": "camera", "camera": CAMERA}]})
    for frame in range(125):
        x = -3 + 1.2 * frame / 25
        corners = np.array([[*pixel(x - 0.25, 10, 1.72), *pixel(x + 0.25, 10, 0)]], dtype="float32")
        tracker.push("camera", frame / 25, corners=corners, ids=np.array([4.0]), confidences=np.array([0.9], dtype="float32"))
    last = tracker.finish()["estimates"].to_pylist()[-1]
    assert (last["x"], last["y"], last["vx"]) == pytest.approx((x, 10, 1.2), abs=0.3)
    assert (last["person"], last["track"]) == (1, "4")


def test_counts_raise_the_head_count():
    hall = "POLYGON((0 0, 40 0, 40 20, 0 20, 0 0))"
    site = {"floor.walkable": hall, "zones": [{"name": "all", "area": hall}], "counters": [{"id": "counter", "exit": "door"}]}
    tracker = throng.Tracker(settings=site | {"exits": [{"name": "door", "area": "POLYGON((0 8, 1 8, 1 12, 0 12, 0 8))"}]})
    parts = [tracker.push_count("counter", second, came=1) for second in range(60)]
    occupancy = throng.Tables.concat(parts)["zones"]["occupancy"].to_pylist()
    assert occupancy[-1] - occupancy[0] == pytest.approx(58, abs=8)


def test_a_bad_detection_or_call_is_logged_and_the_rest_is_kept(caplog):
    tracker = throng.Tracker()
    for step in range(30):
        tracker.push("lidar", step / 10, [(step / 8, 1), (float("nan"), 2)])
    tracker.push_call("nowhere", "trip", 3, 10, 20)
    assert len(tracker.finish()["journeys"]) == 1
    assert '"lidar"' in caplog.text and "nowhere" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": float("nan")}, "impossible time"),
        ({"sensor": ""}, "id needs"),
        ({"positions": [1, 2]}, "rows of 2 numbers"),
        ({"boxes": [(1, 2)]}, "row 0 has 2"),
        ({"positions": [(1, 2)], "ids": [1, 2]}, "2 ids for 1 detections"),
        ({"positions": [], "boxes": []}, "only one"),
    ],
)
def test_a_bad_frame_is_refused(arguments, message):
    with pytest.raises(throng.InputError, match=message):
        throng.Tracker().push(**{"sensor": "lidar", "time": 0} | arguments)
