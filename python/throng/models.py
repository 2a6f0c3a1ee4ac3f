"""The three models of walking, each alone and as published. Lengths are in metres, and times in seconds."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Literal, NamedTuple, Protocol, TypeAlias

from . import _throng
from ._values import FilePath, Rows, rows

__all__ = ["Body", "Geodesic", "Lattice", "Plan", "plan"]

Point: TypeAlias = tuple[float, float]
Tensor: TypeAlias = Literal["D2Q9", "D2Q9Q9", "TD2Q9", "TD2Q9Q9"]


class Shape(Protocol):
    """A polygon of Shapely's, or the like."""

    @property
    def wkt(self) -> str:
        """Its well-known text."""


def _wkt(floor: str | Shape | None) -> str | None:
    return floor if floor is None or isinstance(floor, str) else floor.wkt


def _json(parameters: object) -> str:
    return json.dumps(parameters, default=lambda number: number.item())


class Geodesic:
    """A walker who follows the geodesics of a metric that is built from a potential (Ghorbani).

    In each method, `people` are rows of x and y of those who are in the way.
    """

    def __init__(self, goal: Point, floor: str | Shape | None = None, **parameters: float) -> None:
        """Heads for a goal, round the walls of a floor in WKT if there is one.

        The parameters are destination_pull, person_push, obstacle_push, person_range, obstacle_range, radius and mobility.
        """
        self._model = _throng.Geodesic(goal, _wkt(floor), _json(parameters))

    def potential(self, at: Point, people: Rows = ()) -> float:
        """The potential, in m²/s²."""
        return self._model.potential(at, rows("people", people, 2))

    def velocity(self, at: Point, people: Rows = ()) -> Point:
        """The velocity of a walker who is there."""
        return self._model.velocity(at, rows("people", people, 2))

    def walk(self, start: Point, seconds: float, people: Rows = ()) -> Point:
        """Where a walker is after some seconds."""
        return self._model.walk(start, seconds, rows("people", people, 2))

    def routes(self, start: Point, most: int = 1, people: Rows = ()) -> list[list[Point]]:
        """The shortest routes that differ from each other. They need a floor."""
        return self._model.routes(start, most, rows("people", people, 2))


class Body(NamedTuple):
    """A person, seen from above."""

    position: Point
    velocity: Point = (0.0, 0.0)
    radius: float = 0.2


class Plan(NamedTuple):
    """The cheapest path that touches nobody.

    Attributes:
        velocity: That of its first stretch, or with no path the preferred speed straight ahead.
        energy: In J/kg, or None if there is no path.
        path: The time, x and y at the end of each stretch.
    """

    velocity: Point
    energy: float | None
    path: list[tuple[float, float, float]]


def plan(
    walker: Body,
    others: Iterable[Body] = (),
    *,
    direction: Point | None = None,
    goal: Point | None = None,
    reach: float = 0.5,
    speed: float | None = None,
    floor: str | Shape | None = None,
    **settings: float,
) -> Plan:
    """Metabolic-energy-minimal planning, or MEM (Sillapaphiromsuk): the cheapest way through the people ahead.

    Args:
        walker: The one who plans.
        others: They are taken to keep their velocities.
        direction: Where to head.
        goal: Or a point to come within `reach` of.
        speed: The walker's preferred speed. The default is the average human's.
        floor: Its walls, in WKT.
        **settings: distance, sampling, top_speed_ratio, forward_only, prune, most_people, most_levels and dearest_detour.
    """
    aim: tuple[Point, float | None]
    if direction is not None and goal is None:
        aim = (direction, None)
    elif goal is not None and direction is None:
        aim = (goal, reach)
    else:
        raise _throng.InputError("give either a direction or a goal")
    return Plan(*_throng.plan(walker, list(others), aim, speed, _wkt(floor), _json(settings)))


class Lattice:
    """Tracks snapped to a grid, and their moves counted (Chinelli).

    In each question, `tensor` says what a move depends on besides the cell: the previous move (Q9), the walker's age (T), or
    both. With `plain`, probabilities are frequencies, and do not back off where counts are thin.
    """

    def __init__(self, bounds: tuple[float, float, float, float], cell: float = 0.5, period: float = 0.5) -> None:
        """An empty lattice over left, bottom, right and top, which counts a move every `period` seconds."""
        self._model = _throng.Lattice(bounds, cell, period)

    @classmethod
    def load(cls, path: FilePath) -> Lattice:
        """Reads what `save` or `throng lattice learn` wrote, or the lattice.bin of a run."""
        lattice = cls.__new__(cls)
        lattice._model = _throng.Lattice.load(path)
        return lattice

    def save(self, path: FilePath) -> None:
        """Writes it to a file."""
        self._model.save(path)

    @property
    def moves(self) -> int:
        """The number of moves that it has counted."""
        return self._model.moves()

    def learn(self, track: Rows) -> None:
        """Counts the moves of one person, from rows of time, x and y."""
        self._model.learn(rows("a track", track, 3))

    def probability(self, path: Rows, *, tensor: Tensor = "D2Q9Q9", plain: bool = False) -> float:
        """The probability of a path, which has one row of x and y for each period."""
        return self._model.probability(rows("a path", path, 2), (tensor, plain))

    def likeliest_path(self, start: Point, goal: Point, *, tensor: Tensor = "D2Q9Q9", plain: bool = False) -> list[Point]:
        """The middles of the cells of the most probable path."""
        return self._model.likeliest_path(start, goal, (tensor, plain))

    def simulate(self, walkers: int, *, seed: int = 0, tensor: Tensor = "D2Q9Q9", plain: bool = False) -> list[list[Point]]:
        """Draws walkers from where tracks began. Each has one position for each period."""
        return self._model.simulate(walkers, seed, (tensor, plain))
