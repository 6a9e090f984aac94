"""Each problem of the gallery, from its equations to its zeros, with the time in SymPy apart."""

import contextlib
import io
import runpy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import scipy.special  # noqa: F401 (so that no example pays for the import)
from matplotlib import pyplot

from evanscan import _plots
from evanscan._pde.equations import Equations
from evanscan._pde.forms import Form

GALLERY = Path(__file__).resolve().parent.parent / "examples" / "gallery"


class Stopwatch:
    """Adds up the time in some functions, which may call each other."""

    def __init__(self) -> None:
        self.seconds, self._depth = 0.0, 0

    def around(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            start, self._depth = time.perf_counter(), self._depth + 1
            try:
                return function(*arguments)
            finally:
                self._depth -= 1
                self.seconds += (time.perf_counter() - start) * (self._depth == 0)

        return timed


def measure(example: Path) -> None:
    symbolic, drawing = Stopwatch(), Stopwatch()
    watched: list[tuple[Stopwatch, Any, str]] = [
        (symbolic, Equations, "__init__"),
        (symbolic, Equations, "find_laws"),
        (symbolic, Form, "__init__"),
    ]
    watched += [(drawing, _plots, name) for name in ("_axes", "_show")]
    with contextlib.ExitStack() as stack:
        for watch, owner, name in watched:
            stack.enter_context(mock.patch.object(owner, name, watch.around(getattr(owner, name))))
        stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        start = time.perf_counter()
        runpy.run_path(str(example))
        rest = time.perf_counter() - start - symbolic.seconds - drawing.seconds
    pyplot.close("all")
    print(f"gallery {example.stem},cpu,symbolic time,{symbolic.seconds:.3g},s")
    print(f"gallery {example.stem},cpu,numerical time,{rest:.3g},s", flush=True)


if __name__ == "__main__":
    for path in sorted(GALLERY.glob("*.py")):
        measure(path)
