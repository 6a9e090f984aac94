"""Detonations, users' systems, and the zero finder on its own."""

import copy
import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from ctypes import c_char_p, c_double, c_size_t, c_void_p
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._context import OPTIONS, REGION_KEYS, Context, real, warn, whole
from ._library import LogFunction, library
from .results import Boundary, Complexes, Map, Profile, Roots, Track

Sweep = str | Sequence[Any]
Self = TypeVar("Self", bound="_Problem")


def _check_keywords(keywords: Mapping[str, object], known: Sequence[str]) -> None:
    for key in keywords:
        if key not in known:
            near = difflib.get_close_matches(key, known, 1)
            raise ValueError(f"unknown keyword '{key}'" + (f"; did you mean {near[0]}?" if near else ""))


def _sweep(sweep: Sweep, sized: bool = False) -> tuple[bytes, float, float, int]:
    """Takes (key, from, to[, size]), or the command's "key=from:to[:size]"."""
    if isinstance(sweep, str):
        key, _, numbers = sweep.partition("=")
        sweep = [key, *(float(number) for number in numbers.split(":") if numbers)]
    if len(sweep) != 3 + sized or not isinstance(sweep[0], str):
        raise ValueError(f"{sweep!r} must be (key, from, to{', size' if sized else ''})")
    return (
        sweep[0].encode(),
        real("from", sweep[1]),
        real("to", sweep[2]),
        whole("size", sweep[3]) if sized else 0,
    )


def _numbers(name: str, values: ArrayLike, kinds: str) -> np.ndarray[Any, Any]:
    array = np.asarray(values)
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} must hold {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}")
    return array


class _Problem:
    """Methods take a region (radius and inner_radius, box, or circle), and options for that one call."""

    _options: dict[str, object]

    def _open(self) -> None:
        self._context = Context(self._options)
        self._handle = self._context.own(library.evs_problem_destroy, self._create())

    def _create(self) -> c_void_p:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not isinstance(value, Context | c_void_p)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open()

    def _with(self: Self, keywords: Mapping[str, object], others: Sequence[str] = REGION_KEYS) -> Self:
        _check_keywords(keywords, [*OPTIONS, *others])
        options = self._options | {key: keywords[key] for key in OPTIONS if key in keywords}
        if options == self._options:
            return self
        twin = copy.copy(self)
        twin._options = options
        twin._open()
        return twin

    @property
    def parameters(self) -> dict[str, Any]:
        """Every resolved parameter."""
        with self._context.lock:
            return dict(self._context.result(library.evs_describe, self._handle)["parameters"])

    def contour(self, nodes: int = 400, **region: Any) -> Complexes:
        """Points that go once around a region, anticlockwise."""
        _check_keywords(region, REGION_KEYS)
        points = np.empty(whole("nodes", nodes), complex)
        with self._context.region(region) as handle:
            library.evs_region_nodes(handle, points.size, 0, points.size, points.ctypes.data)
        return points

    def log_evans(self, lam: ArrayLike, **options: Any) -> Complexes:
        """log |D| + i arg D, in the shape of `lam`."""
        problem = self._with(options, ())
        points = np.array(_numbers("lam", lam, "iufc"), complex, order="C")
        values = np.empty(points.shape, complex)
        context = problem._context
        with context.lock:
            context.check(
                context.run(
                    library.evs_eval, problem._handle, points.size, points.ctypes.data, values.ctypes.data
                )
            )
        return values[()]

    def evans(self, lam: ArrayLike, **options: Any) -> Complexes:
        """D, in the shape of `lam`."""
        logarithm = self.log_evans(lam, **options)
        if np.any(np.isfinite(logarithm.real) & (np.abs(logarithm.real) > 700)):
            warn("D is beyond the range of a double at some points; use log_evans")
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            return np.exp(logarithm)

    def roots(self, **keywords: Any) -> Roots:
        """The zeros of D in a region, conjugates included."""
        problem = self._with(keywords)
        with problem._context.region(keywords) as region:
            found: Roots = problem._context.result(
                library.evs_roots, problem._handle, region, read=Roots.read
            )
        return found

    def count(self, **keywords: Any) -> int:
        """The number of zeros of D in a region. It needs a sure count, and not each zero to the tolerance."""
        problem = self._with(keywords)
        with problem._context.region(keywords) as region:
            return int(problem._context.result(library.evs_count, problem._handle, region)["count"])


class System(_Problem):
    """W' = sum_j lam**j coefficients[j](x) W, with `coefficients` of shape (degree + 1, len(x), n, n)."""

    def __init__(self, x: ArrayLike, coefficients: ArrayLike, **options: Any) -> None:
        _check_keywords(options, OPTIONS)
        self._options = options
        self.x = np.array(_numbers("x", x, "iuf"), float, order="C")
        table = _numbers("coefficients", coefficients, "iufc")
        self.coefficients = np.array(table, complex if table.dtype.kind == "c" else float, order="C")
        if self.x.ndim != 1 or table.ndim != 4 or table.shape[1:3] != (self.x.size, table.shape[3]):
            raise ValueError(
                f"x and coefficients have shapes {self.x.shape} and {table.shape}, not (m,) and (J, m, n, n)"
            )
        self.x.flags.writeable = self.coefficients.flags.writeable = False
        self._open()

    def _create(self) -> c_void_p:
        powers, points, n, _ = self.coefficients.shape
        data = self.x.ctypes.data, self.coefficients.ctypes.data, np.iscomplexobj(self.coefficients)
        return self._context.create(library.evs_system_create, n, powers - 1, points, *data)

    def __repr__(self) -> str:
        powers, points, n, _ = self.coefficients.shape
        return f"System(n={n}, degree={powers - 1}, {points} points on [{self.x[0]:g}, {self.x[-1]:g}])"


