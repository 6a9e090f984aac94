"""A thin flame has modes of its own, far beyond the scale of the wave as a whole."""

import flame_sweep
import numpy as np
import pytest
from gases import formula_gas, ideal_cj_speed, sequential

from evanscan import ZND, Detonation

# Heat diffuses 29 times as fast as the reactant, so the flame pulsates inside a thick layer.
PULSATING = {"gamma": 1.26779, "q": 0.42725, "Ea": 9.67169, "nu": 0.551461, "kappa": 2.35348, "d": 0.0813583}


def test_a_flame_that_pulsates():
    """The wave's table gets its outer radius from the frozen coefficients, and so is a second opinion."""
    wave = Detonation(**PULSATING)
    found = wave.roots(radius="auto")
    assert found.verdict == "unstable" and found.count == 2
    assert np.sort_complex(found.zeros) == pytest.approx(
        np.sort_complex(wave.system().roots().zeros), abs=1e-5
    )


def test_studies_see_the_flame():
    wave = Detonation(**PULSATING)
    assert wave.map(("Ea", 9.5, 9.7, 2), radius="auto").count.tolist() == [2, 2]
    branch = wave.track(("Ea", 9.5, PULSATING["Ea"]), radius="auto").branches[0]
    assert branch.zeros[-1].real == pytest.approx(0.875905, abs=1e-5)


@pytest.mark.filterwarnings("ignore:the zero near")
def test_a_fast_stage_before_a_slow_one():
    """To the fast stage the slow one is frozen, so alone it is a one-step wave of the same speed."""
    gamma, heats, overdrive = 1.2, {"Q1": 5.06, "Q2": 15.6}, 1.1
    gas = formula_gas(sequential, gamma=gamma, **heats, E1=63.6, E2=13, k1=1.7e14, k2=104)
    speed = np.sqrt(overdrive) * ideal_cj_speed(gamma, sum(heats.values()))
    own_overdrive = (speed / ideal_cj_speed(gamma, heats["Q1"])) ** 2
    alone = Detonation(model="znd", units="classical", q0=heats["Q1"], E0=63.6, overdrive=own_overdrive)
    found = ZND(gas, overdrive).roots()
    assert found.verdict == "unstable" and found.count == alone.roots(radius="auto").count


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_random_flame(seed):
    assert flame_sweep.judge(seed) == ("right", "")


def test_the_judge_finds_zeros_that_were_missed():
    assert flame_sweep.zeros_beyond(Detonation(**PULSATING), 0.24, 10) == 2
