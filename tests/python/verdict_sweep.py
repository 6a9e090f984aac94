"""Random problems with no region given, each judged by a method that shares nothing with the library.

Run it as a script for a long sweep: verdict_sweep.py [COUNT [FIRST_SEED [KIND ...]]].
"""

import collections
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import znd_check
from scipy import linalg
from tables import sech, system

import evanscan

OPTIONS = {"threads": 1}
ONE, SHIFT = np.eye(2), np.array([[0, 1], [0, 0]])


def decades(random, low, high):
    return 10 ** random.uniform(low, high)


def signed(random, low, high):
    return random.choice([-1, 1]) * decades(random, low, high)


def second_order(x, potential, *powers, **walls):
    """v'' = (potential + sum of powers[j - 1] lambda^j) v, where each is a matrix for each x, or for all."""
    m = potential.shape[-1]
    table = np.zeros((1 + len(powers), x.size, 2 * m, 2 * m), np.result_type(potential, *powers))
    table[0, :, :m, m:] = np.eye(m)
    for j, matrix in enumerate((potential, *powers)):
        table[j, :, m:, :m] = matrix
    return evanscan.System(x, table, **walls, **OPTIONS)


def poeschl_teller(random):
    """A well of random depth and width: its x, its potential, and its levels."""
    width, order = decades(random, -2, 2), decades(random, -0.5, 1)
    x = width * np.linspace(-17, 17, 1201)
    levels = (order - np.arange(np.ceil(order))) ** 2 / width**2
    return x, -order * (order + 1) * sech(x / width)[:, None, None] ** 2 / width**2, levels


def slow_growth(random):
    x, well, levels = poeschl_teller(random)
    level = levels[0] * (1 - signed(random, -6, -0.1))
    return second_order(x, level + well, 1), levels - level


def rotating_far_field(random):
    x, well, levels = poeschl_teller(random)
    level = levels[0] * (1 - signed(random, -3, -0.1))
    frequency = signed(random, -1, 4) * levels[0]
    zeros = levels - level + 1j * frequency
    if random.random() < 0.5:
        return second_order(x, level - 1j * frequency + well, 1), zeros
    turning = frequency * (SHIFT - SHIFT.T)
    return second_order(x, (level + well) * ONE + turning, ONE), np.append(zeros, zeros.conj())


def damped_wave(random):
    """v_tt + d v_t = v_xx - potential v. Without damping, the essential spectrum lies on the axis."""
    x, well, levels = poeschl_teller(random)
    level = levels[0] * (1 - signed(random, -3, -0.1))
    damping = random.choice([0, decades(random, -2, 1) * np.sqrt(levels[0])])
    zeros = np.concatenate([np.roots([1, damping, level - one]) for one in levels])
    return second_order(x, level + well, damping, 1), zeros


def robin_wall(random):
    """v' = -b v at the wall of a half line."""
    length = decades(random, -1, 1)
    b = decades(random, -1, 3) / length * random.choice([1, -1, np.exp(1j * random.uniform(-1.5, 1.5))])
    b = b if b.imag else b.real
    level = abs(b) ** 2 * decades(random, -4, 0.5)
    x = np.linspace(0, length, 40)
    zeros = np.array([b * b - level] if b.real > 0 else [])
    return second_order(x, np.full((x.size, 1, 1), level), 1, left=[b, 1]), zeros


def two_walls(random):
    """Diffusion on an interval with a random source, by Chebyshev collocation."""
    length, rate = decades(random, -1, 1), decades(random, -2, 2)
    b, heights = (
        (signed(random, -1, 1.7) / length for _ in "lr"),
        random.normal(size=4) * decades(random, 0, 2.5),
    )
    left, right = b

    def potential(x):
        return np.cos(np.outer(x / length, [0, 2, 5, 9])) @ heights / length**2

    angles = np.pi * np.arange(81) / 80
    nodes, weights = length * (1 - np.cos(angles)) / 2, (-1.0) ** np.arange(81) * np.r_[2, np.ones(79), 2]
    derivative = np.outer(weights, 1 / weights) / (np.subtract.outer(nodes, nodes) + np.eye(81))
    derivative -= np.diag(derivative.sum(axis=1))
    matrix = derivative @ derivative - np.diag(potential(nodes))
    walls = derivative[[0, -1]] + np.eye(81)[[0, -1]] * [[left], [right]]
    inner = matrix[1:-1, 1:-1] - matrix[1:-1, [0, -1]] @ np.linalg.solve(walls[:, [0, -1]], walls[:, 1:-1])
    x = np.linspace(0, length, 400)
    problem = second_order(x, potential(x)[:, None, None], 1 / rate, left=[left, 1], right=[right, 1])
    return problem, rate * linalg.eigvals(inner)


def periodic(random):
    """Mathieu's equation at a random Floquet angle, by Hill's matrix."""
    period, angle = decades(random, -1, 1), random.uniform(0, np.pi)
    depth = decades(random, -1, 3) / period**2
    level = depth * random.uniform(-0.5, 2)
    wavenumbers = (angle + 2 * np.pi * np.arange(-40, 41)) / period
    x = np.linspace(0, period, 300)
    potential = (level + 2 * depth * np.cos(2 * np.pi * x / period))[:, None, None]
    zeros = linalg.eigvalsh_tridiagonal(-(wavenumbers**2) - level, np.full(80, depth))
    return second_order(x, potential, 1, floquet=angle), zeros


