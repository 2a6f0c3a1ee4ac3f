"""Runs each shell and Python example of a walk in the manual, in order: follow_walk.py PAGE THRONG."""

import os
import re
import subprocess
import sys
from pathlib import Path

page, throng = map(Path, sys.argv[1:])
os.environ["PATH"] = f"{throng.parent}{os.pathsep}{os.environ['PATH']}"
for language, code in re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.DOTALL):
    subprocess.run({"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language] + [code], check=True)
