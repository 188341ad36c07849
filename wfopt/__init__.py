"""The cheapest steady mix of permanent, temporary and floater staff, proved optimal.

The names in `__all__` are the whole public interface. Each is imported on first use, so that
`import wfopt` loads neither the solver nor the plotting stack.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from wfopt._errors import InfeasibleError, InputError, SolverError, WfoptError
from wfopt._version import __version__

if _TYPE_CHECKING:
    from wfopt._inputs.model_file import load as load
    from wfopt._optimization.model import build_model as build_model
    from wfopt._organization.organization import Organization as Organization
    from wfopt._studies.calibrate import calibrate as calibrate
    from wfopt._studies.compare import compare as compare
    from wfopt._studies.evaluate import evaluate as evaluate
    from wfopt._studies.paper import paper as paper
    from wfopt._studies.result import Result as Result
    from wfopt._studies.simulate import simulate as simulate
    from wfopt._studies.solve import solve as solve
    from wfopt._studies.stored import load_result as load_result
    from wfopt._studies.sweep import sweep as sweep
    from wfopt._studies.theory import least_hiring_ratios as least_hiring_ratios
    from wfopt._studies.theory import stationary_profiles as stationary_profiles
    from wfopt._studies.theory import well_posedness as well_posedness
    from wfopt._studies.transition import transition as transition

_HOMES = {
    "Organization": "_organization.organization",
    "Result": "_studies.result",
    "build_model": "_optimization.model",
    "calibrate": "_studies.calibrate",
    "compare": "_studies.compare",
    "evaluate": "_studies.evaluate",
    "least_hiring_ratios": "_studies.theory",
    "load": "_inputs.model_file",
    "load_result": "_studies.stored",
    "paper": "_studies.paper",
    "simulate": "_studies.simulate",
    "solve": "_studies.solve",
    "stationary_profiles": "_studies.theory",
    "sweep": "_studies.sweep",
    "transition": "_studies.transition",
    "well_posedness": "_studies.theory",
}

__all__ = ["InfeasibleError", "InputError", "SolverError", "WfoptError", "__version__"]
__all__ += _HOMES


def __dir__() -> list[str]:
    return __all__


if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'wfopt' has no attribute '{name}'")
        return getattr(_import_module(f"wfopt.{_HOMES[name]}"), name)
