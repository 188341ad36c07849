"""The cheapest mix of permanent, temporary and floater staff, in the long run and year by year.

The names in `__all__` are the whole public interface. Each is imported on first use, so that
`import wfopt` loads neither the solver nor the plotting stack.
"""

from wfopt._version import __version__

TYPE_CHECKING = False  # Importing `typing` for this would delay the moment when the command line takes over Ctrl-C.
if TYPE_CHECKING:
    from wfopt._errors import InfeasibleError, InputError, SolverError, WfoptError
    from wfopt._inputs.model_file import load as load
    from wfopt._organization.organization import Organization as Organization
    from wfopt._programs.steady.model import build_model as build_model
    from wfopt._studies.calibrate.study import calibrate as calibrate
    from wfopt._studies.compare.study import compare as compare
    from wfopt._studies.evaluate.study import evaluate as evaluate
    from wfopt._studies.hedge.request import build_hedge as build_hedge
    from wfopt._studies.hedge.study import hedge as hedge
    from wfopt._studies.paper.study import paper as paper
    from wfopt._studies.roadmap.request import build_roadmap as build_roadmap
    from wfopt._studies.roadmap.study import roadmap as roadmap
    from wfopt._studies.simulate.study import simulate as simulate
    from wfopt._studies.simulate.theory import least_hiring_ratios as least_hiring_ratios
    from wfopt._studies.simulate.theory import stationary_profiles as stationary_profiles
    from wfopt._studies.simulate.theory import well_posedness as well_posedness
    from wfopt._studies.solve.result import Result as Result
    from wfopt._studies.solve.study import solve as solve
    from wfopt._studies.stored.study import load_result as load_result
    from wfopt._studies.sweep.study import sweep as sweep
    from wfopt._studies.transition.study import transition as transition

_ERRORS = dict.fromkeys(("InfeasibleError", "InputError", "SolverError", "WfoptError"), "_errors")
_HOMES = {
    "Organization": "_organization.organization",
    "Result": "_studies.solve.result",
    "build_hedge": "_studies.hedge.request",
    "build_model": "_programs.steady.model",
    "build_roadmap": "_studies.roadmap.request",
    "calibrate": "_studies.calibrate.study",
    "compare": "_studies.compare.study",
    "evaluate": "_studies.evaluate.study",
    "hedge": "_studies.hedge.study",
    "least_hiring_ratios": "_studies.simulate.theory",
    "load": "_inputs.model_file",
    "load_result": "_studies.stored.study",
    "paper": "_studies.paper.study",
    "roadmap": "_studies.roadmap.study",
    "simulate": "_studies.simulate.study",
    "solve": "_studies.solve.study",
    "stationary_profiles": "_studies.simulate.theory",
    "sweep": "_studies.sweep.study",
    "transition": "_studies.transition.study",
    "well_posedness": "_studies.simulate.theory",
}

__all__ = ["InfeasibleError", "InputError", "SolverError", "WfoptError", "__version__"]
__all__ += _HOMES


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if (home := (_ERRORS | _HOMES).get(name)) is None:
            raise AttributeError(f"module 'wfopt' has no attribute '{name}'")
        from importlib import import_module

        return getattr(import_module(f"wfopt.{home}"), name)


del TYPE_CHECKING
