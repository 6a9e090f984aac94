"""All that the user says of a wave, but for the values of its parameters."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from .._arguments import parts, real
from .compiling import Array, compiled
from .equations import Equations
from .forms import Form, form_for
from .jets import Expression
from .reading import Statement
from .smoothing import KINKS

# The fields at some x, with a row for each. It comes with its own x, or None.
Guess = tuple[Callable[[Array], Array], Array | None]
# The fluxes at the two ends agree to this.
FLUX_TOLERANCE = 1e-8
# The blur of the final wave. See smoothing.py.
FINEST_BLUR = 1e-5
MOST_KEPT = 32
_kept: dict[object, Equations] = {}


def read_parameters(
    statement: Statement, given: Mapping[Any, float] | None, others: Sequence[Any]
) -> dict[Expression, float]:
    """A parameter may be given by its name. It may be one of the `others`' symbols, too."""
    expressions = (*statement.equations, *dict(statement.wavenumbers).values(), *others)
    named = {symbol.name: symbol for one in expressions for symbol in getattr(one, "free_symbols", ())}
    values = {named.get(key, key): real(str(key), value) for key, value in (given or {}).items()}
    if strangers := [key for key in values if not getattr(key, "is_Symbol", False)]:
        raise ValueError(f"the parameter {strangers[0]!r} is no symbol of the equations")
    return values


def _compiled_numbers(name: str, given: Sequence[Any], symbols: Sequence[Expression]) -> Callable[..., Array]:
    expressions = [one if isinstance(one, sympy.Basic) else sympy.Float(real(name, one), 17) for one in given]
    for one in expressions:
        if one.free_symbols - set(symbols) or one.has(sympy.I):
            raise ValueError(f"{name} = {one!r} is not a real number")
    # A float's digits would be cut short in print.
    exact = [
        one.xreplace({number: sympy.Float(number, 17) for number in one.atoms(sympy.Float)})
        for one in expressions
    ]
    return compiled(symbols, exact)


