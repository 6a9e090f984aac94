"""The zero finder on its own, for any analytic function."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arguments import array_of, check_keywords
from ._context import Context
from ._keywords import (
    REGION_KEYS,
    Region,
    spelled_out,
)
from ._library import LogFunction, array_at, library
from .results import Complexes, Roots

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Values of one function at one point agree at least this well, whichever points come with it.
SAME_VALUE = 1e-6


def _as_complex(result: Any) -> Complexes:
    array = np.asarray(result)
    # mpmath's numbers are objects to NumPy.
    if array.dtype == object and all(hasattr(item, "imag") for item in array.flat):
        return array.astype(complex)
    return array_of("f's result", array, "iufc").astype(complex)


class _Function:
    """Finds out at its first call whether f takes an array of points, or only one at a time."""

    def __init__(self, f: Callable[[Any], Any]) -> None:
        self._f = f
        self._evaluate: Callable[[Complexes], Complexes] = self._first_call

    def __call__(self, z: Complexes) -> Complexes:
        return self._evaluate(z)

    def _at_once(self, z: Complexes) -> Complexes:
        values = _as_complex(self._f(z.copy()))
        if values.shape != z.shape:
            raise ValueError(f"f returned shape {values.shape} for points of shape {z.shape}")
        return values

    def _one_by_one(self, z: Complexes) -> Complexes:
        values = np.array([_as_complex(self._f(point)) for point in z])
        if values.size != z.size:
            raise ValueError(f"f returned shape {values.shape[1:]} for one point")
        return values.ravel()

    def _keeps_points_apart(self, z: Complexes, values: Complexes) -> bool:
        """A function of one point may take an array and return one, as with a mean or a norm of it."""
        half = z.size // 2
        with suppress(TypeError, ValueError), np.errstate(all="ignore"):
            return bool(np.allclose(self._at_once(z[half:]), values[half:], SAME_VALUE, 0, equal_nan=True))
        return False

    def _first_call(self, z: Complexes) -> Complexes:
        refusal: Exception | None = None
        try:
            values = self._at_once(z)
        except (TypeError, ValueError) as error:
            refusal = error
        if not refusal and self._keeps_points_apart(z, values):
            self._evaluate = self._at_once
            return values
        try:
            values, self._evaluate = self._one_by_one(z), self._one_by_one
            return values
        except (TypeError, AttributeError, IndexError):
            # It takes no single point, so it was meant for arrays.
            self._evaluate = self._at_once
        if refusal:
            raise refusal
        return values


@spelled_out(Region)
def find_zeros(
    f: Callable[[Any], Any], *, log: bool = False, tol: float = 1e-6, **region: "Unpack[Region]"
) -> Roots:
    """The zeros of any analytic function in a region.

    Parameters
    ----------
    f : callable
        It gets an array of points if it can take one, and otherwise one point at a time.
    log : bool, default False
        f returns log f, on any branch, and so may go beyond the range of a double.
    tol : float, default 1e-6
        The error that each zero may have.
    **region
        The region.

    Returns
    -------
    Roots
        Its verdict is None.

    Examples
    --------
    >>> import numpy as np, evanscan
    >>> evanscan.find_zeros(np.cos, box=(0, 5, -1, 1)).zeros.real.round(4).tolist()
    [1.5708, 4.7124]
    """
    check_keywords(region, REGION_KEYS)
    function = _Function(f)

    def sample(_user: int, count: int, points: int, out: int) -> int:
        values = function(array_at(points, 2 * count).view(complex))
        with np.errstate(divide="ignore", invalid="ignore"):
            array_at(out, 2 * count).view(complex)[:] = values if log else np.log(values)
        return 0

    context = Context({"tol": tol})
    with context.region(region) as handle:
        callback = context.callback(LogFunction, sample)
        return Roots.read(context.result(library.evs_find_zeros, context.handle, callback, None, handle))
