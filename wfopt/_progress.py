"""Progress callbacks."""

from collections.abc import Callable

# Called with the steps done, the steps in all, and what is going on.
Progress = Callable[[int, int, str], None]


def silent(done: int, total: int, text: str) -> None:
    """The default."""
