"""What computations return. Each result's `info` records the version, parameters, tolerance and back end."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _plots
from ._context import Tree
from ._result import Result
from ._saving import Columns, rows_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Words = NDArray[np.str_]


def _column(records: list[Tree], key: str) -> Reals:
    return np.array([record.get(key) for record in records], float)


def _zeros(records: list[Tree]) -> Complexes:
    return np.array([complex(record["re"], record["im"]) for record in records], complex)


def _words(records: list[Tree], key: str) -> Words:
    return np.array([record.get(key, "") for record in records], str)


def _no_words() -> Words:
    return np.empty(0, str)


def grid_points(tree: Tree, first: int, end: int) -> list[Tree]:
    """The parameters of a map's rows from `first` up to `end`."""
    axes = tree["vary"]
    indices = np.unravel_index(np.arange(first, end), [axis["size"] for axis in axes])
    return rows_of(
        {
            axis["key"]: np.linspace(axis["from"], axis["to"], axis["size"])[index]
            for axis, index in zip(axes, indices, strict=True)
        }
    )


def _completed(tree: Tree) -> Tree:
    """A map with a row for every point, even if it was interrupted."""
    rows, total = tree["rows"], math.prod(axis["size"] for axis in tree["vary"])
    if len(rows) == total:
        return tree
    tree["complete"] = False
    return tree | {
        "rows": rows + [point | {"status": "not done"} for point in grid_points(tree, len(rows), total)]
    }


def _parts(zeros: Complexes) -> Columns:
    return {"re": zeros.real, "im": zeros.imag}


def _joined(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(arrays) if arrays else np.empty(0)


def _fields(x: Reals, names: list[str], values: NDArray[Any]) -> Columns:
    """A column for each name, or two if the values are complex."""
    parts: dict[str, Any] = {"_re": np.real, "_im": np.imag} if np.iscomplexobj(values) else {"": np.real}
    return {"x": x} | {
        name + ending: part(column)
        for name, column in zip(names, values.T, strict=True)
        for ending, part in parts.items()
    }


def _info(tree: Tree) -> Tree:
    return {
        key: value
        for key, value in tree.items()
        if key not in ("rows", "roots", "znd", "branches", "events", "counts", "curves", "table")
    }


@dataclass(frozen=True, repr=False, eq=False)
class EssentialSpectrum(Result):
    """The curves on which a far-field mode neither grows nor decays.

    Attributes
    ----------
    curves : list of ndarray
        The values of lambda along each curve.
    wavenumbers : list of ndarray
        The mode's wavenumber at each of those.
    sides : list of str
        The end that each curve belongs to.
    info : dict
        The record of the run: its version, parameters, tolerance, back end and warnings.
    """

    curves: list[Complexes]
    wavenumbers: list[Reals]
    sides: list[str]
    info: Tree
    _endings: ClassVar[tuple[str, ...]] = (".json",)

    @classmethod
    def read(cls, tree: Tree) -> EssentialSpectrum:
        curves = tree["curves"]
        return cls(
            [np.array(curve["re"]) + 1j * np.array(curve["im"]) for curve in curves],
            [np.array(curve["wavenumber"]) for curve in curves],
            [curve["side"] for curve in curves],
            _info(tree),
        )._from(tree)

    def __repr__(self) -> str:
        rightmost = max((curve.real.max() for curve in self.curves), default=-np.inf)
        return f"EssentialSpectrum({len(self.curves)} curves, up to Re lambda = {rightmost:.6g})"

    def _tree(self) -> Tree:
        return self._source | {"command": "essential"}

    def _columns(self) -> Columns:
        sides = np.repeat(self.sides, [curve.size for curve in self.curves])
        return {"side": sides, "wavenumber": _joined(self.wavenumbers)} | _parts(_joined(self.curves))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the curves.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.essential(self, ax)


@dataclass(frozen=True, repr=False, eq=False)
class Roots(Result):
    """The zeros in a region, and the verdict.

    Attributes
    ----------
    zeros : ndarray of complex
        The distinct zeros, conjugates included.
    multiplicities, errors : ndarray
        Those of each zero.
    count : int
        The sum of the multiplicities.
    verdict : str or None
        "stable", "marginal", "unstable" or "unknown". It is None for a function of your own.
    resonances : ndarray of bool
        Marks the zeros beyond the essential spectrum, which are no eigenvalues.
    essential : EssentialSpectrum or None
        That of a system.
    info : dict
        The record of the run: its version, parameters, tolerance, back end and warnings.
    """

    zeros: Complexes
    multiplicities: Integers
    errors: Reals
    count: int
    verdict: str | None
    info: Tree
    resonances: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, bool))
    essential: EssentialSpectrum | None = None

    @classmethod
    def read(cls, tree: Tree) -> Roots:
        roots = tree["roots"]
        return cls(
            _zeros(roots),
            _column(roots, "multiplicity").astype(np.int64),
            _column(roots, "error"),
            tree["count"],
            tree.get("verdict"),
            _info(tree),
            np.array([root.get("resonance", False) for root in roots], bool),
            EssentialSpectrum.read(tree) if "curves" in tree else None,
        )._from(tree)

    def __repr__(self) -> str:
        rows = zip(self.zeros, self.multiplicities, self.errors, self.resonances, strict=False)
        lines = [
            f"\n  {zero:{'.8f' if error > 1e-14 and abs(zero) < 1e6 else '.8e'}}  error {error:.1e}"
            + (f"  multiplicity {times}" if times > 1 else "")
            + ("  resonance" if resonance else "")
            for zero, times, error, resonance in rows
        ]
        return f"Roots(count={self.count}{f', {self.verdict}' if self.verdict else ''}){''.join(lines)}"

    def _tree(self) -> Tree:
        return self._source | {"command": "roots"}

    def _columns(self) -> Columns:
        columns = _parts(self.zeros) | {"multiplicity": self.multiplicities, "error": self.errors}
        return columns | ({"resonance": self.resonances.astype(int)} if self.resonances.any() else {})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the zeros in their region.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.roots(self, ax)


