"""Radii that are found, the warning beyond the default region, and eigenfunctions."""

import warnings

import numpy as np
import pytest
from helpers import rows_of, run, run_json
from scipy import interpolate

import evanscan
from evanscan import Detonation, System

# A spline rings in the few wide cells at each end.
INNER = slice(3, -3)


def well(depth, width=1.0, **keywords):
    """v'' + N (N + 1) sech^2 v = (lambda + 1/2) v, with x in units of the width."""
    x = np.linspace(-16, 16, 4001)
    a = np.zeros((2, x.size, 2, 2))
    a[0, :, 0, 1], a[0, :, 1, 0], a[1, :, 1, 0] = (
        1,
        (0.5 - depth * (depth + 1) / np.cosh(x) ** 2) / width**2,
        1,
    )
    return System(x * width, a, **keywords)


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_the_radii_follow_the_units(factor):
    expected = Detonation(Ea=5).roots().zeros
    wave = Detonation(Ea=5, viscosity=0.1 * factor, half_length=11 * factor)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*relative to this problem's scale")
        found = wave.roots(radius="auto")
        assert well(2, factor).roots(radius="auto").zeros * factor**2 == pytest.approx([0.5, 3.5], abs=1e-6)
    assert found.zeros * factor == pytest.approx(expected, abs=1e-6)
    assert found.info["half_plane"]["ended"] and found.info["region"]["radius"] > max(abs(found.zeros))


def test_a_deep_well_has_zeros_far_out():
    assert well(12).roots(radius="auto").zeros == pytest.approx(np.arange(1, 13) ** 2 - 0.5, abs=1e-6)
    assert well(12).count() == 12


def test_the_default_region_warns_of_what_it_misses():
    done = run("roots --Ea 5 --viscosity 0.0005 --half-length 0.055")
    assert "verdict  unstable" in done.stdout and "outside the default region" in done.stderr
    assert "one-dimensional perturbations" in done.stdout
    assert "outside the default region" in run("count --Ea 7 --viscosity 0.0001").stderr
    assert not run("count --Ea 5 --viscosity 0.0005 --half-length 0.055 --radius 10").stderr
    quiet = run("count --Ea 2 --wavenumber 0.4")
    assert not quiet.stderr and "one-dimensional" not in quiet.stdout


def test_zeros_that_do_not_end():
    result = run_json("count --model znd --Ea 6 --radius auto --tol 1e-4")
    assert not result["half_plane"]["ended"] and "do not seem to end" in result["warnings"][0]


def test_every_command_takes_auto():
    wave = "--viscosity 0.0005 --half-length 0.055 --radius auto"
    assert [row["count"] for row in rows_of(run(f"map {wave} --vary Ea=2:5:2").stdout)] == ["0", "4"]
    assert run_json(f"track {wave} --vary Ea=2.6:2.8")["events"][0]["value"] == pytest.approx(2.72, abs=0.01)
    assert max(float(row["re"]) for row in rows_of(run(f"eval {wave} --Ea 5").stdout)) > 60
    assert "conflict" in run(f"roots {wave} --inner-radius 1", status=2).stderr
    with pytest.raises(ValueError, match="auto needs a problem"):
        evanscan.find_zeros(np.sin, radius="auto")


@pytest.mark.parametrize("model", ["rns", "znd"])
def test_the_mode_at_the_origin_is_the_profiles_derivative(model):
    wave = Detonation(model=model, Ea=3)
    mode, profile = wave.mode(0), wave.profile()
    smooth = profile.x < 0 if model == "znd" else np.ones(profile.x.size, bool)
    inside = (mode.x > profile.x[0]) & (mode.x < profile.x[smooth][-1])
    states = np.transpose([getattr(profile, name)[smooth] for name in mode.names])
    curve = interpolate.make_interp_spline(profile.x[smooth], states, 5)
    slopes = curve(mode.x[inside], 1)
    if model == "znd":
        # Its changes are at a fixed place, so the derivative is in distance, not in mass.
        slopes /= curve(mode.x[inside])[:, :1]
    factor = np.vdot(slopes, mode.values[inside]) / np.vdot(slopes, slopes)
    assert mode.zero == 0 and mode.residual < 1e-6
    assert mode.values[inside] == pytest.approx(factor * slopes, abs=1e-4)


def test_a_viscous_mode_conserves_mass():
    """tau_t = u_x, in the moving frame."""
    mode = Detonation(Ea=5).mode(0.04 + 0.3j)
    curve = interpolate.make_interp_spline(mode.x, mode.values, 7)
    assert mode.zero == pytest.approx(0.044495 + 0.299374j, abs=1e-6)
    slopes = curve(mode.x[INNER], 1)
    assert slopes[:, 0] + slopes[:, 1] == pytest.approx(mode.zero * mode.values[INNER, 0], abs=1e-5)


@pytest.mark.parametrize("model", ["rns", "znd"])
def test_a_transverse_mode_conserves_mass(model):
    """rho_t + (rho U)_X + (rho v)_y = 0, with U = -tau in the wave's frame and dX = tau dx."""
    wave = Detonation(model=model, Ea=2, wavenumber=0.4)
    mode, profile = wave.mode(0.03 + 0.13j), wave.profile()
    smooth = profile.x < 0 if model == "znd" else np.ones(profile.x.size, bool)
    inside = (mode.x > profile.x[0]) & (mode.x < profile.x[smooth][-1])
    x, (volume, u, v, _, _) = mode.x[inside], mode.values[inside].T
    tau = interpolate.make_interp_spline(profile.x[smooth], profile.tau[smooth], 5)(x)
    flux = interpolate.make_interp_spline(x, (volume + u) / tau, 7)
    assert abs(v).max() > 0.01
    assert (flux(x, 1) + 0.4j * v)[INNER] == pytest.approx((mode.zero * volume / tau)[INNER], abs=2e-4)


def test_modes_of_systems():
    mode = well(2).mode(3)
    assert mode.zero == pytest.approx(3.5) and mode.values.shape == (mode.x.size, 2)
    assert mode.values[:, 0] == pytest.approx(np.cosh(mode.x) ** -2, abs=1e-6)
    x = np.linspace(1, 1 + np.pi, 20)
    a = np.zeros((2, x.size, 2, 2))
    a[0, :, 0, 1] = a[1, :, 1, 0] = 1
    walled = System(x, a, left=[1, 0], right=[1, 0]).mode(-3.5)
    assert walled.zero == pytest.approx(-4)
    assert abs(walled.values[:, 1]) == pytest.approx(abs(np.cos(2 * (walled.x - 1))), abs=1e-6)
    periodic = System(x, a, floquet=1).mode(0)
    assert periodic.values[:, 0] / periodic.values[0, 0] == pytest.approx(
        np.exp(1j * (periodic.x - 1) / np.pi)
    )
    with pytest.raises(evanscan.UnresolvedError, match="holds no zero"):
        well(2).mode(2, box=(1, 2, -1, 1))


def test_the_command_writes_a_mode():
    done = run("mode --Ea 5 --near 0.04,0.3 --plot mode.svg")
    assert (
        list(rows_of(done.stdout)[0])[:4] == ["x", "tau_re", "tau_im", "u_re"] and "# residual" in done.stdout
    )
    assert "needs --near" in run("mode", status=2).stderr
