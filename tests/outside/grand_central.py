"""Counts a replay's rows with DuckDB and with pyarrow, and says how well its people agree with the input's tracks."""

import sys

import duckdb
import pyarrow.dataset as arrow

folder = f"{sys.argv[1]}/estimates"
estimates = duckdb.sql(f"select * from '{folder}/*/*/*.parquet' where site = 'default'")
totals = duckdb.sql("select count(*), count(*) filter (observed), count(distinct person) from estimates")
rows, observed, people = totals.fetchall()[0]
pairs = duckdb.sql("select person, track, count(*) as n from estimates where observed group by all")
# The share of the observed rows that are of their person's main track, and of their track's main person.
pure, whole = (
    duckdb.sql(f"select sum(most) from (select max(n) as most from pairs group by {key})").fetchall()[0][0] / observed
    for key in ("person", "track")
)
print(rows, arrow.dataset(folder, partitioning="hive").to_table().num_rows, observed, people, pure, whole)
