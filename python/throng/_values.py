"""Python's values as the command and the compiled part take them."""

import json
import numbers
import os
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from typing import Any, TypeAlias

from ._throng import InputError

FilePath: TypeAlias = str | os.PathLike[str]
Settings: TypeAlias = Mapping[str, object]
Moment: TypeAlias = str | float | datetime | date | time
# Rows of numbers: a list of tuples, a NumPy array, a tensor or a DataFrame.
Rows: TypeAlias = Any


def toml(value: object) -> str:
    """A value as one line of TOML."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case bool():
            return str(value).lower()
        case numbers.Real():
            return str(value)
        case str() | os.PathLike():
            return json.dumps(os.fspath(value), ensure_ascii=False)
        case Mapping():
            return "{" + ", ".join(f"{toml(key)} = {toml(part)}" for key, part in value.items()) + "}"
        case Iterable():
            return "[" + ", ".join(map(toml, value)) + "]"
        case _ if isinstance(shape := getattr(value, "wkt", None), str):
            return toml(shape)
    raise InputError(f"{value!r} cannot stand in a site file")


def overrides(settings: Settings | None) -> list[str]:
    """Each setting as `--set` takes it."""
    return [f"{key}={toml(value)}" for key, value in (settings or {}).items()]


def flags(options: Mapping[str, object]) -> list[str]:
    """Options as the command's flags. Those that are None or False are left out."""

    def word(value: object) -> str:
        match value:
            case str() | os.PathLike():
                return str(os.fspath(value))
            case date() | time():
                return value.isoformat()
            case Mapping():
                return ",".join(f"{key}={part}" for key, part in value.items())
            case Iterable():
                return ",".join(map(word, value))
        return str(value)

    given = ((f"--{name.replace('_', '-')}", value) for name, value in options.items() if value is not None and value is not False)
    return [flag if value is True else f"{flag}={word(value)}" for flag, value in given]


def listed(values: Rows) -> list[Any]:
    """An array, a tensor, a DataFrame or any iterable as a list."""
    if hasattr(values, "to_numpy"):
        values = values.to_numpy()
    return list(values.tolist() if hasattr(values, "tolist") else values)


def rows(what: str, values: Rows, width: int) -> list[list[float]]:
    """Rows of so many numbers each."""
    try:
        taken = [[float(number) for number in row] for row in listed(values)]
    except (TypeError, ValueError) as cause:
        raise InputError(f"{what} must be rows of {width} numbers: {cause}") from None
    for number, row in enumerate(taken):
        if len(row) != width:
            raise InputError(f"{what} must be rows of {width} numbers, and row {number} has {len(row)}")
    return taken
