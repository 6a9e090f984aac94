"""Continues a wave to other parameters, each time from the nearest one that is known."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from .._library import UnresolvedError
from .compiling import Array

Wave = TypeVar("Wave")
# A step from one wave to the next is halved at most so many times, and so many waves are kept.
MAX_HALVINGS, MOST_KEPT = 7, 32
# At a fold the wave changes as the root of the distance. It is taken for one if the last step changed it this
# many times faster than the whole way did.
FOLD_STEEPNESS = 2.5


class Follower(Generic[Wave]):
    """`step` solves at some parameters from a wave nearby, and `measure` gives a few numbers that
    describe one."""

    def __init__(
        self,
        names: Sequence[str],
        parameters: Sequence[float],
        wave: Wave,
        step: Callable[[Wave, Array], Wave],
        measure: Callable[[Wave], Array],
    ) -> None:
        self._names, self._step, self._measure = names, step, measure
        self._known = [(np.array(parameters, float), wave)]

    def _by_distance(self, parameters: Array) -> list[tuple[Array, Wave]]:
        size = abs(parameters) + abs(self._known[0][0]) + 1e-300
        return sorted(self._known, key=lambda known: float(np.sum(abs(known[0] - parameters) / size)))

    def _failure(self, parameters: Array, error: UnresolvedError) -> UnresolvedError:
        def steepness(one: tuple[Array, Wave], other: tuple[Array, Wave]) -> float:
            return float(
                np.linalg.norm(self._measure(one[1]) - self._measure(other[1]))
                / (np.linalg.norm(one[0] - other[0]) + 1e-300)
            )

        last, *others = self._by_distance(parameters)
        where = ", ".join(
            f"{name} = {value:.6g}"
            for name, value, first in zip(self._names, last[0], self._known[0][0], strict=True)
            if value != first
        )
        if len(others) > 1 and steepness(last, others[0]) > FOLD_STEEPNESS * steepness(last, self._known[0]):
            return UnresolvedError(f"the wave ends in a fold just beyond {where}, where it meets another")
        return UnresolvedError(
            f"the wave could not be followed to these parameters{f' from {where}' * bool(where)}: {error}"
        )

    def at(self, parameters: Array) -> Wave:
        (here, wave), share, halvings = self._by_distance(parameters)[0], 1.0, 0
        while np.any(here != parameters):
            there = parameters if share >= 1 else here + share * (parameters - here)
            try:
                here, wave = there, self._step(wave, there)
            except UnresolvedError as error:
                if halvings == MAX_HALVINGS:
                    raise self._failure(parameters, error) from None
                share, halvings = min(share, 1) / 2, halvings + 1
                continue
            self._known.append((here, wave))
            del self._known[1:-MOST_KEPT]
            share = share / (1 - share) if share < 1 else 1
        return wave
