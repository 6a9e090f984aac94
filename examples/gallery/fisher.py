"""A Fisher-KPP front invades an unstable state, and is stable only in a weighted space."""

import sympy

import evanscan

x, t = sympy.symbols("x t")
u = sympy.Function("u")(x, t)
equation = sympy.Eq(u.diff(t), u.diff(x, 2) + u * (1 - u))
wave = evanscan.TravellingWave([equation], left=[1], right=[0], speed=2.5, weight=(0, 1.25))
found = wave.roots()
print(wave, found)
wave.essential_spectrum(radius=3).plot()
