"""One call of a command: its hidden files, its progress, and its log."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from . import _throng
from ._tables import Tables
from ._values import FilePath, Settings, flags, overrides

log = logging.getLogger("throng")

# In seconds: how often the waiting thread looks at the work, and how long work takes before it gets a bar.
GLANCE = 0.1
PATIENCE = 2.0


class ArrowStream(Protocol):
    """A table of pandas, Polars, DuckDB, pyarrow or the like."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Source: TypeAlias = FilePath | ArrowStream | Tables


def pass_on_log(plain: Callable[[str], str] = str) -> None:
    """Gives `logging` the lines that the compiled part has kept."""
    for is_warning, line in _throng.take_log():
        log.log(logging.WARNING if is_warning else logging.INFO, "%s", plain(line))


def as_table(source: object) -> pa.Table:
    """The rows of anything that speaks Arrow, or the estimates of a run."""
    if isinstance(source, Tables):
        return source["estimates"]
    if not hasattr(source, "__arrow_c_stream__"):
        raise TypeError(f"expected a path or a table with the Arrow stream interface, such as a DataFrame, and not {type(source).__name__}")
    try:
        table = pa.RecordBatchReader.from_stream(source).read_all()
    except (pa.ArrowException, ValueError) as cause:
        raise _throng.InputError(f"the table cannot be read: {cause}") from cause
    # pandas adds an index that has no name as a column.
    table = table.select([number for number, name in enumerate(table.column_names) if not name.startswith("__index_level_")])
    # pyarrow cannot write Polars's categories as they are.
    views, texts = pa.string_view(), pa.large_string()
    for number, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type) and field.type.value_type == views:
            table = table.set_column(number, field.name, table[number].cast(pa.dictionary(field.type.index_type, texts)))
    return table


class Call:
    """A command's files in a folder that vanishes afterwards. Messages call them by what they stand for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.names: dict[str, str] = {}

    def path(self, file: str, name: str) -> Path:
        """A place in the folder, for what messages are to call `name`."""
        self.names[str(self.folder / file)] = name
        return self.folder / file

    def file(self, source: Source, stem: str) -> str:
        """A path as it is, or that of a copy of a table."""
        if isinstance(source, str | os.PathLike):
            return os.fspath(source)
        path = self.path(f"{stem}.parquet", f"the {stem}")
        try:
            pq.write_table(as_table(source), path, compression="none", use_dictionary=False, write_statistics=False)
        except pa.ArrowException as cause:
            raise _throng.InputError(f"the {stem} cannot be read: {cause}") from cause
        return str(path)

    def files(self, sources: Source | Sequence[Source]) -> list[str]:
        """The same for one source or a list of them."""
        if not isinstance(sources, list | tuple):
            return [self.file(sources, "table")]  # type: ignore[arg-type]
        return [self.file(source, f"table-{number}") for number, source in enumerate(sources)]

    def plain(self, text: str) -> str:
        """A text without the folder's paths."""
        for path in sorted(self.names, key=len, reverse=True):
            text = text.replace(path, self.names[path])
        return text

    def run(
        self, command: str, paths: list[str], options: Mapping[str, object], settings: Settings | None, progress: bool
    ) -> tuple[str, float | None]:
        """Runs a command on another thread, so that this one hears Ctrl-C. Returns its summary and the input's frame rate."""
        from tqdm.auto import tqdm

        work, words = _throng.Work(), [command, *flags(options), "--", *paths]
        style = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
        with tqdm(total=1.0, bar_format=style, delay=PATIENCE, leave=False, disable=not progress) as bar, ThreadPoolExecutor(1) as thread:
            try:
                outcome = thread.submit(work.run, words, overrides(settings))
                while not wait([outcome], GLANCE).done:
                    stage, share = work.progress()
                    bar.set_description_str(stage or "reading", refresh=False)
                    bar.update(share - bar.n)
                    pass_on_log(self.plain)
            finally:
                work.stop()
        pass_on_log(self.plain)
        try:
            printed, fps = outcome.result()
        except _throng.Error as cause:
            raise type(cause)(self.plain(str(cause))) from None
        lines = (line for line in printed.splitlines() if not line.startswith(f"wrote     {self.folder}"))
        return self.plain("\n".join(lines)), fps


@contextmanager
def calling() -> Iterator[Call]:
    """A call, whose folder is removed however it ends."""
    with TemporaryDirectory(prefix="throng-") as folder:
        yield Call(Path(folder))
