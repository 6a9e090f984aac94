"""A detonation with two reaction steps, and a viscosity that grows as the root of the temperature."""

import sympy

import evanscan

x, t = sympy.symbols("x t")
tau, u, e, z, w = fields = [sympy.Function(name)(x, t) for name in ("tau", "u", "e", "z", "w")]
simple = evanscan.Detonation(Ea=5)  # one step: it lends its constants, its end states and a guess
known, guess = simple.parameters, simple.profile()
rate = known["k"] * sympy.Piecewise((sympy.exp(-5 / (e - known["e_ig"])), e > known["e_ig"]), (0, True))
nu = 0.1 * sympy.sqrt(e / 0.6)
stress = nu * u.diff(x) / tau - 0.2 * e / tau
heat = 0.623 * (0.7 * rate * z + 0.3 * 2 * w)
equations = [
    sympy.Eq(tau.diff(t), u.diff(x)),
    sympy.Eq(u.diff(t), stress.diff(x)),
    sympy.Eq((e + u**2 / 2).diff(t), (u * stress + nu * e.diff(x) / tau).diff(x) + heat),
    sympy.Eq(z.diff(t), (0.1 * z.diff(x) / tau**2).diff(x) - rate * z),
    sympy.Eq(w.diff(t), (0.1 * w.diff(x) / tau**2).diff(x) + rate * z - 2 * w),
]
states = guess.info["states"]
burnt = [states["tau_minus"], 1 - states["tau_minus"], states["e_minus"], 0, 0]
shapes = [
    (guess.x, values) for values in (guess.tau, guess.u, guess.e, guess.z, 0.2 * guess.z * (1 - guess.z))
]
wave = evanscan.TravellingWave(equations, burnt, [1, 0, 0.0623, 1, 0], unknowns=fields, guess=shapes)
found = wave.roots(box=(0.001, 1, -1, 1))
print(wave, found)
wave.profile().plot()
