"""From a PDE in SymPy to the first-order equations of its travelling waves, and of their perturbations."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy.core.function import AppliedUndef

from ._jets import Expression, Jets, first_order, integral, terms

Array = NDArray[np.float64]
# A sum is 0 if it is this share of its terms, and an end state may miss its equation by the second.
CANCELLED, END_TOLERANCE = 1e-11, 1e-8
MAX_DEGREE = 4


def read_equations(given: Any, unknowns: Any) -> tuple[tuple[Expression, ...], tuple[Expression, ...]]:
    """Each equation as an expression that is 0, and the fields. Unless given, those are in the order of the
    equations that hold their time derivatives."""
    listed = [given] if isinstance(given, sympy.Basic) else list(given)
    if not listed or not all(isinstance(equation, sympy.Eq | sympy.Expr) for equation in listed):
        raise ValueError("equations must be a list of sympy.Eq, or of expressions that are 0")
    equations = tuple((one.lhs - one.rhs if isinstance(one, sympy.Eq) else one).doit() for one in listed)
    found = sorted(set().union(*(equation.atoms(AppliedUndef) for equation in equations)), key=str)
    arguments = {field.args for field in found}
    if len(arguments) != 1 or len(found[0].args) != 2 or not all(part.is_Symbol for part in found[0].args):
        raise ValueError(f"the unknowns {found} must all be functions of the same two symbols, as u(x, t) is")
    _, t = space_and_time(found[0])
    if unknowns is None:
        rates = [
            [d.expr for d in sorted(one.atoms(sympy.Derivative), key=str) if t in d.variables]
            for one in equations
        ]
        unknowns = dict.fromkeys([*(field for own in rates for field in own), *found])
    fields = tuple(unknowns)
    if sorted(fields, key=str) != found or len(fields) != len(equations):
        raise ValueError(
            f"there are {len(equations)} equations in {found}, and the unknowns are {list(fields)}: "
            "these must match"
        )
    if any(equation.has(sympy.I) for equation in equations):
        raise ValueError("the equations must be real: write each complex unknown as two real ones")
    return equations, fields


def space_and_time(field: Expression) -> tuple[Expression, Expression]:
    first, second = field.args
    return (second, first) if first.name == "t" else (first, second)


def _real_power(base: Array, exponent: Array) -> Array:
    """A tail that tends to 0 may dip below it by rounding, where a fractional power would be NaN."""
    is_fraction = (exponent > 0) & (exponent != np.round(exponent))
    return np.asarray(np.where(is_fraction, np.maximum(base, 0), base) ** exponent)


def _for_numpy(expression: Expression) -> Expression:
    def is_fractional(part: Expression) -> bool:
        return bool(part.is_Pow and part.base.is_Symbol and not part.exp.is_Integer)

    expression = sympy.sympify(expression)
    if any(map(is_fractional, expression.atoms(sympy.Pow))):
        # SymPy writes the derivative of u**p as p u**p / u, which is 0 / 0 at an end state.
        expression = sympy.powsimp(expression, deep=True, combine="exp")
    return expression.replace(is_fractional, lambda power: sympy.Function("real_power")(*power.args))


def _compile(arguments: Sequence[Expression], expressions: Sequence[Expression]) -> Callable[..., Array]:
    """A function that gives an array with a row for each expression."""
    smooth = [_for_numpy(expression) for expression in expressions]
    function = sympy.lambdify(list(arguments), smooth, [{"real_power": _real_power}, "numpy"], cse=True)

    def evaluate(*values: Any) -> Array:
        rows = np.empty((len(smooth), *np.broadcast_shapes(*{np.shape(value) for value in values})))
        with np.errstate(all="ignore"):
            for index, row in enumerate(function(*(np.asarray(value, float) for value in values))):
                rows[index] = row
        return rows

    return evaluate


class Equations:
    """A PDE in the frame x - speed t. Its functions take `values`: the parameters, and then the speed."""

    def __init__(
        self, equations: Sequence[Expression], fields: Sequence[Expression], parameters: Sequence[Expression]
    ) -> None:
        self.names = [field.func.__name__ for field in fields]
        self._jets, self._changes = Jets(len(fields)), Jets(len(fields))
        self._speed, self._lam = sympy.Dummy("speed", real=True), sympy.Dummy("lam")
        self._symbols = [*parameters, self._speed]
        pairs = [self._travelling(equation, fields) for equation in equations]
        self._steady, self._linear = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        stray = set().union(*(one.free_symbols for one in self._steady)) - {
            *self._symbols,
            *self._jets.places,
        }
        if stray & set(fields[0].args) or any(
            one.has(sympy.Derivative, sympy.Integral) for one in self._steady
        ):
            raise ValueError("the equations must be local, and depend on x and t only through the unknowns")
        if any(one.has(sympy.DiracDelta) for one in self._linear):
            raise ValueError("the equations must be continuous in the unknowns: smooth their jumps")
        if stray:
            raise ValueError(f"{', '.join(sorted(map(str, stray)))} has no value: give it in parameters")
        self._levels = [self._jets(field, 0) for field in range(len(fields))]
        self._sources = [self._at_rest(one) for one in self._steady]
        self._source_terms = [_compile([*self._levels, *self._symbols], terms(one)) for one in self._sources]
        self._forms: list[Form] = []

    def _travelling(
        self, equation: Expression, fields: Sequence[Expression]
    ) -> tuple[Expression, Expression]:
        """The equation of a wave, where d/dt is -speed d/dx, and of a change to it, where it is lam more."""
        x, t = space_and_time(fields[0])
        places = {field: (index, 0, 0) for index, field in enumerate(fields)}
        for one in equation.atoms(sympy.Derivative):
            if one.expr in fields:
                places[one] = fields.index(one.expr), one.variables.count(x), one.variables.count(t)
        plain = {one: sympy.Dummy(real=True) for one in places}
        # Abs and sign leave derivatives of real and imaginary parts, unless the fields are known to be real.
        algebraic = equation.xreplace(plain)
        steady = {
            plain[one]: (-self._speed) ** kt * self._jets(j, kx + kt) for one, (j, kx, kt) in places.items()
        }
        linear = sympy.Add(
            *(
                algebraic.diff(plain[one]).xreplace(steady)
                * sympy.binomial(kt, k)
                * self._lam ** (kt - k)
                * (-self._speed) ** k
                * self._changes(j, kx + k)
                for one, (j, kx, kt) in places.items()
                for k in range(kt + 1)
            )
        )
        return algebraic.xreplace(steady), linear

    def _at_rest(self, expression: Expression) -> Expression:
        moving = [symbol for symbol in self._jets.within(expression) if self._jets.places[symbol][1]]
        return expression.xreplace(dict.fromkeys(moving, sympy.Integer(0)))

    def check_equilibrium(self, side: str, state: Array, values: Sequence[float]) -> None:
        for number, function in enumerate(self._source_terms, 1):
            parts = function(*state, *values)
            # Its own terms may all be small, so a nearby state shows what is large.
            size = max(abs(parts).sum(), 1e-3 * np.nansum(abs(function(*(1.01 * state), *values))))
            if not abs(parts.sum()) <= END_TOLERANCE * size:
                raise ValueError(
                    f"{side} = {state.tolist()} is no equilibrium: equation {number} misses by "
                    f"{parts.sum():.3g}. Give {', '.join(self.names)} in that order, to full precision"
                )

    def _probe(self, ends: Array, values: Sequence[float]) -> Callable[[Expression], Array]:
        """Evaluates an expression's terms at the two ends, and then at some states in between."""
        generator = np.random.default_rng(0)
        spread = abs(ends).max() * np.all(ends[0] == ends[1]) or float(not ends.any())
        levels = ends[0] + generator.uniform(0.2, 0.8, (3, len(ends[0]))) * (ends[1] - ends[0] + 0.1 * spread)
        known: dict[Expression, Any] = dict(zip(self._symbols, values, strict=True))
        known |= dict(zip(self._levels, np.vstack([ends, levels]).T, strict=True))

        def evaluate(expression: Expression) -> Array:
            symbols = sorted(expression.free_symbols, key=sympy.default_sort_key)
            for symbol in symbols:
                known.setdefault(symbol, np.append([0, 0], generator.uniform(0.5, 1, 3)))
            parts = _compile(symbols, sympy.Add.make_args(expression))(*(known[symbol] for symbol in symbols))
            return np.broadcast_to(parts.reshape(len(parts), -1), (len(parts), 5))

        return evaluate

    def _conservation_laws(self, probe: Callable[[Expression], Array]) -> dict[int, Expression]:
        """The flux of each sum of equations whose sources cancel, under the equation that it replaces."""
        kinds: dict[Expression, list[Expression]] = {}
        count = len(self._sources)
        for index, source in enumerate(reversed(self._sources)):
            for term in terms(source) if source != 0 else ():
                factor, kind = term.as_independent(*self._levels, as_Add=False)
                kinds.setdefault(kind, [0] * count)[index] += factor

        def is_nonzero(expression: Expression) -> bool:
            parts = probe(expression)[:, 2:]
            return not np.all(abs(parts.sum(0)) <= CANCELLED * abs(parts).sum(0))

        laws = {}
        for weights in sympy.Matrix(list(kinds.values()) or [[0] * count]).nullspace():
            total = sympy.Add(
                *(weight * one for weight, one in zip(weights, reversed(self._steady), strict=True))
            )
            if (flux := integral(total, self._jets, is_nonzero)) is not None:
                laws[count - 1 - max(i for i in range(count) if weights[i] != 0)] = flux
        return laws

    def laws(self, ends: Array, parameters: Sequence[float]) -> Callable[[Array, float], Array]:
        """The conserved fluxes at a constant state and a speed."""
        if not hasattr(self, "_fluxes"):
            self._fluxes = self._conservation_laws(self._probe(ends, [*parameters, 0.61]))
            resting = [self._at_rest(flux) for flux in self._fluxes.values()]
            self._resting_fluxes = _compile([*self._levels, *self._symbols], resting)
        return lambda state, speed: self._resting_fluxes(*state, *parameters, speed)

    def form(self, ends: Array, values: Sequence[float]) -> "Form":
        """The first-order systems. They are made once, and serve while their pivots stay clear of 0."""
        for form in self._forms:
            if form.is_regular(ends, values):
                return form
        probe, pivots = self._probe(ends, values), list[Expression]()

        def is_pivot(factor: Expression) -> bool:
            if factor.has(self._lam):
                return False
            factor = factor.xreplace(at_ends)
            parts = probe(factor)

            clear = (
                np.all(abs(parts.sum(0)) > CANCELLED * abs(parts).sum(0))
                and parts[:, 0].sum() * parts[:, 1].sum() > 0
            )
            pivots.extend([self._at_rest(factor)] * bool(clear))
            return bool(clear)

        self.laws(ends, values[:-1])
        constants = [sympy.Dummy(real=True) for _ in self._fluxes]
        at_ends = dict(zip(constants, map(self._at_rest, self._fluxes.values()), strict=True))
        steady = list(self._steady)
        for (index, flux), constant in zip(self._fluxes.items(), constants, strict=True):
            steady[index] = flux - constant
        profile = first_order(steady, self._jets, self._jets.derivative, is_pivot)
        linear = first_order(
            self._linear,
            self._changes,
            lambda one: self._jets.derivative(one) + self._changes.derivative(one),
            is_pivot,
        )
        if profile is None or linear is None:
            raise ValueError(
                f"at speed {values[-1]:g} the equations cannot be solved for their highest derivatives in "
                "x. Each must be linear in those, with a factor that is not 0 between the end states. So an "
                "equation without diffusion must not move with the wave: try another speed, or add diffusion"
            )
        self._forms.append(Form(self, profile, linear, constants, pivots))
        return self._forms[-1]


