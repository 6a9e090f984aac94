"""Checks of what the caller passes, with messages that name the argument."""

import difflib
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Sweep = str | Sequence[Any]


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} = {value!r} is not a real number")
    return float(value)


def whole(name: str, value: object) -> int:
    number = real(name, value)
    if not (number.is_integer() and 0 <= number < 2**53):
        raise ValueError(f"{name} = {value!r} must be a whole number, at least 0")
    return int(number)


def point(name: str, value: object) -> tuple[float, float]:
    if not isinstance(value, numbers.Complex):
        raise ValueError(f"{name} {value!r} is not a number")
    return complex(value).real, complex(value).imag


def parts(name: str, value: Any, count: int, form: str) -> Sequence[Any]:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != count:
        raise ValueError(f"{name} = {value!r} must be {form}")
    return list(value)


def _has_mask(values: object) -> bool:
    if isinstance(values, list | tuple):
        return any(_has_mask(part) for part in values if not isinstance(part, numbers.Number))
    return isinstance(values, np.ma.MaskedArray) and bool(np.ma.is_masked(values))


def array_of(name: str, values: ArrayLike, kinds: str) -> np.ndarray[Any, Any]:
    """`kinds` lists the NumPy kinds that are allowed."""
    if _has_mask(values):
        raise ValueError(f"{name} has masked entries: fill them, or leave those points out")
    array = np.asarray(values)
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} must hold {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}")
    return array


def check_keywords(keywords: Mapping[str, object], known: Sequence[str]) -> None:
    for key in keywords:
        if key not in known:
            near = difflib.get_close_matches(key, known, 1)
            raise ValueError(f"unknown keyword '{key}'" + (f"; did you mean {near[0]}?" if near else ""))


def sweep(given: Sweep, sized: bool = False) -> tuple[bytes, float, float, int]:
    """Takes (key, from, to[, size]), or the command's "key=from:to[:size]". A SymPy symbol is a key too."""
    if isinstance(given, str):
        key, _, text = given.partition("=")
        given = [key, *(float(number) for number in text.split(":") if text)]
    if len(given) != 3 + sized or not isinstance(name := getattr(given[0], "name", given[0]), str):
        raise ValueError(f"{given!r} must be (key, from, to{', size' if sized else ''})")
    size = whole("size", given[3]) if sized else 0
    return name.encode(), real("from", given[1]), real("to", given[2]), size


def wavenumber_range(given: object) -> bytes | None:
    """As the library reads it, or None for what is meant as a single wavenumber."""
    if not isinstance(given, tuple | list) and not (isinstance(given, np.ndarray) and given.ndim):
        return None
    first, last = (
        real("wavenumber", end) for end in parts("wavenumber", given, 2, "a number, or a range (A, B)")
    )
    return f"{first!r}:{last!r}".encode()
