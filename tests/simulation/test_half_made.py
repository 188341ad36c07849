"""A limit or a cost that is declared, but that the simulator was never taught, must not pass the check."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wfopt

pytestmark = pytest.mark.slow

LIMIT = """
    LimitKind(
        key="max_promoted",
        column=Column("number", "Most promotions a year.", in_forecast=True),
        amount=lambda staff: staff.promotions,
        loosening="Allowing one promotion more",
        step=1,
        step_name="one a year",
    ),"""
COST = """
    "party_cost": Column("number", "One-off cost of a leaving party.", is_cost=True, in_forecast=True),"""
SCRIPT = """
import wfopt
levels = [{"level": n, "headcount": 100 / n, "attrition": 0.1, "wage": 10 * n} for n in (1, 2)]
plain = wfopt.Organization.from_dict({"levels": levels})
for study, short in ((wfopt.solve, {}), (wfopt.roadmap, {"years": 2, "lookahead": 0})):
    assert study(plain, starts=1, **short).verification.passed
    for key in ("max_promoted", "party_cost"):
        try:
            study(plain.override({key: 2}), starts=1, **short)
        except wfopt.SolverError as error:
            print(study.__name__, str(error).splitlines()[1])
"""


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(Path(wfopt.__file__).parent, folder / "wfopt")
    for name, anchor, addition in (("limits.py", "_KINDS = (", LIMIT), ("columns.py", "_LEVEL_COLUMNS = {", COST)):
        path = folder / "wfopt" / "_model" / name
        path.write_text(path.read_text(encoding="utf-8").replace(anchor, anchor + addition), encoding="utf-8")
    return subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("study", ["solve", "roadmap"])
@pytest.mark.parametrize("unknown", ["limit max_promoted", "cost party_cost"])
def test_the_check_fails_on_what_it_does_not_know(said, study, unknown):
    assert f"{study}   - the simulator does not know the {unknown}" in said
