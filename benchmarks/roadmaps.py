"""How long roadmaps take in one warm process: roadmaps.py COMPANY.toml prints JSON."""

import json
import sys
from functools import partial
from pathlib import Path

from measure import median_calls, seconds

import wfopt
from wfopt._roadmap.ranges import assess

if __name__ == "__main__":
    paper = wfopt.load(Path(__file__).parent.parent / "models" / "paper.toml")
    times = median_calls(3, paper=lambda: wfopt.roadmap(paper))
    times["paper_120_years"] = seconds(lambda: wfopt.roadmap(paper, years=100))
    for name, factor in (("runs", 1), ("runs_large_firm", 1000)):
        solution = wfopt.roadmap(paper.override({"headcount*": factor}), starts=1)._solution
        times |= median_calls(3, **{name: partial(assess, solution, 1000)})
    company, cut = wfopt.load(sys.argv[1]), [{"year": 1, "growth": -0.3, "layoff_cost": 20}, {"year": 2, "growth": 0}]
    earlier, changed = wfopt.roadmap(company, cut), company.override({"attrition*": 1.02})
    times |= median_calls(
        5, cold=lambda: wfopt.roadmap(changed, cut), again=lambda: wfopt.roadmap(changed, cut, start=earlier)
    )
    print(json.dumps(times))