class Detonation(_Problem):
    """A detonation wave. Keywords are the command's flags, with underscores: Detonation(Ea=5, tol=1e-8)."""

    def __init__(self, **keywords: Any) -> None:
        self._options = {key: value for key, value in keywords.items() if key in OPTIONS}
        self._given = {
            key: value for key, value in keywords.items() if key not in OPTIONS and value is not None
        }
        self._open()

    def _create(self) -> c_void_p:
        context = self._context
        self._params = context.own(library.evs_params_destroy, c_void_p(library.evs_params_create()))
        for key, value in self._given.items():
            if key == "model":
                context.check(library.evs_params_set_model(context.handle, self._params, str(value).encode()))
            else:
                context.check(
                    library.evs_params_set(context.handle, self._params, key.encode(), real(key, value))
                )
        return context.create(library.evs_detonation_create, self._params)

    def __repr__(self) -> str:
        keywords = (f"{key}={value!r}" for key, value in (self._given | self._options).items())
        return f"Detonation({', '.join(keywords)})"

    def profile(self) -> Profile:
        """The wave itself."""
        with self._context.lock:
            profile: Profile = self._context.result(library.evs_profile, self._handle, read=Profile.read)
        return profile

    def system(self) -> System:
        """The wave's eigenvalue problem, as a table."""
        with self._context.lock:
            tree = self._context.result(library.evs_export, self._handle)
        rows = np.array(tree["rows"])
        matrices = rows[:, 1:].reshape(len(rows), -1, tree["n"], tree["n"])
        return System(rows[:, 0], matrices.swapaxes(0, 1), **self._options)

    def track(self, vary: Sweep, steps: int = 0, **keywords: Any) -> Track:
        """The zeros' paths as one parameter moves: track(("Ea", 2, 8)). `steps` spaces the output evenly."""
        wave = self._with(keywords)
        with wave._context.region(keywords) as region:
            arguments = wave._context.handle, wave._params, region, *_sweep(vary)[:3], whole("steps", steps)
            track: Track = wave._context.result(library.evs_track, *arguments, read=Track.read)
        return track

    def boundary(
        self, vary: Sweep, solve: Sweep, at: ArrayLike = (), fit_limit: float = math.nan, **keywords: Any
    ) -> Boundary:
        """The neutral curve: boundary(("viscosity", 0.01, 0.4), ("Ea", 2, 10)), or just `at` some values."""
        wave = self._with(keywords)
        values = np.array(_numbers("at", at, "iuf"), float).ravel()
        ranges = [
            part
            for key, start, end, _ in map(_sweep, (vary, solve))
            for part in (key, (c_double * 2)(start, end))
        ]
        with wave._context.region(keywords) as region:
            arguments = (
                wave._params,
                region,
                *ranges,
                values.size,
                values.ctypes.data,
                real("fit_limit", fit_limit),
            )
            curve: Boundary = wave._context.result(
                library.evs_boundary, wave._context.handle, *arguments, read=Boundary.read
            )
        return curve

    def map(self, *vary: Sweep, **keywords: Any) -> Map:
        """Count and growth rate on a grid: map(("Ea", 2, 10, 50), ("viscosity", 0.02, 0.4, 20))."""
        wave = self._with(keywords)
        context, axes = wave._context, [_sweep(axis, sized=True) for axis in vary]
        keys = (c_char_p * len(axes))(*(axis[0] for axis in axes))
        ranges = (c_double * (2 * len(axes)))(*(end for axis in axes for end in axis[1:3]))
        sizes = (c_size_t * len(axes))(*(axis[3] for axis in axes))
        with context.region(keywords) as region:
            handle = context.create(
                library.evs_map_create, wave._params, region, len(axes), keys, ranges, sizes
            )
            try:
                grid: Map = context.result(library.evs_map_rows, handle, 0, math.prod(sizes), read=Map.read)
            finally:
                library.evs_map_destroy(handle)
        if failures := int(np.sum(grid.status != "ok")):
            warn(f"{failures} of the map's points have no answer; see its status")
        return grid


def find_zeros(
    f: Callable[[Complexes], ArrayLike], *, log: bool = False, tol: float = 1e-6, **region: Any
) -> Roots:
    """The zeros of an analytic f(array), in box=(re0, re1, im0, im1) or circle=(centre, radius).

    With `log`, f returns log f on any branch, and so may go beyond the range of a double.
    """
    _check_keywords(region, REGION_KEYS)
    raised: list[BaseException] = []

    def sample(_: int, count: int, points: int, values: int) -> int:
        try:
            pairs = c_double * (2 * count)
            z, out = (np.ctypeslib.as_array(pairs.from_address(at)).view(complex) for at in (points, values))
            result = _numbers("f's result", f(z.copy()), "iufc").astype(complex)
            if result.shape not in (z.shape, ()):
                raise ValueError(f"f returned shape {result.shape} for points of shape {z.shape}")
            with np.errstate(divide="ignore", invalid="ignore"):
                out[:] = result if log else np.log(result)
        except BaseException as error:
            raised.append(error)
        return len(raised)

    context = Context({"tol": tol})
    with context.region(region) as handle:
        try:
            found: Roots = context.result(
                library.evs_find_zeros,
                context.handle,
                LogFunction(sample),
                None,
                handle,
                read=Roots.read,
                here=True,
            )
            return found
        except RuntimeError:
            if not raised:
                raise
    raise raised[0]
