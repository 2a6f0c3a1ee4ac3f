"""Makes the bucket on a local S3 server, or counts its estimates by site with DuckDB: bucket.py make|count ENDPOINT."""

import sys

import duckdb
import pyarrow.dataset
from pyarrow.fs import S3FileSystem

store = S3FileSystem(access_key="test", secret_key="test", region="us-east-1", endpoint_override=sys.argv[2], allow_bucket_creation=True)
if sys.argv[1] == "make":
    store.create_dir("crowds")
else:
    # DuckDB's own S3 client is an extension that it would have to download.
    estimates = pyarrow.dataset.dataset("crowds/station/estimates", filesystem=store, partitioning="hive")
    for row in duckdb.sql("SELECT site, count(*), count(DISTINCT (time, person)) FROM estimates GROUP BY site").fetchall():
        print(*row)
