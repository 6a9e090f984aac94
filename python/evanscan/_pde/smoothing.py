"""Rewrites terms that are not smooth along a wave, or have no value at its ends.

Kinks are rounded off, and a quotient that is 0 / 0 at an end state is cut off there, both on the scale of
BLUR. The rougher of a wave's two tables has a larger blur, so what it costs is in each zero's error.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from .compiling import Array, Compiled, compiled
from .jets import Expression

BLUR = sympy.Symbol("evanscan_blur", positive=True)
# A quotient is cut off where its denominator is below this share of the blur.
CUT_OFF = 1e-3
# A table's entry may change by this share of its range in a cell, and widths by 3 times in so many cells.
LARGEST_CHANGE, GRADED_CELLS, MOST_HALVINGS = 0.02, 6, 30
KINKS = sympy.Piecewise, sympy.Abs, sympy.Max, sympy.Min, sympy.Heaviside, sympy.sign
# An expression's values at the two end states, or None if those do not fix it.
AtEnds = Callable[[Expression], Any]


def _vanishes(values: Any) -> bool:
    return values is not None and bool(np.any(abs(values) <= 1e-12 * abs(values).max()))


def _is_singular(part: Expression, at_ends: AtEnds) -> bool:
    inner = (
        part.base
        if part.is_Pow and part.exp.is_negative
        else part.args[0]
        if isinstance(part, sympy.log)
        else None
    )
    return inner is not None and not inner.is_number and _vanishes(at_ends(inner))


def _as_piecewise(part: Expression) -> Expression:
    if isinstance(part, sympy.Abs):
        return sympy.Piecewise((part.args[0], part.args[0] > 0), (-part.args[0], True))
    if isinstance(part, sympy.Max | sympy.Min):
        first, rest = part.args[0], part.func(*part.args[1:])
        return sympy.Piecewise(
            (first, first > rest if isinstance(part, sympy.Max) else first < rest), (rest, True)
        )
    return part.rewrite(sympy.Piecewise) if isinstance(part, sympy.Heaviside | sympy.sign) else part


def _check_continuous(step: Expression, level: Expression, shown: Expression) -> None:
    """`step` must vanish where `level` does. That is tried where the level is linear in some symbol."""
    symbols = sorted(step.free_symbols | level.free_symbols, key=sympy.default_sort_key)
    for symbol in symbols:
        slope = level.diff(symbol)
        if slope == 0 or slope.has(symbol):
            continue
        there = step.xreplace({symbol: -level.xreplace({symbol: sympy.Integer(0)}) / slope})
        jump, size = compiled(symbols, [there, step])(*np.linspace(0.53, 0.91, len(symbols)))
        if abs(jump) > 1e-10 * abs(size):
            raise ValueError(f"the equations must be continuous in the unknowns: smooth the jump of {shown}")
        return


def _rounded(part: Expression, unknowns: set[Expression], at_ends: AtEnds, whole: Expression) -> Expression:
    """`whole` is the equation that holds the part."""
    if isinstance(part, sympy.Heaviside | sympy.sign):
        level, (above, below) = (
            part.args[0],
            (sympy.Integer(1), sympy.Integer(0 if isinstance(part, sympy.Heaviside) else -1)),
        )
    else:
        (above, condition), *others = _as_piecewise(part).args
        if not hasattr(condition, "gts") or not others:
            return part
        level, below = condition.gts - condition.lts, sympy.Piecewise(*others)
        # A branch such as exp(-1 / u) joins smoothly, and has no value on the other side.
        if any(
            not (power.exp.is_Integer and power.exp > 0)
            and power.base.free_symbols & level.free_symbols & unknowns
            for power in (above + below).atoms(sympy.Pow)
        ):
            return part
    if not level.free_symbols & unknowns:
        return part
    _check_continuous(whole.xreplace({part: above}) - whole.xreplace({part: below}), level, part)
    sizes = at_ends(level)
    if sizes is None or _vanishes(sizes):
        return part
    return below + (above - below) * (1 + sympy.tanh(level / (BLUR * float(f"{abs(sizes).min():.1g}")))) / 2


def has_rounded_kinks(equations: Sequence[Expression]) -> bool:
    return any(part.has(BLUR) for one in equations for part in one.atoms(sympy.tanh))


def smoothed(equation: Expression, unknowns: Sequence[Expression], at_ends: AtEnds) -> Expression:
    """The unknowns are symbols here."""
    passed: set[Expression] = set()
    while remaining := sorted(equation.atoms(*KINKS) - passed, key=sympy.count_ops):
        passed.add(remaining[0])
        equation = equation.xreplace({remaining[0]: _rounded(remaining[0], set(unknowns), at_ends, equation)})
    # What the user has guarded is left alone.
    changes: dict[Expression, Expression] = {part: part for part in equation.atoms(sympy.Piecewise)}
    for rate in equation.atoms(sympy.exp):
        for power in filter(lambda part: part.is_Pow and _is_singular(part, at_ends), rate.atoms(sympy.Pow)):
            changes[rate] = sympy.Piecewise((rate, power.base > 0), (0, True))
    for part in filter(lambda part: _is_singular(part, at_ends), equation.atoms(sympy.Pow, sympy.log)):
        base = part.args[0]
        size = base**2 + (CUT_OFF * BLUR) ** 2
        if not part.is_Pow:
            changes[part] = sympy.log(size) / 2
        else:
            changes[part] = (base / size) ** -part.exp if part.exp.is_Integer else size ** (part.exp / 2)
    return equation.xreplace(changes)


def resolved_table(x: Array, states: Array, slopes: Compiled, matrices: Compiled) -> tuple[Array, Array]:
    """At a rounded kink the matrices turn within far less than the profile needs, so cells are
    halved there."""
    for _ in range(MOST_HALVINGS):
        table, widths = matrices(states), np.diff(x)
        changes = (
            abs(np.diff(table, axis=1)) / (np.ptp(table, axis=1, keepdims=True) + 1e-6 * abs(table).max())
        ).max(axis=(0, 2, 3))
        nearby = np.lib.stride_tricks.sliding_window_view(
            np.pad(widths, GRADED_CELLS, mode="edge"), 2 * GRADED_CELLS + 1
        ).min(axis=1)
        cells = np.flatnonzero((changes > LARGEST_CHANGE) | (widths > 3 * nearby))
        if not cells.size:
            break
        # Hermite's cubic gives the states in the middle.
        bend = (slopes(states[cells]) - slopes(states[cells + 1])) * widths[cells, None] / 8
        states = np.insert(states, cells + 1, (states[cells] + states[cells + 1]) / 2 + bend, axis=0)
        x = np.insert(x, cells + 1, x[cells] + widths[cells] / 2)
    return x, matrices(states)
