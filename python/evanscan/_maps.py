"""A map, batch by batch, so that an interrupt keeps the rows that are done."""

import contextlib
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from ctypes import byref, c_void_p
from typing import Any

from ._context import Context, Tree, warn
from ._library import UnresolvedError, library
from ._progress import Progress
from .results import Map, grid_points

# A task for an executor holds a multiple of the library's run of neighbours, which share first guesses.
RUN, MOST_TASKS = 8, 1024


@contextlib.contextmanager
def open_map(context: Context, *arguments: Any) -> Iterator[c_void_p]:
    """The arguments are those of evs_map_create. Meanwhile `context.refusals` gathers the bad
    points' errors."""
    handle = c_void_p()
    context.refusals = refusals = list[ValueError]()
    try:
        status = context.run(library.evs_map_create, context.handle, *arguments, byref(handle))
        if status and refusals and isinstance(context.error(status), UnresolvedError):
            raise refusals[0]
        context.check(status)
        yield handle
    finally:
        context.refusals = None
        library.evs_map_destroy(handle)


def _size(tree: Tree) -> int:
    return int(math.prod(axis["size"] for axis in tree["vary"]))


class _Everything:
    def __contains__(self, message: object) -> bool:
        return True


def quiet_rows(context: Context, handle: c_void_p, first: int, count: int) -> Tree:
    """For a worker, whose warnings travel in the result."""
    return dict(context.result(library.evs_map_rows, handle, first, count, said=_Everything()))


def _add_rows(context: Context, handle: c_void_p, tree: Tree, progress: Progress) -> None:
    total, batch = _size(tree), tree.pop("batch")
    for first in range(0, total, batch):
        part = context.result(
            library.evs_map_rows, handle, first, min(batch, total - first), said=tree["warnings"]
        )
        tree["rows"] += part.pop("rows")
        tree |= part
        progress.show(len(tree["rows"]) / total)


def _gather_rows(
    executor: Executor, compute: Callable[[int, int], Tree], tree: Tree, progress: Progress
) -> None:
    del tree["batch"]
    total = _size(tree)
    size = RUN * math.ceil(total / (RUN * MOST_TASKS))
    tasks = {
        first: executor.submit(compute, first, min(size, total - first)) for first in range(0, total, size)
    }
    failures = []
    try:
        for first, task in tasks.items():
            try:
                part = task.result()
            except Exception as error:  # Each executor reports a dead worker in its own way.
                failures.append(error)
                lost = {"status": "not done", "reason": f"its worker failed: {error!r}"}
                tree["rows"] += [point | lost for point in grid_points(tree, first, min(first + size, total))]
                continue
            for message in part["warnings"]:
                if message not in tree["warnings"]:
                    warn(message)
                    tree["warnings"].append(message)
            tree["rows"] += part["rows"]
            progress.show(len(tree["rows"]) / total)
    finally:
        for task in tasks.values():
            task.cancel()
    if len(failures) == len(tasks):
        raise failures[0]
    tree["complete"] = not failures


def _warn_of_rows(rows: list[Tree]) -> None:
    if failed := [row["reason"] for row in rows if row["status"] != "ok"]:
        warn(f"{len(failed)} of the map's points have no answer; see its status. At the first, {failed[0]}")
    if doubts := [row["reason"] for row in rows if row["status"] == "ok" and "reason" in row]:
        warn(
            f"at {len(doubts)} of the map's points part of the half-plane is left open. "
            f"At the first, {doubts[0]}"
        )


def compute_map(
    context: Context, handle: c_void_p, executor: Executor | None, compute: Callable[[int, int], Tree]
) -> Map:
    """An executor's workers call `compute` with a first row and a number of rows."""
    refusals, tree = context.refusals, Tree()
    try:
        tree = context.result(library.evs_map_describe, handle) | {"rows": []}
        with Progress("map") as progress:
            if executor is None:
                _add_rows(context, handle, tree, progress)
            else:
                _gather_rows(executor, compute, tree, progress)
    except KeyboardInterrupt as interrupt:
        if tree:
            vars(interrupt)["partial"] = Map.read(tree)
        raise
    except UnresolvedError:
        if not refusals:
            raise
    # A function that refuses every point has a fault of its own.
    if refusals and all(row["status"] != "ok" for row in tree.get("rows", ())):
        raise refusals[0]
    _warn_of_rows(tree["rows"])
    return Map.read(tree)
