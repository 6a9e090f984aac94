"""Calculus on expressions in which each derivative of each field is a symbol of its own: a jet."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sympy

Expression = Any
# Whether an expression is clear of 0 where it matters.
Test = Callable[[Expression], bool]


def derivative_along(expression: Expression, rates: dict[Expression, Expression]) -> Expression:
    """The derivative where each symbol changes at its rate. Unlike SymPy's, it visits a shared part once."""

    @functools.cache
    def rate(part: Expression) -> Expression:
        if part.is_Atom:
            return rates.get(part, sympy.S.Zero)
        inner = part.args
        if part.is_Add:
            return sympy.Add(*map(rate, inner))
        if part.is_Mul:
            moving = ((i, rate(factor)) for i, factor in enumerate(inner))
            return sympy.Add(*(sympy.Mul(*inner[:i], own, *inner[i + 1 :]) for i, own in moving if own != 0))
        if part.is_Pow and rate(part.exp) == 0:
            return (
                part.exp * part.base ** (part.exp - 1) * rate(part.base)
                if rate(part.base) != 0
                else sympy.S.Zero
            )
        return sympy.Add(*(part.diff(symbol) * own for symbol, own in rates.items() if part.has(symbol)))

    return rate(sympy.sympify(expression))


def partial(expression: Expression, symbol: Expression) -> Expression:
    return derivative_along(expression, {symbol: sympy.S.One})


class Jets:
    """The symbols for some fields and their derivatives in x."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._symbols: dict[tuple[int, int], Expression] = {}
        self.places: dict[Expression, tuple[int, int]] = {}

    def __call__(self, field: int, order: int) -> Expression:
        if (field, order) not in self._symbols:
            symbol = self._symbols[field, order] = sympy.Dummy(f"w{field}_{order}", real=True)
            self.places[symbol] = field, order
        return self._symbols[field, order]

    def within(self, expression: Expression) -> list[Expression]:
        return sorted(expression.free_symbols & self.places.keys(), key=self.places.__getitem__)

    def order(self, expression: Expression, field: int) -> int:
        """The highest derivative of a field that occurs, or -1."""
        places = (self.places[symbol] for symbol in self.within(expression))
        return max((order for own, order in places if own == field), default=-1)

    def derivative(self, expression: Expression) -> Expression:
        """The total derivative in x, as far as it comes from these fields."""
        return derivative_along(expression, {symbol: self.next(symbol) for symbol in self.within(expression)})

    def next(self, symbol: Expression) -> Expression:
        field, order = self.places[symbol]
        return self(field, order + 1)


def terms(expression: Expression) -> list[Expression]:
    """Multiplies out sums and products, and leaves the insides of functions and powers alone."""
    if expression.is_Add:
        return [term for part in expression.args for term in terms(part)]
    if expression.is_Mul:
        return [sympy.Mul(*factors) for factors in itertools.product(*map(terms, expression.args))]
    return [expression]


def integral(expression: Expression, jets: Jets, is_nonzero: Test) -> Expression | None:
    """What the expression is the total derivative of, found by parts from the top down; None if nothing."""
    total, rest = sympy.Integer(0), sympy.Add(*terms(expression))
    for order in range(max(jets.order(rest, field) for field in range(jets.count)), 0, -1):
        for field in range(jets.count):
            factor = partial(rest, jets(field, order))
            if not is_nonzero(factor):
                continue
            if any(jets.order(factor, other) >= order for other in range(jets.count)):
                return None
            part = sympy.Add(*(_antiderivative(term, jets(field, order - 1)) for term in terms(factor)))
            if part.has(sympy.Integral):
                return None
            total += part
            rest = sympy.Add(*terms(rest - jets.derivative(part)))
    return None if is_nonzero(rest) else total


def _antiderivative(term: Expression, symbol: Expression) -> Expression:
    constant, varying = term.as_independent(symbol, as_Add=False)
    return constant * sympy.integrate(
        sympy.powsimp(varying), symbol, conds="none", heurisch=False, meijerg=False
    )


def _matchings(orders: list[list[int]], taken: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    """Every way to give each equation a field of its own that occurs in it."""
    if len(taken) == len(orders):
        yield taken
        return
    for field, order in enumerate(orders[len(taken)]):
        if order >= 0 and field not in taken:
            yield from _matchings(orders, (*taken, field))


def _differentiations(orders: list[list[int]], matching: Sequence[int]) -> list[int]:
    """How often to differentiate each equation, by Pryce's structural analysis."""
    times = [0] * len(orders)
    while True:
        tops = [
            max(row[field] + count for row, count in zip(orders, times, strict=True) if row[field] >= 0)
            for field in matching
        ]
        needed = [top - row[field] for top, row, field in zip(tops, orders, matching, strict=True)]
        if needed == times:
            return times
        times = needed


def _eliminate(
    equations: list[Expression], tops: list[Expression], known: dict[Expression, Expression], is_pivot: Test
) -> bool:
    """Solves each equation for its top, and keeps `known` free of them. Fails unless each is linear in it."""
    for equation, top in zip(equations, tops, strict=True):
        reduced = equation.xreplace(known)
        factor = partial(reduced, top)
        if factor.has(top) or not is_pivot(factor):
            return False
        solution = {top: -reduced.xreplace({top: sympy.Integer(0)}) / factor}
        known.update({symbol: value.xreplace(solution) for symbol, value in known.items()} | solution)
    return True


def first_order(
    equations: list[Expression], jets: Jets, derivative: Callable[[Expression], Expression], is_pivot: Test
) -> dict[Expression, Expression] | None:
    """For each field, the lowest derivative that the equations fix, from those below; None if singular.

    The derivatives below are the variables of a first-order system.
    """
    orders = [[jets.order(equation, field) for field in range(jets.count)] for equation in equations]
    sizes = {
        matching: sum(row[field] for row, field in zip(orders, matching, strict=True))
        for matching in _matchings(orders)
    }
    for matching in (matching for matching, size in sizes.items() if size == max(sizes.values())):
        times = _differentiations(orders, matching)
        current, known = list(equations), dict[Expression, Expression]()
        tops = [jets(field, row[field]) for row, field in zip(orders, matching, strict=True)]
        lowest = sorted(tops, key=jets.places.__getitem__)
        for stage in range(max(times), -1, -1):
            active = [i for i, count in enumerate(times) if count >= stage]
            if not _eliminate([current[i] for i in active], [tops[i] for i in active], known, is_pivot):
                break
            for i in active if stage else ():
                current[i], tops[i] = derivative(current[i]), jets.next(tops[i])
        else:
            return {top: known[top] for top in lowest}
    return None
