"""A travelling wave of the user's own PDE. SymPy is imported only when one is made."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from ctypes import c_void_p
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arguments import check_keywords, parts, real
from ._base import Problem, Studies
from ._context import OPTIONS, Context, warn
from ._library import UnresolvedError, library
from ._orbit import SPEEDS, Array, Finder, Guess, Solution
from .family import family_params
from .problems import System
from .results import Mode, WaveProfile

if TYPE_CHECKING:
    from ._pde import Equations

# A profile is solved to both of these errors, whatever the tolerance: a zero near a multiple one needs them.
ROUGH, FINE = 2e-11, 3e-13
# A step from one wave of a family to the next is halved at most so many times.
MAX_HALVINGS = 6


@dataclasses.dataclass(frozen=True)
class _Recipe:
    """What the user gave, but for the parameters' values."""

    equations: tuple[Any, ...]
    fields: tuple[Any, ...]
    symbols: tuple[Any, ...]
    ends: tuple[tuple[Any, ...], ...]
    speed: Any
    weight: Any

    @property
    def pde(self) -> Equations:
        from ._pde import equations_for

        return equations_for(self.equations, self.fields, self.symbols)

    def number(self, name: str, given: Any, values: Sequence[float]) -> float:
        """`given` may be an expression in the parameters."""
        if hasattr(given, "subs"):
            given = given.subs(dict(zip(self.symbols, values, strict=True))).evalf(17)
        return real(name, given)

    def end_states(self, values: Sequence[float]) -> Array:
        ends = np.array([[self.number("an end state", one, values) for one in end] for end in self.ends])
        for side, state in zip(("left", "right"), ends, strict=True):
            self.pde.check_equilibrium(side, state, [*values, 1])
        return ends

    def finder(self, values: Sequence[float]) -> Finder:
        return Finder(self.pde, self.end_states(values), values, ROUGH)

    def fixed_speed(self, finder: Finder, values: Sequence[float], near: float | None) -> float | None:
        given = None if self.speed is None else self.number("speed", self.speed, values)
        shock = finder.shock_speed(near if given is None else given)
        if given is not None and shock is not None and not finder.conserves(given):
            raise ValueError(
                f"speed = {given:g} breaks the Rankine-Hugoniot conditions, which give {shock:.12g}"
            )
        return shock if given is None else given

    def read_guess(self, given: Any, values: Sequence[float]) -> Guess:
        import sympy

        from ._pde import space_and_time

        if all(hasattr(given, name) for name in ("x", *self.pde.names)):
            given = [(given.x, getattr(given, name)) for name in self.pde.names]
        functions: list[Any] = []
        own_x = None
        for one in parts("guess", given, len(self.fields), "a list with an entry for each unknown"):
            if isinstance(one, tuple | list):
                own_x, first = np.unique(np.asarray(one[0], float), return_index=True)
                functions.append(functools.partial(np.interp, xp=own_x, fp=np.asarray(one[1])[first]))
            elif callable(one) and not isinstance(one, sympy.Basic):
                functions.append(one)
            else:
                x, t = space_and_time(self.fields[0])
                formula = sympy.sympify(one, strict=True).subs(
                    {t: 0, **dict(zip(self.symbols, values, strict=True))}
                )
                if formula.free_symbols - {x}:
                    raise ValueError(f"the guess {one} must be an expression in {x} and the parameters")
                functions.append(sympy.lambdify(x, formula.rewrite([sympy.sech], sympy.cosh), "numpy"))

        def guess(x: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.transpose([np.broadcast_to(function(x), x.shape) for function in functions]).astype(
                    float
                )

        return guess, own_x

    def solve(self, values: Sequence[float], guess: Any, speed_guess: float | None) -> Solution:
        finder = self.finder(values)
        shape = None if guess is None else self.read_guess(guess, values)
        speed = self.fixed_speed(finder, values, speed_guess)
        if speed is None:
            return finder.search(SPEEDS if speed_guess is None else [speed_guess], True, shape)
        try:
            return finder.search([speed], False, shape)
        except UnresolvedError as error:
            if finder.shock_speed(speed) is not None:
                raise
            try:
                found = finder.search([speed], True, shape)
            except UnresolvedError:
                raise error from None
        warn(f"no wave has speed {speed:g}, so that served as a guess: the wave's speed is {found.speed:.9g}")
        return found

    def follow(self, known: Array, wave: Solution, values: Array, halvings: int = 0) -> Solution:
        """From the wave at the `known` values to that at others."""
        finder = self.finder(list(values))
        speed = None if wave.free else self.fixed_speed(finder, list(values), wave.speed)
        start = wave if speed is None else dataclasses.replace(wave, speed=speed)
        try:
            return finder.improve(start)
        except UnresolvedError as error:
            if halvings == MAX_HALVINGS:
                raise UnresolvedError(
                    f"the wave could not be followed to these parameters: {error}"
                ) from None
        middle = (known + values) / 2
        return self.follow(middle, self.follow(known, wave, middle, halvings + 1), values, halvings + 1)

    def systems(self, values: Sequence[float], rough: Solution) -> tuple[Solution, System, System]:
        """The wave solved more finely, with its eigenvalue problem, and the rough wave's."""
        finder = self.finder(values)
        fine = finder.improve(rough, FINE)
        best, rival = (
            System(
                one.x,
                finder.form(one.speed).matrices(finder.ends[0], [*values, one.speed], one.states),
                weight=self.weight,
            )
            for one in (fine, rough)
        )
        return fine, best, rival


def _create_pair(context: Context, best: System, rival: System) -> c_void_p:
    handle = best._create(context)
    try:
        context.check(library.evs_problem_set_rival(handle, rival._create(context)))
    except BaseException:
        library.evs_problem_destroy(handle)
        raise
    return handle


class TravellingWave(Problem, Studies):
    """The front, shock or pulse of a PDE that goes from the state `left` to the state `right`.

    It is a function of x - speed * t. The end states and the speed may be expressions in the `parameters`.
    `guess` has, for each unknown, an expression in x, a function, or a pair of arrays. `weight` is as for a
    System.
    """

    speed: float

    def __init__(
        self,
        equations: Any,
        left: Sequence[Any],
        right: Sequence[Any],
        parameters: Mapping[Any, float] | None = None,
        *,
        unknowns: Sequence[Any] | None = None,
        speed: Any = None,
        guess: Any = None,
        speed_guess: float | None = None,
        weight: float | tuple[float, float] = 0,
        **options: Any,
    ) -> None:
        try:
            from ._pde import read_equations
        except ImportError as error:
            raise ImportError("TravellingWave needs SymPy: pip install 'evanscan[pde]'") from error
        check_keywords(
            options, [*OPTIONS, "unknowns", "speed", "guess", "speed_guess", "weight", "parameters"]
        )
        self._options = options
        expressions, fields = read_equations(equations, unknowns)
        form = f"a value for each of {', '.join(map(str, fields))}"
        ends = tuple(tuple(parts(*side, len(fields), form)) for side in (("left", left), ("right", right)))
        # A parameter may be given by its name.
        named = {
            symbol.name: symbol
            for one in (*expressions, *ends[0], *ends[1], speed)
            for symbol in getattr(one, "free_symbols", ())
        }
        given = {named.get(key, key): real(str(key), value) for key, value in (parameters or {}).items()}
        if strangers := [key for key in given if not getattr(key, "is_Symbol", False)]:
            raise ValueError(f"the parameter {strangers[0]!r} is no symbol of the equations")
        self._recipe = _Recipe(expressions, fields, tuple(given), ends, speed, weight)
        self._values = list(given.values())
        self._rough = self._recipe.solve(
            self._values, guess, None if speed_guess is None else real("speed_guess", speed_guess)
        )
        self._fine, self._system, self._rival = self._recipe.systems(self._values, self._rough)
        vars(self).update(speed=self._fine.speed)
        self._open()

    def _open(self) -> None:
        super()._open()
        recipe, context = self._recipe, self._context.borrowed()
        solved = [(np.array(self._values), self._rough)]

        def create(**named: float) -> c_void_p:
            values = np.array(list(named.values()))
            size = abs(values) + abs(solved[0][0]) + 1e-300
            nearest = min(solved, key=lambda known: float(np.sum(abs(known[0] - values) / size)))
            solved.append((values, recipe.follow(*nearest, values)))
            wave = solved[-1][1]
            del solved[1:-32]
            return _create_pair(context, *recipe.systems(list(values), wave)[1:])

        names = [symbol.name for symbol in recipe.symbols]
        if names:
            self._params = family_params(self._context, dict(zip(names, self._values, strict=True)), create)

    def __getattr__(self, name: str) -> Any:
        if name == "_params":
            raise ValueError("the wave has no parameter to vary: name one in parameters")
        raise AttributeError(name)

    def _create(self, context: Context) -> c_void_p:
        return _create_pair(context, self._system, self._rival)

    def __repr__(self) -> str:
        values = "".join(f", {key}={value:g}" for key, value in self.parameters.items())
        return f"TravellingWave({', '.join(self._recipe.pde.names)}{values})"

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters, and the speed."""
        named = {symbol.name: value for symbol, value in zip(self._recipe.symbols, self._values, strict=True)}
        return named | {"speed": self.speed}

    def system(self) -> System:
        """The wave's eigenvalue problem, as a table in the unknowns and their lower derivatives."""
        return self._system

    def profile(self) -> WaveProfile:
        """The wave itself."""
        recipe, values = self._recipe, [*self._values, self.speed]
        ends = recipe.end_states(self._values)
        fields = recipe.pde.form(ends, values).fields(ends[0], values, self._fine.states)
        return WaveProfile(self._fine.x.copy(), fields, recipe.pde.names, {"parameters": self.parameters})

    def mode(self, near: complex, **keywords: Any) -> Mode:
        """The eigenfunction of the zero nearest to a point, in the unknowns that have a derivative in x."""
        whole, recipe = super().mode(near, **keywords), self._recipe
        changes = recipe.pde.form(recipe.end_states(self._values), [*self._values, self.speed]).changes
        columns = [column for column, (_, order) in enumerate(changes) if not order]
        values = whole.values[:, columns]
        names = [recipe.pde.names[changes[column][0]] for column in columns]
        return dataclasses.replace(whole, values=values / values.flat[np.argmax(abs(values))], names=names)
