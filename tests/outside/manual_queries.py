"""Runs each SQL and Python example of a page of the manual on ./out. Each must give rows."""

import re
import sys
from pathlib import Path

import duckdb

examples = re.findall(r"```(sql|python)\n(.*?)```", Path(sys.argv[1]).read_text(), re.DOTALL)
for language, code in examples:
    if language == "sql":
        assert len(duckdb.sql(code).to_arrow_table()) > 0, code
    else:
        names = {}
        exec(code, names)
        assert len(names["answer"]) > 0, code
print("ran", len(examples))
