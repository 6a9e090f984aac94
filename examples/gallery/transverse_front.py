"""A flat autocatalytic front wrinkles when the reactant diffuses faster than the product."""

import sympy
from matplotlib import pyplot

import evanscan

x, y, t, k = sympy.symbols("x y t k")
a, b = (sympy.Function(name)(x, y, t) for name in "ab")
equations = [
    sympy.Eq(a.diff(t), 3 * (a.diff(x, 2) + a.diff(y, 2)) - a * b**2),
    sympy.Eq(b.diff(t), b.diff(x, 2) + b.diff(y, 2) + a * b**2),
]
wave = evanscan.TravellingWave(equations, left=[0, 1], right=[1, 0], parameters={k: 0.1}, transverse={y: k})
box = (-0.002, 0.01, -0.005, 0.005)
found = wave.roots(box=box)
paths = wave.track(("k", 0.05, 0.2), box=box)
print(wave, found, paths)
_, axes = pyplot.subplots(layout="constrained")
axes.plot(paths.branches[0].values, paths.branches[0].zeros.real, ".-")
axes.axhline(0, color="0.6", linewidth=0.6)
axes.set(xlabel="wavenumber k", ylabel="growth rate")
