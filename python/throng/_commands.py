"""`replay`, `smooth`, `evaluate` and `whatif`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ._call import Call, Source, as_table, calling
from ._tables import Tables, empty, stored
from ._throng import InputError
from ._values import FilePath, Moment, Settings, toml

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Reading(TypedDict, total=False):
    """What an input does not say itself. Each key is the command's flag of that name."""

    fps: float | None
    unit: str | float | None
    columns: str | Sequence[str] | Mapping[str, str] | None
    classes: str | Sequence[str | int] | None
    format: str | None
    encoding: str | None
    timezone: str | None
    dates: Literal["day-first", "month-first"] | None
    own_clocks: bool


def _checked(reading: Reading) -> Reading:
    if unknown := reading.keys() - Reading.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    return reading


def _out(call: Call, out: FilePath | None) -> Path:
    return call.path("out", "the tables") if out is None else Path(out)


def _track(
    command: str,
    source: Source | Sequence[Source],
    out: FilePath | None,
    options: Mapping[str, object],
    settings: Settings | None,
    progress: bool,
) -> Tables:
    with calling() as call:
        folder = _out(call, out)
        said = call.run(command, call.files(source), {"out": folder, **options}, settings, progress)
        tables = Tables(empty() | stored(folder))
    tables.summary, tables.fps = said
    return tables


def replay(
    source: Source | Sequence[Source],
    site: FilePath | None = None,
    *,
    settings: Settings | None = None,
    start: Moment | None = None,
    until: Moment | None = None,
    out: FilePath | None = None,
    progress: bool = True,
    **reading: Unpack[Reading],
) -> Tables:
    """Tracks a recording as the daemon would have: each row rests only on what came before it.

    Args:
        source: A log, a folder, or a table such as a DataFrame of time, id, x and y; or a list of them.
        site: The site file. Without one, the floor is taken from the recording.
        settings: Keys of the site file to override, such as `{"filter.seed": 1}`.
        start: Only from this time on: "08:12", a datetime, or the seconds after the start.
        until: Only up to this time.
        out: A folder in which to keep the run too, for `throng view` or `throng report`.
        progress: Whether work that takes more than two seconds shows a bar.
        **reading: fps, unit, columns, classes, format, encoding, timezone, dates and own_clocks, as the command's flags.

    Raises:
        Error: With the command's message.
    """
    return _track("replay", source, out, {"config": site, "from": start, "until": until, **_checked(reading)}, settings, progress)


def smooth(
    source: Source | Sequence[Source],
    site: FilePath | None = None,
    *,
    settings: Settings | None = None,
    start: Moment | None = None,
    until: Moment | None = None,
    out: FilePath | None = None,
    progress: bool = True,
    **reading: Unpack[Reading],
) -> Tables:
    """Gives the best account of a recording in hindsight, with one unbroken path for each person.

    The rows are not causal. The arguments are those of `replay`.
    """
    return _track("smooth", source, out, {"config": site, "from": start, "until": until, **_checked(reading)}, settings, progress)


def _as_run(call: Call, source: Source | Sequence[Source]) -> list[str]:
    """A run's folder, or estimates laid out as in one."""
    if isinstance(source, str | os.PathLike):
        return [os.fspath(source)]
    estimates, run = as_table(source), call.path("run", "the estimates")
    if not estimates or "time" not in estimates.column_names or not pa.types.is_timestamp(estimates["time"].type):
        raise InputError("with a truth, give the tables of replay or smooth, their estimates, or a run's folder")
    schema = empty()["estimates"].schema
    estimates = estimates.cast(pa.schema(schema.field(it.name) if it.name in schema.names else it for it in estimates.schema))
    first, last = pc.min_max(estimates["time"].cast(pa.int64())).as_py().values()
    folder = run / "estimates" / "site=default" / "date=all"
    folder.mkdir(parents=True)
    pq.write_table(estimates.sort_by("time"), folder / f"{first:016}_{last:016}.parquet")
    return [str(run)]


def evaluate(
    source: Source | Sequence[Source],
    site: FilePath | None = None,
    *,
    truth: Source | None = None,
    hide: str | Sequence[float] | None = None,
    gaps: float | None = None,
    every: float | None = None,
    transitions: bool = False,
    floor: str | None = None,
    settings: Settings | None = None,
    start: Moment | None = None,
    until: Moment | None = None,
    progress: bool = True,
    **reading: Unpack[Reading],
) -> pa.Table:
    """Scores a run against the truth, or scores the filter on hidden parts of a recording.

    Args:
        source: With `truth`, what `replay` or `smooth` returned, or a run's folder. Otherwise a recording.
        truth: Where people really were: a table or a file with time, id, x and y.
        hide: A region to hide: left, bottom, right and top, or a shape in WKT.
        gaps: Without a region, all frames are hidden for so many seconds at a time. The default is 3.
        every: The seconds from one gap to the next. The default is 15.
        transitions: Whether to score each model alone too.
        floor: Which of several floors.

    The other arguments are those of `replay`.

    Returns:
        A row of figures for each run or filter that was scored.
    """
    with calling() as call:
        scores = call.path("scores.parquet", "the scores")
        options: dict[str, object] = {"config": site, "hide": hide, "gaps": gaps, "every": every, "transitions": transitions}
        options |= {
            "truth": None if truth is None else call.file(truth, "truth"),
            "floor": floor,
            "from": start,
            "until": until,
            "out": scores,
        }
        paths = call.files(source) if truth is None else _as_run(call, source)
        call.run("evaluate", paths, {**options, **_checked(reading)}, settings, progress)
        table = pq.ParquetFile(scores).read()
        return table.set_column(0, "scored", pa.array(map(call.plain, table["scored"].to_pylist())))


def whatif(
    source: Source | Sequence[Source],
    site: FilePath | None = None,
    *,
    changes: FilePath | Sequence[Mapping[str, object]],
    at: Moment | None = None,
    seconds: int | None = None,
    runs: int | None = None,
    settings: Settings | None = None,
    out: FilePath | None = None,
    progress: bool = True,
    **reading: Unpack[Reading],
) -> Tables:
    """Runs the crowd on from the end of a recording, or from a daemon's present, with and without a change.

    Args:
        source: A recording, or a daemon's folder.
        changes: A file of `[[changes]]`, or its entries, such as `[{"close": "east"}]`.
        at: Start from this time instead.
        seconds: How far to run. The default is 300.
        runs: How often to run each case. The default is 16.
        out: A folder in which to keep the tables, with a page that plays both cases.

    The other arguments are those of `replay`.

    Returns:
        Those of the tables `zones`, `flows` and `calls` that the site has anything for. Their `summary` holds any cautions.
    """
    with calling() as call:
        if not isinstance(changes, str | os.PathLike):
            # One line to an entry, so that a message's line is the entry's number.
            entries, changes = ",\n".join(map(toml, changes)), call.path("changes.toml", "changes")
            changes.write_text(f"changes = [{entries}]", encoding="utf-8")
        folder = _out(call, out)
        options = {"config": site, "changes": changes, "at": at, "seconds": seconds, "runs": runs, "out": folder, **_checked(reading)}
        summary, _ = call.run("whatif", call.files(source), options, settings, progress)
        tables = Tables(stored(folder))
    tables.summary = summary
    return tables
