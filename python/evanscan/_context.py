"""A library context: its options, its handles, and calls that Ctrl-C can stop."""

import json
import numbers
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from ctypes import byref, c_void_p
from typing import Any

from ._library import ERRORS, EvansWarning, UnresolvedError, library

OPTIONS = ("tol", "threads", "device", "backend", "simd", "basis", "method")
REGION_KEYS = ("radius", "inner_radius", "box", "circle")
Tree = dict[str, Any]


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} = {value!r} is not a real number")
    return float(value)


def whole(name: str, value: object) -> int:
    number = real(name, value)
    if not (number.is_integer() and 0 <= number < 2**53):
        raise ValueError(f"{name} = {value!r} must be a whole number, at least 0")
    return int(number)


def warn(message: str) -> None:
    """Warns at the line that called the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, EvansWarning, stacklevel=level)


def _parts(name: str, value: Any, count: int, form: str) -> Sequence[Any]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != count:
        raise ValueError(f"{name} = {value!r} must be {form}")
    return list(value)


def _destroy(owned: list[tuple[Any, c_void_p]]) -> None:
    for destroy, handle in reversed(owned):
        destroy(handle)


class Context:
    def __init__(self, options: Mapping[str, object]) -> None:
        self._owned: list[tuple[Any, c_void_p]] = []
        # The library serves a context from one thread at a time.
        self.lock = threading.RLock()
        # At exit a daemon thread may still be computing, and the process frees everything anyway.
        weakref.finalize(self, _destroy, self._owned).atexit = False
        self.handle = self.own(library.evs_context_destroy, c_void_p(library.evs_context_create()))
        for key, value in options.items():
            if isinstance(value, str) and key not in ("tol", "threads", "device"):
                self.check(library.evs_context_set_text(self.handle, key.encode(), value.encode()))
            elif value is not None:
                self.check(library.evs_context_set_number(self.handle, key.encode(), real(key, value)))

    def own(self, destroy: Any, handle: c_void_p) -> c_void_p:
        if not handle:
            raise MemoryError
        self._owned.append((destroy, handle))
        return handle

    def error(self, status: int) -> BaseException:
        return ERRORS.get(status, RuntimeError)(
            library.evs_context_message(self.handle).decode(errors="replace")
        )

    def check(self, status: int) -> None:
        if status:
            raise self.error(status)

    def create(self, function: Any, *arguments: object) -> c_void_p:
        handle = c_void_p()
        self.check(function(self.handle, *arguments, byref(handle)))
        return handle

    def run(self, function: Any, *arguments: object) -> int:
        """Python sees a signal only between its own steps, so the main thread lets another compute."""
        if threading.current_thread() is not threading.main_thread():
            return int(function(*arguments))
        status: Future[int] = Future()

        def work() -> None:
            if status.set_running_or_notify_cancel():
                try:
                    status.set_result(function(*arguments))
                except Exception as error:
                    status.set_exception(error)

        try:
            threading.Thread(target=work, daemon=True).start()
            while not status.done():
                wait([status], 0.1)
        except BaseException:
            # The call must have ended before its arrays can go.
            library.evs_context_interrupt(self.handle, 1)
            while not (status.cancel() or status.done()):
                with suppress(KeyboardInterrupt):
                    wait([status], 0.1)
            library.evs_context_interrupt(self.handle, 0)
            raise
        return status.result()

    def result(
        self, function: Any, *arguments: object, read: Callable[[Tree], Any] = dict, here: bool = False
    ) -> Any:
        """Calls a function that ends in a result, and gives what `read` makes of it."""
        handle = c_void_p()
        try:
            status = (
                function(*arguments, byref(handle)) if here else self.run(function, *arguments, byref(handle))
            )
            if not handle:
                raise self.error(status)
            text = library.evs_result_json(handle)
        finally:
            library.evs_result_destroy(handle)
        if text is None:
            raise MemoryError
        tree = json.loads(text)
        if status:
            error = self.error(status)
            if isinstance(error, UnresolvedError):
                error.partial = read(tree)
            raise error
        for message in tree["warnings"]:
            warn(message)
        return read(tree)

    def _create_region(self, given: Mapping[str, Any]) -> c_void_p:
        if len(given) > 1 and ("box" in given or "circle" in given):
            raise ValueError(f"{' and '.join(given)} conflict: give one region")
        if "box" in given:
            edges = _parts("box", given["box"], 4, "(re0, re1, im0, im1)")
            return self.create(library.evs_region_box, *(real("box", edge) for edge in edges))
        if "circle" in given:
            centre, radius = _parts("circle", given["circle"], 2, "(centre, radius)")
            if not isinstance(centre, numbers.Complex):
                raise ValueError(f"the circle's centre {centre!r} is not a number")
            return self.create(
                library.evs_region_circle, complex(centre).real, complex(centre).imag, real("radius", radius)
            )
        radii = (
            real(key, given.get(key, default)) for key, default in (("inner_radius", 1e-4), ("radius", 10))
        )
        return self.create(library.evs_region_half_annulus, *radii)

    @contextmanager
    def region(self, keywords: Mapping[str, Any]) -> Iterator[c_void_p]:
        """Holds the context, with the region that the keywords give."""
        with self.lock:
            handle = self._create_region(
                {key: keywords[key] for key in REGION_KEYS if keywords.get(key) is not None}
            )
            try:
                yield handle
            finally:
                library.evs_region_destroy(handle)
