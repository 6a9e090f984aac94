"""The fast FitzHugh-Nagumo pulse. One equation has no diffusion, and the guess is rough."""

import sympy

import evanscan

x, t = sympy.symbols("x t")
u, w = (sympy.Function(name)(x, t) for name in "uw")
equations = [
    sympy.Eq(u.diff(t), u.diff(x, 2) + u * (1 - u) * (u - 0.1) - w),
    sympy.Eq(w.diff(t), 0.003 * (u - w)),
]
excited = 0.45 * (sympy.tanh(x / 3 + 4) - sympy.tanh(x / 3 - 4))
recovering = 0.06 * (1 - sympy.tanh(x / 10)) / sympy.cosh(x / 50)
wave = evanscan.TravellingWave(equations, [0, 0], [0, 0], guess=[excited, recovering], speed_guess=0.5)
found = wave.roots(box=(-0.002, 1, -1, 1))
print(wave, found)
wave.profile().plot()
