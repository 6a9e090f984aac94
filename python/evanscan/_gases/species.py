"""Which species are variables. Elements are conserved, so one species for each follows the rest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Stoichiometric coefficients are of order 1, so what is left below this is rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Species:
    """The mass fractions of all that can occur are `offsets + weights @ variables`."""

    present: list[int]  # their indices in the mechanism
    names: list[str]
    variables: list[int]  # their indices in `present`
    offsets: NDArray[np.float64]
    weights: NDArray[np.float64]
    reactions: list[int]

    def fractions(self, variables: Any) -> NDArray[np.float64]:
        return np.asarray(self.offsets + np.asarray(variables) @ self.weights.T)


def _reachable(solution: Any) -> tuple[list[int], list[int]]:
    """The species that can form from those that are there, and the reactions among them."""
    sides = solution.reactant_stoich_coeffs > 0, solution.product_stoich_coeffs > 0
    reversible = np.array([reaction.reversible for reaction in solution.reactions()], bool)
    present = solution.Y > 0
    while True:
        forward, backward = (~side[~present].any(axis=0) for side in sides)
        runs = forward | (backward & reversible)
        formed = present | (sides[0] | sides[1])[:, runs].any(axis=1)
        if (formed == present).all():
            return np.flatnonzero(present).tolist(), np.flatnonzero(runs).tolist()
        present = formed


def _independent_rows(matrix: NDArray[np.float64], order: NDArray[np.intp]) -> list[int]:
    """A basis of the rows, in which those that come early in `order` are preferred."""
    rest, chosen = matrix.copy(), []
    for row in order:
        if (length := np.linalg.norm(rest[row])) > ROUNDING:
            chosen.append(int(row))
            direction = rest[row] / length
            rest -= np.outer(rest @ direction, direction)
    return sorted(chosen)


def choose_species(solution: Any, burnt: NDArray[np.float64]) -> Species:
    """The abundant species are the ones that follow, since they are found by subtraction.

    `burnt` has rough mass fractions for the end of the wave.
    """
    present, reactions = _reachable(solution)
    changes = (solution.product_stoich_coeffs - solution.reactant_stoich_coeffs)[np.ix_(present, reactions)]
    ahead, masses = solution.Y[present], solution.molecular_weights[present]
    variables = _independent_rows(changes, np.argsort(np.maximum(ahead, burnt[present]), kind="stable"))
    if not variables:
        raise ValueError(
            "the gas cannot detonate: its mechanism has no reaction for the species that it holds"
        )
    moles = np.linalg.lstsq(changes[variables].T, changes.T, rcond=None)[0].T
    # Mostly these are halves or whole numbers, and their rounding would make trace species out of nothing.
    simple = np.round(12 * moles) / 12
    weights = np.where(abs(moles - simple) < ROUNDING, simple, moles) * masses[:, None] / masses[variables]
    names = [solution.species_name(index) for index in present]
    return Species(present, names, variables, ahead - weights @ ahead[variables], weights, reactions)
