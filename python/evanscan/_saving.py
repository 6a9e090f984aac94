"""Writes results and systems in the command's formats."""

import csv
import io
import json
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._context import Tree

Columns = dict[str, NDArray[Any]]
# These members of a result are its tables, which a CSV record leaves out.
TABLES = ("rows", "roots", "znd", "branches", "counts", "curves", "table")


def rows_of(columns: Columns) -> list[Tree]:
    return [
        dict(zip(columns, row, strict=True))
        for row in zip(*(c.tolist() for c in columns.values()), strict=True)
    ]


def replace_file(path: Path, content: str | bytes) -> None:
    """The old file stays until the new one is whole."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.draft")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _finite(node: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(node, Mapping):
        return {key: _finite(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_finite(value) for value in node]
    return None if isinstance(node, float) and not math.isfinite(node) else node


def json_text(tree: Tree) -> str:
    return json.dumps(_finite(tree), indent=1) + "\n"


def _record_lines(name: str, node: Any) -> Iterator[str]:
    if isinstance(node, Mapping | list | tuple):
        for key, value in node.items() if isinstance(node, Mapping) else enumerate(node):
            yield from _record_lines(f"{name}.{key}" if name else str(key), value)
    elif isinstance(node, str):
        text = " ".join(node.splitlines())
        if "," in text or '"' in text:
            text = '"' + text.replace('"', '""') + '"'
        yield f"# {name.removeprefix('parameters.')} = {text}\n"
    elif node is not None:
        yield f"# {name.removeprefix('parameters.')} = {str(node).lower()}\n"


def csv_text(tree: Tree, columns: Columns) -> str:
    text = io.StringIO()
    text.writelines(_record_lines("", {key: value for key, value in tree.items() if key not in TABLES}))
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(row.values() for row in rows_of(columns))
    return text.getvalue()


def npy_bytes(columns: Columns) -> bytes:
    content = io.BytesIO()
    np.save(content, np.column_stack(list(columns.values())))
    return content.getvalue()


def _number(value: complex) -> str:
    return f"{value.real:.17g}" + (f"{value.imag:+.17g}i" if value.imag else "")


def system_text(x: NDArray[Any], coefficients: NDArray[Any], walls: Columns, floquet: float | None) -> str:
    powers, points, n, _ = coefficients.shape
    lines = ["evanscan-system 2", f"n {n}", f"degree {powers - 1}", f"points {points}"]
    lines += [" ".join([side, *map(_number, row)]) for side, wall in walls.items() for row in wall]
    lines += [] if floquet is None else [f"floquet {floquet:.17g}"]
    table = np.column_stack([x, coefficients.swapaxes(0, 1).reshape(points, -1)])
    return "\n".join([*lines, *(" ".join(map(_number, row)) for row in table.tolist())]) + "\n"
