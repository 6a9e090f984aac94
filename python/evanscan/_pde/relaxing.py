"""Lets a guess evolve in the frame that moves with it, by linearly implicit steps. That finds
stable waves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .compiling import Array
from .grid import grid_equations
from .setting import Setting

POINTS, HELD, MOST_STEPS = 1201, 3, 160
# The mesh is even for this many cells on each side of the middle, and then grows.
EVEN_CELLS = 200
# A step aims to change some field by the first share of its range, and is undone beyond the second.
AIMED_CHANGE, MOST_CHANGE = 0.2, 0.4


def _differentiators(x: Array, top: int) -> list[Any]:
    before, after = np.append(1, np.diff(x)), np.append(np.diff(x), 1)
    span = before + after
    first, second = (
        sparse.diags([low[1:], -low - high, high[:-1]], [-1, 0, 1], format="csr")
        for low, high in (
            (-after / before / span, before / after / span),
            (2 / before / span, 2 / after / span),
        )
    )
    matrices = [sparse.identity(len(x), format="csr"), first, second]
    while len(matrices) <= top:
        matrices.append(second @ matrices[-2])
    return matrices


def _assemble(terms: Any, matrices: list[Any], count: int) -> Any:
    blocks = [[sparse.csr_matrix(matrices[0].shape) for _ in range(count)] for _ in range(count)]
    for (row, field, order), factor in terms:
        blocks[row][field] += sparse.diags(np.broadcast_to(factor, matrices[0].shape[0])) @ matrices[order]
    return sparse.bmat(blocks, format="csr")


def mesh_for(spacing: float, middle: float) -> Array:
    return np.asarray(middle + spacing * EVEN_CELLS * np.sinh((np.arange(POINTS) - POINTS // 2) / EVEN_CELLS))


def relax(
    setting: Setting, values: Sequence[float], free_speed: bool, x: Array, fields: Array
) -> tuple[float, Array] | None:
    """The speed and the fields where they come to rest, or are last seen; None if they die out."""
    grid, count, speed = grid_equations(setting.equations), fields.shape[1], values[-1]
    matrices, first_range = _differentiators(x, max(grid.orders)), np.ptp(fields, axis=0).max()
    inner = np.tile((np.arange(POINTS) >= HELD) & (np.arange(POINTS) < POINTS - HELD), count)
    # A field without diffusion needs that of an upwind difference.
    upwind = sparse.block_diag(
        [sparse.diags(np.gradient(x) / 2 * (order < 2)) @ matrices[2] for order in grid.orders]
    )
    step = 1e-3 * np.diff(x).min() ** 2
    for _ in range(MOST_STEPS):
        derivatives, now = [matrix @ fields for matrix in matrices], [*values[:-1], speed]
        inertia = _assemble(grid.inertia(now, derivatives), matrices, count)
        smoothing = -abs(speed) * inertia @ upwind
        residual = grid.residual(now, derivatives).ravel()
        by_speed = (grid.residual([*values[:-1], speed + 1e-6], derivatives).ravel() - residual) / 1e-6
        sides = np.column_stack([-residual - smoothing @ fields.T.ravel(), -by_speed])[inner]
        matrix = (_assemble(grid.slopes(now, derivatives), matrices, count) + smoothing + inertia / step)[
            inner
        ][:, inner]
        try:
            change, response = splu(matrix.tocsc()).solve(sides).T
        except RuntimeError:
            return None
        ranges = np.maximum(np.ptp(fields, axis=0), 0.05 * np.ptp(fields, axis=0).max())
        shift = (derivatives[1] * np.gradient(x)[:, None] / ranges**2).T.ravel()[inner]
        faster = -(shift @ change) / (shift @ response) if free_speed else 0
        whole = np.zeros(inner.size)
        whole[inner] = change + faster * response
        size = abs(whole.reshape(count, -1).T / ranges).max()
        if size < MOST_CHANGE:
            fields, speed = fields + whole.reshape(count, -1).T, speed + faster
        if not 1e-2 < np.ptp(fields, axis=0).max() / first_range < 1e3:
            return None
        if size < 1e-5 and step > np.diff(x).min() ** 2:
            break
        step *= min(AIMED_CHANGE / size, 4) if np.isfinite(size) and size > 0 else 0.25
    return speed, fields