@dataclass(frozen=True, repr=False, eq=False)
class Scan(Result):
    """What the command's `eval` writes.

    Attributes
    ----------
    lam : ndarray of complex
        The points.
    log_d : ndarray of complex
        The logarithm of D at each.
    info : dict
        The record of the run: its version, parameters, tolerance, back end and warnings.
    """

    lam: Complexes
    log_d: Complexes
    info: Tree
    _endings = (".json", ".csv", ".npy")

    @classmethod
    def read(cls, tree: Tree) -> Scan:
        keys = "re", "im", "log_abs", "arg"
        table = (
            tree["table"] if "table" in tree else np.transpose([_column(tree["rows"], key) for key in keys])
        )
        lam, log_d = np.ascontiguousarray(table, float).view(complex).T
        return cls(lam, log_d, _info(tree))

    def __repr__(self) -> str:
        return f"Scan({self.lam.size} points)"

    def _tree(self) -> Tree:
        return self.info | {"command": "eval", "rows": rows_of(self._columns())}

    def _columns(self) -> Columns:
        return _parts(self.lam) | {"log_abs": self.log_d.real, "arg": self.log_d.imag}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the values.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.scan(self, ax)


@dataclass(frozen=True, repr=False, eq=False)
class Mode(Result):
    """An eigenfunction.

    Attributes
    ----------
    zero : complex
        Its eigenvalue.
    x : ndarray
        The mesh.
    values : ndarray of complex
        A row for each x and a column for each name. The largest value is 1.
    names : list of str
        The variables.
    residual : float
        The most by which a value misses the equation.
    info : dict
        The record of the run: its version, parameters, tolerance, back end and warnings.
    """

    zero: complex
    x: Reals
    values: Complexes
    names: list[str]
    residual: float
    info: Tree

    @classmethod
    def read(cls, tree: Tree) -> Mode:
        rows, names = tree["rows"], tree["variables"]
        values = [_column(rows, f"{name}_re") + 1j * _column(rows, f"{name}_im") for name in names]
        zero = complex(tree["zero"]["re"], tree["zero"]["im"])
        return cls(zero, _column(rows, "x"), np.transpose(values), names, tree["residual"], _info(tree))

    def __repr__(self) -> str:
        variables = ", ".join(self.names)
        return f"Mode({self.zero:.8g}: {variables} at {self.x.size} points, residual {self.residual:.1e})"

    def _tree(self) -> Tree:
        return self.info | {"variables": self.names, "rows": rows_of(self._columns())}

    def _columns(self) -> Columns:
        return _fields(self.x, self.names, self.values)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws each variable against x.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.mode(self, ax)


