"""Calls into the library that Ctrl-C can stop, and calls from it back into Python.

Python sees a signal only between its own steps, and an exception that escapes from a ctypes callback is lost.
So the calling thread lets another one compute, and itself runs the user's functions when that one asks. The
other thread also has the stack that the library needs, which the caller's may lack.

An interrupt can strike just after a lock is taken, and leave it held. So the two threads share nothing that
is built on `threading.Condition`, as a `Future` and the start of a `Thread` are.
"""

import _thread
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from ._library import library

# What a callback returns to stop the library. No status has this number.
STOP = -1
# How often, in seconds, a waiting thread looks whether the other has given up.
PATIENCE = 0.05
STACK_BYTES = 8 << 20
_stack_lock = threading.Lock()


def _start(work: Callable[[], None]) -> None:
    with _stack_lock:
        usual = threading.stack_size(STACK_BYTES)
        try:
            _thread.start_new_thread(work, ())
        finally:
            threading.stack_size(usual)


def on_large_stack(function: Any, *arguments: object) -> int:
    """For a short call with no callbacks."""
    if threading.current_thread() is threading.main_thread():
        return int(function(*arguments))
    status: SimpleQueue[int | Exception] = SimpleQueue()

    def work() -> None:
        try:
            status.put(function(*arguments))
        except Exception as error:
            status.put(error)

    _start(work)
    if isinstance(outcome := status.get(), Exception):
        raise outcome
    return outcome


class Calls:
    def __init__(self, context: object) -> None:
        self._context = context
        self._relay: _Relay | None = None
        self._raised: list[BaseException] = []

    def callback(self, prototype: Any, function: Callable[..., int]) -> Any:
        """A C function that runs `function` on the thread that called `run`."""

        def entry(*arguments: object) -> int:
            try:
                return self._relay.ask(function, arguments) if self._relay else function(*arguments)
            except BaseException as error:
                self._raised.append(error)
                return STOP

        return prototype(entry)

    def run(self, function: Any, *arguments: object) -> int:
        """Returns the function's status. An exception in a callback is raised here."""
        self._raised.clear()
        self._relay = _Relay()
        try:
            status = self._relay.serve(self._context, function, arguments)
        finally:
            self._relay = None
        if self._raised:
            raise self._raised.pop()
        return int(status)


class _Relay:
    def __init__(self) -> None:
        self._requests: SimpleQueue[tuple[Callable[..., int], tuple[object, ...]] | None] = SimpleQueue()
        self._replies: SimpleQueue[int] = SimpleQueue()
        self._abandoned = False
        self._outcome: int | Exception | None = None
        self._claims: dict[str, bool] = {}

    def _decide_to_run(self, wanted: bool) -> bool:
        """Whichever thread asks first decides, in one atomic step."""
        return self._claims.setdefault("runs", wanted)

    def ask(self, function: Callable[..., int], arguments: tuple[object, ...]) -> int:
        self._requests.put((function, arguments))
        while not self._abandoned:
            with suppress(Empty):
                return self._replies.get(timeout=PATIENCE)
        return STOP

    def _next_request(self) -> tuple[Callable[..., int], tuple[object, ...]] | None:
        try:
            return self._requests.get(timeout=PATIENCE)
        except Empty:
            return None

    def serve(self, context: object, function: Any, arguments: tuple[object, ...]) -> int:
        def work() -> None:
            if self._decide_to_run(True):
                try:
                    self._outcome = function(*arguments)
                except Exception as error:
                    self._outcome = error
                self._requests.put(None)

        try:
            _start(work)
            while self._outcome is None:
                if request := self._next_request():
                    self._replies.put(request[0](*request[1]))
        except BaseException:
            self._abandon(context)
            raise
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def _abandon(self, context: object) -> None:
        """The call must have ended before its arrays can go, however many more interrupts come."""
        while True:
            with suppress(KeyboardInterrupt):
                self._abandoned = True
                library.evs_context_interrupt(context, 1)
                self._replies.put(STOP)
                while self._decide_to_run(False) and self._outcome is None:
                    self._next_request()
                library.evs_context_interrupt(context, 0)
                return
