"""Periodic waves by Fourier collocation. Newton's steps are the least that solve the equations, so
the wave stays near its guess along any family or symmetry."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from .._library import UnresolvedError
from .compiling import Array
from .grid import grid_equations
from .setting import Setting

FIRST_POINTS, MOST_UNKNOWNS, MAX_ITERATIONS = 32, 2048, 40
# A wave is resolved once the top third of its Fourier series is below this share of its range.
RESOLVED = 1e-13
# A direction whose singular value is below this share of the largest is a symmetry's or a family's.
NEUTRAL = 1e-9
# A step moves no field by more than this share of the range, and the last one by the second.
LONGEST_STEP, CONVERGED = 0.3, 1e-11


@dataclasses.dataclass(frozen=True)
class Cycle:
    """`fields` has a row for each of the even steps of one period. `free` says which `values` are
    solved for."""

    values: tuple[float, ...]
    free: tuple[int, ...]
    fields: Array


def derivatives_of(fields: Array, period: float, top: int, points: int | None = None) -> list[Array]:
    """The derivatives up to the order `top`, at so many even steps."""
    count, points = len(fields), points or len(fields)
    series = np.fft.rfft(fields, axis=0)[: min(count, points) // 2] * points / count
    rates = 2j * np.pi / period * np.arange(len(series))[:, None]
    return [np.fft.irfft(series * rates**order, points, axis=0) for order in range(top + 1)]


def _newton(
    setting: Setting, start: Cycle, complete: Callable[[list[float]], tuple[list[float], float]]
) -> Cycle:
    grid, fields, values = grid_equations(setting.equations), start.fields, list(start.values)
    (points, count), top = fields.shape, max(grid.orders)

    def residual(own: list[float]) -> Array:
        own, period = complete(own)
        return grid.residual(own, derivatives_of(fields, period, top))

    # Each field is measured with as many derivatives as it has, so that short waves do not swamp the steps.
    weights = [1 / (1 + np.arange(points // 2)[:, None]) ** order for order in grid.orders]
    bases = [
        np.fft.irfft(np.fft.rfft(np.eye(points), axis=0)[: points // 2] * weight, points, axis=0)
        for weight in weights
    ]
    for _ in range(MAX_ITERATIONS):
        values, period = complete(values)
        size = np.ptp(fields, axis=0).max()
        changes = [derivatives_of(basis, period, top) for basis in bases]
        matrix = np.zeros((count, points, count * points + len(start.free)))
        for (row, field, order), factor in grid.slopes(values, derivatives_of(fields, period, top)):
            matrix[row, :, field * points : (field + 1) * points] += (
                size * factor[:, None] * changes[field][order]
            )
        units = [0.01 * (abs(values[index]) + 0.01) for index in start.free]
        for column, (index, unit) in enumerate(zip(start.free, units, strict=True), count * points):
            moved = [
                [value + sign * 1e-4 * unit * (i == index % len(values)) for i, value in enumerate(values)]
                for sign in (1, -1)
            ]
            matrix[:, :, column] = (residual(moved[0]) - residual(moved[1])) / 2e-4
        scales = np.linalg.norm(matrix, axis=(1, 2))[:, None]
        misses = residual(values) / scales
        if not (np.all(np.isfinite(misses)) and np.all(np.isfinite(matrix))):
            raise UnresolvedError("the equations are not finite at some of the states that were tried")
        step = np.linalg.lstsq(
            (matrix / scales[..., None]).reshape(count * points, -1), -misses.ravel(), rcond=NEUTRAL
        )[0]
        change = size * np.transpose(
            [
                basis @ part
                for basis, part in zip(bases, step[: count * points].reshape(count, -1), strict=True)
            ]
        )
        length = max(abs(change).max() / size, 0.01 * abs(step[count * points :]).max(initial=0))
        share = min(1, LONGEST_STEP / (length + 1e-300))
        fields = fields + share * change
        for index, unit, part in zip(start.free, units, step[count * points :], strict=True):
            values[index] += share * unit * part
        if np.ptp(fields, axis=0).max() < 1e-3 * np.ptp(start.fields, axis=0).max():
            raise UnresolvedError("the solution collapsed to a constant")
        if length < CONVERGED or length < 10 * _tail(fields) < 1e-3:
            if abs(residual(values) / scales).max() * points > 1e-9 + 1e3 * _tail(fields):
                raise UnresolvedError("the equations have no solution nearby at this speed and period")
            return Cycle(tuple(complete(values)[0]), start.free, fields)
    raise UnresolvedError("Newton's method did not converge")


def _tail(fields: Array) -> float:
    series = abs(np.fft.rfft(fields, axis=0)) / len(fields)
    return float(series[len(fields) // 3 :].max() / np.ptp(fields, axis=0).max())


def solve_cycle(setting: Setting, start: Cycle, period_of: Callable[[Sequence[float]], float]) -> Cycle:
    def complete(values: list[float]) -> tuple[list[float], float]:
        speed = values[-1] if -1 in start.free else setting.given_speed(values) or 0.0
        return [*values[:-1], speed], period_of(values)

    if not np.all(np.isfinite(start.fields)) or not np.ptp(start.fields, axis=0).any():
        raise ValueError("the guess must be finite, and not constant")
    points = FIRST_POINTS
    while (
        points < len(start.fields)
        and _tail(derivatives_of(start.fields, 1, 0, points)[0]) > 1e-5
        and points < 128
    ):
        points *= 2
    wave = start
    while points * start.fields.shape[1] <= MOST_UNKNOWNS:
        wave = _newton(
            setting, dataclasses.replace(wave, fields=derivatives_of(wave.fields, 1, 0, points)[0]), complete
        )
        if _tail(wave.fields) < RESOLVED:
            return wave
        points *= 2
    raise UnresolvedError(f"the wave is too sharp for {points // 2} Fourier points")


def without_tail(fields: Array, level: float) -> Array:
    """Drops the Fourier terms from where all are below that share of the range."""
    series = np.fft.rfft(fields, axis=0)
    large = np.flatnonzero(abs(series).max(axis=1) / len(fields) > level * np.ptp(fields, axis=0).max())
    return np.fft.irfft(series[: large[-1] + 1], len(fields), axis=0)
