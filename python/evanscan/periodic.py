"""A periodic travelling wave of the user's own PDE."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from ctypes import c_void_p
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import check_keywords, real
from ._context import Context
from ._keywords import (
    OPTIONS,
    Options,
    RegionAndOptions,
    spelled_out,
)
from ._library import UnresolvedError
from ._waves import Tabulated, Wave, create_pair, import_sympy
from .problems import System, floquet_angles
from .results import FloquetSpectrum, WaveProfile

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._pde.compiling import Array
    from ._pde.forms import Linearisation
    from ._pde.fourier import Cycle

# The two tables keep the Fourier terms down to these shares of the wave's range.
FINE, ROUGH = 1e-15, 1e-12
SAMPLES_PER_POINT, GUESS_POINTS = 8, 256
KEYWORDS = ("parameters", "unknowns", "speed", "speed_guess", "transverse", "free", "floquet")


class PeriodicWave(Wave):
    """A wave of a PDE that is periodic in x - speed * t, near a guess.

    Examples
    --------
    >>> import sympy, evanscan
    >>> x, t = sympy.symbols("x t")
    >>> u = sympy.Function("u")(x, t)
    >>> allen_cahn = u.diff(t) - u.diff(x, 2) - u + u**3
    >>> rolls = evanscan.PeriodicWave([allen_cahn], period=8, guess=[sympy.sin(x * sympy.pi / 4)])
    >>> rolls.floquet_spectrum([0], box=(0.01, 1, -1, 1)).zeros.size
    1
    """

    _rough: Cycle

    @spelled_out(Options)
    def __init__(
        self,
        equations: Any,
        period: Any,
        guess: Any,
        parameters: Mapping[Any, float] | None = None,
        *,
        unknowns: Sequence[Any] | None = None,
        speed: Any = None,
        speed_guess: float = 0,
        transverse: Mapping[Any, Any] | None = None,
        free: Sequence[Any] = (),
        floquet: float = 0,
        **options: Unpack[Options],
    ) -> None:
        """Reads the equations, and finds the wave.

        Parameters
        ----------
        equations, parameters, unknowns, speed_guess, transverse, free
            As for a `TravellingWave`.
        period : float or expression
            It may be an expression in the parameters.
        guess : list
            For each unknown, an expression in x, a function, or a pair of arrays that spans a period from 0.
        speed : float or expression, optional
            Without it, the speed is solved for, from `speed_guess`.
        floquet : float
            The angle for `roots`, `evans` and the studies: perturbations gain exp(i floquet) in each period.
        **options
            Options for every call.
        """
        import_sympy()
        from ._pde.fourier import Cycle
        from ._pde.reading import read_equations
        from ._pde.setting import FINEST_BLUR, Setting, read_parameters

        check_keywords(options, [*OPTIONS, *KEYWORDS])
        self._options, self._period, self._floquet = dict(options), period, real("floquet", floquet)
        statement = read_equations(equations, unknowns, transverse, [guess])
        given = read_parameters(statement, parameters, [period, speed])
        first = tuple(given.values())
        self._setting = Setting(statement, tuple(given), first, None, speed, self._indices(free, given))
        values = (*first, FINEST_BLUR, real("speed_guess", speed_guess))
        x = np.linspace(0, self._period_of(values), GUESS_POINTS, endpoint=False)
        start = Cycle(
            values,
            (*self._setting.free, *[-1] * (speed is None)),
            self._setting.read_guess(guess, first)[0](x),
        )
        try:
            wave = self._step(start, np.array(first))
        except UnresolvedError as error:
            raise UnresolvedError(
                f"found no wave by Newton's method from the guess: {error}. Try a better guess, another "
                "speed or period, or a free parameter"
            ) from None
        self._adopt(wave)

    def _period_of(self, values: Sequence[float]) -> float:
        period = self._setting.number("period", self._period, values)
        if not 0 < period < np.inf:
            raise ValueError(f"period = {period:g} must be positive and finite")
        return period

    def _step(self, near: Cycle, parameters: Array) -> Cycle:
        from ._pde.fourier import solve_cycle

        values = [near.values[i] if i in near.free else float(value) for i, value in enumerate(parameters)]
        return solve_cycle(
            self._setting, dataclasses.replace(near, values=(*values, *near.values[-2:])), self._period_of
        )

    @staticmethod
    def _measure(wave: Cycle) -> Array:
        return np.append(np.ptp(wave.fields, axis=0), [wave.values[index] for index in wave.free])

    def _linearisation(self, wave: Cycle) -> Linearisation:
        from ._pde.forms import linearisation_for

        return linearisation_for(
            self._setting.equations, np.array([wave.fields.min(axis=0), wave.fields.max(axis=0)]), wave.values
        )

    def _table(self, wave: Cycle, level: float, angle: float) -> System:
        from ._pde.compiling import compiled
        from ._pde.fourier import derivatives_of, without_tail

        equations, linearisation = self._setting.equations, self._linearisation(wave)
        places = [equations.jets.places[symbol] for symbol in linearisation.needed]
        period, points = self._period_of(wave.values), SAMPLES_PER_POINT * len(wave.fields)
        derivatives = derivatives_of(
            without_tail(wave.fields, level), period, max((order for _, order in places), default=0), points
        )
        closed = [
            np.append(derivatives[order][:, field], derivatives[order][0, field]) for field, order in places
        ]
        function = compiled([*equations.symbols, *linearisation.needed], list(linearisation.entries.values()))
        entries = function(*np.broadcast_arrays(*wave.values, *closed, np.empty(points + 1))[:-1])
        return Tabulated(np.linspace(0, period, points + 1), linearisation.table(entries), floquet=angle)

    def _adopt(self, rough: Cycle) -> None:
        self._rough, self._values = rough, rough.values
        self._system, self._rival = (self._table(rough, level, self._floquet) for level in (FINE, ROUGH))
        vars(self).update(speed=float(rough.values[-1]), period=self._period_of(rough.values))
        self._open()

    def _create_for(self, context: Context, wave: Cycle) -> c_void_p:
        return create_pair(context, *(self._table(wave, level, self._floquet) for level in (FINE, ROUGH)))

    def _variables(self) -> list[tuple[int, int]]:
        return self._linearisation(self._rough).variables

    def profile(self) -> WaveProfile:
        """One period of the wave, with both its ends.

        Returns
        -------
        WaveProfile
            Each unknown is an attribute of it.

        Examples
        --------
        >>> import sympy, evanscan
        >>> x, t = sympy.symbols("x t")
        >>> u = sympy.Function("u")(x, t)
        >>> allen_cahn = u.diff(t) - u.diff(x, 2) - u + u**3
        >>> rolls = evanscan.PeriodicWave([allen_cahn], period=8, guess=[sympy.sin(x * sympy.pi / 4)])
        >>> float(rolls.profile().x[-1])
        8.0
        """
        from ._pde.fourier import derivatives_of

        fields = derivatives_of(self._rough.fields, 1, 0, len(self._system.x) - 1)[0]
        return self._profile(self._system.x, np.vstack([fields, fields[0]]))

    @spelled_out(RegionAndOptions)
    def floquet_spectrum(
        self, angles: int | ArrayLike = 64, **keywords: Unpack[RegionAndOptions]
    ) -> FloquetSpectrum:
        """The zeros in a region, for several Floquet angles.

        Parameters
        ----------
        angles : int or array of float, default 64
            The Floquet angles, or a number of them to spread from -pi to pi.
        **keywords
            A region, and options for this call alone.

        Returns
        -------
        FloquetSpectrum
            Every zero, with its angle.

        Examples
        --------
        >>> import sympy, evanscan
        >>> x, t = sympy.symbols("x t")
        >>> u = sympy.Function("u")(x, t)
        >>> allen_cahn = u.diff(t) - u.diff(x, 2) - u + u**3
        >>> rolls = evanscan.PeriodicWave([allen_cahn], period=8, guess=[sympy.sin(x * sympy.pi / 4)])
        >>> rolls.floquet_spectrum([0, 1], box=(0.01, 1, -1, 1)).angles.tolist()
        [0.0, 1.0, 1.0]
        """
        theta, found = floquet_angles(angles), []
        for angle in theta:
            turned = object.__new__(type(self))
            vars(turned).update(self.__getstate__(), _floquet=angle)
            turned._adopt(self._rough)
            found.append(turned.roots(**keywords))
        return FloquetSpectrum.gather(theta, found)
