"""The matrices of docs/method.md, derived from the PDE with SymPy, against the library's."""

import numpy as np
import pytest
import sympy
from scipy.interpolate import make_interp_spline

import evanscan

FIELDS = rho, u, v, e, z = sympy.symbols("rho u v e z")
SLOPES = u_x, v_x, e_x, z_x = sympy.symbols("u_x v_x e_x z_x")
SIDEWAYS = u_y, v_y, e_y, z_y = sympy.symbols("u_y v_y e_y z_y")


def navier_stokes(p):
    """f0, f1, f2 and R of the reactive gas."""
    nu, mu, pressure = p["nu"], p["shear"] * p["nu"], (p["gamma"] - 1) * rho * e
    energy, bulk = e + (u**2 + v**2) / 2, (nu - 2 * mu) * (u_x + v_y)
    xx, xy, yy = pressure - 2 * mu * u_x - bulk, -mu * (u_y + v_x), pressure - 2 * mu * v_y - bulk
    density = rho * sympy.Matrix([1, u, v, energy, z])
    burning = rho * z * p["k"] * sympy.exp(-p["Ea"] / (e - p["e_ig"]))
    return (
        density,
        u * density + sympy.Matrix([0, xx, xy, u * xx + v * xy - p["kappa"] * e_x, -p["d"] * rho * z_x]),
        v * density + sympy.Matrix([0, xy, yy, u * xy + v * yy - p["kappa"] * e_y, -p["d"] * rho * z_y]),
        sympy.Matrix([0, 0, 0, p["q"] * burning, -burning]),
    )


def derived_matrices(p, state):
    """G = G0 + lambda G1 at one point of the wave."""
    changes = []
    for term in navier_stokes(p):
        change = np.array(term.jacobian([*FIELDS, *SLOPES, *SIDEWAYS]).subs(state), complex)
        change[:, 1:5] += 1j * p["wavenumber"] * change[:, 9:]
        changes.append(change[:, :9])
    f0, f1, f2, source = changes
    unit, scale = np.eye(9), np.diag([1, 1, -1j, 1, 1, 1, -1j, 1, 1])
    to_primitive = np.linalg.inv(scale @ np.vstack([f1, unit[1:5]]))
    plain = np.vstack([source - 1j * p["wavenumber"] * f2, unit[5:]])
    return np.array(
        [scale @ part @ to_primitive / state[rho] for part in (plain, np.vstack([-f0, 0 * unit[5:]]))]
    )


def test_the_transverse_matrix_follows_from_the_pde():
    wave = evanscan.Detonation(Ea=3, nu=0.1, kappa=0.17, d=0.06, wavenumber=0.4, shear=0.6, tol=1e-9)
    p, profile, system = wave.parameters, wave.profile(), wave.system()
    curves = make_interp_spline(profile.x, np.transpose([profile.tau, profile.e, profile.z]), 7)
    for x in (-12, -3, -0.2, 0):
        index = np.argmin(abs(system.x - x))
        (tau, heat, fuel), slopes = curves(system.x[index]), curves(system.x[index], 1)
        values = [
            1 / tau,
            -tau,
            0,
            heat,
            fuel,
            -slopes[0] / tau,
            0,
            slopes[1] / tau,
            slopes[2] / tau,
            0,
            0,
            0,
            0,
        ]
        derived = derived_matrices(p, dict(zip([*FIELDS, *SLOPES, *SIDEWAYS], values, strict=True)))
        assert derived == pytest.approx(system.coefficients[:, index], rel=1e-5, abs=1e-5)
