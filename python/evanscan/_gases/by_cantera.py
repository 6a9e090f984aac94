"""A gas that asks Cantera itself, and takes difference quotients. It is slow, but serves any reaction."""

import threading
from ctypes import c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._context import Context
from .._library import GasFunction, array_at, library
from .species import Species

# Relative for v and T, and absolute for a mass fraction.
STEP = 1e-5


class CanteraGas:
    def __init__(self, solution: Any, species: Species) -> None:
        self._solution, self._species = solution, species
        self._lock = threading.Lock()
        self._function = GasFunction(self._evaluate)
        self._rows = np.array(species.present)[species.variables]

    def __reduce__(self) -> tuple[Any, ...]:
        return CanteraGas, (self._solution, self._species)

    def create(self, context: Context) -> c_void_p:
        """A new evs_gas."""
        context.keep(self)
        return context.create(library.evs_gas_create, len(self._species.variables), self._function, None)

    def values(self, state: NDArray[np.float64]) -> NDArray[np.float64]:
        solution = self._solution
        fractions = np.zeros(solution.n_species)
        fractions[self._species.present] = self._species.fractions(state[2:])
        solution.set_unnormalized_mass_fractions(fractions)
        solution.TD = state[1], 1 / state[0]
        rates = (solution.net_production_rates * solution.molecular_weights)[self._rows] * state[0]
        return np.concatenate([[solution.P, solution.int_energy_mass], rates])

    def _slope(
        self, state: NDArray[np.float64], values: NDArray[np.float64], index: int
    ) -> NDArray[np.float64]:
        """One-sided and of third order, since Cantera's rates have a kink where a species is 0."""
        step = np.zeros(state.size)
        step[index] = STEP * (state[index] if index < 2 else 1)
        first, second, third = (self.values(state + times * step) - values for times in (1, 2, 3))
        return np.asarray((18 * first - 9 * second + 2 * third) / (6 * step[index]))

    def _evaluate(self, _user: int, state: int, values: int, derivatives: int | None) -> int:
        size = 2 + self._rows.size
        own, found = array_at(state, size), array_at(values, size)
        try:
            with self._lock:
                found[:] = self.values(own)
                if derivatives:
                    array_at(derivatives, size * size)[:] = np.transpose(
                        [self._slope(own, found, i) for i in range(size)]
                    ).ravel()
        except Exception:  # Cantera, or a user's own rate, refuses the state.
            return 1
        return 0
