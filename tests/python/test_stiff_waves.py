"""Scans and searches of waves with a very thin shock."""

import numpy as np
import pytest
from helpers import rows_of, run, run_json

import evanscan

CIRCLE = np.exp(2j * np.pi * np.arange(512) / 512)


@pytest.mark.parametrize(
    "wave", [{"viscosity": 1e-3}, {"viscosity": 1e-3, "wavenumber": 0.1}, {"model": "znd"}]
)
def test_the_factor_is_analytic_and_has_no_zeros(wave):
    problem = evanscan.Detonation(Ea=5, **wave)
    centre = problem.roots(radius=1).zeros[-1] + 0.005
    points = np.append(centre + 0.02 * CIRCLE, centre)
    factor = problem.log_evans(points, up_to_factor=True) - problem.log_evans(points)
    logarithm = factor.real + 1j * np.unwrap(factor.imag)
    # Cauchy: no negative powers, and the mean is the value at the centre.
    assert abs(np.fft.fft(logarithm[:-1])[-8:]).max() / CIRCLE.size < 1e-6
    assert np.exp(logarithm[:-1].mean() - logarithm[-1]) == pytest.approx(1, abs=1e-5)


def test_a_scan_that_is_too_stiff_names_the_flag():
    line = "eval --Ea 4.5 --viscosity 1e-5 --nodes 6000 --box 0.01:3,-3:3"
    assert "--up-to-factor" in run(line.replace("1e-5", "1e-6"), status=3).stderr
    text = run(line + " --up-to-factor").stdout
    phase = np.unwrap([float(row["arg"]) for row in rows_of(text)])
    count = run_json("count --Ea 4.5 --viscosity 1e-5 --box 0.01:3,-3:3")["count"]
    assert "# up_to_factor = true" in text and round((phase[-1] - phase[0]) / (2 * np.pi)) == count > 10


def test_the_factor_is_the_same_in_every_chunk():
    """The rows come in several chunks, of which the last reaches furthest."""
    run("eval --Ea 5 --viscosity 1e-4 --grid 1:1.1:3,0.1:3:100000 --up-to-factor --output scan.npy")
    column = evanscan.load("scan.npy").log_d[::3]
    assert abs(np.diff(column.real, 2)).max() < 1e-7


def test_a_thin_shock_tends_to_the_inviscid_wave():
    wave = {"units": "classical", "gamma": 1.365, "q0": 6.21, "E0": 31.7, "overdrive": 1.333}
    inviscid = evanscan.Detonation(model="znd", **wave).roots(radius=6).zeros
    thin, thinner = (
        evanscan.Detonation(kinetics="arrhenius", viscosity=viscosity, **wave).roots(radius=6).zeros
        for viscosity in (2e-6, 1e-6)
    )
    assert inviscid.size == 2 and 2 * thinner - thin == pytest.approx(inviscid, abs=2e-6)
