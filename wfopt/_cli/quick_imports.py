"""Imports Pyomo and cyipopt without the parts of SciPy that no command needs from them."""

import sys
from contextlib import suppress
from importlib import import_module


def import_solver() -> None:
    """Import Pyomo's dependencies and cyipopt while SciPy is hidden, which saves most of a second per command.

    If they find SciPy, Pyomo imports scipy.stats and cyipopt imports scipy.optimize, so a lazy import of ours would not
    help. Both work without it. This is safe only in the command line's own process: in a user's program, those two may
    well need SciPy.
    """
    if "scipy" in sys.modules:
        return
    sys.modules["scipy"] = None  # type: ignore[assignment]  # None makes an import of SciPy fail.
    try:
        import_module("pyomo.common.dependencies")
        with suppress(Exception):  # The solver then takes the IPOPT in CasADi's wheel.
            import_module("cyipopt")
    finally:
        del sys.modules["scipy"]
