"""Finds one wave of a PDE: its speed, what else must be unknown, and a guess that the library can improve."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._context import Context, Tree
from ._library import SlopeFunction, UnresolvedError, array_at, library

if TYPE_CHECKING:
    from ._pde import Equations, Form

Array = NDArray[np.float64]
# The fields at some x, with a row for each. It comes with its own x, or None.
Guess = tuple[Callable[[Array], Array], Array | None]

# An unfolding parameter must come out below this, and the fluxes at the two ends agree to the second.
UNFOLDED, FLUX_TOLERANCE = 3e-9, 1e-8
# The speeds that are tried in turn. None is 0, where an equation without diffusion is singular.
SPEEDS = (0.05, -0.05, 0.7, -0.7, 3.0, -3.0, 20.0, -20.0)
# A guess of our own has these widths, in e-folds of the tails. A pulse has these heights.
WIDTHS, HEIGHTS = (2.0, 0.6, 6.0), (1.5, -1.5, 5.0, -5.0, 0.4, -0.4)


@dataclass(frozen=True)
class Solution:
    """`states` are the first-order variables. `free` says whether the speed was an unknown."""

    speed: float
    free: bool
    unfolding: tuple[float, ...]
    x: Array
    states: Array


class Finder:
    def __init__(
        self, equations: Equations, ends: Array, parameters: Sequence[float], accuracy: float
    ) -> None:
        self._equations, self.ends, self._parameters, self._accuracy = equations, ends, parameters, accuracy
        self._fluxes = equations.laws(ends, parameters)
        self._is_pulse = bool(np.all(ends[0] == ends[1]))

    def form(self, speed: float) -> Form:
        return self._equations.form(self.ends, [*self._parameters, speed])

    def _jump(self, speed: float) -> Array:
        return self._fluxes(self.ends[1], speed) - self._fluxes(self.ends[0], speed)

    def conserves(self, speed: float) -> bool:
        size = np.abs([self._fluxes(end, own) for end in self.ends for own in (0, speed)]).sum(axis=0)
        return bool(np.all(abs(self._jump(speed)) <= FLUX_TOLERANCE * (size + size.max(initial=0) / 100)))

    def shock_speed(self, near: float | None) -> float | None:
        """The speed that the Rankine-Hugoniot conditions fix, if they do. Each is a polynomial in it."""
        samples = np.linspace(-2, 2, 5)
        jumps = np.array([self._jump(speed) for speed in samples])
        speeds: list[float] = []
        for jump in jumps.T:
            polynomial = (
                np.polynomial.Polynomial.fit(samples, jump, 4).convert().trim(1e-11 * abs(jump).max())
            )
            speeds += list(polynomial.roots().real)
        if not speeds and self.conserves(1):
            return None
        rounded = (0.0 if abs(speed) < 1e-14 else float(speed) for speed in speeds)
        fitting = [speed for speed in rounded if self.conserves(speed)]
        if not fitting:
            raise ValueError(
                "no speed meets the Rankine-Hugoniot conditions for these end states: check them, and that "
                f"they give {', '.join(self._equations.names)} in that order, to full precision"
            )
        return max(fitting) if near is None else min(fitting, key=lambda speed: abs(speed - near))

    def _call(
        self, function: Any, speed: float, free: bool, unfolding: Sequence[float], *rest: object
    ) -> Tree:
        form, context = self.form(speed), Context({})
        n, unknowns = len(form.variables), np.array([speed] * free + list(unfolding), float)
        fields, orders = np.transpose(form.variables)
        # Where a symmetry or a conservation law makes one condition follow from the others, the count of
        # unknowns is made up by terms that break it. A true wave needs none of them.
        mixing = np.random.default_rng(1).uniform(-1, 1, (len(unfolding), n, n)) * (fields[:, None] == fields)

        def slope(_user: int, count: int, states: int, current: int, slopes: int) -> int:
            given = array_at(current, len(unknowns))
            values = [*self._parameters, given[0] if free else speed]
            plain = form.slopes(self.ends[0], values, array_at(states, count * n).reshape(count, n))
            with np.errstate(all="ignore"):
                array_at(slopes, count * n)[:] = (
                    plain + plain @ np.tensordot(given[free:], mixing, 1)
                ).ravel()
            return 0

        ends = np.ascontiguousarray(self.ends[:, fields] * (orders == 0))
        arguments = (
            context.callback(SlopeFunction, slope),
            None,
            n,
            ends.ctypes.data,
            len(unknowns),
            unknowns.ctypes.data,
        )
        return dict(context.result(function, context.handle, *arguments, *rest))

    def improve(self, start: Solution, accuracy: float | None = None) -> Solution:
        x, states = np.ascontiguousarray(start.x), np.ascontiguousarray(start.states)
        guess = len(x), x.ctypes.data, states.ctypes.data, accuracy or self._accuracy
        tree = self._call(library.evs_orbit_solve, start.speed, start.free, start.unfolding, *guess)
        unfolding = tuple(tree["unknowns"][start.free :])
        if any(abs(part) > UNFOLDED for part in unfolding):
            raise UnresolvedError("the end states are not joined at this speed")
        speed = tree["unknowns"][0] if start.free else start.speed
        return Solution(
            speed,
            start.free,
            unfolding,
            np.array(tree["x"]),
            np.reshape(tree["states"], (len(tree["x"]), -1)),
        )

    def _own_guesses(self, rate: float) -> Iterator[Guess]:
        left, right = self.ends
        for width in WIDTHS:
            for height in HEIGHTS if self._is_pulse else (0,):

                def guess(x: Array, width: float = width, height: float = height) -> Array:
                    step = np.tanh(rate * x / width)[:, None]
                    # Only the first field is raised: it is the one that drives most pulses.
                    bump = height * (abs(left[0]) or 1) * (1 - step**2) * (np.arange(len(left)) == 0)
                    return np.asarray(left + (right - left) * (1 + step) / 2 + bump)

                yield guess, None

    def _starts(self, speed: float, free: bool, given: Guess | None) -> Iterator[Solution]:
        ends = self._call(library.evs_orbit_ends, speed, False, ())
        needed, rates = ends["unknowns_needed"], ends["rates"]
        if needed < free:
            raise UnresolvedError(
                "the end states do not fix a speed, since waves join them for a whole range: give speed"
                if needed == 0
                else "a whole family of waves joins these end states, and none can be singled out"
            )
        for function, own_x in [given] if given else self._own_guesses(np.sqrt(np.prod(rates))):
            x = own_x
            if x is None:
                # Fine near 0, where a guess has its features whatever the tails are like.
                fine = 0.02 / max(rates)
                x = fine * np.sinh(np.linspace(-1, 1, 3001) * np.arcsinh(30 / min(rates) / fine))
            derivatives = [function(x)]
            for _ in range(max(order for _, order in self.form(speed).variables)):
                derivatives.append(np.gradient(derivatives[-1], x, axis=0))
            states = np.transpose(
                [derivatives[order][:, field] for field, order in self.form(speed).variables]
            )
            yield Solution(speed, free, (0.0,) * (needed - free), x, states)

    def search(self, speeds: Sequence[float], free: bool, guess: Guess | None) -> Solution:
        """Tries each speed with each guess, and returns the first wave."""
        reasons: list[str] = []
        for speed in speeds:
            try:
                for start in self._starts(speed, free, guess):
                    try:
                        return self.improve(start)
                    except UnresolvedError as error:
                        reasons.append(str(error))
            except UnresolvedError as error:
                reasons.append(str(error))
        advice = "a better guess" if guess else "guess=[an expression in x for each unknown]"
        raise UnresolvedError(
            f"found no wave: {'; or '.join(list(dict.fromkeys(reasons))[:3])}. Check the order of the "
            f"end states, and try {advice}, or another speed"
        )
