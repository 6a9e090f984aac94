"""A map, batch by batch, so that an interrupt keeps the rows that are done."""

import math
from ctypes import byref, c_void_p
from typing import Any

from ._context import Context, Tree, warn
from ._library import UnresolvedError, library
from .results import Map


def _add_rows(context: Context, handle: c_void_p, tree: Tree) -> None:
    total, batch = math.prod(axis["size"] for axis in tree["vary"]), tree.pop("batch")
    for first in range(0, total, batch):
        part = context.result(
            library.evs_map_rows, handle, first, min(batch, total - first), said=tree["warnings"]
        )
        tree["rows"] += part.pop("rows")
        tree |= part


def _warn_of_rows(rows: list[Tree]) -> None:
    if failed := [row["reason"] for row in rows if row["status"] != "ok"]:
        warn(f"{len(failed)} of the map's points have no answer; see its status. At the first, {failed[0]}")
    if doubts := [row["reason"] for row in rows if row["status"] == "ok" and "reason" in row]:
        warn(
            f"at {len(doubts)} of the map's points part of the half-plane is left open. "
            f"At the first, {doubts[0]}"
        )


def compute_map(context: Context, *arguments: Any) -> Map:
    """The arguments are those of evs_map_create."""
    handle, refusals, tree = c_void_p(), list[ValueError](), Tree()
    context.refusals = refusals
    try:
        context.check(context.run(library.evs_map_create, context.handle, *arguments, byref(handle)))
        tree = context.result(library.evs_map_describe, handle) | {"rows": []}
        _add_rows(context, handle, tree)
    except KeyboardInterrupt as interrupt:
        if tree:
            vars(interrupt)["partial"] = Map.read(tree)
        raise
    except UnresolvedError:
        if not refusals:
            raise
    finally:
        context.refusals = None
        library.evs_map_destroy(handle)
    # A function that refuses every point has a fault of its own.
    if refusals and all(row["status"] != "ok" for row in tree.get("rows", ())):
        raise refusals[0]
    _warn_of_rows(tree["rows"])
    return Map.read(tree)
