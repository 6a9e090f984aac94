"""Plane Poiseuille flow: the Orr-Sommerfeld equation between walls, with lambda = -i alpha c."""

import numpy as np

import evanscan


def flow(reynolds: float, alpha: float) -> evanscan.System:
    """The unknowns are phi, phi', psi = phi'' - alpha^2 phi and psi'. The mode is even about y = 0."""
    y = np.linspace(0, 1, 101)
    a = np.zeros((2, y.size, 4, 4), complex)
    a[0, :, 0, 1] = a[0, :, 1, 2] = a[0, :, 2, 3] = 1
    a[0, :, 1, 0], a[0, :, 3, 0] = alpha**2, 2j * alpha * reynolds
    a[0, :, 3, 2], a[1, :, 3, 2] = alpha**2 + 1j * alpha * reynolds * (1 - y**2), reynolds
    return evanscan.System(y, a, left=np.eye(4)[[1, 3]], right=np.eye(4)[:2])


found = flow(10000, 1).roots(box=(-0.3, 0.1, -1, -0.1))
onset = evanscan.Family(flow, reynolds=5772, alpha=1.02056).track(
    ("reynolds", 5000, 6500), box=(-0.01, 0.01, -0.3, -0.2)
)
print("c =", 1j * max(found.zeros, key=np.real), onset)
found.plot()
