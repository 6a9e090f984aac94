"""The paper's two open questions. It takes some minutes: python examples/open_questions.py FOLDER"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import evanscan

VISCOSITIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
WAVENUMBERS = (0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)


def upper_boundary(viscosity: float, step: float = 0.01) -> tuple[float, int]:
    """The Ea above which the whole half-plane is stable, to half a step, and the count just below it."""

    def count(energy: float, radius: float | str) -> int:
        return evanscan.Detonation(Ea=energy, viscosity=viscosity).count(radius=radius, tol=1e-5)

    # Counts near the origin are cheap. They find the place, and those of the half-plane then confirm it.
    stable = next(energy for energy in range(7, 30) if not count(energy, 1))
    low, high = stable - 1.0, float(stable)
    while high - low > step:
        middle = (low + high) / 2
        low, high = (middle, high) if count(middle, 1) else (low, middle)
    if count(high, "auto"):
        raise RuntimeError(f"at viscosity {viscosity} the last zero to leave is far from the origin")
    return (low + high) / 2, count(low, "auto")


def growth_rates(wavenumbers: Sequence[float], energies: int, viscosities: int) -> list[evanscan.Map]:
    axes = ("viscosity", 0.05, 0.8, viscosities), ("Ea", 1, 9, energies)
    return [
        evanscan.Detonation(wavenumber=wavenumber).map(*axes, radius=2, tol=1e-5)
        for wavenumber in wavenumbers
    ]


def classify(planar: evanscan.Map, others: list[evanscan.Map]) -> NDArray[np.int64]:
    """0 is stable, 1 unstable only with a wavenumber, 2 unstable in one dimension, and -1 unknown."""
    counts = np.array([one.count for one in others])
    unknown = (planar.count < 0) | (counts < 0).any(axis=0)
    return np.select([planar.count > 0, (counts > 0).any(axis=0), unknown], [2, 1, -1], 0)


def draw_boundary(folder: Path) -> None:
    found = [upper_boundary(viscosity) for viscosity in VISCOSITIES]
    for viscosity, (energy, count) in zip(VISCOSITIES, found, strict=True):
        print(f"viscosity {viscosity:g}: Ea = {energy:.2f}, with {count} zeros just below", flush=True)
    figure = Figure(figsize=(4.6, 3.4), layout="constrained")
    ax = figure.add_subplot(xlabel="viscosity", ylabel="Ea", xscale="log")
    energies = [energy for energy, _ in found]
    ax.plot(VISCOSITIES, energies, "o-", label="upper boundary")
    ax.plot(
        VISCOSITIES,
        5.67 - 6.16 * np.array(VISCOSITIES) - 0.804 * np.log(VISCOSITIES),
        "k--",
        label="the paper's fit",
    )
    ax.fill_between(VISCOSITIES, 5, energies, color="#d55e00", alpha=0.12, label="unstable")
    ax.legend()
    figure.savefig(folder / "upper_boundary.png", dpi=100)


def draw_diagram(folder: Path) -> None:
    planar, *others = growth_rates((0, *WAVENUMBERS), 17, 11)
    kinds = classify(planar, others)
    for viscosity, row in zip(planar.axes["viscosity"], kinds, strict=True):
        print(f"viscosity {viscosity:.3f}:", "".join(".t#?"[kind] for kind in row))
    print("points with zeros, by wavenumber:", [int(np.sum(one.count > 0)) for one in others])
    figure = Figure(figsize=(4.6, 4), layout="constrained")
    ax = figure.add_subplot(xlabel="viscosity", ylabel="Ea")
    x, y = np.meshgrid(*planar.axes.values(), indexing="ij")
    for kind, style, colour, label in (
        (2, "s", "#d55e00", "unstable in 1D"),
        (1, "o", "#e69f00", "only with a wavenumber"),
        (0, ".", "#0072b2", "stable"),
        (-1, "x", "0.4", "no answer"),
    ):
        ax.plot(x[kinds == kind], y[kinds == kind], style, color=colour, label=label)
    figure.legend(loc="outside upper center", ncols=2)
    figure.savefig(folder / "all_wavenumbers.png", dpi=100)


if __name__ == "__main__":
    destination = Path(sys.argv[1] if len(sys.argv) > 1 else "open_questions")
    destination.mkdir(parents=True, exist_ok=True)
    draw_boundary(destination)
    draw_diagram(destination)
