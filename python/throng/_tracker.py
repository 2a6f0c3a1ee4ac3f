"""The tracker, one frame at a time."""

from datetime import datetime
from typing import Any

from . import _throng
from ._call import log, pass_on_log
from ._tables import Tables, decoded, empty
from ._values import FilePath, Rows, Settings, listed, overrides, rows


def _seconds(time: float | datetime) -> float:
    return time.timestamp() if isinstance(time, datetime) else time


def _each(what: str, values: Rows, count: int) -> list[Any]:
    taken = [None] * count if values is None else listed(values)
    if len(taken) != count:
        raise _throng.InputError(f"there are {len(taken)} {what} for {count} detections")
    return taken


def _name(id: object) -> str | None:
    # Detectors give whole numbers as floats, and pandas gives a missing one as NaN.
    if id is None or id != id:
        return None
    return str(int(id) if isinstance(id, float) and id.is_integer() else id)


def _tables(closed: tuple[list[tuple[str, bytes]], list[str]]) -> Tables:
    streams, warnings = closed
    pass_on_log()
    for warning in warnings:
        log.warning("%s", warning)
    return Tables(empty() | decoded(streams))


class Tracker:
    """The engine of `throng run`, fed by your own loop. It reads no clock, so time passes only as frames come.

    Each method returns the rows of the ticks that it closed, which trail the frames by the site's `filter.lateness`.
    What cannot be used is dropped, with a warning to the logger `throng`.

    >>> tracker = throng.Tracker("site.toml")
    >>> for number, result in enumerate(model.predict(video, classes=[0], stream=True)):
    ...     tables = tracker.push("camera", number / 25, corners=result.boxes.xyxy, confidences=result.boxes.conf)
    """

    def __init__(self, site: FilePath | None = None, *, settings: Settings | None = None, checkpoint: FilePath | None = None) -> None:
        """Begins with nobody on the floor, or carries on from a `checkpoint` that `save` wrote."""
        self._tracker = _throng.Tracker(site, overrides(settings), checkpoint)
        pass_on_log()

    def push(
        self,
        sensor: str,
        time: float | datetime,
        positions: Rows = None,
        *,
        boxes: Rows = None,
        corners: Rows = None,
        ids: Rows = None,
        confidences: Rows = None,
    ) -> Tables:
        """Takes everyone whom a sensor sees at one time. A frame with nobody in it is information too.

        Args:
            sensor: Its id, as in the site file.
            time: In seconds.
            positions: Rows of x and y, in metres unless the sensor has a calibration.
            boxes: Or a camera's rows of left, top, width and height.
            corners: Or its rows of left, top, right and bottom.
            ids: The sensor's own id for each, if it tracks.
            confidences: The detector's confidence in each, from 0 to 1.
        """
        if sum(given is not None for given in (positions, boxes, corners)) > 1:
            raise _throng.InputError("give only one of positions, boxes and corners")
        if corners is not None:
            seen = [[left, top, right - left, bottom - top] for left, top, right, bottom in rows("corners", corners, 4)]
        elif boxes is not None:
            seen = rows("boxes", boxes, 4)
        else:
            seen = rows("positions", () if positions is None else positions, 2)
        detections = zip(seen, map(_name, _each("ids", ids, len(seen))), _each("confidences", confidences, len(seen)), strict=True)
        return _tables(self._tracker.push(sensor, _seconds(time), list(detections)))

    def push_count(self, counter: str, time: float | datetime, came: int = 0, went: int = 0) -> Tables:
        """Takes how many people one of the site's counters has counted in and out since its last word."""
        if came < 0 or went < 0:
            raise _throng.InputError(f"counter {counter!r} has a negative count")
        return _tables(self._tracker.push_count(counter, _seconds(time), (came, went)))

    def push_call(self, exit: str, trip: str, time: float | datetime, arrival: float | datetime, departure: float | datetime) -> None:
        """Announces at `time` that a train calls at an exit. A later call of the same trip replaces it."""
        _tables(self._tracker.push_call(exit, trip, _seconds(time), (_seconds(arrival), _seconds(departure))))

    def save(self, path: FilePath) -> None:
        """Writes everyone, and all that was learned, to a checkpoint."""
        _tables(self._tracker.save(path))

    def finish(self) -> Tables:
        """Closes the last ticks, and ends everyone's journey. The tracker takes nothing afterwards."""
        return _tables(self._tracker.finish())
