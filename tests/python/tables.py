"""Eigenvalue problems with known spectra, as tables."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import jvp

import evanscan


def sech(x):
    return 1 / np.cosh(x)


def coefficients(x, *matrices):
    """From one nested list for each power of lambda, whose entries are numbers or arrays like x."""
    stacked = np.array([[[entry + 0 * x for entry in row] for row in matrix] for matrix in matrices])
    return np.moveaxis(stacked, 3, 1)


def system(x, *matrices, **options):
    return evanscan.System(x, coefficients(x, *matrices), **options)


def well(x, potential, drift=0, **options):
    """v'' = (lambda + potential) v + drift v'."""
    return system(x, [[0, 1], [potential, drift]], [[0, 0], [1, 0]], **options)


def poeschl_teller(x, order=2.0, level=1.0, **options):
    """Its eigenvalues are (order - j)**2 - level, for whole j below the order."""
    return well(x, level - order * (order + 1) * sech(x) ** 2, **options)


def kdv(p, points=1201, **options):
    x = np.linspace(-14, 14, points) * max(1, 4 / p)
    bump = (p + 1) * (p + 2) / 2 * sech(p * x / 2) ** 2
    return system(x, [[0, 1, 0], [0, 0, 1], [0, 1 - bump, 0]], [[0, 0, 0], [0, 0, 0], [-1, 0, 0]], **options)


def boussinesq(speed):
    x, gap = np.linspace(-36, 36, 901), 1 - speed**2
    shift = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    none = [[0] * 4] * 3
    return system(
        x,
        [*shift, [0, 0, gap - 3 * gap * sech(np.sqrt(gap) * x / 2) ** 2, 0]],
        [*none, [0, 2 * speed, 0, 0]],
        [*none, [-1, 0, 0, 0]],
    )


def nls():
    x = np.linspace(-22, 22, 1601)
    bump = 2 * sech(x) ** 2
    return system(
        x,
        [[0, 1, 0, 0], [1 - 3 * bump, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1 - bump, 0]],
        [[0] * 4, [0, 0, 1, 0], [0] * 4, [-1, 0, 0, 0]],
    )


def exponential_well_level(depth):
    """The largest eigenvalue of v'' + depth exp(-|x|) v = lambda v, whose solutions are Bessel functions."""
    rates = np.linspace(np.sqrt(depth), 0, 200)
    slopes = jvp(2 * rates, 2 * np.sqrt(depth))
    first = np.argmax(slopes < 0)
    return brentq(lambda m: jvp(2 * m, 2 * np.sqrt(depth)), rates[first], rates[first - 1], xtol=1e-15) ** 2


def stepped_well_level(step):
    """The eigenvalue near 3 of v'' + 6 sech(x)**2 v = (lambda + 1 + step H(x)) v."""

    def logarithmic_slope(m):
        return (m**3 - 4 * m) / (m**2 - 1)

    return brentq(
        lambda z: logarithmic_slope(np.sqrt(z + 1)) + logarithmic_slope(np.sqrt(z + 1 + step)),
        2,
        4,
        xtol=1e-15,
    )
