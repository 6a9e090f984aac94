"""One wave from its PDE, beside solve_bvp and a dense eigensolver that reach the same error."""

import time
from collections.abc import Callable

import numpy as np
import sympy
from scipy.integrate import solve_bvp

import evanscan

TOL, ROUNDS, HALF_WIDTH = 1e-6, 5, 16.0
# The pulse of u_t = u_xx - u + u^3 has this one growing eigenvalue.
EXACT = 3.0


def by_scipy(points: int) -> float:
    mesh = np.linspace(0, HALF_WIDTH, 60)
    guess = np.array([1.3 / np.cosh(mesh), -1.3 * np.tanh(mesh) / np.cosh(mesh)])
    half = solve_bvp(
        lambda _, y: np.array([y[1], y[0] - y[0] ** 3]),
        lambda middle, end: np.array([middle[1], end[0] + end[1]]),
        mesh,
        guess,
        tol=10 * TOL,
    )
    grid = np.linspace(-HALF_WIDTH, HALF_WIDTH, points, endpoint=False)
    wavenumbers = np.pi * np.fft.fftfreq(points, HALF_WIDTH / points)
    second = np.fft.ifft(-(wavenumbers[:, None] ** 2) * np.fft.fft(np.eye(points), axis=0), axis=0).real
    return float(np.linalg.eigvals(second + np.diag(3 * half.sol(abs(grid))[0] ** 2 - 1)).real.max())


def by_evanscan() -> float:
    x, t = sympy.symbols("x t")
    u = sympy.Function("u")(x, t)
    equation = u.diff(t) - u.diff(x, 2) + u - u**3
    wave = evanscan.TravellingWave([equation], [0], [0], speed=0, guess=[1.3 / sympy.cosh(x)], threads=1)
    return float(wave.roots(box=(0.5, 10, -1, 1), tol=TOL).zeros[0].real)


def seconds(method: Callable[[], float]) -> float:
    start = time.process_time()
    error = abs(method() - EXACT)
    if error > TOL:
        raise RuntimeError(f"a method misses the eigenvalue by {error:.1e}")
    return time.process_time() - start


if __name__ == "__main__":
    fewest = next(points for points in range(32, 512, 8) if abs(by_scipy(points) - EXACT) <= TOL)
    turns = [(seconds(by_evanscan), seconds(lambda: by_scipy(fewest))) for _ in range(ROUNDS)]
    ours, theirs = np.min(turns, axis=0)
    print(f"pulse from its PDE,cpu,time against SciPy with {fewest} points,{ours / theirs:.3g},ratio")
