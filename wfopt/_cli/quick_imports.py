"""Pyomo and cyipopt, without the second that they would spend on parts of SciPy that they do not use here."""

import sys
from importlib import import_module


def import_solver() -> None:
    """If they find SciPy, Pyomo imports scipy.stats and cyipopt scipy.optimize. Both work without it.

    This is for the program alone: in a user's process, those two may well need SciPy.
    """
    if "scipy" in sys.modules:
        return
    sys.modules["scipy"] = None  # type: ignore[assignment]  # the import system's mark of an absent module
    try:
        import_module("pyomo.common.dependencies")
        import_module("cyipopt")
    finally:
        del sys.modules["scipy"]
