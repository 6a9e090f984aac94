"""The generalised KdV soliton turns unstable at p = 4, when a zero passes through the origin."""

import sympy

import evanscan

x, t, p = sympy.symbols("x t p")
u = sympy.Function("u")(x, t)
equation = u.diff(t) + u**p * u.diff(x) + u.diff(x, 3)
wave = evanscan.TravellingWave([equation], left=[0], right=[0], speed=1, parameters={p: 5})
found = wave.roots(tol=1e-7, radius=2)
paths = wave.track(("p", 3.7, 4.5), box=(-0.1, 0.6, -0.1, 0.1), tol=1e-5)
print(wave, found, paths)
paths.plot()
