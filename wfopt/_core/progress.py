"""Defines the callback by which long work reports its progress."""

from collections.abc import Callable

# It is called with the steps done, the steps in all, and what is going on.
Progress = Callable[[int, int, str], None]


def silent(done: int, total: int, text: str) -> None:
    """Report nothing."""
