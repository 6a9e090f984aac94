"""The results' plot methods. matplotlib is imported only when one is called."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .results import (
        Boundary,
        EssentialSpectrum,
        FloquetSpectrum,
        Map,
        Mode,
        Profile,
        Roots,
        Scan,
        Track,
        WaveProfile,
    )

# From the colour-blind-safe palette of Okabe and Ito.
BLUE, ORANGE, VERMILION, GREEN, PURPLE = "#0072b2", "#e69f00", "#d55e00", "#009e73", "#cc79a7"


def _axes(ax: Axes | None, x: str, y: str) -> Axes:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
        ax = pyplot.figure(layout="constrained").add_subplot()
    ax.set(xlabel=x, ylabel=y)
    return ax


def _plane(ax: Axes | None) -> Axes:
    ax = _axes(ax, "Re λ", "Im λ")
    ax.axhline(0, color="0.6", linewidth=0.6)
    ax.axvline(0, color="0.6", linewidth=0.6)
    return ax


def _shade_unstable(ax: Axes) -> None:
    """Marks the right half-plane, within the limits that the data have set."""
    left, right = ax.get_xlim()
    if right > 0:
        ax.axvspan(0, right, color=VERMILION, alpha=0.07, linewidth=0, label="Re λ > 0: unstable", zorder=0)
    ax.set_xlim(left, right)


def _region_corners(region: dict[str, Any]) -> list[complex]:
    if region["kind"] == "box":
        return [complex(region["re0"], region["im0"]), complex(region["re1"], region["im1"])]
    centre, corner = complex(region.get("re", 0), region.get("im", 0)), region["radius"] * (1 + 1j)
    return [centre - corner, centre + corner]


def _show(ax: Axes, points: ArrayLike) -> None:
    """Sets the limits to hold the points and the origin, with room on every side."""
    shown = np.append(points, 0)
    margin = 0.12 * max(np.ptp(shown.real), np.ptp(shown.imag)) or 1
    ax.set_xlim(
        shown.real.min() - min(margin, 0.2 * np.ptp(shown.real) or margin),
        shown.real.max() + min(margin, 0.2 * np.ptp(shown.real) or margin),
    )
    ax.set_ylim(shown.imag.min() - margin, shown.imag.max() + margin)


def _draw_essential(spectrum: EssentialSpectrum, ax: Axes) -> None:
    for index, curve in enumerate(spectrum.curves):
        ax.plot(
            curve.real, curve.imag, color=GREEN, linewidth=2, label=None if index else "essential spectrum"
        )


def essential(spectrum: EssentialSpectrum, ax: Axes | None) -> Axes:
    ax = _plane(ax)
    _draw_essential(spectrum, ax)
    _show(ax, _region_corners(spectrum.info["region"]))
    _shade_unstable(ax)
    ax.legend(fontsize="small")
    return ax


def roots(found: Roots, ax: Axes | None) -> Axes:
    ax = _plane(ax)
    shown = list(found.zeros)
    if found.essential and found.essential.curves:
        _draw_essential(found.essential, ax)
        tips = [curve[np.argmax(curve.real - 1e-6 * abs(curve.imag))] for curve in found.essential.curves]
        tip = max(tips, key=lambda z: z.real)
        # The tip of the spectrum, and some of what lies behind it.
        size, reach = max(map(abs, [*shown, tip])), abs(_region_corners(found.info["region"])[1])
        size = size if size > 1e-5 * reach else reach / 10
        shown += [tip, tip - size / 2 + 0.5j * size, tip - 0.5j * size]
    for chosen, marker, label in ((~found.resonances, "o", "zero"), (found.resonances, "x", "resonance")):
        if chosen.any() or marker == "o":
            zeros = found.zeros[chosen]
            ax.plot(
                zeros.real,
                zeros.imag,
                marker,
                color=VERMILION,
                markersize=5,
                label=label if zeros.size else None,
            )
    _show(ax, shown)
    if found.verdict:
        _shade_unstable(ax)
        ax.legend(fontsize="small", title=f"count {found.count}: {found.verdict}")
    return ax


def scan(values: Scan, ax: Axes | None) -> Axes:
    ax = _axes(ax, "Re λ", "Im λ")
    lam, phase = values.lam, values.log_d.imag
    columns = int(np.argmax(lam.imag != lam.imag[0]))
    style: dict[str, Any] = {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi}
    drawn: Any
    if (
        columns > 1
        and lam.size % columns == 0
        and np.all(lam.real.reshape(-1, columns) == lam.real[:columns])
    ):
        drawn = ax.pcolormesh(lam.real[:columns], lam.imag[::columns], phase.reshape(-1, columns), **style)
    else:
        drawn = ax.scatter(lam.real, lam.imag, c=phase, s=10, **style)
    ax.figure.colorbar(drawn, ax=ax, label="arg D")
    return ax


def mode(shape: Mode, ax: Axes | None) -> Axes:
    ax = _axes(ax, "x", "Re (solid), Im (dashed)")
    for name, values in zip(shape.names, shape.values.T, strict=True):
        (line,) = ax.plot(shape.x, values.real, label=name)
        if abs(values.imag).max() > 1e-4:
            ax.plot(shape.x, values.imag, "--", color=line.get_color(), linewidth=1)
    visible = shape.x[abs(shape.values).max(axis=1) > 0.01]
    ax.set_xlim(visible[0] - 0.05 * np.ptp(visible), visible[-1] + 0.05 * np.ptp(visible))
    ax.legend(fontsize="small", title=f"λ = {shape.zero:.5f}")
    return ax


def floquet(spectrum: FloquetSpectrum, ax: Axes | None) -> Axes:
    ax = _plane(ax)
    # Within its error a zero is drawn on the axis, or the picture would magnify rounding.
    zeros = np.where(abs(spectrum.zeros.real) <= spectrum.errors, 1j * spectrum.zeros.imag, spectrum.zeros)
    dots = ax.scatter(
        zeros.real, zeros.imag, c=spectrum.angles, s=12, cmap="twilight_shifted", vmin=-np.pi, vmax=np.pi
    )
    ax.figure.colorbar(dots, ax=ax, label="Floquet angle θ")
    _show(ax, zeros)
    _shade_unstable(ax)
    return ax


def profile(wave: Profile, ax: Axes | None) -> Axes:
    ax = _axes(ax, "x", "state")
    left = min(shown.x[np.argmax(shown.z > 2e-3)] for shown in (wave, wave.znd or wave))
    right = max(wave.x[np.argmax(wave.tau > 0.998)], -0.1 * left)
    x = np.concatenate([[min(1.2 * left, wave.x[0])], wave.x, [max(1.5 * right, wave.x[-1])]])
    for key, colour in (("tau", BLUE), ("u", ORANGE), ("e", VERMILION), ("z", GREEN), ("y", PURPLE)):
        ax.plot(x, np.pad(getattr(wave, key), 1, mode="edge"), color=colour, label=key.replace("tau", "τ"))
        if wave.znd:
            ax.plot(wave.znd.x, getattr(wave.znd, key), "--", color=colour, linewidth=0.8)
    if wave.znd:
        ax.plot([], [], "k--", linewidth=0.8, label="ZND")
    ax.set_xlim(1.1 * left, 1.5 * right)
    ax.legend(fontsize="small")
    return ax


def wave_profile(wave: WaveProfile, ax: Axes | None) -> Axes:
    ax = _axes(ax, "x - speed t", "state")
    for name, values in zip(wave.names, wave.values.T, strict=True):
        (line,) = ax.plot(wave.x, values.real, label=f"Re {name}" if np.iscomplexobj(values) else name)
        if np.iscomplexobj(values):
            ax.plot(wave.x, values.imag, "--", color=line.get_color(), label=f"Im {name}")
    away = np.minimum(*(abs(wave.values - wave.values[end]).max(axis=1) for end in (0, -1)))
    visible = wave.x[away > 0.003 * away.max()]
    ax.set_xlim(visible[0] - 0.1 * np.ptp(visible), visible[-1] + 0.1 * np.ptp(visible))
    ax.legend(fontsize="small")
    return ax


def znd_profile(wave: WaveProfile, ax: Axes | None) -> Axes:
    """The fluid, and the species that change most."""
    most_species = 4
    ax = _axes(ax, "distance behind the shock", "fraction of the largest value")
    columns = dict(zip(wave.names, wave.values.T, strict=True))
    fluid = [name for name in ("p", "T", "thermicity") if name in columns]
    species = sorted(set(columns) - {*fluid, "v", "u", "mach"}, key=lambda name: -np.ptp(columns[name]))
    for name in fluid + species[:most_species]:
        ax.plot(wave.x, columns[name] / abs(columns[name]).max(), "-" if name in fluid else "--", label=name)
    ax.set_xlim(0, 3 * wave.info["wave"]["half_length"])
    ax.legend(fontsize="small")
    return ax


def track(paths: Track, ax: Axes | None, znd: Track | None) -> Axes:
    ax = _plane(ax)
    from matplotlib.collections import LineCollection

    for index, branch in enumerate(znd.branches if znd else []):
        ax.plot(
            branch.zeros.real,
            branch.zeros.imag,
            "--",
            color="0.5",
            linewidth=0.8,
            label=None if index else "ZND",
        )
    steps = [(branch, i) for branch in paths.branches for i in range(1, branch.values.size)]
    lines = LineCollection(
        [[(z.real, z.imag) for z in branch.zeros[i - 1 : i + 1]] for branch, i in steps], linewidths=2
    )
    lines.set_array([branch.values[i - 1 : i + 1].mean() for branch, i in steps])
    if paths.values.size:
        lines.set_clim(paths.values.min(), paths.values.max())
    ax.add_collection(lines)
    ax.figure.colorbar(lines, ax=ax, label=paths.key)
    for kind, marker, colour in (
        ("crossing", "o", VERMILION),
        ("collision", "D", "black"),
        ("turning", "^", BLUE),
    ):
        zeros = np.array([event.zero for event in paths.events if event.kind == kind])
        if not paths.info.get("complex"):
            zeros = np.append(zeros, zeros.conj())
        if zeros.size:
            ax.plot(zeros.real, zeros.imag, marker, color=colour, markerfacecolor="white", label=kind)
    ax.autoscale_view()
    _shade_unstable(ax)
    if paths.events or (znd and znd.branches):
        ax.legend(fontsize="small")
    return ax


def _shade_boundary(neutral: Boundary, ax: Axes) -> None:
    """In each thin column, shades above each lower curve and below each upper one, as far as the next."""
    across, up = ((axis["from"], axis["to"]) for axis in neutral.info["vary"])
    x, y, columns = neutral.varied, neutral.solved, np.linspace(across[0], across[1], 600)[1:-1]
    bands = np.full((len(columns), 2 * len(np.unique(neutral.curve)) + 2, 2), np.nan)
    for band, column in zip(bands, columns, strict=True):
        (passing,) = np.nonzero(((x[:-1] < column) != (x[1:] < column)) & (np.diff(neutral.curve) == 0))
        if not passing.size:
            continue
        heights = y[passing] + (column - x[passing]) / np.diff(x)[passing] * np.diff(y)[passing]
        lowest = passing[np.argmin(heights)]
        edges = [min(up), *sorted(heights), max(up)]["upper" not in neutral.side[lowest : lowest + 2] :]
        for row, pair in zip(band, zip(edges[::2], edges[1::2], strict=False), strict=False):
            row[:] = pair
    for index, (low, high) in enumerate(bands.transpose(1, 2, 0)):
        label = None if index else "unstable"
        ax.fill_between(columns, low, high, color=VERMILION, alpha=0.12, linewidth=0, label=label)


def _formula(fit: dict[str, float], x: str, y: str) -> str:
    terms = ((fit["linear"], x), (fit["log"], f"ln({x})"))
    rest = "".join(f" {'-' if size < 0 else '+'} {abs(size):.4g} · {name}" for size, name in terms if size)
    return f"{y} = {fit['constant']:.4g}{rest}"


def boundary(neutral: Boundary, ax: Axes | None) -> Axes:
    ax = _axes(ax, *neutral.keys)
    if neutral.info["traced"] and neutral.varied.size:
        _shade_boundary(neutral, ax)
    for index, curve in enumerate(np.unique(neutral.curve)):
        own = neutral.curve == curve
        ax.plot(
            neutral.varied[own],
            neutral.solved[own],
            "-" if neutral.info["traced"] else ".",
            color=BLUE,
            label=None if index else "neutral",
        )
    for fit, dashes in zip(neutral.fits.values(), ("k--", "k:"), strict=False):
        x = np.linspace(neutral.varied.min(), fit["limit"], 200)
        y = fit["constant"] + fit["linear"] * x + (fit["log"] * np.log(x) if fit["log"] else 0)
        ax.plot(x, y, dashes, linewidth=1, label=_formula(fit, *neutral.keys))
    if neutral.noses:
        ax.plot(*np.transpose(neutral.noses), "kD", markerfacecolor="white", label="nose")
    if neutral.znd_neutral is not None:
        ax.plot(0, neutral.znd_neutral, "s", color=VERMILION, label="ZND")
    if neutral.varied.size:
        ax.legend(fontsize="small")
    return ax


def grid(result: Map, ax: Axes | None) -> Axes:
    keys, values = list(result.axes), list(result.axes.values())
    ax = _axes(ax, keys[0], keys[1] if len(keys) > 1 else "largest growth rate")
    places = np.meshgrid(*values, indexing="ij")
    if len(keys) == 1:
        ax.plot(values[0], result.growth, ".-", color=BLUE)
        places = (places[0], np.zeros_like(places[0]))
    else:
        ax.set_facecolor("0.9")
        mesh = ax.pcolormesh(values[0], values[1], np.ma.masked_less(result.count, 1).T, shading="nearest")
        ax.figure.colorbar(mesh, ax=ax, label="number of zeros (grey: none)")
    if np.any(failed := result.count < 0):
        ax.plot(places[0][failed], places[1][failed], "x", color=VERMILION, label="no answer")
        ax.legend(fontsize="small")
    return ax
