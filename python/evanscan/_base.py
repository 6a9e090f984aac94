"""What problems and families share: options, a context, and the calls on them."""

import contextlib
import copy
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from ctypes import c_char_p, c_double, c_size_t, c_void_p
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Sweep, array_of, check_keywords, point, real, sweep, whole
from ._context import Context, Tree, warn
from ._keywords import (
    OPTIONS,
    REGION_KEYS,
    Options,
    Region,
    RegionAndOptions,
    spelled_out,
)
from ._library import library
from ._maps import compute_map, open_map, quiet_rows
from .results import Boundary, Complexes, EssentialSpectrum, Map, Mode, Roots, Track

if TYPE_CHECKING:
    from typing_extensions import Unpack

Self = TypeVar("Self", bound="Computation")

MOST_TWINS = 4


class _Twins(dict[str, Any]):
    """Copies of a problem with other options, by those options. Each keeps its tables and plans."""


class Computation:
    """Methods take a region (by radius, box, circle or annulus), and options for that one call."""

    _options: dict[str, Any]
    _context: Context

    def _open(self) -> None:
        """Makes the context and the handles, which are not copied or pickled."""
        self._context = Context(self._options)
        self._twins = _Twins()

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value
            for key, value in vars(self).items()
            if not isinstance(value, Context | c_void_p | _Twins)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open()

    def _refuse_change(self, name: str) -> None:
        # A user's subclass may keep what it likes.
        if not name.startswith("_") and type(self).__module__.startswith(f"{__package__}."):
            kind = type(self).__name__
            raise AttributeError(f"a {kind} cannot be changed, so {name} cannot be set: make a new {kind}")

    def __setattr__(self, name: str, value: object) -> None:
        self._refuse_change(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._refuse_change(name)
        super().__delattr__(name)

    def _with(self: Self, keywords: Mapping[str, object], others: Sequence[str] = REGION_KEYS) -> Self:
        check_keywords(keywords, [*OPTIONS, *others])
        options = self._options | {key: keywords[key] for key in OPTIONS if key in keywords}
        if options == self._options:
            return self
        key = repr(sorted(options.items()))
        twin: Self = self._twins.pop(key, None) or self._copy_with(options)
        self._twins[key] = twin
        for oldest in list(self._twins)[:-MOST_TWINS]:
            self._twins.pop(oldest, None)
        return twin

    def _copy_with(self: Self, options: Mapping[str, object], kind: "type[Self] | None" = None) -> Self:
        twin = object.__new__(kind or type(self))
        twin.__setstate__(self.__getstate__() | {"_options": options})
        return twin


class Problem(Computation):
    """One eigenvalue problem."""

    def _open(self) -> None:
        super()._open()
        self._handle = self._context.own(library.evs_problem_destroy, self._create(self._context))

    def _create(self, context: Context) -> c_void_p:
        """A new handle for this problem, in any context."""
        raise NotImplementedError

    @property
    def parameters(self) -> dict[str, Any]:
        """Every resolved parameter."""
        with self._context.lock:
            return dict(self._context.result(library.evs_describe, self._handle)["parameters"])

    @spelled_out(Region)
    def contour(self, nodes: int = 400, **region: "Unpack[Region]") -> Complexes:
        """Points that go once around a region, anticlockwise.

        Parameters
        ----------
        nodes : int, default 400
            The number of points.
        **region
            The region.

        Returns
        -------
        ndarray of complex
            The points, in order.

        Examples
        --------
        >>> import evanscan
        >>> abs(evanscan.Detonation().contour(4, circle=(0, 2))).round(6).tolist()
        [2.0, 2.0, 2.0, 2.0]
        """
        check_keywords(region, REGION_KEYS)
        points = np.empty(whole("nodes", nodes), complex)
        if isinstance(region.get("radius"), str):
            found = self.roots(**region).info["region"]
            region = {"inner_radius": found["inner_radius"], "radius": found["radius"]}
        with self._context.region(region) as handle:
            library.evs_region_nodes(handle, points.size, 0, points.size, points.ctypes.data)
        return points

    @spelled_out(Options)
    def log_evans(
        self, lam: ArrayLike, *, up_to_factor: bool = False, **options: "Unpack[Options]"
    ) -> Complexes:
        """The logarithm of the Evans function, which cannot overflow.

        Parameters
        ----------
        lam : complex or array of complex
            The values of lambda.
        up_to_factor : bool, default False
            Lets D have a factor without zeros that holds for this call alone. A stiff wave then costs
            far less.
        **options
            Options for this call alone.

        Returns
        -------
        ndarray of complex
            ``log(abs(D)) + 1j * angle(D)``, in the shape of `lam`.

        Examples
        --------
        >>> import evanscan
        >>> wave = evanscan.Detonation(Ea=5)
        >>> wave.log_evans([[1, 2j, 3 + 1j]]).shape
        (1, 3)
        """
        problem = self._with(options, ())
        if up_to_factor:
            # The factor belongs to this call alone.
            problem = copy.copy(problem)
            problem._context.check(
                library.evs_context_set_number(problem._context.handle, b"up_to_factor", 1)
            )
        points = np.asarray(array_of("lam", lam, "iufc"), complex, order="C")
        values = np.empty(points.shape, complex)
        context = problem._context
        with context.lock:
            context.check(
                context.run(
                    library.evs_eval, problem._handle, points.size, points.ctypes.data, values.ctypes.data
                )
            )
        return values[()]

    @spelled_out(Options)
    def evans(self, lam: ArrayLike, *, up_to_factor: bool = False, **options: "Unpack[Options]") -> Complexes:
        """The Evans function D. Only ratios of its values have a meaning.

        Parameters
        ----------
        lam : complex or array of complex
            The values of lambda.
        up_to_factor : bool, default False
            Lets D have a factor without zeros that holds for this call alone. A stiff wave then costs
            far less.
        **options
            Options for this call alone.

        Returns
        -------
        ndarray of complex
            D, in the shape of `lam`. A warning says if it leaves the range of a double.

        Examples
        --------
        >>> import evanscan
        >>> at_zero, beside = evanscan.Detonation(Ea=5).evans([0.044495 + 0.299374j, 0.3j])
        >>> bool(abs(at_zero / beside) < 1e-4)
        True
        """
        logarithm = self.log_evans(lam, up_to_factor=up_to_factor, **options)
        if np.any(np.isfinite(logarithm.real) & (np.abs(logarithm.real) > 700)):
            warn("D is beyond the range of a double at some points; use log_evans")
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            return np.exp(logarithm)

    @spelled_out(RegionAndOptions)
    def roots(self, **keywords: "Unpack[RegionAndOptions]") -> Roots:
        """The zeros of D, conjugates included, and the verdict on the wave.

        With no region, the verdict is about the whole right half-plane. With one, it is about that region.

        Parameters
        ----------
        **keywords
            A region, and options for this call alone.

        Returns
        -------
        Roots
            The zeros with their errors, the count and the verdict.

        Examples
        --------
        >>> import evanscan
        >>> found = evanscan.Detonation(Ea=5).roots(box=(0, 1, 0.1, 1))
        >>> print(f"{found.zeros[0]:.4f}", found.verdict)
        0.0445+0.2994j unstable
        """
        problem = self._with(keywords)
        with problem._context.region(keywords) as region:
            return Roots.read(problem._context.result(library.evs_roots, problem._handle, region))

    @spelled_out(RegionAndOptions)
    def count(self, **keywords: "Unpack[RegionAndOptions]") -> int:
        """The number of zeros of D in a region.

        It needs a sure count, and not each zero to the tolerance, so it may succeed where `roots` refuses.

        Parameters
        ----------
        **keywords
            A region, and options for this call alone.

        Returns
        -------
        int
            The count, with multiplicities and conjugates.

        Examples
        --------
        >>> import evanscan
        >>> evanscan.Detonation(Ea=5).count(radius=1)
        4
        """
        problem = self._with(keywords)
        with problem._context.region(keywords) as region:
            return int(problem._context.result(library.evs_count, problem._handle, region)["count"])

    @spelled_out(RegionAndOptions)
    def mode(self, near: complex, **keywords: "Unpack[RegionAndOptions]") -> Mode:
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
            The zero, and its eigenfunction on a mesh.

        Examples
        --------
        >>> import evanscan
        >>> print(f"{evanscan.Detonation(Ea=5).mode(0.3j).zero:.4f}")
        0.0445+0.2994j
        """
        problem = self._with(keywords)
        with problem._context.region(keywords) as region:
            arguments = problem._handle, region, *point("near", near)
            return Mode.read(problem._context.result(library.evs_mode, *arguments))

    @spelled_out(RegionAndOptions)
    def essential_spectrum(self, **keywords: "Unpack[RegionAndOptions]") -> EssentialSpectrum:
        """The curves on which a far-field mode neither grows nor decays, in and around a region.

        Parameters
        ----------
        **keywords
            A region, and options for this call alone.

        Returns
        -------
        EssentialSpectrum
            The curves of both ends.

        Examples
        --------
        >>> import evanscan
        >>> found = evanscan.Detonation().essential_spectrum(box=(-1, 1, -1, 1))
        >>> sorted(set(found.sides))
        ['left', 'right']
        """
        problem = self._with(keywords)
        with problem._context.region(keywords) as region:
            tree = problem._context.result(library.evs_essential_spectrum, problem._handle, region)
        return EssentialSpectrum.read(tree)


class Studies(Computation):
    """Problems that depend on parameters."""

    _params: c_void_p

    @spelled_out(RegionAndOptions)
    def track(self, vary: Sweep, steps: int = 0, **keywords: "Unpack[RegionAndOptions]") -> Track:
        """The zeros' paths as one parameter moves, with their crossings, collisions and turning points.

        Parameters
        ----------
        vary : (name, first value, last value)
            The parameter and its range.
        steps : int, default 0
            The number of even steps in the output. With 0, the track chooses its own.
        **keywords
            A region, and options for this call alone.

        Returns
        -------
        Track
            The paths, the events, and the count at each step.

        Examples
        --------
        >>> import evanscan
        >>> round(evanscan.Detonation().track(("Ea", 2.5, 3)).events[0].value, 4)
        2.7164
        """
        wave = self._with(keywords)
        with wave._context.region(keywords) as region, wave._context.showing_progress("track"):
            arguments = wave._context.handle, wave._params, region, *sweep(vary)[:3], whole("steps", steps)
            track: Track = wave._context.result(library.evs_track, *arguments, read=Track.read)
        return track

    @spelled_out(RegionAndOptions)
    def boundary(
        self,
        vary: Sweep,
        solve: Sweep,
        at: ArrayLike = (),
        fit_limit: float = math.nan,
        **keywords: "Unpack[RegionAndOptions]",
    ) -> Boundary:
        """The neutral curve in a rectangle of two parameters.

        Parameters
        ----------
        vary, solve : (name, least value, largest value)
            The curve gives the second parameter against the first.
        at : array of float, optional
            Values of the first parameter, if only the points there are wanted.
        fit_limit : float, optional
            The fits use the points up to this value of the first parameter.
        **keywords
            A region, and options for this call alone.

        Returns
        -------
        Boundary
            The neutral points, with their frequencies and errors.

        Examples
        --------
        >>> import evanscan
        >>> curve = evanscan.Detonation().boundary(("viscosity", 0.09, 0.11), ("Ea", 2, 3), at=[0.1])
        >>> print(f"{curve.solved[0]:.4f}")
        2.7164
        """
        wave = self._with(keywords)
        values = np.array(array_of("at", at, "iuf"), float).ravel()
        ranges = [
            part
            for key, start, end, _ in map(sweep, (vary, solve))
            for part in (key, (c_double * 2)(start, end))
        ]
        with wave._context.region(keywords) as region, wave._context.showing_progress("boundary"):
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

    @spelled_out(RegionAndOptions)
    def map(
        self, *vary: Sweep, executor: Executor | None = None, **keywords: "Unpack[RegionAndOptions]"
    ) -> Map:
        """The count, the largest growth rate and the verdict on a grid.

        Parameters
        ----------
        *vary : tuple
            One or two of (name, first value, last value, number of values).
        executor : concurrent.futures.Executor, optional
            Spreads the grid over its workers, so the problem must be one that can be pickled. The points of
            a worker that dies get the status "not done", and the rest are kept.
        **keywords
            A region, and options for this call alone.

        Returns
        -------
        Map
            An array of each quantity, with a dimension for each parameter.

        Examples
        --------
        >>> import evanscan
        >>> evanscan.Detonation().map(("Ea", 2, 5, 2)).verdict.tolist()
        ['stable', 'unstable']
        """
        wave = self._with(keywords)
        with wave._open_map(vary, keywords) as handle:
            return compute_map(
                wave._context, handle, executor, functools.partial(_map_rows, wave, vary, keywords)
            )

    @contextlib.contextmanager
    def _open_map(self, vary: Sequence[Sweep], keywords: Mapping[str, Any]) -> Iterator[c_void_p]:
        axes = [sweep(axis, sized=True) for axis in vary]
        keys = (c_char_p * len(axes))(*(axis[0] for axis in axes))
        ranges = (c_double * (2 * len(axes)))(*(end for axis in axes for end in axis[1:3]))
        sizes = (c_size_t * len(axes))(*(axis[3] for axis in axes))
        with (
            self._context.region(keywords) as region,
            open_map(self._context, self._params, region, len(axes), keys, ranges, sizes) as handle,
        ):
            yield handle


def _map_rows(
    wave: Studies, vary: Sequence[Sweep], keywords: Mapping[str, Any], first: int, count: int
) -> Tree:
    """A worker's task. It takes a copy, since a worker that is a thread would share the caller's context."""
    own = copy.copy(wave)
    with own._open_map(vary, keywords) as handle:
        return quiet_rows(own._context, handle, first, count)
