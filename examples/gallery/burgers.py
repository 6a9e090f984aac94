"""Burgers' shock is stable. Its speed comes from the Rankine-Hugoniot condition."""

import sympy

import evanscan

x, t = sympy.symbols("x t")
u = sympy.Function("u")(x, t)
wave = evanscan.TravellingWave([sympy.Eq(u.diff(t) + u * u.diff(x), u.diff(x, 2))], left=[2], right=[0])
found = wave.roots()
print(wave, found)
found.plot()
