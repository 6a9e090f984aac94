"""Detonations and users' systems."""

import os
from ctypes import c_void_p
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import array_of, check_keywords, parts, real, wavenumber_range, whole
from ._base import Problem, Studies
from ._context import Context, Tree
from ._keywords import (
    OPTIONS,
    DetonationKeywords,
    Options,
    RegionAndOptions,
    spelled_out,
)
from ._library import library
from ._saving import replace_file, system_text
from .results import FloquetSpectrum, Profile

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _frozen(values: ArrayLike, kind: type) -> NDArray[Any]:
    array: NDArray[Any] = np.array(values, kind, order="C")
    array.flags.writeable = False
    return array


def _conditions(name: str, given: ArrayLike | None, n: int) -> NDArray[Any]:
    if given is None:
        return _frozen(np.empty((0, n)), complex)
    rows = np.atleast_2d(array_of(name, given, "iufc"))
    if rows.shape[:-2] not in ((), (2,)) or rows.shape[-1] != n or not rows.size:
        raise ValueError(
            f"{name} has shape {rows.shape}, and needs rows of {n} numbers, or [B0, B1] with such rows"
        )
    return _frozen(rows, complex)


def floquet_angles(angles: int | ArrayLike) -> NDArray[np.float64]:
    if np.ndim(angles):
        return np.array(array_of("angles", angles, "iuf"), float).ravel()
    count = whole("angles", angles)
    return np.pi * (2 * np.arange(1, count + 1) / max(count, 1) - 1)


