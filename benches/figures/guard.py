"""Runs `accuracy` and `detections` with one seed, and fails if a figure is clearly worse than the recorded one."""

from __future__ import annotations

import argparse
import json
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

from runs import FORMS, Case, Figures, all_cases, run

RECORDED = Path(__file__).with_name("recorded.json")
# A figure is recorded as the mean and the standard deviation of so many seeds.
RECORDED_SEEDS = 5
# Some 150 figures are checked, and a change that harms none still draws each anew.
DEVIATIONS = 4
# The least tolerances, since a few seeds may agree by chance.
LEAST_HOTA = 1.5
LEAST_MEAN_HOTA = 0.5
LEAST_IN_ELLIPSE = 0.02
LEAST_SHARE_OF_ERROR = 0.05


@cache
def by_name() -> dict[str, Case]:
    return {case.name: case for case in all_cases()}


def figures_of(name: str, seed: int) -> Figures:
    return run(by_name()[name], seed).figures


def measure(seed: int) -> Figures:
    names = list(by_name())
    # The workers inherit the cases.
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
        found = dict(zip(names, pool.map(figures_of, names, [seed] * len(names)), strict=True))
    figures = {f"{name} {figure}": value for name in names for figure, value in found[name].items()}
    for form in FORMS:
        figures[f"{form} mean HOTA"] = statistics.mean(found[name]["HOTA"] for name in names if by_name()[name].group == form)
    return figures


def has_fallen(name: str, value: float, mean: float, deviation: float) -> bool:
    if "HOTA" in name:
        loss, least = mean - value, LEAST_MEAN_HOTA if "mean" in name else LEAST_HOTA
    elif "in_ellipse" in name:
        loss, least = abs(value - 0.9) - abs(mean - 0.9), LEAST_IN_ELLIPSE
    else:
        loss, least = value - mean, LEAST_SHARE_OF_ERROR * mean
    # A figure that is not a number has fallen too.
    return not loss <= max(DEVIATIONS * deviation, least)


def record() -> None:
    seeds = [measure(seed) for seed in range(RECORDED_SEEDS)]
    lines = []
    for name in seeds[0]:
        values = [figures[name] for figures in seeds]
        lines.append(f"  {json.dumps(name)}: [{statistics.mean(values):.4f}, {statistics.stdev(values):.4f}]")
    RECORDED.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def check() -> None:
    figures, recorded = measure(0), json.loads(RECORDED.read_text())
    fallen = [name for name, usual in recorded.items() if has_fallen(name, figures.get(name, float("nan")), *usual)]
    for name in fallen:
        print(f"{name} is {figures.get(name)}, and {recorded[name][0]} ± {recorded[name][1]} is recorded")
    print(f"{len(recorded) - len(fallen)} of {len(recorded)} figures hold")
    raise SystemExit(bool(fallen))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true", help=f"measure the figures anew, and write {RECORDED.name}")
    if parser.parse_args().record:
        record()
    else:
        check()
