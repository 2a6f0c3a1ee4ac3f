"""Prints each query of the dashboards and the rules that finds no series: prometheus_queries.py ADDRESS DASHBOARD…"""

import json
import re
import sys
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener


def ask(route, **parameters):
    with build_opener(ProxyHandler({})).open(f"http://{sys.argv[1]}/api/v1/{route}?{urlencode(parameters)}") as answer:
        return json.load(answer)["data"]


panels = [panel for path in sys.argv[2:] for panel in json.loads(Path(path).read_text())["panels"]]
shown = [target["expr"].replace("$instance", ".+").replace("$__rate_interval", "1m") for panel in panels for target in panel["targets"]]
rules = [rule["query"] for rule in ask("rules")["groups"][0]["rules"]]
# While all is well a rule finds nothing, so its comparison is made to answer for every series.
plain = [re.sub(r" (==|!=|>=|>|<) ([\d.]+)$", r" \1 bool \2", rule) for rule in rules if not re.search(" (and|or|unless) ", rule)]
rules = plain + sorted(set(re.findall(r"\b(?:up|throng_\w+|process_\w+)\b", " ".join(rules))))
print("asked", len(shown), len(rules))
for query in shown + rules:
    if not ask("query", query=query)["result"]:
        print("missing", query)
