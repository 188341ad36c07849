from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
from helpers import codes, council, firm, issues_of

import wfopt
from wfopt._roadmap import whatif

ORG = firm(headcount=[1000], attrition=0.1, wage=50_000, layoff_cost=10_000)
SHORT = {"years": 2, "lookahead": 1, "jobs": 1}


def test_each_value_is_a_case_and_they_have_next_years_least_in_common():
    result = wfopt.whatif(ORG, vary={"growth": ["0%", "10%"], "attrition": [0.1, "x2"]}, **SHORT)
    names = ["growth=0%, attrition=0.1", "growth=0%, attrition=x2", "growth=10%, attrition=0.1"]
    assert [case.name for case in result.cases][:3] == names
    assert [case.years.external_hires[1] for case in result.cases[:2]] == pytest.approx([100, 200])
    assert result.in_every_case.external_hires.tolist() == [100]
    assert "in every case: hire at least 100" in repr(result)
    assert {"name", "status", "discounted_cost", "layoffs", "years", "levels"} <= result.to_dict()["cases"][0].keys()


def test_a_case_without_a_plan_keeps_its_column(tmp_path):
    result = wfopt.whatif(ORG, vary={"limits.max_external_hires": [10, 200]}, **SHORT)
    assert [(case.status, case.discounted_cost is None) for case in result.cases] == [
        ("infeasible", True),
        ("optimal", False),
    ]
    assert "max_external_hires" in result.cases[0].reason
    assert "no plan" in repr(result)
    result.save(tmp_path / "cases.json")
    assert repr(wfopt.load_result(tmp_path / "cases.json")) == repr(result)


def test_a_key_that_the_forecast_overrides_is_said_to_change_nothing():
    assert "no_effect" in codes(
        wfopt.whatif(ORG, [{"year": 1, "attrition": 0.2}], vary={"attrition": [0.1, 0.3]}, **SHORT)
    )


@pytest.mark.parametrize(
    ("vary", "code"),
    [
        (None, "nothing_to_vary"),
        ({"atrition": [1]}, "unknown_key"),
        ({"wage": "12"}, "bad_option"),
        ({"wage": [1, -1]}, "too_low"),
    ],
)
def test_bad_values_stop_before_anything_is_planned(vary, code, monkeypatch):
    monkeypatch.setattr(whatif, "plan_roadmap", None)
    assert codes(issues_of(wfopt.whatif, ORG, vary=vary)) == [code]


def test_ctrl_c_keeps_the_finished_cases(monkeypatch):
    planned = whatif.plan_roadmap

    def until_the_third(horizon, request, *rest, **keywords):
        if request.growth == 0.2:
            raise KeyboardInterrupt
        return planned(horizon, request, *rest, **keywords)

    monkeypatch.setattr(whatif, "plan_roadmap", until_the_third)
    result = wfopt.whatif(ORG, vary={"growth": [0, 0.1, 0.2, 0.3]}, **SHORT)
    assert (result.interrupted, [case.name for case in result.cases]) == (True, ["growth=0", "growth=0.1"])


@pytest.mark.slow
def test_any_executor_gives_the_same():
    from distributed import Client

    def costs(**workers):
        result = wfopt.whatif(ORG, vary={"growth": [0, -0.2, 0.1]}, years=2, lookahead=1, **workers)
        return [case.discounted_cost for case in result.cases]

    with (
        ThreadPoolExecutor(1) as pool,
        Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as client,
    ):
        assert costs(executor=pool) == costs(executor=client.get_executor()) == costs()


@pytest.mark.slow
def test_the_councils_scenarios(cli, tmp_path):
    model = council("levels")
    cases = cli("whatif", model, "--forecast", council("what_ifs"), "--json", "--out=c.xlsx", "--out=c.html")["cases"]
    assert [case["name"] for case in cases] == ["Base", "Award 5%", "Deeper cut", "Fewer leavers"]
    alone = wfopt.roadmap(council(), council("what_ifs"), scenario="Deeper cut")
    assert cases[2]["discounted_cost"] == pytest.approx(alone.discounted_cost, rel=1e-5)
    assert {"Cases", "Years", "Levels"} <= set(openpyxl.load_workbook(tmp_path / "c.xlsx").sheetnames)


def test_it_warns_where_a_varied_figure_changes_today_or_gives_way_to_the_forecast():
    org, short = (
        firm(headcount=[100], attrition=0.1, wage=50_000, wage_growth=0.02),
        {"years": 2, "lookahead": 0, "jobs": 1},
    )
    both = wfopt.whatif(org, [{"year": 2, "attrition": 0.2}], vary={"attrition": [0.05, 0.1]}, starts=1, **short)
    neither = wfopt.whatif(org, vary={"growth": [0.05, 0.1]}, starts=1, **short)
    assert {"todays_differ", "forecast_wins"} <= set(codes(both)) - set(codes(neither))
