"""How long roadmaps take in one warm process: roadmaps.py FOLDER prints JSON.

FOLDER has companies of 2 and 10 units from make_company.py, in folders of those names.
"""

import json
import sys
from functools import partial
from pathlib import Path

from measure import median_calls, seconds

import wfopt
from wfopt._studies.roadmap.risk import assess

if __name__ == "__main__":
    paper = wfopt.load(Path(__file__).parent.parent / "models" / "paper.toml")
    twenty, hundred = (wfopt.load(Path(sys.argv[1], units, "capped.toml")) for units in ("2", "10"))
    times = median_calls(3, solve=lambda: wfopt.solve(paper), paper=lambda: wfopt.roadmap(paper))
    times["paper_120_years"] = seconds(lambda: wfopt.roadmap(paper, years=100))
    times["20_levels"] = seconds(lambda: wfopt.roadmap(twenty))
    times["100_levels"] = seconds(lambda: wfopt.roadmap(hundred))
    for name, factor in (("runs", 1), ("runs_large_firm", 1000)):
        inputs = wfopt.roadmap(paper.override({"headcount*": factor}), starts=1)._risk_inputs
        times |= median_calls(3, **{name: partial(assess, inputs, 1000, 0)})
    print(json.dumps(times))
