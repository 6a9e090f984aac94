"""A travelling wave of the user's own PDE. SymPy is imported only when one is made."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from ctypes import c_void_p
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arguments import check_keywords, parts, real
from ._context import Context
from ._keywords import (
    OPTIONS,
    Options,
    spelled_out,
)
from ._library import UnresolvedError
from ._waves import Tabulated, Wave, create_pair, import_sympy
from .problems import System
from .results import WaveProfile

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._pde.compiling import Array
    from ._pde.orbit import Solution

# A profile is solved to both of these errors, whatever the tolerance: a zero near a multiple one needs them.
ROUGH, FINE = 2e-11, 3e-13
# The rougher table's blur is this many times the other's.
RIVAL_BLUR = 3
KEYWORDS = ("unknowns", "speed", "guess", "speed_guess", "weight", "parameters", "transverse", "free")


class TravellingWave(Wave):
    """The front, shock or pulse of a PDE that goes from the state `left` to the state `right`.

    It is a function of x - speed * t.

    Examples
    --------
    >>> import sympy, evanscan
    >>> x, t = sympy.symbols("x t")
    >>> u = sympy.Function("u")(x, t)
    >>> front = evanscan.TravellingWave([u.diff(t) - u.diff(x, 2) - u * (1 - u) * (u - 0.25)], [1], [0])
    >>> round(front.speed, 6), front.roots().verdict
    (0.353553, 'stable')
    """

    _rough: Solution

    @spelled_out(Options)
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
        transverse: Mapping[Any, Any] | None = None,
        free: Sequence[Any] = (),
        **options: Unpack[Options],
    ) -> None:
        """Reads the equations, and finds the wave.

        Parameters
        ----------
        equations : list of sympy.Eq, or of expressions that are 0
            If they hold `sympy.I`, the unknowns are complex.
        left, right : list
            The value of each unknown at minus and at plus infinity. They may hold the parameters.
        parameters : dict, optional
            A value for every other symbol. Studies vary them.
        unknowns : list, optional
            Their order. By default it is that of the equations that hold their time derivatives.
        speed : float or expression, optional
            For a wave that exists at a range of speeds.
        guess : list, optional
            For each unknown, an expression in x, a function or a pair of arrays; or a whole profile.
        speed_guess : float, optional
            Where to start, if the speed is to be found.
        weight : float or pair of floats
            As for a `System`.
        transverse : dict, optional
            For each further coordinate y, the wavenumber k of perturbations that go as exp(i k y).
        free : list, optional
            Parameters that are solved for, starting from their given values.
        **options
            Options for every call.
        """
        import_sympy()
        from ._pde.orbit import Solver
        from ._pde.reading import read_equations
        from ._pde.search import find_wave
        from ._pde.setting import Setting, read_parameters

        check_keywords(options, [*OPTIONS, *KEYWORDS])
        self._options, self._weight = dict(options), weight
        statement = read_equations(equations, unknowns, transverse, [left, right, guess])
        form = f"a value for each of {', '.join(statement.names)}"
        ends = [
            one
            for side in (("left", left), ("right", right))
            for one in statement.real_parts(parts(*side, len(statement.names), form))
        ]
        given = read_parameters(statement, parameters, [*ends, speed])
        values = tuple(given.values())
        self._setting = Setting(
            statement, tuple(given), values, tuple(ends), speed, self._indices(free, given)
        )
        shape = None if guess is None else self._setting.read_guess(guess, values)
        first_speed = None if speed_guess is None else real("speed_guess", speed_guess)
        self._adopt(find_wave(Solver(self._setting), values, shape, first_speed, ROUGH))

    def _adopt(self, rough: Solution) -> None:
        self._rough = rough
        self._fine, self._system, self._rival = self._systems(rough)
        self._values = self._fine.values
        vars(self).update(speed=self._fine.speed)
        self._open()

    @property
    def _solver(self) -> Any:
        from ._pde.orbit import Solver

        if "_own_solver" not in vars(self):
            self._own_solver = Solver(self._setting)
        return self._own_solver

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "_own_solver"}

    def _systems(self, rough: Solution) -> tuple[Solution, System, System]:
        """The wave solved more finely, with its eigenvalue problem, and the rough wave's."""
        from ._pde.smoothing import BLUR

        fine = self._solver.solve(rough, FINE)
        if any(one.has(BLUR) for one in self._setting.equations.linear):
            values = (*rough.values[:-2], RIVAL_BLUR * rough.values[-2], rough.speed)
            rough = self._solver.solve(dataclasses.replace(rough, values=values), ROUGH)
        best, rival = (Tabulated(*self._table(one), weight=self._weight) for one in (fine, rough))
        return fine, best, rival

    def _table(self, wave: Solution) -> tuple[Array, Array]:
        from ._pde.smoothing import has_rounded_kinks, resolved_table

        form = self._setting.form(wave.values)
        constants = form.constants(self._setting.end_states(wave.values)[0], wave.values)
        matrices, slopes = (functools.partial(one, constants) for one in (form.matrices, form.slopes))
        if has_rounded_kinks(self._setting.equations.steady):
            return resolved_table(wave.x, wave.states, slopes, matrices)
        return wave.x, matrices(wave.states)

    def _step(self, near: Solution, parameters: Array) -> Solution:
        setting, values = self._setting, [*parameters, *near.values[-2:]]
        for index in setting.free:
            values[index] = near.values[index]
        setting.equations.check_equilibria(setting.end_states(values), values)
        if -1 not in near.free:
            values[-1] = setting.fixed_speed(values, near.speed)
        if values[-1] is None:
            raise UnresolvedError("the end states no longer fix the speed")
        moved: Solution = self._solver.solve(dataclasses.replace(near, values=tuple(values)), ROUGH)
        return moved

    @staticmethod
    def _measure(wave: Solution) -> Array:
        return np.append(np.ptp(wave.states, axis=0), [wave.values[index] for index in wave.free])

    def _create_for(self, context: Context, wave: Solution) -> c_void_p:
        return create_pair(context, *self._systems(wave)[1:])

    def _variables(self) -> list[tuple[int, int]]:
        return self._setting.form(self._values).linearisation.variables

    def profile(self) -> WaveProfile:
        """The steady wave, on the solver's mesh.

        Returns
        -------
        WaveProfile
            Each unknown is an attribute of it.

        Examples
        --------
        >>> import sympy, evanscan
        >>> x, t, a = sympy.symbols("x t a")
        >>> u = sympy.Function("u")(x, t)
        >>> nagumo = u.diff(t) - u.diff(x, 2) - u * (1 - u) * (u - a)
        >>> front = evanscan.TravellingWave([nagumo], [1], [0], {a: 0.25})
        >>> print(f"{front.profile().u[0]:.3f}")
        1.000
        """
        form, ends = self._setting.form(self._values), self._setting.end_states(self._values)
        return self._profile(
            self._fine.x, form.fields(form.constants(ends[0], self._values), self._fine.states)
        )
