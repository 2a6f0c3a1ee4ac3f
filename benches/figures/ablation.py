"""Turns each special rule off in turn, and prints what it is worth beside the spread between seeds."""

from __future__ import annotations

import argparse
import json
import statistics
import tomllib
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from runs import Case, Run, all_cases, run

SEEDS = range(3)
RULES = tomllib.loads(Path(__file__).with_name("rules.toml").read_text())
Runs = dict[str, list[Run]]


@cache
def chosen() -> dict[str, Case]:
    """Floor marks give nearly the rows of poses, so that form is left out."""
    return {case.name: case for case in all_cases() if case.group != "marks"}


def seeds_of(name: str, study: str, usual: list[Run] | None) -> list[Run]:
    """A rule that changes no row with the first seed is taken to have no part in the case."""
    first = run(chosen()[name], SEEDS[0], study, usual[0] if usual else None)
    if usual and first == usual[0]:
        return usual
    return [first, *(run(chosen()[name], seed, study) for seed in SEEDS[1:])]


def summary(runs: Runs, usual: Runs) -> pd.DataFrame:
    """One row for each seed, with each figure pooled over the cases. Higher is better in every column."""
    rows = []
    for seed in SEEDS:
        parts: dict[str, list[float]] = {}
        for name, found in runs.items():
            for figure, value in found[seed].figures.items():
                if figure == "HOTA":
                    parts.setdefault(f"HOTA {chosen()[name].group}", []).append(value)
                elif "in_ellipse" in figure:
                    parts.setdefault("ellipses", []).append(-100 * abs(value - 0.9))
                elif mean := statistics.mean(each.figures[figure] for each in usual[name]):
                    parts.setdefault(figure, []).append(-100 * value / mean)
        rows.append({figure: pd.Series(values).mean() for figure, values in parts.items()})
    return pd.DataFrame(rows)


def worth(without: Runs, usual: Runs) -> str:
    """The figures that the rule moves by more than the spread, which is the larger standard deviation of the two."""
    on, off = summary({name: usual[name] for name in without}, usual), summary(without, usual)
    gain, spread = on.mean() - off.mean(), pd.concat([on.std(), off.std()], axis=1).max(axis=1)
    moved = [f"{figure} {gain[figure]:+.2f} ±{spread[figure]:.2f}" for figure in gain.index[gain.abs() > spread]]
    changed = sum(without[name] != usual[name] for name in without)
    return f"changes {changed} of {len(without)} cases; {', '.join(moved) or 'nothing beyond the spread'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="THRONG must be built with --features throng-tracker/study.")
    parser.add_argument("rules", nargs="*", metavar="RULE", help=", ".join(RULES))
    parser.add_argument("--keep", type=Path, metavar="FILE", help="add each run's figures to this file, as JSON lines")
    args = parser.parse_args()
    if unknown := set(args.rules) - set(RULES):
        parser.error(f"no such rule: {', '.join(unknown)}")
    require_a_build_for_studies()
    print("HOTA and the ellipses' distance from 90% are in points, and errors in per cent. A rule that helps has a plus.")
    # The workers inherit the cases.
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:

        def measure(rule: str, study: str, names: list[str], usual: Runs) -> Runs:
            jobs = {name: pool.submit(seeds_of, name, study, usual.get(name)) for name in names}
            runs = {name: job.result() for name, job in jobs.items()}
            if args.keep:
                with args.keep.open("a") as file:
                    print(json.dumps({rule: {name: [it.figures for it in runs[name]] for name in runs}}), file=file)
            return runs

        usual = measure("all rules", "", list(chosen()), {})
        for rule in args.rules or RULES:
            names = [name for name, case in chosen().items() if case.group != "ids" or RULES[rule].get("ids")]
            print(f"{rule:20}{worth(measure(rule, RULES[rule]['off'], names, usual), usual)}", flush=True)


def require_a_build_for_studies() -> None:
    """Any other build would ignore the parameters, and so find that no rule matters."""
    try:
        run(next(iter(chosen().values())), 0, "track.no_such_parameter=0")
    except RuntimeError as refusal:
        if "no such parameter" in str(refusal):
            return
        raise
    raise SystemExit("THRONG is no build for studies")


if __name__ == "__main__":
    main()
