"""Result objects from the files that the command writes."""

import codecs
import csv
import itertools
import json
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ._context import Tree, warn
from .problems import exported_system, read_system
from .results import (
    Boundary,
    EssentialSpectrum,
    FloquetSpectrum,
    Map,
    Mode,
    Profile,
    Roots,
    Scan,
    Track,
    WaveProfile,
    ZNDProfile,
)

NEWEST_FORMAT = 1
NPY = b"\x93NUMPY"
# Its line may follow a byte-order mark or a quote. Wide encodings are searched without their zero bytes.
SYSTEM_FILE = re.compile(rb"(^|[\r\n])[^\w#%\r\n]*evanscan[-_]system\W", re.I)
# A record's lines with other names are parameters.
TOP_LEVEL = re.compile(
    "version|format_version|command|tol|backend|device|simd|backend_note|basis|method|perturbations|verdict|"
    "unstable|count|origin_drift|residual|complete|traced|znd_neutral|largest_error|zeros_at_origin|scope|complex|"
    "up_to_factor"
)
COLUMNS = {
    "roots": ("re", "im", "multiplicity", "error"),
    "eval": ("re", "im", "log_abs", "arg"),
    "profile": ("x", "tau", "u", "e", "z", "y"),
    "map": ("count", "growth", "status"),
}
TEXT_COLUMNS = ("status", "verdict", "backend", "wave", "device")
# What a table without its record is, by its last column.
LAST_COLUMNS = {
    "y": "profile",
    "distance": "profile",
    "arg": "eval",
    "count": "count",
    "error": "roots",
    "resonance": "roots",
    "im": "track",
    "omega": "boundary",
    "wavenumber": "boundary",
    "status": "map",
    "verdict": "map",
}


