"""What the report of a solve says."""

import pytest
from helpers import PAPER, firm

import wfopt


@pytest.mark.slow
def test_the_page_of_a_plan_with_nothing_to_change(tmp_path):
    wfopt.solve(firm(headcount=[10], attrition=0.1, wage=5)).save(tmp_path / "page.html")
    assert "All 10 posts stay permanent" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_page_of_an_embedded_model_does_not_solve_another(paper, tmp_path):
    wfopt.solve(wfopt.build_model(paper), verify=False).save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Not drawn" in page
    assert 'class="alert">Check: skipped' in page


def test_arbitrary_promotions_are_flagged(paper):
    assert "just as cheap" in " ".join(repr(wfopt.solve(paper.override({"wage_growth": 0}))).split())
    assert "just as cheap" not in " ".join(repr(wfopt.solve(paper)).split())


@pytest.mark.slow
def test_an_extra_cost_is_blamed_on_the_limits_only_if_they_cause_it(paper):
    dear = paper.override({"temp_premium": 0.9})
    assert "ruled out by the limits" in " ".join(repr(wfopt.solve(dear.override({"max_permanent": 0.5}))).split())
    unfinished = " ".join(repr(wfopt.solve(dear, ipopt_options={"tol": 0.1, "compl_inf_tol": 0.1})).split())
    assert "Extra cost" in unfinished
    assert "ruled out" not in unfinished


def test_a_skipped_check_is_told_beside_the_cost(cli):
    assert "The simulator has not confirmed it" in " ".join(cli("solve", PAPER, "--no-verify").stdout.split()[:25])
