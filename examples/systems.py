"""Travelling waves other than detonations, each as a table of coefficients."""

from typing import Any

import numpy as np

import evanscan


def system(x: Any, *matrices: list[list[Any]]) -> evanscan.System:
    """One matrix for each power of lambda. An entry is a number or an array over x."""
    table = np.array([[[entry + 0 * x for entry in row] for row in matrix] for matrix in matrices])
    return evanscan.System(x, np.moveaxis(table, 3, 1))


def well(order: int) -> evanscan.System:
    """v'' + N (N + 1) sech^2(x) v = (lambda + 1) v, whose eigenvalues are j^2 - 1 for j = 1 .. N."""
    x = np.linspace(-14, 14, 701)
    return system(x, [[0, 1], [1 - order * (order + 1) / np.cosh(x) ** 2, 0]], [[0, 0], [1, 0]])


def burgers() -> evanscan.System:
    """u_t + u u_x = u_xx about the shock u = -tanh(x / 2)."""
    x = np.linspace(-30, 30, 601)
    return system(x, [[-np.tanh(x / 2), 1], [0, 0]], [[0, 0], [1, 0]])


def kdv(p: float) -> evanscan.System:
    """u_t + u^p u_x + u_xxx = 0 about its soliton of speed 1, integrated once."""
    x = np.linspace(-12, 12, 1201)
    power = (p + 1) * (p + 2) / 2 / np.cosh(p * x / 2) ** 2
    return system(x, [[0, 1, 0], [0, 0, 1], [0, 1 - power, 0]], [[0, 0, 0], [0, 0, 0], [-1, 0, 0]])


def boussinesq(speed: float) -> evanscan.System:
    """u_tt = u_xx - u_xxxx - (u^2)_xx about its soliton, integrated twice."""
    x, gap, zero = np.linspace(-36, 36, 901), 1 - speed**2, [0, 0, 0, 0]
    soliton = 1.5 * gap / np.cosh(np.sqrt(gap) * x / 2) ** 2
    constant: list[list[Any]] = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, gap - 2 * soliton, 0]]
    return system(x, constant, [zero, zero, zero, [0, 2 * speed, 0, 0]], [zero, zero, zero, [-1, 0, 0, 0]])


if __name__ == "__main__":
    print("Well of order 3:", well(3).roots(box=(-0.5, 10, -1, 1)).zeros.real.round(6) + 0)
    print("Burgers shock:", burgers().roots().verdict)
    # A soliton's essential spectrum is the whole imaginary axis, so the box stays to its right.
    box = (0.005, 3, -2, 2)
    for p in (3.9, 4.1):
        print(f"KdV soliton, p = {p}:", kdv(p).roots(box=box).verdict)
    for speed in (0.48, 0.52):
        print(f"Boussinesq soliton, speed {speed}:", boussinesq(speed).roots(box=box).verdict)
    print("The detonation as a table:", evanscan.Detonation(Ea=5).system().roots())
    slowing = evanscan.Family(boussinesq, speed=0.4).track(("speed", 0.4, 0.48), box=(0.01, 1, -0.5, 0.5))
    print("Boussinesq's zero, from speed 0.4 to 0.48:", slowing.branches[0].zeros[[0, -1]].real)