class System(Problem):
    """Your own eigenvalue problem, ``W' = sum(lam**j * coefficients[j](x)) W``, from a table.

    Examples
    --------
    >>> import numpy as np, evanscan
    >>> x = np.linspace(-14, 14, 401)
    >>> a = np.zeros((2, x.size, 2, 2))  # w'' = (lam - 6 sech(x)**2) w
    >>> a[0, :, 0, 1] = a[1, :, 1, 0] = 1
    >>> a[0, :, 1, 0] = -6 / np.cosh(x) ** 2
    >>> evanscan.System(x, a).roots(box=(0.5, 5, -1, 1)).zeros.real.round(4).tolist()
    [1.0, 4.0]
    """

    x: NDArray[np.float64]
    coefficients: NDArray[Any]
    _left = _right = np.empty((0, 0), complex)
    _floquet: float | None = None
    _weight: tuple[float, ...] = (0, 0)

    @spelled_out(Options)
    def __init__(
        self,
        x: ArrayLike,
        coefficients: ArrayLike,
        *,
        left: ArrayLike | None = None,
        right: ArrayLike | None = None,
        floquet: float | None = None,
        weight: float | tuple[float, float] = 0,
        **options: "Unpack[Options]",
    ) -> None:
        """Checks the table, and keeps a copy of it.

        Parameters
        ----------
        x : array of float
            The mesh, ascending. A value that is given twice marks a jump or a kink.
        coefficients : array, real or complex
            Its shape is (degree + 1, len(x), n, n).
        left, right : array, optional
            A matrix B makes that end a wall with B W = 0, and a pair makes it (B0 + lam B1) W = 0. Otherwise
            the end stands for infinity.
        floquet : float, optional
            Makes the problem periodic, with W(x[-1]) = exp(i floquet) W(x[0]).
        weight : float or pair of floats, default 0
            A rate a, or one for each end. The verdict is then for solutions that are multiplied by exp(a x).
        **options
            Options for every call.
        """
        check_keywords(options, [*OPTIONS, "left", "right", "floquet", "weight"])
        self._options = dict(options)
        mesh, table = array_of("x", x, "iuf"), array_of("coefficients", coefficients, "iufc")
        if mesh.ndim != 1 or table.ndim != 4 or table.shape[1:3] != (mesh.size, table.shape[3]):
            raise ValueError(
                f"x and coefficients have shapes {mesh.shape} and {table.shape}, not (m,) and (J, m, n, n)"
            )
        rates = parts("weight", weight, 2, "a rate, or one for each end") if np.ndim(weight) else [weight] * 2
        self._weight = tuple(real("weight", rate) for rate in rates)
        if floquet is not None and (left is not None or right is not None or any(self._weight)):
            raise ValueError("floquet conflicts with left, right and weight: a periodic problem has no ends")
        self._floquet = None if floquet is None else real("floquet", floquet)
        self._left, self._right = (
            _conditions("left", left, table.shape[3]),
            _conditions("right", right, table.shape[3]),
        )
        vars(self).update(
            x=_frozen(mesh, float), coefficients=_frozen(table, complex if table.dtype.kind == "c" else float)
        )
        self._open()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A copy of an array is writable, and the library would not see the change.
        super().__setstate__(
            {
                key: _frozen(value, value.dtype.type)
                if isinstance(value, np.ndarray) and value.flags.writeable
                else value
                for key, value in state.items()
            }
        )

    def _create(self, context: Context) -> c_void_p:
        powers, points, n, _ = self.coefficients.shape
        table = (
            n,
            powers - 1,
            points,
            self.x.ctypes.data,
            self.coefficients.ctypes.data,
            np.iscomplexobj(self.coefficients),
        )
        if self._floquet is not None:
            return context.create(library.evs_system_create_periodic, *table, self._floquet)
        walls, create = [self._left, self._right], library.evs_system_create_bounded
        if any(wall.ndim == 3 for wall in walls):
            walls = [wall if wall.ndim == 3 else np.stack([wall, 0 * wall]) for wall in walls]
            create = library.evs_system_create_dynamic
        handle = context.create(
            create, *table, *(part for wall in walls for part in (wall.shape[-2], wall.ctypes.data))
        )
        if any(self._weight) and (status := library.evs_problem_set_weight(handle, *self._weight)):
            library.evs_problem_destroy(handle)
            raise context.error(status)
        return handle

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a system file, for `evanscan.load` or the command's `--system`.

        Parameters
        ----------
        path : str or path
            The file holds the table, the walls and the Floquet angle. It cannot hold a weight, or lambda in
            a wall's condition, so such a system is refused.

        Examples
        --------
        >>> import numpy as np, evanscan
        >>> x = np.linspace(-14, 14, 401)
        >>> a = np.zeros((2, x.size, 2, 2))  # w'' = (lam - 6 sech(x)**2) w
        >>> a[0, :, 0, 1] = a[1, :, 1, 0] = 1
        >>> a[0, :, 1, 0] = -6 / np.cosh(x) ** 2
        >>> evanscan.System(x, a).save("well.txt")
        >>> evanscan.load("well.txt")
        System(n=2, degree=1, 401 points on [-14, 14])
        """
        walls = {"left": self._left, "right": self._right}
        if any(self._weight) or any(wall.ndim == 3 for wall in walls.values()):
            raise ValueError(
                "a system file cannot hold a weight, or lambda in a wall's condition: use pickle"
            )
        replace_file(Path(path), system_text(self.x, self.coefficients, walls, self._floquet))

    @spelled_out(RegionAndOptions)
    def floquet_spectrum(
        self, angles: int | ArrayLike = 64, **keywords: "Unpack[RegionAndOptions]"
    ) -> FloquetSpectrum:
        """A periodic system's zeros in a region, for several Floquet angles.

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
        >>> import numpy as np, evanscan
        >>> x = np.linspace(0, 1, 33)
        >>> a = np.zeros((2, x.size, 2, 2))  # w'' = lam w, so lam = -angle**2
        >>> a[0, :, 0, 1] = a[1, :, 1, 0] = 1
        >>> found = evanscan.System(x, a, floquet=0).floquet_spectrum([1, 2], box=(-5, 1, -1, 1))
        >>> found.zeros.real.round(4).tolist()
        [-1.0, -4.0]
        """
        if self._floquet is None:
            raise ValueError("only a periodic system has a Floquet spectrum: make it with floquet=0")
        theta = floquet_angles(angles)
        found = [
            System(self.x, self.coefficients, floquet=angle, **self._options).roots(**keywords)
            for angle in theta
        ]
        return FloquetSpectrum.gather(theta, found)

    def __repr__(self) -> str:
        powers, points, n, _ = self.coefficients.shape
        return f"System(n={n}, degree={powers - 1}, {points} points on [{self.x[0]:g}, {self.x[-1]:g}])"


def read_system(path: str | os.PathLike[str]) -> System:
    """By the command's own reader."""
    context = Context({})
    tree = context.result(library.evs_system_read, context.handle, os.fsencode(os.path.abspath(path)))
    n = tree["n"]

    def matrices(key: str, *shape: int) -> NDArray[Any]:
        values = np.array(tree[key], float).view(complex).reshape(-1, *shape)
        return values if values.imag.any() else values.real

    left, right = (matrices(side, n) if tree[side] else None for side in ("left", "right"))
    coefficients = matrices("coefficients", len(tree["x"]), n, n)
    return System(tree["x"], coefficients, left=left, right=right, floquet=tree.get("floquet"))