@dataclass(frozen=True, repr=False, eq=False)
class FloquetSpectrum(Result):
    """A periodic problem's zeros at several Floquet angles.

    Attributes
    ----------
    zeros : ndarray of complex
        Every zero that was found. A multiple one is repeated.
    errors, angles : ndarray
        Those of each zero.
    """

    zeros: Complexes
    errors: Reals
    angles: Reals
    _endings: ClassVar[tuple[str, ...]] = (".json",)

    @classmethod
    def gather(cls, angles: Reals, found: list[Roots]) -> FloquetSpectrum:
        return cls(
            np.array([zero for one in found for zero in np.repeat(one.zeros, one.multiplicities)], complex),
            np.array([error for one in found for error in np.repeat(one.errors, one.multiplicities)]),
            np.repeat(angles, [one.count for one in found]),
        )

    def __repr__(self) -> str:
        return f"FloquetSpectrum({self.zeros.size} zeros, {np.sum(self.zeros.real > self.errors)} unstable)"

    @classmethod
    def read(cls, tree: Tree) -> FloquetSpectrum:
        rows = tree["rows"]
        return cls(_zeros(rows), _column(rows, "error"), _column(rows, "angle"))

    def _tree(self) -> Tree:
        return {"format_version": 1, "command": "floquet_spectrum", "rows": rows_of(self._columns())}

    def _columns(self) -> Columns:
        return {"angle": self.angles} | _parts(self.zeros) | {"error": self.errors}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the zeros, coloured by their angle.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.floquet(self, ax)


@dataclass(frozen=True, repr=False, eq=False)
class Profile(Result):
    """A detonation's steady wave.

    Attributes
    ----------
    x : ndarray
        The mass coordinate.
    tau, u, e, z, y : ndarray
        The specific volume, the velocity, the energy, the unburnt fraction and its diffusive flux.
    znd : Profile or None
        Beside a viscous wave, the inviscid one with the same end states.
    distance : ndarray or None
        In classical scales, the distance in half-reaction lengths.
    info : dict
        The record of the run: its version, parameters, tolerance, back end and warnings.
    """

    x: Reals
    tau: Reals
    u: Reals
    e: Reals
    z: Reals
    y: Reals
    znd: Profile | None
    info: Tree
    distance: Reals | None = None

    @classmethod
    def read(cls, tree: Tree, rows: str = "rows") -> Profile:
        columns = {key: _column(tree[rows], key) for key in ("x", "tau", "u", "e", "z", "y")}
        return cls(
            **columns,
            znd=cls.read(tree, "znd") if rows == "rows" and "znd" in tree else None,
            info=_info(tree),
            distance=_column(tree[rows], "distance") if "distance" in tree[rows][0] else None,
        )

    def __repr__(self) -> str:
        return f"Profile({self.x.size} points on [{self.x[0]:.4g}, {self.x[-1]:.4g}]: x, tau, u, e, z, y)"

    def _tree(self) -> Tree:
        beside = {} if self.znd is None else {"znd": rows_of(self.znd._columns())}
        return self.info | {"rows": rows_of(self._columns())} | beside

    def _columns(self) -> Columns:
        columns = {key: getattr(self, key) for key in ("x", "tau", "u", "e", "z", "y", "distance")}
        return {key: column for key, column in columns.items() if column is not None}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the states against x.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.profile(self, ax)


