"""Starts the command line, and sees to it that Ctrl-C ends it with status 130 and no traceback at any moment.

Ctrl-C is Python's own until `main` has taken it over, so this imports only what the interpreter has loaded already.
That is why it uses `_signal`, the core of `signal`, which would first import `enum`.
"""

import _signal
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType

INTERRUPTED = 130
_OWN_CODE = __file__.rpartition("_cli")[0]  # the package's folder


def main() -> None:
    """Run the command line. After Ctrl-C, say which files were written all the same."""
    presses = []

    def on_ctrl_c(*_: object) -> None:
        presses.append(True)
        _interrupt(sys._getframe().f_back, can_raise=True)

    def on_lost_error(lost: "sys.UnraisableHookArgs") -> None:
        """Raise Ctrl-C again if it came during a finaliser, where Python would print it and go on."""
        if lost.exc_type is KeyboardInterrupt:
            _interrupt(sys._getframe().f_back, can_raise=False)
        else:
            sys.__unraisablehook__(lost)

    try:
        try:
            if _signal.getsignal(_signal.SIGINT) != _signal.SIG_IGN:  # A background job keeps ignoring it.
                _signal.signal(_signal.SIGINT, on_ctrl_c)
                sys.unraisablehook = on_lost_error
            from wfopt._cli import app

            app.main()
        finally:
            _signal.signal(_signal.SIGINT, _signal.SIG_IGN)  # Nothing is left to stop.
    except BaseException:
        if not presses:  # Otherwise it is Ctrl-C, which a library may have turned into an error of its own.
            raise
    if presses:
        _signal.signal(_signal.SIGINT, _signal.SIG_IGN)  # It may have cut the line above short.
        written = ", ".join(map(str, getattr(sys.modules.get("wfopt._report.files"), "WRITTEN", ())))
        outcome = f"These files were written, each in full: {written}" if written else "No file was written."
        print(f"Stopped by Ctrl-C. {outcome}", file=sys.stderr)
        sys.exit(INTERRUPTED)


def _interrupt(frame: "FrameType | None", *, can_raise: bool) -> None:
    """Raise KeyboardInterrupt now or, if a library is being imported, as soon as wfopt's own code goes on.

    An interrupted import may print a traceback, turn into an ImportError, or be passed over as an optional one.
    """
    while frame and not frame.f_code.co_filename.startswith(_OWN_CODE):
        # The import system has such a name. So has generated code, after which Python would end itself by the signal.
        can_raise &= not frame.f_code.co_filename.startswith("<")
        frame = frame.f_back
    if can_raise or frame is None:
        raise KeyboardInterrupt
    # Python calls a trace function before that frame's next line, and before each function that starts meanwhile.
    frame.f_trace = _raise_in_own_code
    sys.settrace(_raise_in_own_code)


def _raise_in_own_code(frame: "FrameType", _event: str, _argument: object) -> None:
    if frame.f_code.co_filename.startswith(_OWN_CODE):
        raise KeyboardInterrupt
