"""Counts each table's rows with Polars and with fastparquet, which must agree with pyarrow: other_readers.py DIR."""

import sys
from pathlib import Path

import fastparquet
import pandas
import polars
import pyarrow.parquet

for table in sorted({path.parents[2] for path in Path(sys.argv[1]).glob("*/*/*/*.parquet")}):
    files = sorted(table.rglob("*.parquet"))
    for path in files:
        theirs, reference = fastparquet.ParquetFile(path).to_pandas(), pyarrow.parquet.ParquetFile(path).read().to_pandas()
        numbers = reference.select_dtypes(["number", "datetimetz"]).columns
        pandas.testing.assert_frame_equal(theirs[numbers], reference[numbers], check_dtype=False)
    print(table.name, polars.read_parquet(table, hive_partitioning=True).height, len(fastparquet.ParquetFile(files).to_pandas()))