@dataclasses.dataclass(frozen=True)
class Setting:
    """`values` are the parameters, the blur and the speed. `ends` is None for a periodic wave."""

    statement: Statement
    symbols: tuple[Expression, ...]
    sample: tuple[float, ...]  # the parameters of the first wave
    ends: tuple[Any, ...] | None  # the fields on the left, and then on the right
    speed: Any
    free: tuple[int, ...]  # the parameters that are solved for

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @functools.cached_property
    def _ends(self) -> Callable[..., Array]:
        return _compiled_numbers("an end state", self.ends or (), self.symbols)

    @functools.cached_property
    def equations(self) -> Equations:
        """The symbolic work is shared by all waves of one PDE, unless it depends on their ends."""
        ends = None if self.ends is None else self._ends(*self.sample).reshape(2, -1)
        unknowns = sympy.Tuple(*self.statement.equations).atoms(sympy.Derivative) | set(self.statement.fields)
        bare = sympy.Tuple(*self.statement.equations).xreplace({one: sympy.Dummy() for one in unknowns})
        special = bare.has(*KINKS, self.statement.space)
        pattern = None if ends is None else tuple(ends.ravel() if special else ends.ravel() == 0)
        key = self.statement, self.symbols, pattern, self.sample if special else None
        if key not in _kept:
            _kept[key] = Equations(self.statement, self.symbols, (self.sample, ends))
            for old in list(_kept)[:-MOST_KEPT]:
                _kept.pop(old, None)
        return _kept[key]

    def end_states(self, values: Sequence[float]) -> Array:
        ends = self._ends(*values[:-2]).reshape(2, -1)
        if not np.all(np.isfinite(ends)):
            raise ValueError(f"the end states {ends.tolist()} are not real and finite for these parameters")
        return np.column_stack([ends, [-1, 1]]) if self.equations.folding else ends

    def form(self, values: Sequence[float]) -> Form:
        return form_for(self.equations, self.end_states(values), values)

    def number(self, name: str, given: Any, values: Sequence[float]) -> float:
        """`given` may be an expression in the parameters."""
        if not isinstance(given, sympy.Basic):
            return real(name, given)
        return float(_compiled_numbers(name, [given], self.symbols)(*values[:-2])[0])

    def given_speed(self, values: Sequence[float]) -> float | None:
        if self.speed is None:
            return 0.0 if self.equations.folding else None
        speed = self.number("speed", self.speed, values)
        if not np.isfinite(speed) or (speed and self.equations.folding):
            raise ValueError(f"speed = {speed:g} must be finite, and 0 if the coefficients depend on x")
        return speed

    def _fluxes(self, values: Sequence[float], speeds: Array) -> Array:
        """As [law][speed][end]."""
        ends = self.end_states(values)
        self.equations.find_laws(ends, values)
        *states, speeds = np.broadcast_arrays(*ends.T[:, None, :], speeds[:, None])
        return self.equations.resting_fluxes(*states, *values[:-1], speeds)

    def conserves(self, values: Sequence[float], speed: float) -> bool:
        fluxes = self._fluxes(values, np.array([0, speed]))
        size = abs(fluxes).sum(axis=(1, 2))
        return bool(
            np.all(
                abs(fluxes[:, 1, 1] - fluxes[:, 1, 0]) <= FLUX_TOLERANCE * (size + size.max(initial=0) / 100)
            )
        )

    def shock_speed(self, values: Sequence[float], near: float | None) -> float | None:
        """The speed that the Rankine-Hugoniot conditions fix, if they do. Each is a polynomial in it."""
        samples, speeds = np.linspace(-2, 2, 5), list[float]()
        for jump in np.diff(self._fluxes(values, samples))[..., 0]:
            coefficients = np.linalg.solve(np.vander(samples, increasing=True), jump)
            speeds += list(np.polynomial.Polynomial(coefficients).trim(1e-11 * abs(jump).max()).roots().real)
        if not speeds and self.conserves(values, 1):
            return None
        rounded = (0.0 if abs(speed) < 1e-14 else float(speed) for speed in speeds)
        fitting = [speed for speed in rounded if self.conserves(values, speed)]
        if not fitting:
            raise ValueError(
                "no speed meets the Rankine-Hugoniot conditions for these end states: check them, and that "
                f"they give {', '.join(self.statement.names)} in that order, to full precision"
            )
        return max(fitting) if near is None else min(fitting, key=lambda speed: abs(speed - near))

    def fixed_speed(self, values: Sequence[float], near: float | None) -> float | None:
        given = self.given_speed(values)
        shock = self.shock_speed(values, near if given is None else given)
        if given is not None and shock is not None and not self.conserves(values, given):
            raise ValueError(
                f"speed = {given:g} breaks the Rankine-Hugoniot conditions, which give {shock:.12g}"
            )
        return shock if given is None else given

    def _guess_function(self, one: Any, parameters: Sequence[float]) -> Callable[[Array], Any]:
        if isinstance(one, tuple | list):
            x, first = np.unique(np.asarray(one[0], float), return_index=True)
            return functools.partial(np.interp, xp=x, fp=np.asarray(one[1])[first])
        if callable(one) and not isinstance(one, sympy.Basic):
            return one  # type: ignore[no-any-return]
        space, formula = self.statement.space, sympy.sympify(one, strict=True)
        # Complex equations have coordinates of their own, with the same names.
        known = {space.name: space, self.statement.time.name: sympy.Integer(0)}
        formula = formula.xreplace(
            {symbol: known.get(symbol.name, symbol) for symbol in formula.free_symbols}
        )
        if formula.free_symbols - {space, *self.symbols}:
            raise ValueError(f"the guess {one} must be an expression in {space} and the parameters")
        function = compiled([space, *self.symbols], [formula])
        return lambda x: function(x, *parameters)[0]

    def read_guess(self, given: Any, parameters: Sequence[float]) -> Guess:
        names = self.statement.names
        if all(hasattr(given, name) for name in ("x", *names)):
            given = [(given.x, getattr(given, name)) for name in names]
        listed = parts("guess", given, len(names), "a list with an entry for each unknown")
        functions = [self._guess_function(one, parameters) for one in listed]
        meshes = [np.unique(np.asarray(one[0], float)) for one in listed if isinstance(one, tuple | list)]

        def guess(x: Array) -> Array:
            with np.errstate(all="ignore"):
                values = np.column_stack([np.broadcast_to(function(x), x.shape) for function in functions])
            if self.statement.is_complex:
                return values.astype(complex).view(float)
            if np.any(np.abs(values.imag) > 0):
                raise ValueError("the guess is complex, but the equations and the end states are real")
            return values.real.astype(float)

        return guess, meshes[-1] if meshes else None
