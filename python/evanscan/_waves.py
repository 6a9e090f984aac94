"""What the waves of a user's PDE share, whether they have ends or a period."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from ctypes import c_void_p
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ._arguments import check_keywords, real
from ._base import Problem, Studies
from ._context import Context
from ._keywords import (
    RegionAndOptions,
    spelled_out,
)
from ._library import UnresolvedError, library
from .family import family_params
from .problems import System
from .results import Mode, WaveProfile

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._pde.compiling import Array
    from ._pde.following import Follower
    from ._pde.setting import Setting

Self = TypeVar("Self", bound="Wave")


def import_sympy() -> None:
    try:
        import sympy  # noqa: F401
    except ImportError as error:
        raise ImportError("equations and formulas need SymPy: pip install 'evanscan[pde]'") from error


class Tabulated(System):
    """A wave's table. The library reads it only into the wave's context, so it opens none of its own."""

    def _open(self) -> None:
        if not np.all(np.isfinite(self.coefficients)):
            where = self.x[np.argmin(np.isfinite(self.coefficients).all(axis=(0, 2, 3)))]
            raise UnresolvedError(
                f"the linearised equations are not finite along the wave, near x = {where:.6g}"
            )

    def _create(self, context: Context) -> c_void_p:
        try:
            return super()._create(context)
        except ValueError as error:
            # A table's refusals speak of samples, which the user never wrote.
            if "coefficients" not in str(error):
                raise
            raise UnresolvedError(
                "the linearised equations are not smooth along the wave, or do not tend to limits at its "
                "ends, as with a fractional power below 1 or a quotient that is 0 / 0 there"
            ) from None


def create_pair(context: Context, best: System, rival: System) -> c_void_p:
    handle = best._create(context)
    try:
        context.check(library.evs_problem_set_rival(handle, rival._create(context)))
    except BaseException:
        library.evs_problem_destroy(handle)
        raise
    return handle


class Wave(Problem, Studies):
    """A wave of a PDE, with its eigenvalue problem. Its `_values` are the parameters, the blur and
    the speed."""

    speed: float
    _setting: Setting
    _values: tuple[float, ...]
    _rough: Any  # the solution from which others are continued
    _system: System
    _rival: System

    def _adopt(self, rough: Any) -> None:
        """Makes this the wave of that solution."""
        raise NotImplementedError

    def _step(self, near: Any, parameters: Array) -> Any:
        """The solution at other parameters."""
        raise NotImplementedError

    @staticmethod
    def _measure(wave: Any) -> Array:
        """A few numbers that describe a solution."""
        raise NotImplementedError

    def _create_for(self, context: Context, wave: Any) -> c_void_p:
        raise NotImplementedError

    def _variables(self) -> list[tuple[int, int]]:
        """The field and the order of each variable of the system."""
        raise NotImplementedError

    @staticmethod
    def _indices(free: Sequence[Any], parameters: Mapping[Any, float]) -> tuple[int, ...]:
        names = [symbol.name for symbol in parameters]
        wanted = [getattr(one, "name", one) for one in free]
        if strangers := [name for name in wanted if name not in names]:
            raise ValueError(f"the free parameter {strangers[0]} needs a first value in parameters")
        return tuple(dict.fromkeys(map(names.index, wanted)))

    def _follower(self) -> Follower[Any]:
        from ._pde.following import Follower

        names = [symbol.name for symbol in self._setting.symbols]
        return Follower(names, self._values[:-2], self._rough, self._step, self._measure)

    def _given_parameters(self) -> dict[str, float]:
        named = zip(self._setting.symbols, self._values, strict=False)
        return {
            symbol.name: value
            for index, (symbol, value) in enumerate(named)
            if index not in self._setting.free
        }

    def _with_others(self, named: Mapping[str, float]) -> Array:
        return np.array(
            [
                named.get(symbol.name, value)
                for symbol, value in zip(self._setting.symbols, self._values, strict=False)
            ]
        )

    def _open(self) -> None:
        super()._open()
        if not self._given_parameters():
            return
        # The callback must not hold this wave, which holds the callback.
        bare, context = object.__new__(type(self)), self._context.borrowed()
        vars(bare).update(self.__getstate__())
        follower = bare._follower()

        def create(**named: float) -> c_void_p:
            return bare._create_for(context, follower.at(bare._with_others(named)))

        self._params = family_params(self._context, self._given_parameters(), create)

    def __getattr__(self, name: str) -> Any:
        if name == "_params":
            raise ValueError("the wave has no parameter to vary: name one in parameters")
        raise AttributeError(name)

    def _create(self, context: Context) -> c_void_p:
        return create_pair(context, self._system, self._rival)

    def __repr__(self) -> str:
        values = "".join(f", {key}={value:g}" for key, value in self.parameters.items())
        return f"{type(self).__name__}({', '.join(self._setting.statement.names)}{values})"

    def _profile(self, x: Array, fields: Array) -> WaveProfile:
        statement = self._setting.statement
        values = np.ascontiguousarray(fields[:, : len(statement.fields)])
        return WaveProfile(
            x.copy(),
            values.view(complex) if statement.is_complex else values,
            list(statement.names),
            {"parameters": self.parameters},
        )

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters, with those that were solved for, and the speed."""
        named = {
            symbol.name: float(value)
            for symbol, value in zip(self._setting.symbols, self._values, strict=False)
        }
        return named | {"speed": self.speed}

    def at(self: Self, **parameters: float) -> Self:
        """The wave continued to other parameters.

        If the family of waves ends on the way, `UnresolvedError` says where.

        Parameters
        ----------
        **parameters : float
            New values, by name.

        Returns
        -------
        TravellingWave or PeriodicWave
            A wave of the same kind.

        Examples
        --------
        >>> import sympy, evanscan
        >>> x, t, a = sympy.symbols("x t a")
        >>> u = sympy.Function("u")(x, t)
        >>> nagumo = u.diff(t) - u.diff(x, 2) - u * (1 - u) * (u - a)
        >>> front = evanscan.TravellingWave([nagumo], [1], [0], {a: 0.25})
        >>> round(front.at(a=0.4).speed, 6)
        0.141421
        """
        check_keywords(parameters, list(self._given_parameters()))
        values = self._with_others({key: real(key, value) for key, value in parameters.items()})
        moved = copy.copy(self)
        moved._adopt(self._follower().at(values))
        return moved

    def system(self) -> System:
        """The wave's eigenvalue problem, as a table.

        Returns
        -------
        System
            Its variables are the unknowns and their lower derivatives.

        Examples
        --------
        >>> import sympy, evanscan
        >>> x, t, a = sympy.symbols("x t a")
        >>> u = sympy.Function("u")(x, t)
        >>> nagumo = u.diff(t) - u.diff(x, 2) - u * (1 - u) * (u - a)
        >>> front = evanscan.TravellingWave([nagumo], [1], [0], {a: 0.25})
        >>> front.system().coefficients.shape[2:]
        (2, 2)
        """
        return self._system._copy_with(self._options, System)

    @spelled_out(RegionAndOptions)
    def mode(self, near: complex, **keywords: Unpack[RegionAndOptions]) -> Mode:
        """The eigenfunction of the zero nearest to a point, or of the nearest one in a region.

        Parameters
        ----------
        near : complex
            A point near the zero.
        **keywords
            A region, and options for this call alone.

        Returns
        -------
        Mode
            It holds the fields that have a derivative in x.

        Examples
        --------
        >>> import sympy, evanscan
        >>> x, t, a = sympy.symbols("x t a")
        >>> u = sympy.Function("u")(x, t)
        >>> nagumo = u.diff(t) - u.diff(x, 2) - u * (1 - u) * (u - a)
        >>> front = evanscan.TravellingWave([nagumo], [1], [0], {a: 0.25})
        >>> front.mode(0, circle=(0, 0.1)).names
        ['u']
        """
        whole, variables = super().mode(near, **keywords), self._variables()
        columns = [column for column, (_, order) in enumerate(variables) if not order]
        values = whole.values[:, columns]
        names = [self._setting.statement.fields[variables[column][0]].func.__name__ for column in columns]
        return dataclasses.replace(whole, values=values / values.flat[np.argmax(abs(values))], names=names)
