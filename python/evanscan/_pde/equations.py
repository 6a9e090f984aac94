"""A PDE in the frame of its wave: the steady equations, their conservation laws, and the linearisation."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from .compiling import Array, check_computable, compiled, unfolded
from .jets import Expression, Jets, integral, partial, terms
from .reading import Statement
from .smoothing import BLUR, smoothed

# A sum is 0 if it is this share of its terms, and an end state may miss its equation by the second.
CANCELLED, END_TOLERANCE = 1e-11, 1e-8
# A coefficient in x has settled once it is within this share of its range from its limit. The
# field that stands for x is tanh(FOLDING x / L), where L is the distance at which all have.
SETTLED, FOLDING = 1e-13, 4
Probe = Callable[[Expression], Array]


class Equations:
    """The PDE in the frame x - speed t. Its functions take `values`: the parameters, the blur and the speed.

    If the coefficients depend on x, the steady equations have one more field, tanh(folding x), which makes
    them autonomous. `sample` has the parameters and the end states of one wave; a periodic one has no ends.
    """

    def __init__(
        self,
        statement: Statement,
        parameters: Sequence[Expression],
        sample: tuple[Sequence[float], Array | None],
    ) -> None:
        self.statement = statement
        count = len(statement.fields)
        self.speed, self.lam = sympy.Dummy("speed", real=True), sympy.Dummy("lam")
        self.symbols = [*parameters, BLUR, self.speed]
        # Each derivative becomes a symbol, with its field and its orders in x, in t and across.
        self._orders: dict[Expression, tuple[int, int, int, Expression]] = {}
        algebraic = [self._without_derivatives(equation) for equation in statement.equations]
        self._check_class(algebraic, parameters)
        known = dict(zip(parameters, sample[0], strict=True))
        if sample[1] is None and any(one.has(statement.space) for one in algebraic):
            raise ValueError("a periodic wave's equations may depend on x and t only through the unknowns")
        self.folding = self._find_folding(algebraic, known)
        self.jets, self.changes = Jets(count + bool(self.folding)), Jets(count)
        self.levels = [self.jets(field, 0) for field in range(self.jets.count)]
        if sample[1] is not None:
            at_ends = functools.partial(self._at_ends, known, sample[1])
            algebraic = [smoothed(one, list(self._orders), at_ends) for one in algebraic]
        if self.folding:
            algebraic = [
                one.xreplace({statement.space: unfolded(self.levels[-1], 0) / self.folding})
                for one in algebraic
            ]
        self.steady, self.linear = map(list, zip(*map(self._travelling, algebraic), strict=True))
        if any(one.has(sympy.DiracDelta) for one in self.linear):
            raise ValueError("the equations must be continuous in the unknowns: smooth their jumps")
        if self.folding:
            self.steady.append(self.jets(count, 1) - self.folding * (1 - self.levels[-1] ** 2))
        self.sources = [self.at_rest(one) for one in self.steady]
        self.fluxes: dict[int, Expression] | None = None

    def _without_derivatives(self, equation: Expression) -> Expression:
        statement, plain = self.statement, {}
        for one in (*statement.fields, *equation.atoms(sympy.Derivative)):
            field, variables = (one.expr, one.variables) if one.is_Derivative else (one, ())
            if field not in statement.fields:
                continue
            across = sympy.Mul(*((sympy.I * k) ** variables.count(y) for y, k in statement.wavenumbers))
            if any(y in variables for y, _ in statement.wavenumbers) and across == 1:
                across = sympy.Float(1)
            orders = (
                statement.fields.index(field),
                variables.count(statement.space),
                variables.count(statement.time),
                across,
            )
            # Abs and sign leave derivatives of real and imaginary parts, unless the fields are
            # known to be real.
            plain[one] = sympy.Symbol(f"{one}", real=True)
            self._orders[plain[one]] = orders
        return equation.xreplace(plain)

    def _check_class(self, algebraic: list[Expression], parameters: Sequence[Expression]) -> None:
        coordinates = set(self.statement.fields[0].args)
        for term in (term for one in algebraic for term in sympy.Add.make_args(one)):
            if term.has(sympy.Derivative, sympy.Integral, sympy.Subs) or term.free_symbols & coordinates - {
                self.statement.space
            }:
                raise ValueError(
                    f"the term {term} is outside the class: the equations must be local, and depend on x "
                    "and t "
                    "only through the unknowns and through coefficients in x"
                )
            check_computable(term)
        used = set().union(
            *(one.free_symbols for one in (*algebraic, *dict(self.statement.wavenumbers).values()))
        )
        if stray := used - {*parameters, *self._orders, *coordinates}:
            raise ValueError(f"{', '.join(sorted(map(str, stray)))} has no value: give it in parameters")

    def _find_folding(self, algebraic: list[Expression], known: dict[Expression, float]) -> float:
        space, reach = self.statement.space, 0.0
        distances = np.geomspace(1e-6, 1e9, 600)
        for term in (term for one in algebraic for term in sympy.Add.make_args(one) if term.has(space)):
            function = compiled([space, *known, *self._orders], [term])
            others = [*known.values(), *np.linspace(0.53, 0.91, len(self._orders))]
            rows = function(np.outer([-1, 1], distances), *others)[0]
            size = np.ptp(rows[np.isfinite(rows)])
            for row in rows:
                row = row[: np.argmin(np.append(np.isfinite(row), False))]
                moving = np.flatnonzero(abs(row - row[-1:]) > SETTLED * size)
                if not row.size or (
                    moving.size and distances[moving[-1]] > min(1e6, distances[row.size - 1] / 2)
                ):
                    raise ValueError(
                        f"the term {term} is outside the class: the equations may depend on x and t only "
                        "through "
                        "the unknowns, and through coefficients in x that tend to their limits exponentially"
                    )
                reach = max(reach, distances[moving[-1] if moving.size else 0])
        return float(f"{FOLDING / reach:.2g}") if reach else 0

    def _at_ends(self, known: dict[Expression, float], ends: Array, expression: Expression) -> Array | None:
        if not expression.free_symbols & self._orders.keys() or expression.has(self.statement.space):
            return None
        states = [ends[:, j] * (not kx + kt and across == 1) for j, kx, kt, across in self._orders.values()]
        return np.asarray(
            compiled([*known, BLUR, *self._orders], [expression])(*known.values(), 1e-5, *states)[0]
        )

    def _travelling(self, algebraic: Expression) -> tuple[Expression, Expression]:
        """The equation of a wave, where d/dt is -speed d/dx, and of a change to it, where it is lam more."""
        orders = {symbol: own for symbol, own in self._orders.items() if algebraic.has(symbol)}
        steady = {
            symbol: (-self.speed) ** kt * self.jets(j, kx + kt) if across is sympy.S.One else sympy.Integer(0)
            for symbol, (j, kx, kt, across) in orders.items()
        }
        linear = sympy.Add(
            *(
                partial(algebraic, symbol).xreplace(steady)
                * across
                * sympy.binomial(kt, k)
                * self.lam ** (kt - k)
                * (-self.speed) ** k
                * self.changes(j, kx + k)
                for symbol, (j, kx, kt, across) in orders.items()
                for k in range(kt + 1)
            )
        )
        return algebraic.xreplace(steady), linear

    def at_rest(self, expression: Expression) -> Expression:
        moving = [symbol for symbol in self.jets.within(expression) if self.jets.places[symbol][1]]
        return expression.xreplace(dict.fromkeys(moving, sympy.Integer(0)))

    @functools.cached_property
    def _source_terms(self) -> list[Callable[..., Array]]:
        return [compiled([*self.levels, *self.symbols], terms(one)) for one in self.sources]

    def check_equilibria(self, ends: Array, values: Sequence[float]) -> None:
        for side, state, other in (("left", ends[0], ends[1]), ("right", ends[1], ends[0])):
            # Its own terms may all be small, so states nearby and along the way show what is large.
            states = np.vstack([state, 1.01 * state, np.linspace(state, other, 9)])
            for number, function in enumerate(self._source_terms, 1):
                parts = function(*states.T, *values)
                miss, sizes = parts[:, 0].sum(), np.nansum(abs(parts), axis=0)
                if not np.isfinite(miss):
                    raise ValueError(
                        f"equation {number} has no real value at {side} = {state.tolist()} for these "
                        "parameters"
                    )
                if abs(miss) > END_TOLERANCE * max(sizes[0], 1e-3 * sizes[np.isfinite(sizes)].max()):
                    raise ValueError(
                        f"{side} = {state.tolist()} is no equilibrium: equation {number} misses by "
                        f"{miss:.3g}. Give {', '.join(self.statement.names)} in that order, to full precision"
                    )

    def probe(self, ends: Array, values: Sequence[float]) -> Probe:
        """Evaluates an expression's terms at the two ends, and then at some states in between."""
        generator = np.random.default_rng(0)
        spread = abs(ends).max() * np.all(ends[0] == ends[1]) or float(not ends.any())
        levels = ends[0] + generator.uniform(0.2, 0.8, (3, len(ends[0]))) * (ends[1] - ends[0] + 0.1 * spread)
        if self.folding:
            levels[:, -1] = self.folding * generator.uniform(-0.3, 0.3, 3)
        known: dict[Expression, Any] = dict(zip(self.symbols, values, strict=True))
        known |= dict(zip(self.levels, np.vstack([ends, levels]).T, strict=True))

        def evaluate(expression: Expression) -> Array:
            symbols = sorted(expression.free_symbols, key=sympy.default_sort_key)
            for symbol in symbols:
                known.setdefault(symbol, np.append([0, 0], generator.uniform(0.5, 1, 3)))
            parts = compiled(symbols, sympy.Add.make_args(expression))(*(known[symbol] for symbol in symbols))
            return np.broadcast_to(parts.reshape(len(parts), -1), (len(parts), 5))

        return evaluate

    def find_laws(self, ends: Array, values: Sequence[float]) -> dict[int, Expression]:
        """The flux of each sum of equations whose sources cancel, under the equation that it replaces."""
        if self.fluxes is not None:
            return self.fluxes
        probe, count = self.probe(ends, [*values[:-1], 0.61]), len(self.sources)
        kinds: dict[Expression, list[Expression]] = {}
        for index, source in enumerate(reversed(self.sources)):
            for term in terms(source) if source != 0 else ():
                factor, kind = term.as_independent(*self.levels, as_Add=False)
                kinds.setdefault(kind, [0] * count)[index] += factor

        def is_nonzero(expression: Expression) -> bool:
            parts = probe(expression)[:, 2:]
            return not np.all(abs(parts.sum(0)) <= CANCELLED * abs(parts).sum(0))

        laws = {}
        for weights in sympy.Matrix(list(kinds.values()) or [[0] * count]).nullspace():
            total = sympy.Add(
                *(weight * one for weight, one in zip(weights, reversed(self.steady), strict=True))
            )
            if (flux := integral(total, self.jets, is_nonzero)) is not None:
                laws[count - 1 - max(i for i in range(count) if weights[i] != 0)] = flux
        self.resting_fluxes = compiled(
            [*self.levels, *self.symbols], [self.at_rest(one) for one in laws.values()]
        )
        self.fluxes = laws
        return laws
