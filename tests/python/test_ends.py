"""Walls, periods, large systems, and regions across the essential spectrum."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, run, run_json

from evanscan import System

pytestmark = pytest.mark.filterwarnings("error::evanscan.EvansWarning")
STORED = ROOT / "tests" / "data" / "version2"


def wells(x, levels, depth=2.0, drift=0.0):
    """v'' + drift v' + depth (depth + 1) sech^2 v = (lambda + level) v, for each level."""
    a = np.zeros((2, x.size, 2 * len(levels), 2 * len(levels)))
    for i, level in zip(range(0, 2 * len(levels), 2), levels, strict=True):
        a[0, :, i, i + 1] = a[1, :, i + 1, i] = 1
        a[0, :, i + 1, i], a[0, :, i + 1, i + 1] = level - depth * (depth + 1) / np.cosh(x) ** 2, -drift
    return a


def test_stored_files_of_format_version_2_still_open():
    for name, expected in (
        ("string", [-1, -4]),
        ("ring", [-((0.75 / np.pi + shift) ** 2) for shift in (0, -2)]),
    ):
        found = run_json(f"roots --system {STORED}/{name}.txt --box=-4.5:1,-1:1")["roots"]
        assert sorted((root["re"] for root in found), reverse=True) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("system 2", "system 1", "must come after"),
        ("left 1 0", "left 1", "needs 2"),
        ("left 1 0", "left 0 0", "not independent"),
        ("left 1 0", "left 1 0\nfloquet 1", "either walls or"),
    ],
)
def test_bad_walls(old, new, words):
    Path("bad.txt").write_text((STORED / "string.txt").read_text().replace(old, new))
    assert words in run("roots --system bad.txt", status=2).stderr


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_a_half_line_keeps_the_even_or_the_odd_modes(backend):
    x, box = np.linspace(0, 14, 401), (0.1, 9, -1, 1)
    assert System(x, wells(x, [0.5]), left=[0, 1], backend=backend).roots(box=box).zeros == pytest.approx(
        [3.5]
    )
    assert System(x - 14, wells(x - 14, [0.5]), right=[1, 0], backend=backend).roots(
        box=box
    ).zeros == pytest.approx([0.5])


def test_thirty_two_variables():
    x, levels = np.linspace(-12, 12, 481), 1 + np.arange(16) / 4
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(32, 32)))[0]
    found = System(x, mixing @ wells(x, levels) @ mixing.T).roots(box=(2.4, 4, -0.5, 0.5), tol=1e-5)
    assert found.zeros == pytest.approx([2.5, 2.75, 3], abs=1e-5)


def test_a_zero_behind_the_essential_spectrum_is_a_resonance():
    """The drift moves the zeros to j^2 - level - drift^2 / 4, and leaves the spectrum's tip at -level."""
    x = np.linspace(-20, 20, 1201)
    found = System(x, wells(x, [1], drift=2.2)).roots(box=(-1.5, 3, -0.3, 0.3))
    assert found.zeros == pytest.approx([-1.21, 1.79], abs=1e-6) and found.resonances.tolist() == [
        True,
        False,
    ]
    assert found.info["essential"] == {"growth": pytest.approx(-1), "verdict": "stable"}
    curve = found.essential.curves[0]
    assert curve.real == pytest.approx(-1 - (curve.imag / 2.2) ** 2, abs=1e-9)
    weighted = System(x, wells(x, [1], drift=2.2), weight=1.1).roots(box=(-1.5, 3, -0.3, 0.3))
    assert not weighted.resonances.any()
