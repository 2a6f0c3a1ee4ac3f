"""The tables of a run."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from . import _throng

if TYPE_CHECKING:
    import pedpy


class Tables(dict[str, pa.Table]):
    """Each table by its name, as a `pyarrow.Table` with the rows that the command writes.

    Attributes:
        summary: What the command would have printed, such as how it read the input and what it rejected.
        fps: The frames a second of an input that counted frames.
    """

    summary: str = ""
    fps: float | None = None

    @classmethod
    def concat(cls, parts: Iterable[Tables]) -> Tables:
        """Joins the tables that a `Tracker` returned, in the order given."""
        parts = list(parts)
        return cls({name: pa.concat_tables([none, *(part[name] for part in parts if part[name])]) for name, none in empty().items()})

    def to_pedpy(self, *, fps: float | None = None, floor: str | None = None) -> pedpy.TrajectoryData:
        """Everyone's path, for PedPy.

        If the input counted frames, these are its own frame numbers, and positions between two ticks are interpolated.
        Otherwise a frame is a tick, counted from the first.

        Args:
            fps: Puts frame n at n / fps seconds, whatever the input was.
            floor: Which of several floors.
        """
        from ._pedpy import trajectories

        return trajectories(self["estimates"], fps or self.fps, floor)

    def __repr__(self) -> str:
        return "Tables(" + ", ".join(f"{name}: {len(table):,} rows" for name, table in self.items() if table) + ")"


def decoded(streams: Iterable[tuple[str, bytes]]) -> dict[str, pa.Table]:
    """Tables from Arrow's IPC streams."""
    return {name: pa.ipc.open_stream(stream).read_all() for name, stream in streams}


@cache
def empty() -> dict[str, pa.Table]:
    """Every table, with no rows."""
    return decoded(_throng.empty_tables())


def stored(folder: Path) -> dict[str, pa.Table]:
    """The tables of a folder that have any rows."""
    found = {}
    for table in sorted(folder.iterdir()):
        # A file is named for its first tick, which may be negative.
        files = sorted(table.glob("site=*/date=*/*.parquet"), key=lambda file: int(file.stem.split("_")[0]))
        if files:
            found[table.name] = pa.concat_tables(pq.ParquetFile(file).read() for file in files)
    return found