def load(path: str | os.PathLike[str]) -> Any:
    """Reads a result or a system that the command or `save` wrote.

    JSON holds everything. Fields that another format leaves out come back empty.

    Parameters
    ----------
    path : str or path
        A JSON, CSV, text or .npy file.

    Returns
    -------
    Roots, Track, Scan or another result, or System
        The result as Python would have given it.

    Examples
    --------
    >>> import evanscan
    >>> evanscan.Detonation(Ea=5).roots().save("roots.json")
    >>> evanscan.load("roots.json").count
    4
    """
    file = Path(path)
    with file.open("rb") as stream:
        start = stream.read(1 << 16)
    if SYSTEM_FILE.search(start.replace(b"\0", b"")) and not start.startswith(NPY):
        return read_system(file)
    encoding = "utf-16" if start[:2] in (codecs.BOM_LE, codecs.BOM_BE) else "utf-8-sig"
    try:
        tree = _read_npy(file) if start.startswith(NPY) else _read_text(file.read_text(encoding))
        if tree.get("format_version", 1) > NEWEST_FORMAT:
            raise ValueError("it comes from a later version of evanscan")
        result = _result(tree)
    except (ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
        reason = error if isinstance(error, ValueError) else f"it is damaged, or lacks {error}"
        raise ValueError(f"{file} cannot be loaded: {reason}") from None
    for message in tree.get("warnings", ()):
        warn(message)
    if tree.get("complete") is False:
        warn(f"{file} holds only the part of its run that was done")
    return result


def _read_npy(file: Path) -> Tree:
    beside = file.with_name(file.name + ".json")
    record = json.loads(beside.read_text()) if beside.exists() else {"command": "eval"}
    table = np.load(file)
    if record.get("nodes", len(table)) != len(table):
        raise ValueError(f"it has {len(table)} rows, so {beside.name} is the record of another scan")
    if not beside.exists() and file.suffix != ".npy":
        record["complete"] = False
    return record | {"table": table}


def _read_text(text: str) -> Tree:
    if text.lstrip().startswith("{"):
        return dict(json.loads(text))
    if text.startswith("wave     "):
        return _read_report(text)
    # A spreadsheet pads lines with separators, and may put its own first.
    lines = [line.rstrip(",;\t ") for line in text.splitlines() if not line.startswith("sep=")]
    record = list(itertools.takewhile(lambda line: line.startswith("#"), filter(None, lines)))
    tree, table = _read_record(record), list(filter(None, lines))[len(record) :]
    while table and table[-1].startswith("#"):
        tree |= _read_record([table.pop()])
    if not table:
        raise ValueError("it holds no table")
    if not text.endswith(("\n", "\r")):
        raise ValueError("its last line has no line end, so it may be cut short")
    separator = next((mark for mark in ";\t," if mark in table[0]), None)
    header, *cells = csv.reader(table, delimiter=separator) if separator else map(str.split, table)
    varied = [axis["key"] for axis in tree.get("vary", ())]
    names = [
        name.strip() if name.strip() in varied or not record else name.strip().lower() for name in header
    ]
    if "command" not in tree:
        tree["command"] = "mode" if names[-1].endswith("_im") else LAST_COLUMNS.get(names[-1])
    if tree["command"] is None or not set(COLUMNS.get(tree["command"], ())) <= set(names):
        raise ValueError(f"'{table[0][:60]}' is not the header of a result")
    rows = [_row(names, row, number, separator) for number, row in enumerate(cells, 1)]
    return _with_rows(tree, names, rows)


def _row(names: list[str], cells: list[str], number: int, separator: str | None) -> Tree:
    if len(cells) != len(names):
        raise ValueError(f"row {number} has {len(cells)} cells, and the header {len(names)}")
    # Where commas do not separate, they may be decimal.
    row = {
        name: _value(cell.strip() if separator == "," else cell.replace(",", "."))
        for name, cell in zip(names, cells, strict=True)
    }
    for name, value in row.items():
        if isinstance(value, str) and name not in TEXT_COLUMNS:
            raise ValueError(f"row {number} has '{value[:40]}' for {name}, which is no number")
    return row


def _value(text: str) -> Any:
    if text in ("true", "false"):
        return text == "true"
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _read_record(lines: list[str]) -> Tree:
    """Lines such as "# events.0.kind = crossing", as a tree."""
    tree: Tree = {}
    for line in lines:
        name, found, text = line[2:].partition(" = ")
        if not found:
            continue
        *branches, leaf = (
            name.split(".") if "." in name or TOP_LEVEL.fullmatch(name) else ("parameters", name)
        )
        node = tree
        for branch in branches:
            node = node.setdefault(branch, {})
        node[leaf] = next(csv.reader([text]))[0] if text.startswith('"') else _value(text)
    return dict(_with_lists(tree))


def _with_lists(node: Any) -> Any:
    if not isinstance(node, dict):
        return node
    members = {key: _with_lists(value) for key, value in node.items()}
    return list(members.values()) if "0" in members else members


def _read_report(text: str) -> Tree:
    count, verdict = re.search(r"^count +(\d+)", text, re.M), re.search(r"^verdict +(\w+)", text, re.M)
    if not count or not verdict:
        raise ValueError(
            "it is a summary for reading, which leaves most of the result out; write JSON or CSV"
        )
    roots = [
        {
            "re": float(real),
            "im": float(sign + size),
            "error": float(error),
            "multiplicity": int(times or 1),
            "resonance": bool(resonance),
        }
        for real, sign, size, error, resonance, times in re.findall(
            r"^ +(\S+) ([+-]) (\S+)i +error (\S+)( +resonance)?(?: +multiplicity (\d+))?", text, re.M
        )
    ]
    return {"command": "roots", "count": int(count[1]), "verdict": verdict[1], "roots": roots}


def _with_rows(tree: Tree, names: list[str], rows: list[Tree]) -> Tree:
    """Puts a table's rows where the JSON has them, and fills in what the table implies."""
    command = tree["command"]
    for axis in tree.get("vary", ()):
        if axis["key"] not in names:
            raise ValueError(f"it varies {axis['key']}, and has no column of that name")
    if command == "count":
        return tree | rows[0]
    if command == "roots":
        listed_count = round(sum(row["multiplicity"] for row in rows))
        if tree.get("count", listed_count) != listed_count:
            raise ValueError(f"it counts {tree['count']} zeros, and lists {listed_count}")
        return tree | {"count": listed_count, "roots": rows}
    if command == "track":
        branches: dict[int, list[Tree]] = {}
        for row in rows:
            branches.setdefault(row["branch"], []).append(row | {"value": row[names[1]]})
        listed = [{"points": points} for points in branches.values()]
        return {"vary": [{"key": names[1]}], "events": [], "counts": [], "branches": listed} | tree
    if command == "boundary":
        # The table does not say which rows form a curve, so they are drawn as points.
        known = {"vary": [{"key": key} for key in names[:2]], "noses": []} | tree
        return known | {"traced": False, "rows": [row | {"side": "", "curve": 0} for row in rows]}
    if command == "map":
        keys = [key for key in names if key not in (*COLUMNS["map"], "verdict")]
        axes: list[Tree] = [{"key": key, "size": len({row[key] for row in rows})} for key in keys]
        # The most unstable wavenumber of a range is a column too, but no axis.
        if keys[-1] == "wavenumber" and math.prod(axis["size"] for axis in axes[:-1]) == len(rows) > 1:
            axes, tree = axes[:-1], {"wavenumbers": {}} | tree
        return {"vary": axes} | tree | {"rows": rows}
    if command == "mode":
        variables = [name.removesuffix("_re") for name in names[1::2]]
        tree = {"variables": variables, "zero": {"re": math.nan, "im": math.nan}, "residual": math.nan} | tree
    return tree | {"rows": rows}


def _result(tree: Tree) -> Any:
    command = tree["command"]
    if command == "export":
        return exported_system(tree)
    if command == "map":
        return Map.read(tree)
    if command in ("count", "roots"):
        return Roots.read({"roots": []} | tree)
    readers: dict[str, Any] = {
        "profile": Profile,
        "eval": Scan,
        "mode": Mode,
        "track": Track,
        "boundary": Boundary,
        "essential": EssentialSpectrum,
        "floquet_spectrum": FloquetSpectrum,
        "wave_profile": WaveProfile,
        "znd_profile": ZNDProfile,
    }
    return readers[command].read(tree) if command != "selftest" else tree
