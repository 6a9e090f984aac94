"""A mechanism's eigenvalues by another method, and random mixtures to compare on. scripts/sweep runs it.

Nothing here comes from evanscan but the wave's speed, which is checked against Cantera's equilibria. Cantera
gives the rates, LSODA the profile, and difference quotients the Jacobians, with every species as a variable.
"""

import sys
import warnings

import cantera
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

import evanscan

ROOT6 = np.sqrt(6)
PLACES = np.array([(4 - ROOT6) / 10, (4 + ROOT6) / 10, 1])
RADAU = np.linalg.solve(np.vander(PLACES, increasing=True).T, (PLACES[:, None] ** [1, 2, 3] / [1, 2, 3]).T).T


def cj_speed(gas):
    ahead, v0, p0, e0 = gas.state, gas.volume_mass, gas.P, gas.int_energy_mass

    def speed(squeeze):
        v = v0 * (1 - squeeze)

        def miss(temperature):
            gas.TD = temperature, 1 / v
            gas.equilibrate("TV", rtol=1e-12)
            return gas.int_energy_mass - e0 - (gas.P + p0) * (v0 - v) / 2

        miss(brentq(miss, 700, 6000))
        return v0 * np.sqrt((gas.P - p0) / (v0 - v))

    least = minimize_scalar(speed, bounds=(0.25, 0.52), options={"xatol": 1e-7}).fun
    gas.state = ahead
    return least


class Wave:
    """A state is v, T, u, w and Y, and x is the distance behind the shock."""

    def __init__(self, gas, speed, length, cells=500, reach=60):
        self.gas, self.start = gas, gas.state
        self.ahead = np.concatenate([[gas.volume_mass, gas.T, speed, 0], gas.Y])
        self.flux, self.p0, self.e0 = speed / gas.volume_mass, gas.P, gas.int_energy_mass
        self.neumann = self.shock()
        path = solve_ivp(
            self.slope, (0, reach * length), self.neumann, "LSODA", rtol=1e-11, atol=1e-19, dense_output=True
        )
        assert path.success
        # The solver's own steps show where the mesh must be fine.
        self.x = np.interp(np.linspace(0, 1, cells), np.linspace(0, 1, path.t.size), path.t)
        self.x = np.union1d(
            self.x, length * np.concatenate([np.arange(0, 4, 0.04), np.geomspace(4, reach, 100)])
        )[::-1]
        stages = self.x[:-1, None] + np.diff(self.x)[:, None] * PLACES
        self.matrices = np.array([[self.linearise(path.sol(x)) for x in cell] for cell in stages])
        self.speeds = np.transpose([self.flow(path.sol(x)) for x in stages[:, 1]])
        self.flame = np.argmax(self.x < 4 * length)
        self.jumps = self.fluxes(self.neumann) - self.fluxes(self.ahead)
        self.jumps[3] = self.fluxes(self.neumann)[3]
        gas.state = self.start

    def set(self, v, temperature, fractions):
        self.gas.set_unnormalized_mass_fractions(fractions)
        self.gas.TD = temperature, 1 / v

    def flow(self, state):
        self.set(state[0], state[1], state[4:])
        return state[2], self.gas.sound_speed

    def shock(self):
        v0, fractions = self.ahead[0], self.ahead[4:]

        def miss(v):
            p = self.p0 + self.flux**2 * (v0 - v)
            self.set(v, self.ahead[1] * p * v / (self.p0 * v0), fractions)
            return self.gas.int_energy_mass - self.e0 - (p + self.p0) * (v0 - v) / 2

        v = brentq(miss, 0.06 * v0, 0.7 * v0, xtol=1e-15, rtol=1e-15)
        miss(v)
        return np.concatenate([[v, self.gas.T, self.flux * v, 0], fractions])

    def slope(self, _, state):
        gas, (v, temperature, u) = self.gas, state[:3]
        self.set(v, temperature, state[4:])
        moles = gas.net_production_rates * v / u
        heat, growth = gas.partial_molar_int_energies @ moles, gas.mean_molecular_weight * moles.sum()
        p, cv = gas.P, gas.cv_mass
        dv = p * (heat / (cv * temperature) - growth) / (self.flux**2 - p / v - p * p / (cv * temperature))
        return np.concatenate([[dv, -(p * dv + heat) / cv, self.flux * dv, 0], moles * gas.molecular_weights])

    def fluxes(self, state):
        """The densities, the fluxes in x and y, and the sources."""
        v, temperature, u, w = state[:4]
        self.set(v, temperature, state[4:])
        p, rest = self.gas.P, np.zeros(state.size - 4)
        densities = np.array([1, self.gas.int_energy_mass + (u * u + w * w) / 2, u, w, *state[4:]]) / v
        sources = [0, 0, 0, 0, *self.gas.net_production_rates * self.gas.molecular_weights]
        return np.array(
            [
                densities,
                u * densities + [0, p * u, p, 0, *rest],
                w * densities + [0, p * w, 0, p, *rest],
                sources,
            ]
        )

    def linearise(self, state):
        """The terms of G^T in 1, lambda and the wavenumber."""
        base, columns = self.fluxes(state), []
        for step in np.diag(1e-5 * np.array([*state[:3], state[2], *np.ones(state.size - 4)])):
            first, second, third = (self.fluxes(state + times * step) - base for times in (1, 2, 3))
            columns.append((18 * first - 9 * second + 2 * third) / (6 * step.sum()))
        densities, along, across, sources = np.transpose(columns, (1, 0, 2))
        return [np.linalg.solve(along, term) for term in (sources, -densities, -across)]

    def determinant(self, lam, wavenumber):
        """Up to a factor without zeros. Each step takes out the growth of the sound wave."""
        transposed = np.tensordot([1, lam, 1j * wavenumber], self.matrices, (0, 2))
        u, c = self.speeds
        gap = c * c - u * u
        lift = 1j * wavenumber * np.sqrt(gap)
        growth = (lam * u + c * np.sqrt(lam + lift) * np.sqrt(lam - lift)) / gap
        rates, vectors = np.linalg.eig(transposed[0, 0])
        adjoint, n = vectors[:, rates.real.argmax()], rates.size
        for index, h in enumerate(np.diff(self.x)):
            shifted = transposed[index] - growth[index] * np.eye(n)
            system = np.eye(3 * n) + h * (RADAU[:, None, :, None] * shifted.transpose(1, 0, 2)).reshape(
                3 * n, -1
            )
            adjoint = np.linalg.solve(system, np.tile(adjoint, 3))[-n:]
            if index < self.flame:
                adjoint /= adjoint[1]
        return adjoint @ (lam * self.jumps[0] + 1j * wavenumber * self.jumps[2] - self.jumps[3])

    def polish(self, zero, wavenumber):
        points = [zero * (1 + 1e-4), zero * (1 - 1e-4)]
        values = [self.determinant(point, wavenumber) for point in points]
        for _ in range(2):
            points.append(points[-1] - values[-1] * (points[-1] - points[-2]) / (values[-1] - values[-2]))
            values.append(self.determinant(points[-1], wavenumber))
        return points[-1]

    def count(self, left, right, top, wavenumber):
        """In a box that is symmetric about the real axis, by the phase along its upper half."""

        def turn(a, b, at_a, at_b, depth):
            change = np.angle(at_b / at_a)
            if depth > 2 and abs(change) < 0.8 and abs(np.log(abs(at_b / at_a))) < 0.8:
                return change
            assert depth < 30
            middle = (a + b) / 2
            there = self.determinant(middle, wavenumber)
            return turn(a, middle, at_a, there, depth + 1) + turn(middle, b, there, at_b, depth + 1)

        corners = [right, right + 1j * top, *(left + 1j * np.linspace(top, 0, 9))]
        values = [self.determinant(corner, wavenumber) for corner in corners]
        return round(sum(map(turn, corners, corners[1:], values, values[1:], [0] * 10)) / np.pi)