def two_species(random):
    """Reaction and diffusion with a random local coupling, by Fourier collocation."""
    diffusion, rate = np.array([1, decades(random, -1, 1)]), decades(random, -2, 2)
    far = np.diag(random.uniform(1, 3, 2) * max(diffusion)) + signed(random, -1, 1.3) * (SHIFT - SHIFT.T)
    local = random.normal(size=(2, 2, 2)) * decades(random, 0, 1.3)

    def potential(x):
        return far - np.einsum("xk,kij->xij", np.exp(-((x[:, None] - [-0.7, 0.9]) ** 2)), local)

    grid, wavenumbers = np.linspace(-12, 12, 192, endpoint=False), 2 * np.pi * np.fft.fftfreq(192, 24 / 192)
    laplacian = linalg.circulant(np.fft.ifft(-(wavenumbers**2)).real)
    matrix = np.kron(laplacian, np.diag(diffusion)) - linalg.block_diag(*potential(grid))
    x = np.linspace(-8, 8, 801)
    problem = second_order(x, potential(x) / diffusion[:, None], np.diag(1 / diffusion) / rate)
    return problem, rate * linalg.eigvals(matrix)


def grating(random):
    """Two beams that a sech grating couples, at a random detuning: Zakharov and Shabat's problem."""
    width, area = decades(random, -1, 1), random.uniform(0.2, 4)
    loss, detuning = decades(random, -2, 0.5) / width, signed(random, -1, 3) / width
    x = width * np.linspace(-24, 24, 1201)
    coupling, rate = area * sech(x / width) / width, loss - 1j * detuning
    problem = system(x, [[-rate, coupling], [-coupling, rate]], [[-1, 0], [0, 1]], **OPTIONS)
    return problem, (area - 0.5 - np.arange(max(np.ceil(area - 0.5), 0))) / width - rate


def judge_table(problem, zeros):
    found = problem.roots()
    least = found.info["half_plane"]["least_growth"]
    slack = 1e-5 * abs(found.zeros) + found.errors + least
    missed = [z for z in zeros if z.real > 2 * least and not np.any(abs(found.zeros - z) <= slack)]
    false = [z for z, room in zip(found.zeros, slack, strict=True) if not np.any(abs(zeros - z) <= room)]
    if false or (missed and "gap" not in found.info["half_plane"]):
        return "wrong", f"{found.verdict}: missed {missed}, false {false}"
    if found.verdict == "unknown":
        return "unknown", found.info["half_plane"]["gap"]
    return (
        ("right", "") if (found.verdict == "unstable") == bool(found.zeros.size) else ("wrong", found.verdict)
    )


def detonation(random):
    given = {
        "gamma": random.uniform(1.15, 1.6),
        "q0": decades(random, -1, 1.7),
        "E0": decades(random, 0, 1.7),
        "overdrive": random.choice([1, 1 + decades(random, -3, 0.7)], p=[0.15, 0.85]),
        "wavenumber": random.choice([0, decades(random, -2, 1.5)], p=[0.15, 0.85]),
    }
    wave = evanscan.Detonation(model="znd", units="classical", **given, **OPTIONS)
    found = wave.roots()
    if found.verdict == "unknown":
        return "unknown", f"{given}: {found.info['half_plane']['gap']}"
    if found.verdict == "stable":
        radius = 30 + 8 * given["wavenumber"]
        count = znd_check.Wave(**given, steps=int(200 + 3 * radius)).count(1e-3, radius)
        return ("wrong", f"{given}: stable, with {count} zeros") if count else ("right", "")
    zeros = found.zeros if found.zeros.size else wave.roots(radius="auto").zeros
    lowest = zeros[np.argmin(abs(zeros))]
    moved = abs(znd_check.Wave(**given, steps=int(600 + 20 * abs(lowest))).zero_near(lowest) - lowest)
    return (
        ("right", "") if moved < 3e-3 * abs(lowest) + 1e-4 else ("wrong", f"{given}: {lowest} is {moved} off")
    )


TABLES = [slow_growth, rotating_far_field, damped_wave, robin_wall, two_walls, periodic, two_species, grating]
KINDS = [*TABLES, detonation, detonation]


def judge(seed):
    """The problem's kind, "right", "unknown", "refused" or "wrong", and a remark."""
    kind, random = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", evanscan.EvansWarning)
        try:
            return kind.__name__, *(judge_table(*kind(random)) if kind in TABLES else kind(random))
        except evanscan.UnresolvedError as error:
            return kind.__name__, "refused", str(error)


def timed(seed):
    start = time.process_time()
    return seed, *judge(seed), time.process_time() - start


def main(count=2000, first=0, *names):
    seeds = range(int(first), int(first) + int(count))
    tally = collections.defaultdict(collections.Counter)
    with ProcessPoolExecutor() as pool:
        chosen = [seed for seed in seeds if not names or KINDS[seed % len(KINDS)].__name__ in names]
        for seed, kind, outcome, remark, seconds in pool.map(timed, chosen):
            tally[kind][outcome] += 1
            if outcome != "right" or seconds > 10:
                print(f"seed {seed}, {kind}, {seconds:.1f} s: {outcome} {remark}", flush=True)
    for kind, outcomes in [*tally.items(), ("all", sum(tally.values(), collections.Counter()))]:
        print(f"{kind:20}", *(f"{outcomes[key]:5} {key}" for key in ("right", "unknown", "refused", "wrong")))
    return any(outcomes["wrong"] for outcomes in tally.values())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
