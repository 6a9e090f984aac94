"""The steady equations and their derivative on a grid, for any way of differentiating there."""

import functools
from collections.abc import Iterator, Sequence

import sympy

from .compiling import Array, compiled
from .equations import Equations


class GridEquations:
    """Its functions take `derivatives[k]`, the k-th derivatives of the fields, with a row for each point."""

    def __init__(self, equations: Equations) -> None:
        jets, self._places = equations.jets, list[tuple[int, int, int]]()
        symbols = jets.within(sympy.Tuple(*equations.steady))
        self._needed, slopes = [jets.places[symbol] for symbol in symbols], []
        for row, steady in enumerate(equations.steady):
            for symbol in jets.within(steady):
                self._places.append((row, *jets.places[symbol]))
                slopes.append(steady.diff(symbol))
        planar = {k: 0 for _, wavenumber in equations.statement.wavenumbers for k in wavenumber.free_symbols}
        self._inertia_places, inertia = [], []
        for row, linear in enumerate(equations.linear):
            rate = linear.diff(equations.lam).xreplace({equations.lam: 0, **planar})
            for symbol in equations.changes.within(sympy.sympify(rate)):
                self._inertia_places.append((row, *equations.changes.places[symbol]))
                inertia.append(rate.diff(symbol))
        self.orders = [
            max((k for own, k in self._needed if own == field), default=0) for field in range(jets.count)
        ]
        arguments = [*equations.symbols, *symbols]
        self._residual, self._slopes = compiled(arguments, equations.steady), compiled(arguments, slopes)
        self._inertia = compiled(arguments, inertia)

    def _arguments(self, values: Sequence[float], derivatives: Sequence[Array]) -> list[object]:
        return [*values, *(derivatives[order][:, field] for field, order in self._needed)]

    def residual(self, values: Sequence[float], derivatives: Sequence[Array]) -> Array:
        """With a row for each equation."""
        return self._residual(*self._arguments(values, derivatives))

    def slopes(
        self, values: Sequence[float], derivatives: Sequence[Array]
    ) -> Iterator[tuple[tuple[int, int, int], Array]]:
        """For each equation, field and order, the factor of that derivative of a change."""
        return zip(self._places, self._slopes(*self._arguments(values, derivatives)), strict=True)

    def inertia(
        self, values: Sequence[float], derivatives: Sequence[Array]
    ) -> Iterator[tuple[tuple[int, int, int], Array]]:
        """The same for the change's first derivative in time."""
        return zip(
            self._inertia_places, self._inertia(*self._arguments(values, derivatives)).real, strict=True
        )


grid_equations = functools.lru_cache(maxsize=32)(GridEquations)
