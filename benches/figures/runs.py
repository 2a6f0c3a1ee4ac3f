"""Replays the cases of the `accuracy` and `detections` benchmarks, and scores them with the benchmarks' own code."""

from __future__ import annotations

import hashlib
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import cases
import mot
import pandas as pd
import product
import recordings
import score

Figures = dict[str, float]
FORMS = ("plain", "ids", "marks")


@dataclass(frozen=True)
class Case:
    name: str
    # "accuracy", or the form of the detections.
    group: str
    folder: Path
    score: Callable[[Path], Figures]


@dataclass(frozen=True)
class Run:
    # Of the tables that are scored.
    digest: str
    figures: Figures


def of_accuracy(case: cases.Case) -> Case:
    folder = product.prepared(case)

    def figures(out: Path) -> Figures:
        truth = pd.read_parquet(folder / "truth.parquet")
        return dict(score.score(case, truth, product.read(out, "estimates"), product.read(out, "forecasts")))

    return Case(case.name, "accuracy", folder, figures)


def of_detections(recording: recordings.Recording, form: str) -> Case:
    folder = product.CACHE / "detections" / recording.name / form
    recordings.write(recording, form, folder)

    def figures(out: Path) -> Figures:
        scored = mot.score(recording, product.read(out, "estimates"))
        return {figure: float(scored[figure]) for figure in ("HOTA", "in_ellipse")}

    return Case(f"{recording.name}/{form}", form, folder, figures)


def all_cases() -> list[Case]:
    found = [of_accuracy(case) for case in cases.CASES]
    for recording in recordings.recordings():
        forms = FORMS if "left" in recording.detections else FORMS[:1]
        found += [of_detections(recording, form) for form in forms]
    return found


def run(case: Case, seed: int, study: str = "", known: Run | None = None) -> Run:
    """Tables that are those of `known` are not scored again."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "out"
        command = [product.BINARY, "replay", "--config", case.folder / "site.toml", "--out", out]
        command += ["--set", f"filter.seed={seed}", "--set", "filter.threads=1", case.folder / "frames.jsonl"]
        done = subprocess.run(command, env={**os.environ, "THRONG_STUDY": study}, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{case.name}: {done.stderr}")
        files = [file for table in ("estimates", "forecasts") for file in sorted((out / table).rglob("*.parquet"))]
        digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
        return known if known and known.digest == digest else Run(digest, case.score(out))
