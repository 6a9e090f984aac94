"""The standing pulse of u_t = u_xx - u + u^3 grows at the rate 3. The picture is its eigenfunction."""

import sympy

import evanscan

x, t = sympy.symbols("x t")
u = sympy.Function("u")(x, t)
wave = evanscan.TravellingWave([sympy.Eq(u.diff(t), u.diff(x, 2) - u + u**3)], left=[0], right=[0])
found = wave.roots(radius="auto")
print(wave, found)
wave.mode(near=3).plot()
