"""The cheapest mix of permanent, temporary and floater staff, in the long run and year by year.

The names in `__all__` are the whole public interface. Each is imported on first use, so that
`import wfopt` loads neither the solver nor the plotting stack.
"""

from wfopt._version import __version__

TYPE_CHECKING = False  # Importing `typing` for this would delay the moment when the command line takes over Ctrl-C.
if TYPE_CHECKING:
    from wfopt._calibrate.result import Calibration as Calibration
    from wfopt._calibrate.study import calibrate as calibrate
    from wfopt._core.issues import InfeasibleError, InputError, SolverError, WfoptError
    from wfopt._core.issues import Issue as Issue
    from wfopt._core.issues import Place as Place
    from wfopt._model.organization import Organization as Organization
    from wfopt._model_file import load as load
    from wfopt._paper.compare import Comparison as Comparison
    from wfopt._paper.compare import compare as compare
    from wfopt._paper.fitness import Fitness as Fitness
    from wfopt._paper.fitness import fitness as fitness
    from wfopt._paper.simulate import Simulation as Simulation
    from wfopt._paper.simulate import simulate as simulate
    from wfopt._paper.tables import Paper as Paper
    from wfopt._paper.tables import paper as paper
    from wfopt._paper.theory import least_hiring_ratios as least_hiring_ratios
    from wfopt._paper.theory import stationary_profiles as stationary_profiles
    from wfopt._paper.theory import well_posedness as well_posedness
    from wfopt._roadmap.evaluate import YearlyEvaluation as YearlyEvaluation
    from wfopt._roadmap.evaluate import evaluate as evaluate
    from wfopt._roadmap.hedge_result import Hedge as Hedge
    from wfopt._roadmap.result import Roadmap as Roadmap
    from wfopt._roadmap.study import build_hedge as build_hedge
    from wfopt._roadmap.study import build_roadmap as build_roadmap
    from wfopt._roadmap.study import hedge as hedge
    from wfopt._roadmap.study import roadmap as roadmap
    from wfopt._roadmap.tradeoff import Tradeoff as Tradeoff
    from wfopt._roadmap.tradeoff import tradeoff as tradeoff
    from wfopt._roadmap.whatif import WhatIf as WhatIf
    from wfopt._roadmap.whatif import whatif as whatif
    from wfopt._steady.evaluate import Evaluation as Evaluation
    from wfopt._steady.program import build_model as build_model
    from wfopt._steady.solve import Result as Result
    from wfopt._steady.solve import solve as solve
    from wfopt._steady.sweep import Sweep as Sweep
    from wfopt._steady.sweep import sweep as sweep
    from wfopt._steady.transition import Transition as Transition
    from wfopt._steady.transition import transition as transition
    from wfopt._stored import load_result as load_result

_ERRORS = dict.fromkeys(("InfeasibleError", "InputError", "SolverError", "WfoptError"), "_core.issues")
_HOMES = {
    "Calibration": "_calibrate.result",
    "Comparison": "_paper.compare",
    "Evaluation": "_steady.evaluate",
    "Fitness": "_paper.fitness",
    "Hedge": "_roadmap.hedge_result",
    "Issue": "_core.issues",
    "Organization": "_model.organization",
    "Paper": "_paper.tables",
    "Place": "_core.issues",
    "Result": "_steady.solve",
    "Roadmap": "_roadmap.result",
    "Simulation": "_paper.simulate",
    "Sweep": "_steady.sweep",
    "Tradeoff": "_roadmap.tradeoff",
    "Transition": "_steady.transition",
    "WhatIf": "_roadmap.whatif",
    "YearlyEvaluation": "_roadmap.evaluate",
    "build_hedge": "_roadmap.study",
    "build_model": "_steady.program",
    "build_roadmap": "_roadmap.study",
    "calibrate": "_calibrate.study",
    "compare": "_paper.compare",
    "evaluate": "_roadmap.evaluate",
    "fitness": "_paper.fitness",
    "hedge": "_roadmap.study",
    "least_hiring_ratios": "_paper.theory",
    "load": "_model_file",
    "load_result": "_stored",
    "paper": "_paper.tables",
    "roadmap": "_roadmap.study",
    "simulate": "_paper.simulate",
    "solve": "_steady.solve",
    "stationary_profiles": "_paper.theory",
    "sweep": "_steady.sweep",
    "tradeoff": "_roadmap.tradeoff",
    "transition": "_steady.transition",
    "well_posedness": "_paper.theory",
    "whatif": "_roadmap.whatif",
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
