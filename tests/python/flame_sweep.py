"""Random waves with a thin flame, whose modes lie far beyond the scale of the wave as a whole.

The judge shares D with the library, but not its decision where to look: it searches on to well beyond the
fastest change in the profile. For a long sweep: flame_sweep.py FIRST_SEED END_SEED.
"""

import collections
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gases import formula_gas, ideal_cj_speed, ideal_shock_temperature, sequential
from verdict_sweep import decades

import evanscan

# The judge's last radius, in the fastest rate at which the reactant or the pressure changes.
REACH = 200


def viscous_flame(random):
    """Heat diffuses much faster or slower than the reactant. Returns the wave, and its fastest rate."""
    nu = decades(random, -2.5, 0.5)
    given = {"nu": nu, "kappa": nu * decades(random, -1, 2), "d": nu * decades(random, -2, 1)}
    given |= {"gamma": random.uniform(1.1, 1.25), "q": random.uniform(0.1, 0.7), "Ea": random.uniform(2, 16)}
    wavenumber = random.choice([0, decades(random, -2, 0) / given["kappa"]])
    wave = evanscan.Detonation(**given, wavenumber=min(wavenumber, 10), threads=1)
    profile = wave.profile()
    return wave, abs(np.gradient(profile.z, profile.x)).max()


def two_stages(random):
    """A sharp stage comes long before a gentle one, or after it."""
    gamma, heat, overdrive = (
        random.uniform(1.15, 1.45),
        decades(random, 0.8, 1.7),
        1 + decades(random, -1.5, 0),
    )
    temperature = ideal_shock_temperature(gamma, np.sqrt(overdrive) * ideal_cj_speed(gamma, heat))
    share, sharp, gentle = random.uniform(0.03, 0.6), decades(random, 0.6, 1.7), decades(random, -0.5, 0.7)
    stages = [(share, sharp, decades(random, 1, 4.5)), (1 - share, gentle, 1)]
    given = {"gamma": gamma}
    for name, (part, sensitivity, rate) in zip("12", stages[:: random.choice([1, 1, -1])], strict=True):
        given[f"Q{name}"], given[f"E{name}"] = part * heat, sensitivity * temperature
        given[f"k{name}"] = rate * np.exp(sensitivity)
    wave = evanscan.ZND(formula_gas(sequential, **given), overdrive, threads=1)
    return wave, abs(wave.profile().thermicity).max()


def zeros_beyond(wave, radius, last):
    """The count in the first ring that holds any."""
    while radius < last:
        if count := wave.roots(inner_radius=radius, radius=4 * radius).count:
            return count
        radius *= 4
    return 0


def judge(seed):
    """Gives "right", "wrong", "unknown" or "refused", or "unjudged" if the judge's own search fails."""
    failure = "refused"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", evanscan.EvansWarning)
        try:
            wave, rate = (viscous_flame, two_stages)[seed % 2](np.random.default_rng(seed))
            found = wave.roots(radius="auto")
            if "gap" in found.info["half_plane"]:
                return "unknown", f"{found.verdict}: {found.info['half_plane']['gap']}"
            failure, radius = "unjudged", 1.01 * found.info["region"]["radius"]
            missed = zeros_beyond(wave, radius, max(REACH * rate, 16 * radius))
        except evanscan.UnresolvedError as error:
            return failure, str(error)
    return ("wrong", f"{found.verdict}, and {missed} zeros were missed") if missed else ("right", "")


if __name__ == "__main__":
    seeds, tally = range(int(sys.argv[1]), int(sys.argv[2])), collections.Counter()
    with ProcessPoolExecutor() as pool:
        for number, (outcome, remark) in zip(seeds, pool.map(judge, seeds), strict=True):
            tally[outcome] += 1
            if outcome != "right":
                print(f"seed {number}: {outcome} {remark}", flush=True)
    print(dict(tally))
    sys.exit(bool(tally["wrong"]))
