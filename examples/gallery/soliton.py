"""The soliton of a supercritical nonlinear Schrodinger equation has one growing mode."""

import sympy

import evanscan

x, t = sympy.symbols("x t")
u = sympy.Function("u")(x, t)
equation = sympy.I * u.diff(t) + u.diff(x, 2) - u + abs(u) ** 6 * u
wave = evanscan.TravellingWave([equation], left=[0], right=[0], speed=0)
found = wave.roots()
print(wave, found)
wave.mode(found.zeros[0]).plot()
