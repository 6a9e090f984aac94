"""A strong shock in an isentropic gas, in Lagrangian coordinates, is stable."""

import sympy

import evanscan

x, t, gamma, behind = sympy.symbols("x t gamma behind")
v, u = (sympy.Function(name)(x, t) for name in "vu")
equations = [sympy.Eq(v.diff(t), u.diff(x)), sympy.Eq(u.diff(t), (u.diff(x) / v - v**-gamma).diff(x))]
right = [behind, -sympy.sqrt((behind**-gamma - 1) * (1 - behind))]
wave = evanscan.TravellingWave(equations, [1, 0], right, parameters={gamma: 1.4, behind: 0.2})
found = wave.roots()
print(wave, found)
wave.profile().plot()
