"""Offers the IPOPT in CasADi's wheel through the part of cyipopt's interface that wfopt uses.

It calls IPOPT's C interface, as cyipopt does, so options, statuses and the multipliers' signs are the same. CasADi's
own `nlpsol` would convert every array at every call, and print the errors of callbacks instead of raising them.
"""

from __future__ import annotations

import ctypes
import re
import signal
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_void_p
from functools import cache, partial
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from numpy.ctypeslib import as_array, ndpointer

from wfopt._core.arrays import Array
from wfopt._core.issues import SolverError

_FOLDER = Path(casadi.__file__).parent
_LIBRARY_NAMES = ("libipopt.so*", "libipopt*.dylib", "*ipopt-3.dll")

# These are the signatures in IPOPT's IpStdCInterface.h. A sparse matrix is its size, rows, columns and values.
_NUMBERS, _VECTOR = POINTER(c_double), ndpointer(np.float64, flags="C")
_POINT, _SPARSE = (c_int, _NUMBERS, c_bool), (c_int, POINTER(c_int), POINTER(c_int), _NUMBERS)
_Objective = ctypes.CFUNCTYPE(c_bool, *_POINT, _NUMBERS, c_void_p)  # The gradient's is the same.
_Rows = ctypes.CFUNCTYPE(c_bool, *_POINT, c_int, _NUMBERS, c_void_p)
_Jacobian = ctypes.CFUNCTYPE(c_bool, *_POINT, c_int, *_SPARSE, c_void_p)
_Hessian = ctypes.CFUNCTYPE(c_bool, *_POINT, c_double, c_int, _NUMBERS, c_bool, *_SPARSE, c_void_p)
_Iteration = ctypes.CFUNCTYPE(c_bool, c_int, c_int, *[c_double] * 8, c_int, c_void_p)
_BOUNDS, _FUNCTIONS = (c_int, _VECTOR, _VECTOR), (_Objective, _Rows, _Objective, _Jacobian, _Hessian)
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, and then the arguments
    "CreateIpoptProblem": (c_void_p, *_BOUNDS, *_BOUNDS, c_int, c_int, c_int, *_FUNCTIONS),
    "FreeIpoptProblem": (None, c_void_p),
    "AddIpoptStrOption": (c_bool, c_void_p, c_char_p, c_char_p),
    "AddIpoptNumOption": (c_bool, c_void_p, c_char_p, c_double),
    "AddIpoptIntOption": (c_bool, c_void_p, c_char_p, c_int),
    "SetIntermediateCallback": (c_bool, c_void_p, _Iteration),
    "IpoptSolve": (c_int, c_void_p, _VECTOR, c_void_p, c_void_p, _VECTOR, _VECTOR, _VECTOR, c_void_p),
}


def version() -> str:
    """Name this IPOPT. Its version comes from its header, because older libraries cannot be asked."""
    stated = None
    with suppress(OSError):
        stated = re.search(r'IPOPT_VERSION "(.+)"', (_FOLDER / "include/coin-or/IpoptConfig.h").read_text())
    return f"IPOPT {stated[1] if stated else '3'} (CasADi {casadi.__version__})"


@cache
def _library() -> Any:
    paths = [path for name in _LIBRARY_NAMES for path in sorted(_FOLDER.glob(name))]
    try:
        # PyDLL keeps the interpreter's lock, so that no thread frees a problem while another is in MUMPS.
        library = ctypes.PyDLL(str(paths[0]))
    except (IndexError, OSError) as error:
        raise SolverError(
            f"There is no IPOPT: cyipopt cannot be imported, and none can be loaded from {_FOLDER}. "
            "Install CasADi's own wheel with pip, or cyipopt from conda-forge."
        ) from error
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


