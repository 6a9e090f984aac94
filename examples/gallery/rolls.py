"""Rolls of the Ginzburg-Landau equation with a wavenumber above 1 / sqrt(3) have Eckhaus's instability."""

import sympy
from matplotlib import pyplot

import evanscan

x, t = sympy.symbols("x t")
u = sympy.Function("u")(x, t)
equation = sympy.Eq(u.diff(t), u.diff(x, 2) + u - abs(u) ** 2 * u)
wave = evanscan.PeriodicWave(
    [equation], period=2 * sympy.pi / 0.7, guess=[0.7 * sympy.exp(0.7 * sympy.I * x)], speed=0
)
found = wave.floquet_spectrum(16, box=(0.001, 1, -1, 1))
print(wave, found)
_, axes = pyplot.subplots(layout="constrained")
axes.plot(found.angles, found.zeros.real, "o")
axes.set(xlabel="Floquet angle θ", ylabel="growth rate", ylim=(0, None))