def draw(seed):
    """A hydrogen mixture, its overdrive, and its wavenumber in induction lengths."""
    rng = np.random.default_rng(seed)
    gas = cantera.Solution("h2o2.yaml")
    moles = {"H2": 2 * 10 ** rng.uniform(-0.35, 0.4), "O2": 1, rng.choice(["N2", "AR"]): rng.uniform(0, 6)}
    gas.TPX = rng.uniform(250, 600), 10 ** rng.uniform(3.5, 6.3), moles
    return gas, 1 + 10 ** rng.uniform(-1.5, 0), rng.choice([0, 10 ** rng.uniform(-1, 0.7)])


def compare(seed):
    """The two counts in a box, and the largest relative differences in the CJ speed and in a zero."""
    gas, overdrive, waves = draw(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        planar = evanscan.ZND(gas, overdrive)
        length = max(planar.induction_length, planar.exothermic_length)
        unit, wavenumber = planar.neumann["u"] / length, waves / length
        found = evanscan.ZND(gas, overdrive, wavenumber).roots(
            box=(0.03 * unit, 6 * unit, -25 * unit, 25 * unit)
        )
        speed = cj_speed(gas)
        wave = Wave(gas, planar.speed, length)
    misses = [abs(wave.polish(zero, wavenumber) / zero - 1) for zero in found.zeros if zero.imag >= 0]
    count = wave.count(0.03 * unit, 6 * unit, 25 * unit, wavenumber)
    return found.count, count, abs(planar.cj_speed / speed - 1), max(misses, default=0)


def is_right(ours, theirs, speed_miss, zero_miss):
    """The check's own error is about 1e-5, from the tail that it leaves out."""
    return ours == theirs and speed_miss < 1e-8 and zero_miss < 1e-4


if __name__ == "__main__":
    wrong = 0
    for number in range(int(sys.argv[1]), int(sys.argv[2])):
        outcome = compare(number)
        wrong += not is_right(*outcome)
        print(
            number,
            "right" if is_right(*outcome) else "WRONG",
            "{} {} {:.0e} {:.0e}".format(*outcome),
            flush=True,
        )
    sys.exit(bool(wrong))
