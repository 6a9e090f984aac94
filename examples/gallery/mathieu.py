"""The bands of Mathieu's equation, v'' - 2 cos(2x) v = lambda v."""

import numpy as np
from matplotlib import pyplot

import evanscan

x = np.linspace(0, np.pi, 201)
a = np.zeros((2, x.size, 2, 2))
a[0, :, 0, 1], a[0, :, 1, 0], a[1, :, 1, 0] = 1, 2 * np.cos(2 * x), 1
found = evanscan.System(x, a, floquet=0).floquet_spectrum(32, box=(-8, 1, -1, 1))
print(found)
_, axes = pyplot.subplots(layout="constrained")
axes.plot(found.angles, found.zeros.real, ".")
axes.set(xlabel="Floquet angle θ", ylabel="λ")