@dataclass(frozen=True, repr=False, eq=False)
class WaveProfile(Result):
    """A PDE's steady wave. Each name is an attribute too, as in ``profile.u``.

    Attributes
    ----------
    x : ndarray
        The mesh.
    values : ndarray
        A row for each x and a column for each name.
    names : list of str
        The unknowns.
    info : dict
        The record of the run: its version, parameters, tolerance, back end and warnings.
    """

    x: Reals
    values: NDArray[Any]
    names: list[str]
    info: Tree
    _endings: ClassVar[tuple[str, ...]] = (".json",)

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in vars(self).get("names", ()):
            raise AttributeError(name)
        return self.values[:, self.names.index(name)]

    def __repr__(self) -> str:
        names = ", ".join(self.names)
        return f"WaveProfile({self.x.size} points on [{self.x[0]:.4g}, {self.x[-1]:.4g}]: {names})"

    @classmethod
    def read(cls, tree: Tree) -> WaveProfile:
        rows, names = tree["rows"], tree["variables"]
        values = [
            _column(rows, f"{name}_re") + 1j * _column(rows, f"{name}_im")
            if tree["complex"]
            else _column(rows, name)
            for name in names
        ]
        return cls(_column(rows, "x"), np.transpose(values), names, _info(tree))

    def _tree(self) -> Tree:
        heading = {"format_version": 1, "command": "wave_profile", "complex": np.iscomplexobj(self.values)}
        return self.info | heading | {"variables": self.names, "rows": rows_of(self._columns())}

    def _columns(self) -> Columns:
        return _fields(self.x, self.names, self.values)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws each unknown against x.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.wave_profile(self, ax)


class ZNDProfile(WaveProfile):
    """`x` is the distance behind the shock, and `u` the gas's speed relative to it.

    The other names are v, p, mach, thermicity, T for a mechanism, and each species' mass fraction. One that
    is no identifier is an item: profile["CH2(S)"].
    """

    _endings = (".json", ".csv")

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.names:
            raise KeyError(name)
        return self.values[:, self.names.index(name)]

    def __repr__(self) -> str:
        return "ZND" + super().__repr__().removeprefix("Wave")

    @classmethod
    def read(cls, tree: Tree) -> ZNDProfile:
        rows = tree["rows"]
        names = [name for name in rows[0] if name != "x"]
        return cls(
            _column(rows, "x"), np.transpose([_column(rows, name) for name in names]), names, _info(tree)
        )

    def _tree(self) -> Tree:
        return self.info | {"rows": rows_of(self._columns())}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the reaction zone.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.znd_profile(self, ax)


@dataclass(frozen=True, repr=False, eq=False)
class Branch:
    """One zero's path.

    Attributes
    ----------
    values : ndarray
        Those of the parameter.
    zeros : ndarray of complex
        The zero at each.
    """

    values: Reals
    zeros: Complexes

    def __repr__(self) -> str:
        return f"Branch({self.values.size} points from {self.values[0]:.6g} to {self.values[-1]:.6g})"


@dataclass(frozen=True)
class Event:
    """Something that happens along a track.

    Attributes
    ----------
    kind : str
        "crossing", "collision" or "turning".
    value : float
        That of the parameter.
    zero : complex
        Where it happens.
    error : float or None
        That of the value.
    change : int
        What a crossing adds to the number of unstable zeros.
    """

    kind: str
    value: float
    zero: complex
    error: float | None
    change: int


