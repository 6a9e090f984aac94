"""The spectrum of a cnoidal wave of u_t + u u_x + u_xxx = 0 is the imaginary axis."""

import numpy as np
from scipy.special import ellipj, ellipk

import evanscan

m = 0.64
x = np.linspace(0, 2 * ellipk(m), 201)
sn, cn, dn, _ = ellipj(x, m)
u, slope, speed = 12 * m * cn**2, -24 * m * cn * sn * dn, 8 * m - 4
a = np.zeros((2, x.size, 3, 3))
a[0, :, 0, 1] = a[0, :, 1, 2] = 1
a[0, :, 2, 0], a[0, :, 2, 1], a[1, :, 2, 0] = -slope, speed - u, -1
found = evanscan.System(x, a, floquet=0).floquet_spectrum(32, box=(-3, 3, 0.05, 12))
print(found)
found.plot()
