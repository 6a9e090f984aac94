"""The generalised KdV soliton turns unstable at p = 4, when a zero passes through the origin."""

import sympy
from matplotlib import pyplot

import evanscan

x, t, p = sympy.symbols("x t p")
u = sympy.Function("u")(x, t)
equation = u.diff(t) + u**p * u.diff(x) + u.diff(x, 3)
wave = evanscan.TravellingWave([equation], left=[0], right=[0], speed=1, parameters={p: 5})
found = wave.roots(tol=1e-7, radius=2)
paths = wave.track(("p", 3.7, 4.5), box=(-0.1, 0.6, -0.1, 0.1), tol=1e-5)
print(wave, found, paths)
_, axes = pyplot.subplots(layout="constrained")
axes.plot(paths.branches[0].values, paths.branches[0].zeros.real, ".-")
axes.axhline(0, color="0.6", linewidth=0.6)
axes.set(xlabel="p", ylabel="the real zero λ")