class Form:
    """The numerical functions of one first-order form. `states` have a row for each x."""

    def __init__(
        self,
        equations: Equations,
        profile: dict[Expression, Expression],
        linear: dict[Expression, Expression],
        constants: list[Expression],
        pivots: list[Expression],
    ) -> None:
        jets, changes = equations._jets, equations._changes
        self._equations = equations
        # The field and the order of each variable.
        self.variables = [(field, k) for field, top in enumerate(profile) for k in range(jets.places[top][1])]
        self.changes = [(field, k) for field, top in enumerate(linear) for k in range(changes.places[top][1])]
        if not self.variables:
            raise ValueError(
                "the equations have no smooth travelling wave: they need diffusion, dispersion or a source"
            )
        state = [jets(*place) for place in self.variables]
        known = [*equations._symbols, *constants, *state]
        self._slopes = _compile(known, [profile.get(jets.next(one), jets.next(one)) for one in state])
        self._fields = _compile(known, [profile.get(one, one) for one in equations._levels])
        self._pivots = _compile([*equations._levels, *equations._symbols], pivots)
        entries = self._matrix_entries(linear)
        needed = {symbol for entry in entries.values() for symbol in jets.within(entry)}
        # The matrices may need higher derivatives of the profile. Each layer of them follows from the last.
        self._layers = []
        while not needed <= set(known):
            self._layers.append(_compile(known, list(profile.values())))
            known = [*known, *profile]
            if not needed <= set(known):
                profile = {jets.next(top): jets.derivative(value) for top, value in profile.items()}
        self._places, self._entries = (
            tuple(np.array(list(entries)).T),
            _compile(known, list(entries.values())),
        )

    def _matrix_entries(self, linear: dict[Expression, Expression]) -> dict[tuple[int, int, int], Expression]:
        changes, lam = self._equations._changes, self._equations._lam
        variables, entries = [changes(*place) for place in self.changes], {}
        for row, variable in enumerate(variables):
            slope: Expression = linear.get(changes.next(variable), changes.next(variable))
            for column, other in enumerate(variables):
                entry, power = slope.diff(other), 0
                while entry != 0:
                    if power > MAX_DEGREE:
                        raise ValueError(f"the eigenvalue problem has a degree above {MAX_DEGREE} in lambda")
                    entries[power, row, column] = entry.xreplace({lam: sympy.Integer(0)})
                    power += 1
                    entry = entry.diff(lam) / power
        if not any(power for power, _, _ in entries):
            raise ValueError("the equations hold no derivative in time")
        return entries

    def is_regular(self, ends: Array, values: Sequence[float]) -> bool:
        return bool(np.all(self._pivots(*ends[0], *values) * self._pivots(*ends[1], *values) > 0))

    def _arguments(self, left: Array, values: Sequence[float], states: Array) -> list[Any]:
        return [*values, *self._equations._resting_fluxes(*left, *values), *states.T]

    def slopes(self, left: Array, values: Sequence[float], states: Array) -> Array:
        return self._slopes(*self._arguments(left, values, states)).T

    def fields(self, left: Array, values: Sequence[float], states: Array) -> Array:
        return self._fields(*self._arguments(left, values, states)).T

    def matrices(self, left: Array, values: Sequence[float], states: Array) -> Array:
        """The coefficients of a System."""
        arguments = self._arguments(left, values, states)
        for layer in self._layers:
            arguments += list(layer(*arguments))
        table = np.zeros((self._places[0].max() + 1, len(self.changes), len(self.changes), len(states)))
        table[self._places] = self._entries(*arguments)
        return table.transpose(0, 3, 1, 2)


@functools.lru_cache(maxsize=32)
def equations_for(
    equations: tuple[Expression, ...], fields: tuple[Expression, ...], parameters: tuple[Expression, ...]
) -> Equations:
    """The symbolic work is shared by all waves of one PDE."""
    return Equations(equations, fields, parameters)
