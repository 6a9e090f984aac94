"""A library context: its options, its handles, and the results of calls on it."""

import json
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager
from ctypes import byref, c_void_p
from types import FrameType
from typing import Any, cast

from ._arguments import parts, point, real
from ._calls import Calls, on_large_stack
from ._keywords import REGION_KEYS
from ._library import ERRORS, EvansWarning, ProgressFunction, UnresolvedError, library
from ._progress import Progress, is_watched

Tree = dict[str, Any]


def is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__package__")).partition(".")[0] == __package__


def warn(message: str) -> None:
    """Warns at the line that called the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and is_ours(frame):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, EvansWarning, stacklevel=level)


def _destroy(owned: list[tuple[Any, c_void_p]]) -> None:
    for destroy, handle in reversed(owned):
        destroy(handle)


def _tree_of(result: c_void_p) -> Tree:
    text = library.evs_result_json(result)
    if text is None:
        raise MemoryError
    return dict(json.loads(text))


class Context:
    def __init__(self, options: Mapping[str, object]) -> None:
        self._owned: list[tuple[Any, c_void_p]] = []
        # The library serves a context from one thread at a time.
        self.lock = threading.RLock()
        # At exit a daemon thread may still be computing, and the process frees everything anyway.
        weakref.finalize(self, _destroy, self._owned).atexit = False
        self.handle = self.own(library.evs_context_destroy, c_void_p(library.evs_context_create()))
        self._calls = Calls(self.handle)
        self._kept: dict[int, object] = {}
        # Warnings about the problems that a family has made, which go into the next result.
        self.notes: list[str] = []
        # Completes each result, before it is read.
        self.amend: Callable[[Tree], None] = lambda tree: None
        # During a map, our ValueErrors in a family's function, each of which only costs its point.
        self.refusals: list[ValueError] | None = None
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
        self.check(on_large_stack(function, self.handle, *arguments, byref(handle)))
        return handle

    def callback(self, prototype: Any, function: Callable[..., int]) -> Any:
        """A C function that lives as long as the context."""
        return self.keep(self._calls.callback(prototype, function))

    def keep(self, thing: Any) -> Any:
        return self._kept.setdefault(id(thing), thing)

    def glance(self, function: Any, *arguments: object) -> Tree:
        """The result of a quick call, as the library gives it. A callback may make one too."""
        handle = c_void_p()
        self.check(function(*arguments, byref(handle)))
        try:
            return _tree_of(handle)
        finally:
            library.evs_result_destroy(handle)

    def borrowed(self) -> "Context":
        """For a callback to hold, so that it does not keep its own context alive."""
        return cast(Context, weakref.proxy(self))

    def run(self, function: Any, *arguments: object) -> int:
        return self._calls.run(function, *arguments)

    def result(
        self, function: Any, *arguments: object, read: Callable[[Tree], Any] = dict, said: Container[str] = ()
    ) -> Any:
        """Calls a function that ends in a result, and gives what `read` makes of it.

        Warnings that have been `said` are not repeated. An error or an interrupt has any `partial` result.
        """
        handle = c_void_p()
        try:
            status = self.run(function, *arguments, byref(handle))
            if not handle:
                raise self.error(status)
            tree = _tree_of(handle)
            self.amend(tree)
            if "warnings" in tree:
                tree["warnings"] = list(dict.fromkeys(tree["warnings"] + self.notes))
            self.notes.clear()
        except KeyboardInterrupt as interrupt:
            if handle:
                vars(interrupt)["partial"] = read(_tree_of(handle))
            raise
        finally:
            library.evs_result_destroy(handle)
        if status:
            error = self.error(status)
            if isinstance(error, UnresolvedError):
                error.partial = read(tree)
            raise error
        for message in tree["warnings"]:
            if message not in said:
                warn(message)
        return read(tree)

    def _create_region(self, given: Mapping[str, Any]) -> c_void_p:
        if not given:
            return c_void_p()
        if len(given) > 1 and given.keys() - {"radius", "inner_radius"}:
            raise ValueError(f"{' and '.join(given)} conflict: give one region")
        if "box" in given:
            edges = parts("box", given["box"], 4, "(re0, re1, im0, im1)")
            return self.create(library.evs_region_box, *(real("box", edge) for edge in edges))
        if "circle" in given:
            centre, radius = parts("circle", given["circle"], 2, "(centre, radius)")
            return self.create(
                library.evs_region_circle, *point("the circle's centre", centre), real("radius", radius)
            )
        if "annulus" in given:
            centre, *bounds = parts("annulus", given["annulus"], 3, "(centre, inner radius, radius)")
            return self.create(
                library.evs_region_annulus,
                *point("the annulus's centre", centre),
                *(real("radius", bound) for bound in bounds),
            )
        if isinstance(given.get("radius"), str) and given["radius"] == "auto":
            if "inner_radius" in given:
                raise ValueError("radius='auto' and inner_radius conflict: both radii are found")
            return self.create(library.evs_region_half_plane)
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

    @contextmanager
    def showing_progress(self, name: str) -> Iterator[None]:
        """Around a track or a boundary."""
        with Progress(name) as progress:

            def report(_user: int, fraction: float) -> int:
                progress.show(fraction)
                return 0

            function = self._calls.callback(ProgressFunction, report) if is_watched() else ProgressFunction()
            library.evs_context_set_progress(self.handle, function, None)
            try:
                yield
            finally:
                library.evs_context_set_progress(self.handle, ProgressFunction(), None)
