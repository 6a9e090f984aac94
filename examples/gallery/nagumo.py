"""Nagumo's front has speed (1 - 2a) / sqrt(2), and the zeros 0 and -3a(1 - a) / 2."""

import sympy

import evanscan

x, t, a = sympy.symbols("x t a")
u = sympy.Function("u")(x, t)
equation = sympy.Eq(u.diff(t), u.diff(x, 2) + u * (1 - u) * (u - a))
wave = evanscan.TravellingWave([equation], left=[1], right=[0], parameters={a: 0.4})
found = wave.roots(box=(-0.38, 1, -1, 1))
print(wave, found)
found.plot()
