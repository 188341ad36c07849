"""Reports how far long work has come, as one fraction that never falls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

# The caller's own function. It gets the steps done, the steps in all, and the name of the stage.
Listener = Callable[[int, int, str], None]


@dataclass(frozen=True)
class Progress:
    """Stands for a span of the whole work, which the `listener` counts in so many `steps`.

    A stage reports the share of its own span that is done, and hands parts of it to the stages within it. So it need
    not know what comes before or after it, and work that is done again leaves the fraction where it was.
    """

    listener: Listener | None = None
    steps: int = 100
    start: float = 0.0
    end: float = 1.0
    _reached: list[int] = field(default_factory=lambda: [0])  # All the parts of one work share this.

    def __call__(self, stage: str, share_done: float = 0.0) -> None:
        if self.listener:
            self._reached[0] = max(self._reached[0], round(self.steps * self._in_whole(share_done)))
            self.listener(self._reached[0], self.steps, stage)

    def part(self, start: float, end: float) -> Progress:
        """Give the part of this span that lies between two shares of it."""
        return replace(self, start=self._in_whole(start), end=self._in_whole(end))

    def _in_whole(self, share: float) -> float:
        return self.start + share * (self.end - self.start)


SILENT = Progress()
