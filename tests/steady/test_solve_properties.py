import numpy as np
import pytest
from helpers import FEASIBLE, case, firm
from hypothesis import given
from hypothesis import strategies as st

import wfopt
from wfopt._paper.heuristics import PaperFitness

pytestmark = pytest.mark.slow


@st.composite
def columns(draw):
    def each(low, high):
        return draw(st.lists(st.floats(low, high), min_size=depth, max_size=depth))

    depth = draw(st.integers(1, 5))
    return {
        "headcount": each(5, 5000),
        "attrition": each(0.06, 0.4),
        "wage": each(20, 200),
        "wage_growth": each(0, 0.055),
        "min_years": each(0, 6),
        "temp_premium": draw(st.floats(0, 0.6)),
    }


@given(columns(), st.sampled_from(["headcount", "wage"]), st.floats(1e-3, 1e4))
def test_scaling_scales_the_cost(model, key, factor):
    scaled = model | {key: [factor * value for value in model[key]]}
    assert wfopt.solve(firm(**scaled), starts=1).cost == pytest.approx(
        factor * wfopt.solve(firm(**model), starts=1).cost, rel=1e-7
    )


@given(columns(), st.floats(0, 0.4))
def test_a_dearer_premium_never_lowers_the_cost(model, rise):
    dearer = model | {"temp_premium": model["temp_premium"] + rise}
    assert wfopt.solve(firm(**dearer), starts=1).cost >= wfopt.solve(firm(**model), starts=1).lower_bound


@given(columns(), st.integers(0, 1000))
def test_the_bound_is_below_every_feasible_plan(model, seed):
    org = firm(**model)
    genes = PaperFitness(org)
    population = np.random.default_rng(seed).uniform(*genes.bounds.T, (2000, len(genes.bounds)))
    cheapest = genes.cost_of_rank(genes.rank(population).min())
    assert wfopt.solve(org, starts=1).lower_bound <= cheapest


@given(st.sampled_from(FEASIBLE))
def test_a_model_survives_its_dict_and_its_frame(name):
    org = case(name)
    assert wfopt.Organization.from_dict(org.to_dict()) == org
    assert wfopt.Organization.from_frame(org.to_frame(), limits=org.limits) == org
