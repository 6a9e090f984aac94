"""Hands a rough wave to the library's solver, with the unknowns that it takes to join the end states."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._context import Context, Tree
from .._library import SlopeFunction, UnresolvedError, array_at, library
from .compiling import Array
from .setting import Setting

# An unfolding parameter must come out below this, or below the second times the accuracy.
UNFOLDED, UNFOLDED_PER_ACCURACY = 3e-9, 30
SPEED = -1


@dataclasses.dataclass(frozen=True)
class Solution:
    """`states` are the first-order variables. `free` says which of the `values` are solved for.

    Where a symmetry or a conservation law makes one condition follow from the others, the count
    of unknowns is made up by terms that break it. Their sizes are the `unfolding`, which a true wave
    does not need.
    """

    values: tuple[float, ...]
    free: tuple[int, ...]
    unfolding: tuple[float, ...]
    x: Array
    states: Array

    @property
    def speed(self) -> float:
        return self.values[SPEED]


class Solver:
    """Solves for the waves of one setting, and counts its work in the states that it has evaluated."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.work, self.most_work = setting, 0, np.inf
        self._context = Context({"threads": 1})
        # The callback must not hold the solver, or neither would ever be freed.
        self._current: dict[str, Any] = {}
        current = self._current

        def slope(_user: int, count: int, states: int, unknowns: int, slopes: int) -> int:
            n = current["n"]
            found = current["slope"](
                array_at(unknowns, current["unknowns"]), array_at(states, count * n).reshape(count, n)
            )
            array_at(slopes, count * n)[:] = found.ravel()
            return 0

        self._callback = self._context.callback(SlopeFunction, slope)

    def _call(
        self,
        function: Any,
        slope: Callable[[Array, Array], Array],
        ends: Array,
        unknowns: Array,
        *rest: object,
    ) -> Tree:
        self._current.update(slope=slope, n=ends.shape[1], unknowns=len(unknowns))
        arguments = self._callback, None, ends.shape[1], ends.ctypes.data, len(unknowns), unknowns.ctypes.data
        try:
            return dict(self._context.result(function, self._context.handle, *arguments, *rest))
        finally:
            self._current.clear()

    def examine_ends(self, values: Sequence[float]) -> tuple[int, list[float]]:
        """How many unknowns it takes to join them by one orbit, and the slowest decay at each."""
        form, ends = self.setting.form(values), self.setting.end_states(values)
        constants = form.constants(ends[0], values)
        tree = self._call(
            library.evs_orbit_ends,
            lambda _, states: form.slopes(constants, states),
            form.end_states(ends),
            np.empty(0),
        )
        return tree["unknowns_needed"], tree["rates"]

    def completed(self, start: Solution, unknowns: Sequence[float]) -> list[float]:
        """All the values, where the free ones are the first `unknowns`."""
        values = list(start.values)
        for index, value in zip(start.free, unknowns, strict=False):
            values[index] = float(value)
        if self.setting.free and SPEED not in start.free:
            values[SPEED] = self.setting.fixed_speed(values, start.speed) or 0.0
        return values

    def solve(self, start: Solution, accuracy: float, right: Array | None = None) -> Solution:
        """`right` is an equilibrium of the first-order system that takes the right end state's place."""
        setting, form = self.setting, self.setting.form(start.values)
        given_ends = setting.end_states(start.values)
        ends = form.end_states(given_ends)
        if right is not None:
            ends[1] = right
        jump, free = ends[1] - ends[0], len(start.free)
        sizes = np.ptp(start.states, axis=0)
        sizes = np.where(sizes > 1e-9 * sizes.max(), sizes, sizes.max() or 1)
        fields = np.array([field for field, _ in form.variables])
        mixing = np.random.default_rng(1).uniform(-1, 1, (len(start.unfolding), len(jump), len(jump)))
        mixing *= np.where(fields[:, None] == fields, 1, 0.3) * sizes / sizes[:, None]
        frames: dict[bytes, tuple[list[float], Array, Array]] = {}

        def frame(unknowns: Array) -> tuple[list[float], Array, Array]:
            """The form's constants, and the map from the solver's fixed ends to those that the
            unknowns give."""
            if (key := unknowns.tobytes()) not in frames:
                values = self.completed(start, list(unknowns))
                own = setting.end_states(values) if setting.free else given_ends
                moved = form.end_states(own)
                stretch = np.divide(
                    moved[1] - moved[0], jump, out=np.ones(len(jump)), where=(jump != 0) & (right is None)
                )
                frames[key] = form.constants(own[0], values), moved[0] - stretch * ends[0], stretch
            return frames[key]

        def slope(unknowns: Array, states: Array) -> Array:
            self.work += len(states)
            if self.work > self.most_work:
                raise UnresolvedError("the search has done all the work that it is allowed")
            try:
                constants, shift, stretch = frame(unknowns[:free])
            except ValueError:
                return np.full(states.shape, np.nan)
            with np.errstate(all="ignore"):
                plain = form.slopes(constants, shift + stretch * states) / stretch
                if start.unfolding:
                    plain += plain @ np.einsum("k,kij->ij", unknowns[free:], mixing)
                return np.asarray(plain)

        unknowns = np.array([*(start.values[index] for index in start.free), *start.unfolding], float)
        x, states = np.ascontiguousarray(start.x), np.ascontiguousarray(start.states)
        tree = self._call(
            library.evs_orbit_solve,
            slope,
            ends,
            unknowns,
            len(x),
            x.ctypes.data,
            states.ctypes.data,
            accuracy,
        )
        found = np.array(tree["unknowns"], float)
        if np.any(abs(found[free:]) > max(UNFOLDED, UNFOLDED_PER_ACCURACY * accuracy)):
            raise UnresolvedError("the end states are not joined at this speed")
        _, shift, stretch = frame(found[:free])
        x, states = np.array(tree["x"]), shift + stretch * np.reshape(tree["states"], (len(tree["x"]), -1))
        if folding := setting.equations.folding:
            middle = np.argmin(abs(states[:, -1]))
            x += np.arctanh(states[middle, -1]) / folding - x[middle]
        return Solution(tuple(self.completed(start, list(found))), start.free, tuple(found[free:]), x, states)
