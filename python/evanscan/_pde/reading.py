"""Brings the user's equations to a standard form: real, in x and t and any transverse coordinates."""

import copyreg
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy
from sympy.core.function import AppliedUndef, UndefinedFunction

from .jets import Expression

TIME_NAMES = ("t", "tau", "T", "time", "τ", "\\tau")


def _undefined(name: str, assumptions: dict[str, Any]) -> Any:
    return sympy.Function(name, **assumptions)


# SymPy before 1.14 cannot pickle a function that has no formula.
if UndefinedFunction not in copyreg.dispatch_table:
    copyreg.pickle(UndefinedFunction, lambda function: (_undefined, (function.name, function._kwargs)))


@dataclasses.dataclass(frozen=True)
class Statement:
    """A real PDE. Each complex unknown has become two fields, its real part first."""

    equations: tuple[Expression, ...]  # each is 0
    fields: tuple[Expression, ...]
    names: tuple[str, ...]  # of the user's unknowns
    space: Expression
    time: Expression
    wavenumbers: tuple[tuple[Expression, Expression], ...]  # each transverse coordinate with its own

    @property
    def is_complex(self) -> bool:
        return len(self.fields) > len(self.names)

    def real_parts(self, values: Iterable[Any]) -> list[Any]:
        """From a number or an expression for each unknown, one for each field."""
        if not self.is_complex:
            return list(values)
        return [part for value in values for part in _split(sympy.sympify(value))]


def _split(expression: Expression) -> tuple[Expression, Expression]:
    """The real and the imaginary part, where every symbol is real."""
    real = {symbol: sympy.Dummy(real=True) for symbol in expression.free_symbols}
    back = {dummy: symbol for symbol, dummy in real.items()}
    expression = expression.xreplace(real)
    # A power of a modulus is real whatever its exponent, which SymPy does not conclude.
    for power in expression.atoms(sympy.Pow):
        if power.base.is_nonnegative and not power.exp.is_Integer and not power.exp.has(sympy.I):
            real[power] = sympy.Dummy(real=True)
            back[real[power]] = power.xreplace(back)
    first, second = expression.xreplace(real).as_real_imag()
    return first.xreplace(back), second.xreplace(back)


def _coordinates(found: list[Expression], transverse: Iterable[Expression]) -> tuple[Expression, Expression]:
    arguments = {field.args for field in found}
    own = [part for part in found[0].args if part not in transverse] if len(arguments) == 1 else []
    if len(own) != 2 or not all(part.is_Symbol for part in own) or not set(transverse) <= set(found[0].args):
        raise ValueError(
            f"the unknowns {found} must all be functions of the same two symbols, as u(x, t) is, and of "
            "those that are named in transverse"
        )
    first, second = own
    swapped = second.name != "t" and (
        first.name in TIME_NAMES and second.name not in TIME_NAMES or first.name == "t" or second.name == "x"
    )
    return (second, first) if swapped else (first, second)


def _as_real(statement: Statement) -> Statement:
    real = {part: sympy.Symbol(part.name, real=True) for part in statement.fields[0].args}
    pairs = {
        field: [
            sympy.Function(f"{field.func.__name__}_{part}", real=True)(*real.values())
            for part in ("re", "im")
        ]
        for field in statement.fields
    }
    joined = {field: first + sympy.I * second for field, (first, second) in pairs.items()}
    equations: list[Expression] = []
    for equation in statement.equations:
        expanded = equation.xreplace(joined | real).doit()
        plain = {one: sympy.Dummy(real=True) for one in expanded.atoms(sympy.Derivative, AppliedUndef)}
        back = {dummy: one for one, dummy in plain.items()}
        equations += [part.xreplace(back) for part in _split(expanded.xreplace(plain))]
    if unsplit := {part for one in equations for part in one.atoms(sympy.re, sympy.im, sympy.arg)}:
        raise ValueError(f"the term {unsplit.pop()} could not be split into its real and imaginary parts")
    fields = tuple(part for pair in pairs.values() for part in pair)
    wavenumbers = tuple((real[coordinate], wavenumber) for coordinate, wavenumber in statement.wavenumbers)
    return Statement(
        tuple(equations), fields, statement.names, real[statement.space], real[statement.time], wavenumbers
    )


def _holds_i(given: Any) -> bool:
    """Looks through nested lists. `hints` may be complex where the equations are real, as a guess is."""
    if isinstance(given, list | tuple):
        return any(_holds_i(one) for one in given)
    return bool(given.has(sympy.I)) if isinstance(given, sympy.Basic) else isinstance(given, complex)


def read_equations(
    given: Any,
    unknowns: Sequence[Any] | None,
    transverse: Mapping[Any, Any] | None,
    hints: Sequence[Any] = (),
) -> Statement:
    """Unless they are given, the unknowns are in the order of the equations that hold their time
    derivatives."""
    listed = [given] if isinstance(given, sympy.Basic) else list(given)
    if not listed or not all(isinstance(equation, sympy.Eq | sympy.Expr) for equation in listed):
        raise ValueError("equations must be a list of sympy.Eq, or of expressions that are 0")
    written = tuple(one.lhs - one.rhs if isinstance(one, sympy.Eq) else one for one in listed)
    found = sorted(set().union(*(equation.atoms(AppliedUndef) for equation in written)), key=str)
    wavenumbers = tuple((key, sympy.sympify(value, strict=True)) for key, value in (transverse or {}).items())
    space, time = _coordinates(found, dict(wavenumbers))
    equations = tuple(one.doit() for one in written)
    if unknowns is None:
        rates = [
            [
                d.expr
                for d in sorted(one.atoms(sympy.Derivative), key=str)
                if time in d.variables and d.expr in found
            ]
            for one in equations
        ]
        unknowns = list(dict.fromkeys([*(field for own in rates for field in own), *found]))
    fields = tuple(unknowns)
    if sorted(fields, key=str) != found or len(fields) != len(equations):
        raise ValueError(
            f"there are {len(equations)} equations in {found}, and the unknowns are {list(fields)}: "
            "these must match"
        )
    statement = Statement(
        equations, fields, tuple(field.func.__name__ for field in fields), space, time, wavenumbers
    )
    if _holds_i([equations, hints]):
        return _as_real(dataclasses.replace(statement, equations=written))
    return statement