def exported_system(tree: Tree, **options: Any) -> System:
    """From the result of `export`, whose rows hold x and then each matrix."""
    rows = np.array(tree["rows"])
    matrices = rows[:, 1:].reshape(len(rows), -1, tree["n"], tree["n"])
    return System(rows[:, 0], matrices.swapaxes(0, 1), **options)


class Detonation(Problem, Studies):
    """A detonation of a polytropic gas with one reaction step, viscous or inviscid.

    Its keywords are the command's flags, with underscores. The wave is solved when it is first needed.

    Examples
    --------
    >>> import evanscan
    >>> evanscan.Detonation(model="znd", overdrive=1.8, q0=50, E0=50).roots().verdict
    'stable'
    """

    @spelled_out(DetonationKeywords)
    def __init__(self, **keywords: "Unpack[DetonationKeywords]") -> None:
        """Checks the parameters.

        Parameters
        ----------
        **keywords
            The wave's parameters, and options for every call.
        """
        self._options = {key: value for key, value in keywords.items() if key in OPTIONS}
        self._given = {
            key: value for key, value in keywords.items() if key not in OPTIONS and value is not None
        }
        self._open()

    def _open(self) -> None:
        Studies._open(self)
        context = self._context
        self._params = context.own(library.evs_params_destroy, c_void_p(library.evs_params_create()))
        for key, value in self._given.items():
            if key in ("model", "kinetics", "units"):
                context.check(
                    library.evs_params_set_text(
                        context.handle, self._params, key.encode(), str(value).encode()
                    )
                )
            elif key == "wavenumber" and (text := wavenumber_range(value)):
                context.check(library.evs_params_set_text(context.handle, self._params, b"wavenumber", text))
            else:
                context.check(
                    library.evs_params_set(context.handle, self._params, key.encode(), real(key, value))
                )
        self._handle = context.own(library.evs_problem_destroy, self._create(context))

    def _create(self, context: Context) -> c_void_p:
        return context.create(library.evs_detonation_create, self._params)

    def __repr__(self) -> str:
        keywords = (f"{key}={value!r}" for key, value in (self._given | self._options).items())
        return f"Detonation({', '.join(keywords)})"

    def profile(self) -> Profile:
        """The steady wave.

        Returns
        -------
        Profile
            The states along it.

        Examples
        --------
        >>> import evanscan
        >>> profile = evanscan.Detonation().profile()
        >>> print(f"{profile.z[0]:.3f} {profile.z[-1]:.3f}")
        0.000 1.000
        """
        with self._context.lock:
            profile: Profile = self._context.result(library.evs_profile, self._handle, read=Profile.read)
        return profile

    def system(self) -> System:
        """A viscous wave's eigenvalue problem, as a table.

        Returns
        -------
        System
            It has the same zeros.

        Examples
        --------
        >>> import evanscan
        >>> evanscan.Detonation().system().coefficients.shape[2:]
        (7, 7)
        """
        with self._context.lock:
            tree = self._context.result(library.evs_export, self._handle)
        return exported_system(tree, **self._options)
