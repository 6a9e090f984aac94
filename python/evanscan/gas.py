"""A reacting gas from formulas."""

import functools
import math
from collections.abc import Mapping, Sequence
from ctypes import c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import real
from ._context import Context
from ._gases.program import ATAN, ERF, EXP, LOG, MAX, SIN, TANH, Recorder

# A profile has columns of these names.
RESERVED = ("x", "u", "w", "mach", "thermicity", "overdrive", "wavenumber")


def _translate(expression: Any, to: Recorder, known: dict[Any, int]) -> int:
    """Records an expression. `known` holds the symbols, and gains each part."""
    import sympy

    if expression in known:
        return known[expression]
    if expression.is_number:
        if not (expression.is_real and expression.is_finite):
            raise ValueError(f"the gas's formulas hold {expression}, which is no finite real number")
        return to.constant(float(expression))
    parts = [_translate(part, to, known) for part in expression.args if isinstance(part, sympy.Expr)]
    simple = {
        sympy.exp: EXP,
        sympy.log: LOG,
        sympy.tanh: TANH,
        sympy.erf: ERF,
        sympy.sin: SIN,
        sympy.atan: ATAN,
    }

    def negated(number: int) -> int:
        return to.sum([(-1, number)])

    def largest(numbers: Sequence[int]) -> int:
        return functools.reduce(functools.partial(to.apply, MAX), numbers)

    match expression:
        case _ if expression.func in simple:
            number = to.apply(simple[expression.func], parts[0])
        case sympy.Add():
            number = to.sum(((1, part) for part in parts[1:]), parts[0])
        case sympy.Mul():
            number = to.product(*parts)
        case sympy.Pow() if expression.exp.is_number:
            number = to.power(parts[0], float(expression.exp))
        case sympy.Pow():
            number = to.apply(EXP, to.product(parts[1], to.apply(LOG, parts[0])))
        case sympy.cos():
            number = to.apply(SIN, parts[0], constant=math.pi / 2)
        case sympy.Max():
            number = largest(parts)
        case sympy.Min():
            number = negated(largest([negated(part) for part in parts]))
        case sympy.Abs():
            number = largest([parts[0], negated(parts[0])])
        case sympy.sinh() | sympy.cosh() | sympy.erfc():
            number = _translate(
                expression.rewrite(sympy.erf if expression.func == sympy.erfc else sympy.exp), to, known
            )
        case _:
            raise ValueError(
                f"a gas's formulas cannot hold {expression}: they must be continuous, and made of powers, "
                "exp, log, sin, cos, atan, sinh, cosh, tanh, erf, Abs, Max and Min"
            )
    known[expression] = number
    return number


