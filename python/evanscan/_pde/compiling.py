"""From SymPy's expressions to NumPy's functions."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from .jets import Expression

Array = NDArray[Any]
Compiled = Callable[..., Array]
BELOW_ONE = 1 - 2**-53


class real_power(sympy.Function):  # type: ignore[misc]
    """A fractional power of an unknown. A tail that tends to 0 may dip below it by rounding."""


class unfolded(sympy.Function):  # type: ignore[misc]
    """atanh, which stays finite at the ends of its range. Its second argument counts derivatives."""

    is_real = True

    def fdiff(self, argindex: int = 1) -> Expression:
        return unfolded(self.args[0], self.args[1] + 1)


def _real_power(base: Array, exponent: Array) -> Array:
    is_fraction = (exponent > 0) & (exponent != np.round(exponent))
    return np.asarray(np.where(is_fraction, np.maximum(base, 0), base) ** exponent)


def _unfolded(folded: Array, order: int) -> Array:
    inside = np.clip(folded, -BELOW_ONE, BELOW_ONE)
    if not order:
        return np.asarray(np.arctanh(inside))
    return np.asarray(np.prod(np.arange(1, order)) / 2 * ((1 - inside) ** -order - (-1 - inside) ** -order))


def _is_fractional(part: Expression) -> bool:
    return bool(part.is_Pow and part.base.is_Dummy and not part.exp.is_Integer)


def _shared_parts(
    expressions: Sequence[Expression],
) -> tuple[list[tuple[Expression, Expression]], list[Expression]]:
    """Common subexpressions come first, since whatever walks the whole tree visits each many times."""
    shared, plain = sympy.cse(list(map(sympy.sympify, expressions)), order="none")
    powers = sympy.Tuple(*plain, *(value for _, value in shared)).atoms(sympy.Pow)
    if any(_is_fractional(power) and not power.exp.is_number for power in powers):
        # SymPy writes the derivative of u**p as p u**p / u, which is 0 / 0 at an end state.
        joined = [sympy.powsimp(one, deep=True, combine="exp") for one in map(sympy.sympify, expressions)]
        shared, plain = sympy.cse([_for_numpy(one) for one in joined], order="none")
    return [(name, _for_numpy(value)) for name, value in shared], [_for_numpy(one) for one in plain]


def _for_numpy(expression: Expression) -> Expression:
    expression = expression.replace(_is_fractional, lambda power: real_power(*power.args))
    huge = [one for one in expression.atoms(sympy.Rational) if max(abs(one.p), one.q) > 2**53]
    expression = expression.xreplace({one: sympy.Float(one, 17) for one in huge})
    if expression.has(sympy.sech, sympy.csch):
        expression = expression.replace(sympy.sech, lambda z: 1 / sympy.cosh(z))
        expression = expression.replace(sympy.csch, lambda z: 1 / sympy.sinh(z))
    return expression


def _modules(expressions: Sequence[Expression]) -> list[Any]:
    """SciPy takes long to import, and most equations have no special function."""
    special = any(
        type(one).__module__.startswith("sympy.functions.special")
        and not isinstance(one, sympy.Heaviside)
        or isinstance(one, sympy.LambertW)
        for expression in expressions
        for one in expression.atoms(sympy.Function)
    )
    return [{"real_power": _real_power, "unfolded": _unfolded}, *["scipy"] * special, "numpy"]


@functools.lru_cache(maxsize=1024)
def _compile(arguments: tuple[Expression, ...], expressions: tuple[Expression, ...]) -> Compiled:
    # Plain names spare lambdify a slow substitution for each dummy.
    names = {argument: sympy.Symbol(f"a{index}", real=True) for index, argument in enumerate(arguments)}
    shared, plain = _shared_parts(expressions)
    shared = [(name, value.xreplace(names)) for name, value in shared]
    plain = [one.xreplace(names) for one in plain]
    modules = _modules(plain + [value for _, value in shared])
    function = sympy.lambdify(
        list(names.values()), plain, modules, cse=lambda _: (shared, plain), docstring_limit=0
    )
    kind = complex if sympy.Tuple(*plain, *(value for _, value in shared)).has(sympy.I) else float

    def evaluate(*values: Any) -> Array:
        arrays = [np.asarray(value, float) for value in values]
        rows: Array = np.empty(
            (len(plain), *max((array.shape for array in arrays), key=len, default=())), kind
        )
        with np.errstate(all="ignore"):
            for index, row in enumerate(function(*arrays)):
                rows[index] = row
        return rows

    vars(evaluate)["plain"] = function
    return evaluate


def compiled(arguments: Sequence[Expression], expressions: Sequence[Expression]) -> Compiled:
    """A function that gives an array with a row for each expression. Its arrays must all have one shape."""
    return _compile(tuple(arguments), tuple(expressions))


def check_computable(expression: Expression) -> None:
    """Refuses a function that NumPy and SciPy cannot evaluate."""
    for function in expression.atoms(sympy.Function):
        if isinstance(function, sympy.Piecewise | sympy.Heaviside | unfolded) or type(
            function
        ).__module__.startswith("sympy.functions.elementary"):
            continue
        symbols = sorted(function.free_symbols, key=sympy.default_sort_key)
        try:
            compiled(symbols, [function])(*[np.array([0.3, 0.4])] * len(symbols))
        except (TypeError, NameError, NotImplementedError):
            raise ValueError(f"{function.func} cannot be evaluated by NumPy or SciPy") from None