@dataclass(frozen=True, repr=False, eq=False)
class Track(Result):
    """The zeros' paths as one parameter moves.

    Attributes
    ----------
    key : str
        The parameter's name.
    branches : list of Branch
        The paths.
    events : list of Event
        The crossings, collisions and turning points.
    values : ndarray
        The parameter at each step.
    counts, verdicts : ndarray
        The number of zeros in the region at each step, and what `roots` would say there.
    wavenumbers : ndarray or None
        At each step, the most unstable wavenumber of a range.
    info : dict
        The record of the run: its version, parameters, tolerance, back end and warnings.
    """

    key: str
    branches: list[Branch]
    events: list[Event]
    values: Reals
    counts: Integers
    info: Tree
    verdicts: Words = field(default_factory=_no_words)
    wavenumbers: Reals | None = None

    @classmethod
    def read(cls, tree: Tree) -> Track:
        branches = [
            Branch(_column(branch["points"], "value"), _zeros(branch["points"]))
            for branch in tree["branches"]
        ]
        events = [
            Event(e["kind"], e["value"], complex(e["re"], e["im"]), e["error"], e.get("change", 0))
            for e in tree["events"]
        ]
        counts = _column(tree["counts"], "count").astype(np.int64)
        return cls(
            tree["vary"][0]["key"],
            branches,
            events,
            _column(tree["counts"], "value"),
            counts,
            _info(tree),
            _words(tree["counts"], "verdict"),
            _column(tree["counts"], "wavenumber") if "wavenumbers" in tree else None,
        )._from(tree)

    def __repr__(self) -> str:
        lines = [
            f"\n  {event.kind:9} {self.key} = {event.value:.6f}  at {event.zero:.6f}" for event in self.events
        ]
        return f"Track({len(self.branches)} branches, {len(self.events)} events){''.join(lines)}"

    def _columns(self) -> Columns:
        return {
            "branch": np.repeat(np.arange(len(self.branches)), [one.values.size for one in self.branches]),
            self.key: _joined([one.values for one in self.branches]),
        } | _parts(_joined([one.zeros for one in self.branches]))

    def plot(self, ax: Axes | None = None, znd: Track | None = None) -> Axes:
        """Draws the paths.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        znd : Track, optional
            An inviscid track to draw beside this one.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.track(self, ax, znd)


@dataclass(frozen=True, repr=False, eq=False)
class Boundary(Result):
    """The points at which a wave changes stability.

    Attributes
    ----------
    keys : pair of str
        The names of the two parameters.
    varied, solved : ndarray
        Their values at each point.
    omega, errors : ndarray
        The frequency of the neutral zero, and the error of `solved`.
    side : ndarray of str
        "lower" if the wave is unstable above the point, "upper" if below, or "nose".
    curve : ndarray of int
        The number of the curve that each point is on.
    noses : list of pairs
        The points where a curve turns back.
    fits : dict
        The coefficients of a fit to each side.
    znd_neutral : float or None
        The neutral value of the inviscid wave.
    delay : ndarray
        The distance from that value, relative to it.
    verdicts : ndarray of str
        What `roots` would say just beside each point, on the side where its zero is damped.
    wavenumbers : ndarray or None
        The wavenumber of a range that is neutral at each point.
    info : dict
        The record of the run: its version, parameters, tolerance, back end and warnings.
    """

    keys: tuple[str, str]
    varied: Reals
    solved: Reals
    omega: Reals
    errors: Reals
    side: NDArray[np.str_]
    curve: Integers
    delay: Reals
    noses: list[tuple[float, float]]
    fits: dict[str, Any]
    znd_neutral: float | None
    info: Tree
    verdicts: Words = field(default_factory=_no_words)
    wavenumbers: Reals | None = None

    @classmethod
    def read(cls, tree: Tree) -> Boundary:
        x, y = (axis["key"] for axis in tree["vary"])
        rows = tree["rows"]
        return cls(
            keys=(x, y),
            varied=_column(rows, x),
            solved=_column(rows, y),
            omega=_column(rows, "omega"),
            errors=_column(rows, "error"),
            side=np.array([row["side"] for row in rows], str),
            curve=_column(rows, "curve").astype(np.int64),
            delay=_column(rows, "delay"),
            noses=[(nose[x], nose[y]) for nose in tree["noses"]],
            fits=tree.get("fits", {}),
            znd_neutral=tree.get("znd_neutral"),
            info=_info(tree),
            verdicts=_words(rows, "verdict"),
            wavenumbers=_column(rows, "wavenumber") if "wavenumbers" in tree else None,
        )._from(tree)

    def __repr__(self) -> str:
        noses = "".join(f", nose at ({x:.6f}, {y:.6f})" for x, y in self.noses)
        return f"Boundary({self.varied.size} points in ({self.keys[0]}, {self.keys[1]}){noses})"

    def _columns(self) -> Columns:
        columns = {self.keys[0]: self.varied, self.keys[1]: self.solved, "omega": self.omega}
        return columns if self.wavenumbers is None else columns | {"wavenumber": self.wavenumbers}

    def _all_columns(self) -> Columns:
        return self._columns() | {
            "error": self.errors,
            "side": self.side,
            "curve": self.curve,
            "verdict": self.verdicts,
        }

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.boundary(self, ax)


@dataclass(frozen=True, repr=False, eq=False)
class Map(Result):
    """Counts, growth rates and verdicts on a grid. Each array has a dimension for each axis.

    Attributes
    ----------
    axes : dict
        The values of each parameter.
    count : ndarray of int
        The number of zeros in the region, or -1 where there is no answer.
    growth : ndarray
        Their largest real part, or NaN.
    status : ndarray of str
        "ok", or why there is no answer.
    verdict : ndarray of str
        What `roots` would say.
    wavenumber : ndarray or None
        The most unstable wavenumber of a range.
    info : dict
        The record of the run: its version, parameters, tolerance, back end and warnings.
    """

    axes: dict[str, Reals]
    count: Integers
    growth: Reals
    status: Words
    info: Tree
    verdict: Words = field(default_factory=_no_words)
    wavenumber: Reals | None = None

    @classmethod
    def read(cls, tree: Tree) -> Map:
        tree = _completed(tree)
        rows, shape = tree["rows"], [axis["size"] for axis in tree["vary"]]
        keys = [axis["key"] for axis in tree["vary"]]
        axes = {
            key: _column(rows, key).reshape(shape).swapaxes(0, i).reshape(shape[i], -1)[:, 0]
            for i, key in enumerate(keys)
        }
        count = np.nan_to_num(_column(rows, "count"), nan=-1).astype(np.int64)
        status = np.array([row["status"] for row in rows], str)
        return cls(
            axes,
            count.reshape(shape),
            _column(rows, "growth").reshape(shape),
            status.reshape(shape),
            _info(tree),
            _words(rows, "verdict").reshape(shape),
            _column(rows, "wavenumber").reshape(shape) if "wavenumbers" in tree else None,
        )._from(tree)

    def __repr__(self) -> str:
        grid = " by ".join(f"{values.size} {key}" for key, values in self.axes.items())
        return f"Map({grid}: {np.sum(self.count > 0)} with zeros, {np.sum(self.count < 0)} without an answer)"

    def _columns(self) -> Columns:
        grid = np.meshgrid(*self.axes.values(), indexing="ij")
        count = np.where(self.count < 0, np.nan, self.count) if (self.count < 0).any() else self.count
        verdict = np.where(self.verdict == "", "unknown", self.verdict)
        found: Columns = {"count": count, "growth": self.growth, "status": self.status, "verdict": verdict}
        found = found if self.wavenumber is None else {"wavenumber": self.wavenumber} | found
        return {
            key: values.ravel() for key, values in (dict(zip(self.axes, grid, strict=True)) | found).items()
        }

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the grid.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return _plots.grid(self, ax)