class Gas:
    """A reacting gas with any equation of state, from SymPy formulas.

    Parameters
    ----------
    energy : expression
        The internal energy of a unit of mass, with the chemical energy, in the pressure, the volume and
        the species.
    rates : dict
        dY/dt for each species Y.
    ahead : dict
        The pressure, the volume and each species ahead of the wave.
    pressure, volume : Symbol
    parameters : dict, optional
        A value for each other symbol. Studies can vary these.

    Examples
    --------
    >>> import evanscan, sympy
    >>> p, v, Y = sympy.symbols("p v Y")
    >>> gas = evanscan.Gas(energy=5 * p * v + 50 * Y, rates={Y: -800 * Y * sympy.exp(-50 / (p * v))},
    ...                    ahead={p: 1, v: 1, Y: 1}, pressure=p, volume=v)
    >>> round(evanscan.ZND(gas).cj_speed, 6)
    6.809475
    """

    def __init__(
        self,
        energy: Any,
        rates: Mapping[Any, Any],
        ahead: Mapping[Any, Any],
        pressure: Any,
        volume: Any,
        parameters: Mapping[Any, float] | None = None,
    ) -> None:
        import sympy

        for name, given in (("rates", rates), ("ahead", ahead), ("parameters", parameters or {})):
            if not isinstance(given, Mapping):
                raise ValueError(f"{name} must be a dict with symbols as its keys")
        self._state, self._constants = [volume, pressure, *rates], list(parameters or {})
        self._defaults = {str(key): real(str(key), value) for key, value in (parameters or {}).items()}
        self._check_symbols(ahead)
        try:
            self._formulas = [sympy.sympify(own, strict=True) for own in (pressure, energy, *rates.values())]
            self._ahead = [sympy.sympify(ahead[symbol], strict=True) for symbol in self._state]
        except sympy.SympifyError as error:
            raise ValueError(f"{error.expr!r} is no SymPy expression or number") from None
        for formulas, allowed in (
            (self._formulas, self._state + self._constants),
            (self._ahead, self._constants),
        ):
            if unknown := set().union(*(own.free_symbols for own in formulas)) - set(allowed):
                raise ValueError(
                    f"{', '.join(sorted(map(str, unknown)))} has no value: give it in parameters"
                )
        self._program(self._defaults)

    def _check_symbols(self, ahead: Mapping[Any, Any]) -> None:
        import sympy

        symbols = self._state + self._constants
        for symbol in symbols:
            if not isinstance(symbol, sympy.Symbol):
                raise ValueError(f"{symbol!r} is no SymPy symbol")
            if [str(own) for own in symbols].count(str(symbol)) > 1:
                raise ValueError(f"{symbol} stands for two things")
        for symbol in symbols[2:]:
            if str(symbol) in (*RESERVED, *(("p", "v") if symbol in self._state else ())):
                raise ValueError(f"a species or parameter cannot be called {symbol}, which results use")
        if set(ahead) != set(self._state):
            raise ValueError(f"ahead must give exactly {', '.join(map(str, self._state))}")

    def _program(self, parameters: Mapping[str, float]) -> Any:
        to = Recorder(len(self._state))
        known = {symbol: index for index, symbol in enumerate(self._state)}
        # An exponent must be a number by now, since a power of a species that is 0 has no logarithm.
        exponents = {symbol: parameters[str(symbol)] for symbol in self._constants}
        formulas = [
            own.replace(lambda part: part.is_Pow, lambda part: part.base ** part.exp.xreplace(exponents))
            for own in self._formulas
        ]
        known |= {symbol: to.constant(value) for symbol, value in exponents.items()}
        return to.finish([_translate(own, to, known) for own in formulas])

    @property
    def parameters(self) -> dict[str, float]:
        """The values of the symbols that studies can vary."""
        return dict(self._defaults)

    def __repr__(self) -> str:
        return f"Gas(energy={self._formulas[1]}, species {', '.join(map(str, self._state[2:]))})"

    def _create(
        self, context: Context, parameters: Mapping[str, float]
    ) -> tuple[c_void_p, NDArray[np.float64]]:
        values = {symbol: parameters[str(symbol)] for symbol in self._constants}
        ahead = np.array([complex(own.xreplace(values)) for own in self._ahead])
        if ahead.imag.any() or not np.isfinite(ahead).all():
            raise ValueError("the state ahead must be finite and real")
        return self._program(parameters).create(context), ahead.real.copy()

    def _weakness(self) -> str:
        return ""

    def _record(self) -> dict[str, str]:
        rates = zip(self._state[2:], self._formulas[2:], strict=True)
        return {
            "energy": str(self._formulas[1]),
            "rates": "; ".join(f"{name}' = {rate}" for name, rate in rates),
            "ahead": "; ".join(f"{name} = {own}" for name, own in zip(self._state, self._ahead, strict=True)),
        }

    def _name_state(self, thermal: Any, species: Any) -> dict[str, Any]:
        return self._name_changes(np.asarray(species))

    def _name_changes(self, species: NDArray[Any]) -> dict[str, Any]:
        return dict(zip(map(str, self._state[2:]), species.T, strict=True))

    def _warnings(self, thermal: Sequence[float]) -> list[str]:
        return []
