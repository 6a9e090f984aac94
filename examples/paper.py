"""Recomputes both tables and all eight figures of Barker, Humpherys, Lyng and Zumbrun (arXiv:1311.6417).

Usage: python examples/paper.py [FOLDER]. It takes about a minute, and needs matplotlib.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import evanscan

PUBLISHED = Path(__file__).resolve().parent.parent / "tests" / "data" / "neutral_boundary.csv"


def panels(count: int = 1) -> list[Axes]:
    figure = Figure(figsize=(6 * count, 4.5), layout="constrained")
    return [figure.add_subplot(1, count, index + 1) for index in range(count)]


def save(ax: Axes, path: Path) -> None:
    assert isinstance(ax.figure, Figure)
    ax.figure.savefig(path.with_suffix(".png"), dpi=150)


def draw_profiles(folder: Path) -> None:
    ax = evanscan.Detonation(Ea=3.1).profile().plot(*panels())
    ax.set_title("Ea = 3.1, viscosity 0.1")
    save(ax, folder / "figure1-bench")
    for ax, viscosity in zip(panels(2), (0.01, 0.3), strict=True):
        evanscan.Detonation(Ea=6, viscosity=viscosity).profile().plot(ax).set_title(
            f"Ea = 6, viscosity {viscosity}"
        )
    save(ax, folder / "figure6-profiles")


def draw_tracks(folder: Path) -> list[str]:
    """The paper's strips of snapshots become one picture of the paths each."""
    inviscid = evanscan.Detonation(model="znd").track(("Ea", 2.3, 8.8), radius=1.4)
    lines = ["| Viscosity | Event | Ea | λ |", "| --- | --- | --- | --- |"]
    for number, viscosity in ((2, 0.1), (4, 0.05), (5, 0.025)):
        track = evanscan.Detonation(viscosity=viscosity).track(("Ea", 2.3, 8.8))
        ax = track.plot(panels()[0], znd=inviscid)
        ax.set_title(f"Viscosity {viscosity}")
        save(ax, folder / f"figure{number}-roots")
        lines += [
            f"| {viscosity} | {event.kind} | {event.value:.5f} | {event.zero:.5f} |" for event in track.events
        ]
    found = evanscan.Detonation(model="znd", Ea=7.1).roots()
    ax = found.plot(*panels())
    ax.set_title(f"ZND, Ea = 7.1: {found.count} zeros with |λ| < 10")
    save(ax, folder / "figure3-znd")
    return lines


def draw_boundary(folder: Path) -> list[str]:
    with PUBLISHED.open() as file:
        published = [
            (row["side"], float(row["nu"]), float(row["Ea_published"])) for row in csv.DictReader(file)
        ]
    at = sorted({viscosity for _, viscosity, _ in published})
    neutral = evanscan.Detonation().boundary(("viscosity", 0.005, 0.4), ("Ea", 2, 10), at=at)
    ax = neutral.plot(*panels())
    ax.plot([row[1] for row in published], [row[2] for row in published], "k+", label="published")
    ax.legend()
    save(ax, folder / "figure7-boundary")
    (ax,) = panels()
    lower = neutral.side == "lower"
    ax.plot(neutral.varied[lower], neutral.delay[lower], "o-")
    ax.set(xlabel="viscosity", ylabel="delay of the onset, relative to ZND")
    save(ax, folder / "figure8-delay")

    lines = ["| Side | Viscosity | Published | Ours | Difference |", "| --- | --- | --- | --- | --- |"]
    for side, viscosity, value in sorted(published):
        (ours,) = neutral.solved[np.logical_and(neutral.side == side, neutral.varied == viscosity)]
        lines.append(f"| {side} | {viscosity} | {value} | {ours:.5f} | {ours - value:+.3f} |")
    lines += ["", f"Nose: {neutral.noses}", f"ZND onset: {neutral.znd_neutral}"]
    return lines + [f"{side} fit: {fit}" for side, fit in neutral.fits.items()]


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "paper")
    folder.mkdir(parents=True, exist_ok=True)
    draw_profiles(folder)
    benchmark = evanscan.Detonation(model="znd", overdrive=2, q0=50, E0=50).track(("overdrive", 2, 1.65))
    lines = [
        *draw_boundary(folder),
        "",
        *draw_tracks(folder),
        "",
        f"Fickett-Wood onset: {benchmark.events[0].value}",
    ]
    (folder / "tables.md").write_text("\n".join(lines) + "\n", encoding="utf-8")
    print(f"Wrote the tables and figures to {folder}")


if __name__ == "__main__":
    main()
