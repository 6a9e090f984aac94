"""First-order systems: for the profile of a wave, and for the changes to it."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import sympy

from .compiling import Array, compiled
from .equations import CANCELLED, Equations
from .jets import Expression, first_order, partial

MAX_DEGREE = 4


class Pivots:
    """The factors that an elimination divides by. A form serves as long as they stay clear of 0."""

    def __init__(self, equations: Equations, ends: Array, values: Sequence[float]) -> None:
        self._equations, self._probe, self._speed = equations, equations.probe(ends, values), values[-1]
        self._accepted: list[Expression] = []
        self.constants: dict[Expression, Expression] = {}

    def accept(self, factor: Expression) -> bool:
        if factor.has(self._equations.lam):
            return False
        factor = factor.xreplace(self.constants)
        parts = self._probe(factor)
        clear = (
            np.all(abs(parts.sum(0)) > CANCELLED * abs(parts).sum(0))
            and parts[:, 0].sum() * parts[:, 1].sum() > 0
        )
        self._accepted += [self._equations.at_rest(factor)] * bool(clear)
        return bool(clear)

    def solve(self, equations: list[Expression], linear: bool) -> dict[Expression, Expression]:
        jets, changes = self._equations.jets, self._equations.changes

        def derivative(one: Expression) -> Expression:
            return jets.derivative(one) + changes.derivative(one)

        solved = first_order(equations, changes if linear else jets, derivative, self.accept)
        if solved is None:
            raise ValueError(
                f"at speed {self._speed:g} the equations cannot be solved for their highest derivatives in "
                "x. Each must be linear in those, with a factor that is not 0 between the end states. So an "
                "equation without diffusion must not move with the wave: try another speed, or add diffusion"
            )
        return solved

    @functools.cached_property
    def _values(self) -> Callable[..., Array]:
        return compiled([*self._equations.levels, *self._equations.symbols], self._accepted)

    def stay_clear(self, ends: Array, values: Sequence[float]) -> bool:
        return bool(np.all(self._values(*ends[0], *values) * self._values(*ends[1], *values) > 0))


class Linearisation:
    """The matrices of the eigenvalue problem, in terms of the profile's derivatives."""

    def __init__(self, equations: Equations, pivots: Pivots) -> None:
        changes, lam = equations.changes, equations.lam
        solved = pivots.solve(equations.linear, linear=True)
        # The field and the order of each variable.
        self.variables = [
            (field, k) for field, top in enumerate(solved) for k in range(changes.places[top][1])
        ]
        symbols = [changes(*place) for place in self.variables]
        self.entries: dict[tuple[int, int, int], Expression] = {}
        for row, variable in enumerate(symbols):
            slope: Expression = solved.get(changes.next(variable), changes.next(variable))
            for column, other in enumerate(symbols):
                entry, power = partial(slope, other), 0
                while entry != 0:
                    if power > MAX_DEGREE:
                        raise ValueError(f"the eigenvalue problem has a degree above {MAX_DEGREE} in lambda")
                    self.entries[power, row, column] = entry.xreplace({lam: sympy.Integer(0)})
                    power += 1
                    entry = partial(entry, lam) / power
        if not any(power for power, _, _ in self.entries):
            raise ValueError("the equations hold no derivative in time")
        self.needed = equations.jets.within(sympy.Tuple(*self.entries.values()))

    def table(self, entries: Array) -> Array:
        """The coefficients of a System, from a row of values for each entry."""
        places, n = tuple(np.array(list(self.entries)).T), len(self.variables)
        table = np.zeros((places[0].max() + 1, n, n, entries.shape[1]), entries.dtype)
        table[places] = entries
        return table.transpose(0, 3, 1, 2)


class Form:
    """The numerical functions of a wave between two end states. `states` have a row for each x."""

    def __init__(self, equations: Equations, ends: Array, values: Sequence[float]) -> None:
        self._equations, self.pivots = equations, Pivots(equations, ends, values)
        jets, steady = equations.jets, list(equations.steady)
        for index, flux in equations.find_laws(ends, values).items():
            constant = sympy.Dummy(real=True)
            self.pivots.constants[constant], steady[index] = equations.at_rest(flux), flux - constant
        profile = self.pivots.solve(steady, linear=False)
        # The field and the order of each variable.
        self.variables = [(field, k) for field, top in enumerate(profile) for k in range(jets.places[top][1])]
        if not self.variables:
            raise ValueError(
                "the equations have no smooth travelling wave: they need diffusion, dispersion or a source"
            )
        self.linearisation = Linearisation(equations, self.pivots)
        state = [jets(*place) for place in self.variables]
        known = [*equations.symbols, *self.pivots.constants, *state]
        self._slopes = compiled(known, [profile.get(jets.next(one), jets.next(one)) for one in state])
        self._fields = compiled(known, [profile.get(one, one) for one in equations.levels])
        # The matrices may need higher derivatives of the profile. Each layer of them follows from the last.
        self._layers, needed = [], set(self.linearisation.needed)
        while not needed <= set(known):
            self._layers.append(compiled(known, list(profile.values())))
            known = [*known, *profile]
            if not needed <= set(known):
                profile = {jets.next(top): jets.derivative(value) for top, value in profile.items()}
        self._entries = compiled(known, list(self.linearisation.entries.values()))

    def constants(self, left: Array, values: Sequence[float]) -> list[float]:
        """The first arguments of the functions below: the values, and the conserved fluxes."""
        return [*values, *self._equations.resting_fluxes(*left, *values)]

    def slopes(self, constants: Sequence[float], states: Array) -> Array:
        return self._slopes(*constants, *states.T).T

    def slope_function(self, constants: Sequence[float]) -> Callable[[float, Array], Array]:
        """For one state at a time, as an integrator calls it."""
        plain = vars(self._slopes)["plain"]
        return lambda _, state: np.array(plain(*constants, *state), float)

    def fields(self, constants: Sequence[float], states: Array) -> Array:
        return self._fields(*constants, *states.T).T

    def matrices(self, constants: Sequence[float], states: Array) -> Array:
        arguments = [*constants, *states.T]
        for layer in self._layers:
            arguments += list(layer(*arguments))
        return self.linearisation.table(self._entries(*arguments))

    def end_states(self, ends: Array) -> Array:
        fields, orders = np.transpose(self.variables)
        return np.ascontiguousarray(ends[:, fields] * (orders == 0))


@functools.lru_cache(maxsize=32)
def _known_forms(_: Equations) -> list[Form]:
    return []


def form_for(equations: Equations, ends: Array, values: Sequence[float]) -> Form:
    """Forms are made once, and shared by all the waves that they serve."""
    forms = _known_forms(equations)
    for form in forms:
        if form.pivots.stay_clear(ends, values):
            return form
    forms.append(Form(equations, ends, values))
    return forms[-1]


@functools.lru_cache(maxsize=32)
def _known_linearisations(_: Equations) -> list[tuple[Pivots, Linearisation]]:
    return []


def linearisation_for(equations: Equations, extremes: Array, values: Sequence[float]) -> Linearisation:
    """For a wave without ends, whose fields stay between these two states."""
    known = _known_linearisations(equations)
    for pivots, linearisation in known:
        if pivots.stay_clear(extremes, values):
            return linearisation
    pivots = Pivots(equations, extremes, values)
    known.append((pivots, Linearisation(equations, pivots)))
    return known[-1][1]
