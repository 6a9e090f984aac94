"""A Fisher-KPP front invades an unstable state, and is stable only in a weighted space."""

import numpy as np
import sympy

import evanscan

x, t = sympy.symbols("x t")
u = sympy.Function("u")(x, t)
equation = sympy.Eq(u.diff(t), u.diff(x, 2) + u * (1 - u))
wave = evanscan.TravellingWave([equation], left=[1], right=[0], speed=2.5, weight=(0, 1.25))
found = wave.roots()
print(wave, found)
axes = wave.essential_spectrum(radius=3).plot()
# The weight turns the unstable parabola into a ray that ends at 1 - speed**2 / 4.
ray = found.info["essential"]["weighted_growth"] - np.array([0, 9])
axes.plot(ray, 0 * ray, "k--", linewidth=2, label="the unstable curve, once weighted")
axes.legend(fontsize="small")
