"""Solves a Pyomo model as another program would: from its .nl file, by an IPOPT that has none of wfopt's options."""

import tempfile
from pathlib import Path

import casadi
from pyomo.repn.plugins.nl_writer import NLWriter

SOLVED = "Solve_Succeeded"
_QUIET = {"print_time": False, "show_eval_warnings": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}


def solve_with_stock_ipopt(model):
    """Solve the model's .nl file with default options, load the values into the model, and return IPOPT's status."""
    nlp = casadi.NlpBuilder()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.nl")
        with path.open("w", newline="") as file:
            # `SolverFactory("ipopt")` and `model.write` neither scale nor presolve.
            written = NLWriter().write(model, file, scale_model=False, linear_presolve=False)
        nlp.import_nl(str(path))
    program = {"x": casadi.vertcat(*nlp.x), "f": nlp.f, "g": casadi.vertcat(*nlp.g)}
    solver = casadi.nlpsol("stock", "ipopt", program, {"expand": True, **_QUIET})
    found = solver(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)
    for variable, value in zip(written.variables, found["x"].elements(), strict=True):
        variable.set_value(value, skip_validation=True)
    return solver.stats()["return_status"]
