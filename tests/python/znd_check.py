"""The ZND wave's Evans function by other means than the library's, to judge its answers.

It works in primitive variables (v, u, w, p, Y) and classical units, with numerical derivatives and fixed
steps of the two-stage Radau rule. It is good to about three digits.
"""

import numpy as np

RADAU = np.array([[5 / 12, -1 / 12], [3 / 4, 1 / 4]])
TAIL = 24


def jacobian(function, state):
    """By complex steps."""
    return np.transpose([function(state + 1e-30j * unit).imag / 1e-30 for unit in np.eye(5)])


class Wave:
    def __init__(self, gamma, q0, E0, overdrive, wavenumber, steps=400):
        self.gamma, self.q, self.E, self.wavenumber = gamma, q0, E0, wavenumber
        heat = (gamma**2 - 1) * q0 / 2
        self.speed = np.sqrt(overdrive) * (np.sqrt(gamma + heat) + np.sqrt(heat))
        # The coordinate is s = -log Y, and the rate constant makes Y = 1/2 at x = 1.
        s = np.append(0, np.geomspace(1e-9, TAIL, 20000))
        self.rate = 1.0
        slowness = self.slowness(s)
        x = np.append(0, np.cumsum(np.diff(s) * (slowness[1:] + slowness[:-1]) / 2))
        self.rate = np.interp(np.log(2), s, x)
        x /= self.rate
        spread = np.tanh(x / 3) + s / TAIL + np.log1p(1e3 * s) / 15
        self.mesh = np.interp(np.linspace(spread[-1], 0, steps + 1), spread, s)
        self.stages = [[self.matrices(a + c * (b - a)) for c in (1 / 3, 1)] for a, b in self.cells()]

    def cells(self):
        return zip(self.mesh[:-1], self.mesh[1:], strict=True)

    def state(self, s):
        g, d, y = self.gamma, self.speed, np.exp(-s)
        root = np.sqrt((d - g / d) ** 2 - 2 * (g * g - 1) * self.q * (1 - y) + 0j)
        v = (g * (1 + 1 / d**2) - (root if np.iscomplexobj(s) else root.real) / d) / (g + 1)
        return np.array([v, d * v, 0 * v, 1 + d * d * (1 - v), y])

    def slowness(self, s):
        """dx / ds."""
        v, u, _, p, _ = self.state(s)
        return u * np.exp(self.E / (p * v) - self.E / np.prod(self.state(0.0)[[0, 3]])) / self.rate

    def source(self, state):
        v, _, _, p, y = state
        burning = self.rate * y * np.exp(self.E / np.prod(self.state(0.0)[[0, 3]]) - self.E / (p * v))
        return np.array([0, 0, 0, (self.gamma - 1) * self.q * burning / v, -burning])

    def transport(self, state, axis):
        matrix = state[axis] * np.eye(5, dtype=state.dtype)
        matrix[0, axis], matrix[axis, 3], matrix[3, axis] = -state[0], state[0], self.gamma * state[3]
        return matrix

    def slope(self, s):
        return self.state(s + 1e-30j).imag / 1e-30 / self.slowness(s)

    def matrices(self, s):
        """The state, dx / ds, and the parts of z' = (lambda M1 + M0) z."""
        state, slope = self.state(s), self.slope(s)
        rest = jacobian(lambda z: self.transport(z, 1) @ slope - self.source(z), state)
        inverse = -np.linalg.inv(self.transport(state, 1))
        return (
            state,
            self.slowness(s),
            inverse,
            inverse @ (1j * self.wavenumber * self.transport(state, 2) + rest),
        )

    def acoustic_rate(self, state, lam):
        v, u, _, p, _ = state
        gap = self.gamma * p * v - u * u
        height = 1j * self.wavenumber * np.sqrt(gap)
        return (lam * u + np.sqrt(self.gamma * p * v) * np.sqrt(lam + height) * np.sqrt(lam - height)) / gap

    def fluxes(self, state, axis):
        """What is conserved for axis 0, and else its flux along x or y."""
        v, u, w, p, y = state
        held = np.array([1, u, w, p * v / (self.gamma - 1) + self.q * y + (u * u + w * w) / 2, y]) / v
        if not axis:
            return held
        return state[axis] * held + p * np.array([0, axis == 1, axis == 2, state[axis], 0])

    def __call__(self, lam):
        lam = np.asarray(lam, complex)
        state, _, first, zeroth = self.matrices(float(TAIL))
        values, vectors = np.linalg.eig((lam[:, None, None] * first + zeroth).swapaxes(1, 2))
        chosen = np.argmin(abs(values - self.acoustic_rate(state, lam)[:, None]), axis=1)
        adjoint = vectors[np.arange(lam.size), :, chosen]
        adjoint /= adjoint[:, 3:4]
        for (a, b), stages in zip(self.cells(), self.stages, strict=True):
            blocks = [
                (b - a)
                * slowness
                * (
                    (lam[:, None, None] * first + zeroth).swapaxes(1, 2)
                    - self.acoustic_rate(state, lam)[:, None, None] * np.eye(5)
                )
                for state, slowness, first, zeroth in stages
            ]
            system = np.eye(10) + np.block([[RADAU[i, j] * blocks[j] for j in range(2)] for i in range(2)])
            adjoint = np.linalg.solve(system, np.tile(adjoint, 2)[..., None])[:, 5:, 0]
        ahead, behind = np.array([1, self.speed, 0, 1, 1]), self.state(0.0)
        inverse = np.linalg.inv(jacobian(lambda z: self.fluxes(z, 1), behind))
        held, across = (inverse @ (self.fluxes(behind, i) - self.fluxes(ahead, i)) for i in (0, 2))
        return np.sum(
            adjoint * (lam[:, None] * held + 1j * self.wavenumber * across - self.slope(0.0)), axis=1
        )

    def zero_near(self, guess):
        """One step of Newton's method."""
        step = 1e-6 * max(abs(guess), 1e-3)
        here, there = self([guess, guess + step])
        return guess - here * step / (there - here)

    def count(self, least, radius):
        """The zeros with Re lambda > least in a half disc, from the phase along half of its edge."""

        def edge(t):
            return least + np.where(t < 1, radius * np.exp(0.5j * np.pi * t), 1j * radius * (2 - t) ** 3)

        t = np.append(np.linspace(0, 1, 12, endpoint=False), np.linspace(1, 2, 150))
        values = self(edge(t))
        for _ in range(25):
            coarse = np.flatnonzero(abs(np.log(values[1:] / values[:-1])) > 0.7)
            if not coarse.size:
                break
            middles = (t[coarse] + t[coarse + 1]) / 2
            t, values = np.insert(t, coarse + 1, middles), np.insert(values, coarse + 1, self(edge(middles)))
        return round(np.angle(values[1:] / values[:-1]).sum() / np.pi)
