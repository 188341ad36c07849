import numpy as np

import wfopt


def test_the_papers_tables(paper):
    tables = wfopt.paper()
    assert tables.organization.to_frame().equals(paper.to_frame())
    np.testing.assert_allclose(tables.table_1.upwind[:4], [4.53, 0.487, 0.274, 0.534], atol=6e-4)
    np.testing.assert_allclose(tables.table_2.exact_as_stated[:4], [3.717, 5, 0.9303, 5], atol=1e-4)
    flat = tables.table_4[tables.table_4.reading == "top wage flat"]
    np.testing.assert_allclose(flat.optimum, [1_133_573.84, 1_099_094.79, 1_034_453.75, 993_415.00], atol=0.01)
    np.testing.assert_allclose(
        flat.printed_plan_cost, [1_133_573.84, 1_103_504.77, 1_036_112.53, 995_454.25], atol=0.01
    )
