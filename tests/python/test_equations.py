"""The matrices of the manual, derived from the PDE with SymPy, and its far fields, against the library's."""

import numpy as np
import pytest
import sympy
from scipy.interpolate import make_interp_spline
from scipy.linalg import subspace_angles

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


def test_the_planar_matrix_follows_from_the_pde():
    wave = evanscan.Detonation(Ea=3, nu=0.1, kappa=0.17, d=0.06, tol=1e-9)
    p, profile, system = wave.parameters, wave.profile(), wave.system()
    tau = sympy.Symbol("tau")
    stress = (p["gamma"] - 1) * e / tau - p["nu"] * u_x / tau
    burning = z * p["k"] * sympy.exp(-p["Ea"] / (e - p["e_ig"]))
    # In the mass coordinate, and in the frame that moves at the speed 1.
    density = sympy.Matrix([tau, u, e + u**2 / 2, z])
    flux = sympy.Matrix([-u, stress, u * stress - p["kappa"] * e_x / tau, -p["d"] * z_x / tau**2]) - density
    source = sympy.Matrix([0, 0, p["q"] * burning, -burning])
    unknowns, unit = [tau, u, e, z, u_x, e_x, z_x], np.eye(7)
    curves = make_interp_spline(profile.x, np.transpose([profile.tau, profile.u, profile.e, profile.z]), 7)
    for x in (-12, -3, -0.2, 0):
        index = np.argmin(abs(system.x - x))
        values = [*curves(system.x[index]), *curves(system.x[index], 1)[1:]]
        f0, f1, R = (
            np.array(term.jacobian(unknowns).subs(dict(zip(unknowns, values, strict=True))), float)
            for term in (density, flux, source)
        )
        to_primitive = np.linalg.inv(np.vstack([f1, unit[1:4]]))
        derived = np.array([np.vstack([R, unit[4:]]), np.vstack([-f0, 0 * unit[4:]])]) @ to_primitive
        assert derived == pytest.approx(system.coefficients[:, index], rel=1e-5, abs=1e-5)


LAMBDA = 0.3 + 0.7j
ROOT = np.polynomial.Polynomial([0, 1])


def stable_roots(polynomial):
    return [root for root in polynomial.roots() if root.real < 0]


def planar_vectors(p, tau, e, r, is_left):
    """Those of docs/method/viscous.md."""
    Gamma, lam, nu, kappa, d = p["gamma"] - 1, LAMBDA, p["nu"], p["kappa"], p["d"]
    pressure, s, m2 = Gamma * e / tau, lam - ROOT, ROOT**2 / tau
    quintic = (s - kappa * m2) * (s**2 - nu * s * m2 - pressure * m2) - Gamma * pressure * s * m2
    falling, rising = sorted((d * ROOT**2 / tau**2 - s - r).roots(), key=np.real)
    yield [0, 0, 0, 1, 0, 0, -d * falling / tau**2] if is_left else [0, 0, 0, -lam / falling, 0, 0, 1]
    for mu in stable_roots(quintic):
        if is_left:
            h = lam - mu - kappa * mu**2 / tau
            fluxes = [e * h / (tau * (mu - lam)), tau - 1 - tau * h / (Gamma * mu), 1, 0]
            yield [*fluxes, nu * h / Gamma, -kappa * mu / tau, p["q"] * r / (mu - rising)]
        else:
            heat = (1 + nu * mu - lam / mu - pressure * mu / (mu - lam)) / Gamma
            yield [lam / (mu - lam), -lam / mu, -lam * heat / mu, 0, 1, heat, 0]


def transverse_vectors(p, tau, e, r, is_left):
    """Those of docs/method/transverse.md."""
    Gamma, nu, kappa, xi, mu = p["gamma"] - 1, p["nu"], p["kappa"], p["wavenumber"], p["shear"] * p["nu"]
    rho, U, pressure, s, K = 1 / tau, -tau, Gamma * e / tau, LAMBDA - tau * ROOT, ROOT**2 - xi**2
    h = e * K - tau * s * (rho * s - nu * K) / Gamma
    falling, rising = sorted((p["d"] * K - s - r).roots(), key=np.real)

    def right(eta, density, u, v, heat):
        push = Gamma * (e * density + rho * heat) - nu * eta * u + (nu - 2 * mu) * xi * v
        mass = U * density + rho * u
        energy = (e + U**2 / 2) * mass + U * push + (pressure - U) * u - (1 + kappa * eta) * heat
        return [mass, U * mass - u + push, -v - mu * (xi * u + eta * v), energy, mass, u, v, heat, 0]

    def left(eta, a, b, c, g):
        fluxes = [a - U * b + (U**2 / 2 - e) * g, b - U * g, c, g, 0]
        speeds = [-nu * eta * b - (nu - 2 * mu) * xi * c, mu * (xi * b - eta * c)]
        return [*fluxes, *speeds, -kappa * eta * g, rho * p["q"] * r * g / (eta - rising)]

    diffusion = rho * p["d"] * falling
    yield [0, 0, 0, 0, *([1, 0, 0, 0, -diffusion] if is_left else [-1 - diffusion, 0, 0, 0, 1])]
    (eta,) = stable_roots(rho * s - mu * K)
    yield left(eta, 0, xi, -eta, 0) if is_left else right(eta, 0, xi, eta, 0)
    for eta in stable_roots((rho * s - kappa * K) * h + pressure * K * s):
        phi = -tau * (rho * s - kappa * K)(eta) / Gamma
        a = -tau * (pressure * K + phi * (rho * s - nu * K))(eta)
        yield (
            left(eta, a, phi * eta, -phi * xi, K(eta))
            if is_left
            else right(eta, -rho * K(eta), s(eta) * eta, s(eta) * xi, h(eta))
        )


@pytest.mark.parametrize(("wavenumber", "vectors"), [(0, planar_vectors), (0.4, transverse_vectors)])
def test_the_far_field_vectors_span_the_stable_subspaces(wavenumber, vectors):
    wave = evanscan.Detonation(Ea=3, nu=0.1, kappa=0.17, d=0.06, wavenumber=wavenumber, shear=0.6, tol=1e-9)
    p, profile, system = wave.parameters, wave.profile(), wave.system()
    for end in (0, -1):
        tau, energy, is_left = profile.tau[end], profile.e[end], end == 0
        rate = p["k"] * np.exp(-p["Ea"] / (energy - p["e_ig"])) if is_left else 0
        matrix = system.coefficients[0, end] + LAMBDA * system.coefficients[1, end]
        rates, modes = np.linalg.eig(matrix.T if is_left else matrix)
        frame = np.array(list(vectors(p, tau, energy, rate, is_left))).T
        assert frame.shape[1] == np.sum(rates.real < 0)
        assert subspace_angles(frame, modes[:, rates.real < 0]).max() < 1e-6
