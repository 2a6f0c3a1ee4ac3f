"""Runs each SQL and Python example of the manual's queries on ./out, and works its answer out in another way."""

import re
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd


def table(name):
    return pd.read_parquet(f"out/{name}")


def answer_of(language, code):
    if language == "sql":
        return duckdb.sql(code).to_arrow_table().to_pandas()
    names = {}
    exec(code, names)
    return names["answer"]


def same(ours, theirs):
    np.testing.assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol=1e-4)


examples = re.findall(r"```(sql|python)\n(.*?)```", Path(sys.argv[1]).read_text(), re.DOTALL)
heads, quarters, levels, matrix, errors, stays, speeds = (answer_of(*example) for example in examples)
floors, crossings, zones, estimates, forecasts = map(table, ["floors", "crossings", "zones", "estimates", "forecasts"])

same(heads.people, floors.groupby(floors.time.dt.floor("min")).occupancy.mean())
by_quarter = pd.crosstab([crossings.time.dt.floor("15min"), crossings.line], crossings.direction)
same(quarters[["to_the_left", "to_the_right"]], by_quarter)
same(levels.share, zones.groupby("zone").level_of_service.value_counts(normalize=True).sort_index())
trips = table("origin_destination").dropna(subset="exit")
same(matrix.set_index("entrance").astype(float).sum(), trips.groupby("exit").people.sum())
later = forecasts.assign(time=forecasts.time + pd.to_timedelta(forecasts.horizon, "s"))
later = later.merge(estimates[estimates.observed], on=["time", "person"])
same(errors.metres, np.hypot(later.x_x - later.x_y, later.y_x - later.y_y).groupby(later.horizon).mean())
same(stays["mean"], duckdb.sql("SELECT avg(dwell) FROM 'out/visits/*/*/*.parquet' GROUP BY zone ORDER BY zone").df().iloc[:, 0])
square = estimates.query("observed and 5 <= x < 6 and 8 <= y < 9")
same(speeds.loc[8, 5], np.hypot(square.vx, square.vy).mean())
print("ran", len(examples))
