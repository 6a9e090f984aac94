"""One verdict, about the whole half-plane unless a region is given."""

import numpy as np
import pytest
import verdict_sweep
from helpers import run_json
from tables import poeschl_teller, sech, system, well

from evanscan import Detonation, EvansWarning, Family

X = np.linspace(-16, 16, 801)


@pytest.mark.parametrize("seed", range(20))
def test_a_random_problem(seed):
    assert verdict_sweep.judge(seed)[1:] == ("right", "")


def test_the_sweep_catches_a_zero_that_is_missed_and_one_that_is_false():
    assert verdict_sweep.judge_table(poeschl_teller(X), np.array([3.0]))[0] == "right"
    for zeros in ([3.0, 500.0], [-1.0]):
        assert verdict_sweep.judge_table(poeschl_teller(X), np.array(zeros))[0] == "wrong"


def test_a_zero_at_the_origin_does_not_count_against_a_wave():
    found = poeschl_teller(X, level=4).roots()
    evidence = found.info["half_plane"]
    assert (found.verdict, evidence["zeros_at_origin"], evidence["evidence"]) == (
        "stable",
        1,
        "frozen_coefficients",
    )
    assert evidence["least_growth"] < 2e-6
    assert poeschl_teller(X, level=4).roots(box=(-1, 1, -1, 1)).verdict == "marginal"


def test_zeros_that_never_leave_the_axis_give_unknown():
    """A string with fixed ends."""
    x = np.linspace(0, 1, 20)
    string = system(x, [[0, 1], [0, 0]], [[0, 0], [0, 0]], [[0, 0], [1, 0]], left=[1, 0], right=[1, 0])
    with pytest.warns(EvansWarning, match="the verdict is unknown"):
        assert string.roots().verdict == "unknown"


def test_a_map_heeds_the_essential_spectrum_and_leaves_resonances_out():
    flat = Family(lambda level: well(X, level + 0.1 * sech(X) ** 2), level=1)
    assert flat.map(("level", 1, -1, 2), box=(2, 3, -1, 1)).verdict.tolist() == ["stable", "unstable"]
    drifting = Family(lambda drift: well(X, 1 - 6 * sech(X) ** 2, -drift), drift=3)
    assert drifting.map(("drift", 3, 3, 1), box=(-2.6, 2, -0.3, 0.3)).count.tolist() == [1]


def test_a_track_tells_onsets_from_cut_offs_and_has_verdicts():
    found = run_json(
        "track --model znd --units classical --overdrive 1.2 --q0 50 --E0 10 --vary wavenumber=0:1.5"
    )
    assert len(found["dispersion"]["onsets"]) == 1 and found["dispersion"]["onsets"][0] < 0.2
    assert [step["verdict"] for step in found["counts"]] == [
        "unstable" if step["count"] else "stable" for step in found["counts"]
    ]


def test_a_boundary_leaves_out_points_beside_which_a_zero_grows_outside():
    wave = Detonation(model="znd", units="classical", overdrive=1.2, q0=50, E0=50)
    with pytest.warns(EvansWarning, match="are left out"):
        assert wave.boundary(("wavenumber", 4, 4.3), ("E0", 49, 51), at=[4.14]).varied.size == 0
