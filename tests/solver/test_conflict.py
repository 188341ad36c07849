import copy
from itertools import combinations

import pytest
from helpers import CASES, INFEASIBLE, PAPER, case, slow_but, with_limit

import wfopt
from wfopt._steady.optimum import bare_solve


def is_feasible(org):
    try:
        return bare_solve(org).status == "optimal"
    except wfopt.InfeasibleError:
        return False


def only_these_limits(name, entries):
    model = copy.deepcopy(CASES[name]["model"]) | {"limits": {}}
    for row in model["levels"]:
        for key in [key for key in row if key.startswith(("min_", "max_")) and key != "min_years"]:
            del row[key]
        row["max_promotion_rate"] = 1e4
    org = wfopt.Organization.from_dict(model)
    for entry in entries:
        org = with_limit(org, **entry)
    return org


@pytest.mark.parametrize("name", slow_but(INFEASIBLE, *INFEASIBLE[::6]))
def test_conflict_is_irreducible_and_the_remedy_works(name):
    org = case(name)
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.solve(org)
    conflict = caught.value.conflict
    assert not is_feasible(only_these_limits(name, conflict))
    assert all(is_feasible(only_these_limits(name, rest)) for rest in combinations(conflict, len(conflict) - 1))
    for change in caught.value.remedy:
        org = with_limit(org, **change)
    assert is_feasible(org)


def test_the_smaller_of_two_conflicts_is_named_and_both_are_mended(paper):
    org = paper.override({"max_permanent": 0.1, "max_temporary": 0.1}, level=1)
    org = org.override({"temp_premium": None, "max_permanent": 0.999}, level=5)
    with pytest.raises(wfopt.InfeasibleError) as caught:
        wfopt.solve(org)
    assert caught.value.conflict == [{"constraint": "max_permanent", "unit": "all", "level": "5", "limit": 0.999}]
    assert {change["level"] for change in caught.value.remedy} == {"1", "5"}


def test_infeasible_is_exit_3(cli):
    limits = ("--set", "max_temporary=10%", "--set", "limits.max_external_hires=100")
    assert "set limits.max_external_hires to" in cli("solve", PAPER, *limits, status=3).stderr
    document = cli("solve", PAPER, *limits, "--json", status=3)
    assert document["status"] == "infeasible"
    assert len(document["conflict"]) == 2


def test_a_search_that_is_cut_short_says_so_and_still_mends(paper, monkeypatch):
    monkeypatch.setattr("wfopt._solver.conflict._MOST_LPS", 3)
    org = paper.override({"max_permanent": 0.9, "limits.max_temporary_share": 0.099})
    with pytest.raises(wfopt.InfeasibleError, match="cut short") as caught:
        wfopt.solve(org)
    assert len(caught.value.conflict) == 6
    assert is_feasible(with_limit(org, **caught.value.remedy[0]))