class Problem:
    """Stands in for `cyipopt.Problem`, and takes the same arguments."""

    def __init__(self, n: int, m: int, problem_obj: Any, lb: Any, ub: Any, cl: Any, cu: Any) -> None:
        self._row_count, self._guard = m, _Guard()
        self._callbacks = _c_callbacks(problem_obj, self._guard)  # They must live as long as IPOPT may call them.
        *functions, on_iteration = self._callbacks
        lb, ub, cl, cu = (np.array(bounds, dtype=float) for bounds in (lb, ub, cl, cu))
        entries = len(problem_obj.jacobianstructure()[0]), len(problem_obj.hessianstructure()[0])
        self._handle = _library().CreateIpoptProblem(n, lb, ub, m, cl, cu, *entries, 0, *functions)
        if not self._handle:
            raise SolverError("IPOPT cannot take a program with no variable, or whose constraints use none.")
        weakref.finalize(self, _library().FreeIpoptProblem, self._handle).atexit = False
        _library().SetIntermediateCallback(self._handle, on_iteration)

    def add_option(self, name: str, value: Any) -> None:
        """Set an option, or raise TypeError if IPOPT refuses it."""
        add = None
        if isinstance(value, str):
            add, value = _library().AddIpoptStrOption, value.encode()
        elif isinstance(value, float):
            add = _library().AddIpoptNumOption
        elif isinstance(value, int) and c_int(value).value == value:
            add = _library().AddIpoptIntOption
        if add is None or not add(self._handle, str(name).encode(), value):
            raise TypeError(f"IPOPT refuses the option {name}.")

    def solve(self, start: Any, lagrange: Any = 0.0, zl: Any = 0.0, zu: Any = 0.0) -> tuple[Array, dict[str, Any]]:
        """Solve from `start`. The multipliers of the rows and of the two bounds are read only in a warm start."""
        x, multipliers = np.array(start, dtype=float), np.zeros(self._row_count) + lagrange
        of_bounds = (np.zeros(len(x)) + each for each in (zl, zu))
        with self._guard.raising_afterwards():
            status = _library().IpoptSolve(self._handle, x, None, None, multipliers, *of_bounds, None)
        return x, {"status": status, "mult_g": multipliers}


class _Guard:
    """Carries an exception past IPOPT's C code, where ctypes would print it and go on."""

    def __init__(self) -> None:
        self._error: BaseException | None = None
        self._is_catching = False

    def call(self, callback: Callable[..., Any], *arguments: Any) -> bool:
        """Run a callback, and tell IPOPT whether to go on. After an exception none runs, and IPOPT soon gives up."""
        if self._error is None:
            try:
                self._is_catching = True
                callback(*arguments)
            except BaseException as error:
                self._error = error
            finally:
                self._is_catching = False
        return self._error is None

    @contextmanager
    def raising_afterwards(self) -> Iterator[None]:
        """Raise, when the block ends, what a callback or a signal's handler raised in it.

        Python handles a signal that came during a factorisation as the next callback is entered, before any `try`.
        """
        is_main = threading.current_thread() is threading.main_thread()
        handlers = {number: signal.getsignal(number) for number in signal.valid_signals() if is_main}
        handlers = {number: handler for number, handler in handlers.items() if callable(handler)}
        try:
            for number, handler in handlers.items():
                signal.signal(number, partial(self._handle_signal, handler))
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            error, self._error = self._error, None
        if error is not None:
            raise error

    def _handle_signal(self, handler: Any, *arguments: Any) -> None:
        if self._is_catching:
            handler(*arguments)
        else:
            self.call(handler, *arguments)


def _c_callbacks(given: Any, guard: _Guard) -> list[Any]:
    """Wrap cyipopt's kind of callbacks for C, in the order that IPOPT takes them, and lastly that of an iteration."""

    def objective(n: int, x: Any, _is_new: bool, value: Any, _data: Any) -> None:
        value[0] = given.objective(_read(x, n))

    def rows(n: int, x: Any, _is_new: bool, m: int, values: Any, _data: Any) -> None:
        _write(values, given.constraints(_read(x, n)))

    def gradient(n: int, x: Any, _is_new: bool, values: Any, _data: Any) -> None:
        _write(values, given.gradient(_read(x, n)))

    def jacobian(n: int, x: Any, *rest: Any) -> None:
        _write_sparse(rest, given.jacobianstructure, lambda: given.jacobian(_read(x, n)))

    def hessian(n: int, x: Any, _is_new: bool, factor: float, m: int, multipliers: Any, *rest: Any) -> None:
        _write_sparse(rest, given.hessianstructure, lambda: given.hessian(_read(x, n), _read(multipliers, m), factor))

    callbacks: tuple[Any, ...] = (objective, rows, gradient, jacobian, hessian, given.intermediate)
    return [kind(partial(guard.call, each)) for kind, each in zip((*_FUNCTIONS, _Iteration), callbacks, strict=True)]


def _read(pointer: Any, count: int) -> Array:
    return as_array(pointer, (count,)).copy() if count else np.zeros(0)


def _write(pointer: Any, values: Array) -> None:
    if len(values):
        as_array(pointer, (len(values),))[:] = values


def _write_sparse(arguments: tuple[Any, ...], pattern: Callable[[], Any], entries: Callable[[], Array]) -> None:
    """Write a matrix's entries, or its pattern if IPOPT gives no room for entries."""
    *_, rows, columns, values, _data = arguments
    if values:
        _write(values, entries())
    else:
        for pointer, indices in zip((rows, columns), pattern(), strict=True):
            _write(pointer, indices)
