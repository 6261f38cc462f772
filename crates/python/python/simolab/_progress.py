"""Shows how far a call has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# It gets the stage and the share of it that is done.
Progress = Callable[[str, float], object]
WIDTH = 30
# Shorter calls show nothing.
PATIENCE_S = 0.5


class Bar:
    def __init__(self) -> None:
        self.started = time.monotonic()
        self.line = ""

    def __call__(self, stage: str, share: float) -> None:
        if time.monotonic() - self.started >= PATIENCE_S:
            self.show(f"{stage:<9} [{'#' * int(share * WIDTH):<{WIDTH}}] {share:4.0%}")

    def show(self, line: str) -> None:
        if line != self.line:
            print(f"\r{line:<{len(self.line)}}", end="" if line else "\r", file=sys.stderr, flush=True)
            self.line = line


@contextmanager
def display(choice: Progress | bool | None) -> Iterator[Progress]:
    """By default a bar, on a terminal or in a notebook."""
    if choice is None:
        choice = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if callable(choice):
        yield choice
    elif choice:
        bar = Bar()
        try:
            yield bar
        finally:
            bar.show("")
    else:
        yield lambda stage, share: None
