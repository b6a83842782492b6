"""Progress of long runs, on standard error in a terminal and in place in a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

QUIET_SECONDS = 1.0
_silent: ContextVar[bool] = ContextVar("silent", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Show no progress within this block."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def track(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each amount of work done.

    A bar with the time left appears once the run has lasted a second. Runs nested in this one show none.
    """
    if _silent.get():
        yield lambda amount: None
        return
    bar = _Bar(label, total)
    try:
        with silenced():
            yield bar.advance
    finally:
        bar.close()


class _Bar:
    """One line of text, rewritten in place; a notebook needs no widgets for that."""

    def __init__(self, label: str, total: int) -> None:
        self.label, self.total, self.done = label, total, 0
        self.started = self.shown = time.monotonic()
        self.width = 0
        self.notebook = "ipykernel" in sys.modules
        self.handle: Any = None

    def advance(self, amount: int) -> None:
        self.done += amount
        now = time.monotonic()
        in_place = self.notebook or sys.stderr.isatty()
        # A log file cannot be rewritten, so it gets a line now and then.
        pause = 0.2 if in_place else 10 * QUIET_SECONDS
        if now - self.started < QUIET_SECONDS or now - self.shown < pause or not self.done:
            return
        self.shown = now
        share = min(self.done / self.total, 1.0)
        minutes, seconds = divmod(round((now - self.started) * (1 - share) / share), 60)
        line = f"{self.label} [{'#' * round(20 * share):<20}] {share:4.0%}, {minutes}:{seconds:02d} left"
        if in_place:
            self._rewrite(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.width:
            self._rewrite("")

    def _rewrite(self, line: str) -> None:
        self.width = max(self.width, len(line))
        if self.notebook:
            from IPython.display import display

            self.handle = self.handle or display({"text/plain": ""}, raw=True, display_id=True)
            self.handle.update({"text/plain": line}, raw=True)
        else:
            print(f"\r{line:<{self.width}}\r", end="", file=sys.stderr, flush=True)
