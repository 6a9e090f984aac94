"""One line that shows how far a long study is, on a terminal or in a notebook."""

import sys
import time
from types import TracebackType

# A study that ends sooner than this many seconds shows nothing.
QUIET_SECONDS = 1.0


def is_watched() -> bool:
    """Logs and pipes get no progress."""
    return sys.stderr is not None and (
        sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    )


class Progress:
    """A context manager, which clears its line at the end."""

    def __init__(self, name: str) -> None:
        self._name, self._line = name, ""
        self._due = time.monotonic() + QUIET_SECONDS if is_watched() else float("inf")

    def show(self, fraction: float) -> None:
        line = f"{self._name} {fraction:4.0%}"
        if line != self._line and time.monotonic() >= self._due:
            self._line = line
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._line:
            print(f"\r{' ' * len(self._line)}\r", end="", file=sys.stderr, flush=True)
