"""Tracks, boundaries and maps of users' own problems."""

import threading

import numpy as np
import pytest
from tables import boussinesq, kdv, poeschl_teller, sech, well

import evanscan

pytestmark = pytest.mark.filterwarnings("error::evanscan.EvansWarning")

X = np.linspace(-14, 14, 501)
BOX = (-0.4, 8, -1, 1)


def wells(**options):
    return evanscan.Family(lambda N, level: poeschl_teller(X, N, level), N=1.0, level=1.0, **options)


def crossings(track):
    return [event for event in track.events if event.kind == "crossing"]


def test_the_wells_levels_cross_where_they_should():
    track = wells().track(("N", 0.5, 2.6), box=BOX)
    assert [event.value for event in track.events] == pytest.approx([1, 2], abs=1e-6)
    assert [event.change for event in track.events] == [1, 1]
    for j, branch in enumerate(track.branches):
        assert branch.zeros == pytest.approx((branch.values - j) ** 2 - 1, abs=1e-6)
    assert track.info["parameters"] == {"model": "family", "level": 1} and track.plot().has_data()


@pytest.mark.parametrize(("start", "end", "change"), [(1, 1.5, 1), (1.5, 1, -1), (1, 0.8, -1), (0.8, 1, 1)])
def test_a_crossing_at_either_end_is_listed(start, end, change):
    (event,) = wells().track(("N", start, end), box=BOX).events
    assert event.value == pytest.approx(1, abs=1e-6) and event.change == change


def test_a_crossing_on_a_step_is_listed_once():
    track = wells().track(("N", 0.8, 1.2), steps=4, box=BOX)
    assert [event.value for event in track.events] == pytest.approx([1], abs=1e-6)
    assert track.branches[0].values == pytest.approx([0.8, 0.9, 1, 1.1, 1.2])


def test_boundary_and_map_agree_with_the_exact_spectrum():
    neutral = wells().boundary(("level", 0.6, 3), ("N", 0.5, 2), box=BOX)
    assert neutral.solved == pytest.approx(np.sqrt(neutral.varied), abs=2e-6) and neutral.varied.size > 10
    assert set(neutral.side) == {"lower"} and not neutral.fits and neutral.plot().has_data()
    grid = wells().map(("N", 0.55, 2.55, 5), ("level", 0.7, 2.1, 3), box=BOX)
    order, level = np.meshgrid(*grid.axes.values(), indexing="ij")
    exact = [np.where(order > j, (order - j) ** 2 - level, -np.inf) for j in range(3)]
    assert np.array_equal(grid.count, sum(zeros > BOX[0] for zeros in exact))
    assert grid.growth[grid.count > 0] == pytest.approx(exact[0][grid.count > 0], abs=1e-6)


def test_threads_change_nothing_and_make_runs_on_the_callers():
    seen = set()

    def make(N):
        seen.add(threading.current_thread())
        return poeschl_teller(X, N)

    maps = [
        evanscan.Family(make, N=1, threads=threads).map(("N", 1.2, 1.9, 20), box=BOX) for threads in (1, 3)
    ]
    assert np.array_equal(maps[0].growth, maps[1].growth) and seen == {threading.current_thread()}


def test_a_complex_family_has_no_twins():
    def make(level, drift):
        return poeschl_teller(X, 1.5, level + 1j * drift * level)

    family = evanscan.Family(make, level=2.0, drift=0.3)
    (event,) = family.track(("level", 3, 1.5), box=(-1, 2, -1.5, 0.5)).events
    assert event.value == pytest.approx(2.25, abs=3e-6) and event.change == 1
    assert event.zero == pytest.approx(-0.675j, abs=2e-6)
    neutral = family.boundary(("drift", -0.1, 0.3), ("level", 1.5, 3), at=[0.2], box=(-1, 2, -1.5, 0.5))
    assert neutral.solved == pytest.approx([2.25], abs=3e-6) and neutral.omega == pytest.approx(
        [-0.45], abs=2e-6
    )


def test_a_zero_that_stays_at_the_origin_is_no_crossing():
    """The level N - 1 is held at 0, in a well beside one whose level passes through it."""

    def make(N):
        first, second = 1 - 2 * sech(X) ** 2, 1 - N * (N + 1) * sech(X) ** 2
        a = np.zeros((2, X.size, 4, 4))
        a[0, :, 0, 1] = a[0, :, 2, 3] = a[1, :, 1, 0] = a[1, :, 3, 2] = 1
        a[0, :, 1, 0], a[0, :, 3, 2], a[0, :, 1, 2] = first, second, sech(X) ** 2
        return evanscan.System(X, a)

    track = evanscan.Family(make, N=1).track(("N", 0.85, 1.3), box=BOX)
    assert [event.value for event in track.events] == pytest.approx([1], abs=1e-6)
    assert track.info["zeros_at_origin"] == 1 and set(track.counts) == {1}


def test_the_boussinesq_solitons_zero_falls_toward_speed_one_half():
    track = evanscan.Family(boussinesq, speed=0.3).track(("speed", 0.3, 0.48), box=(0.01, 1, -0.5, 0.5))
    (branch,) = track.branches
    assert np.all(np.diff(branch.zeros.real) < 0) and branch.zeros[0] == pytest.approx(0.27712813, abs=1e-6)
    assert branch.values[-1] == 0.48 and branch.zeros[-1].real < 0.04


@pytest.mark.parametrize(
    ("make", "vary", "critical"), [(kdv, ("p", 3.8, 4.3), 4), (boussinesq, ("speed", 0.48, 0.51), 0.5)]
)
def test_solitons_cross_through_their_kernel(make, vary, critical):
    family = evanscan.Family(make, **{vary[0]: critical})
    (event,) = crossings(family.track(vary, box=(-0.03, 0.3, -0.1, 0.1), tol=1e-5))
    assert event.value == pytest.approx(critical, abs=1e-5 * max(1, critical)) and abs(event.change) == 1


def test_a_zero_from_a_branch_point_is_not_passed_over_in_silence():
    family = evanscan.Family(
        lambda depth: well(X, -depth * sech(X) ** 2 + 0.3 * np.exp(-(X**2) / 4)), depth=0
    )
    with pytest.raises(evanscan.UnresolvedError, match="branch point"):
        family.track(("depth", 0, 2), box=(-0.1, 3, -1, 1))


@pytest.mark.parametrize("study", ["track", "boundary", "map"])
@pytest.mark.parametrize("error", [KeyError("mine"), ValueError("mine"), KeyboardInterrupt()])
def test_an_exception_in_make_comes_back_intact(study, error):
    calls = []

    def failing(N, level):
        calls.append(N)
        if len(calls) > 9:
            raise error
        return poeschl_teller(X, N, level)

    family = evanscan.Family(failing, N=1, level=1)
    ranges = {
        "track": [("N", 1.1, 2)],
        "boundary": [("level", 1, 2), ("N", 1.1, 2)],
        "map": [("N", 1.1, 2, 9)],
    }
    with pytest.raises(type(error)) as caught:
        getattr(family, study)(*ranges[study], box=BOX)
    assert caught.value is error and caught.traceback[-1].name == "failing" and len(calls) == 10


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: wells().track(("levl", 1, 2)), "did you mean level"),
        (lambda: evanscan.Family(lambda p: None, p=1).track(("p", 1, 2)), "no System"),
        (lambda: evanscan.Family(lambda: None), "from 1 to"),
        (lambda: evanscan.Family(3, p=1), "not a function"),
        (lambda: evanscan.Family(poeschl_teller, count=1).map(("count", 1, 2, 2)), "results use"),
    ],
)
def test_bad_families(action, words):
    with pytest.raises(ValueError, match=words):
        action()


@pytest.mark.parametrize(
    ("wave", "vary"),
    [
        ({}, ("Ea", 5, 8)),
        (
            {"model": "znd", "units": "classical", "q0": 50, "E0": 25, "overdrive": 1.2},
            ("wavenumber", 0, 2.5),
        ),
    ],
)
def test_a_dense_track_gives_what_searches_give(wave, vary):
    """The first has a collision, and the second two changes of the verdict."""
    track = evanscan.Detonation(**wave).track(vary, steps=3000)
    assert track.values == pytest.approx(np.linspace(*vary[1:], 3001))
    beside = [np.searchsorted(track.values, event.value) + side for event in track.events for side in (-1, 0)]
    assert len(beside) >= 4
    for index in [*beside, *np.random.default_rng(0).integers(0, 3000, 20)]:
        value = track.values[index]
        found = evanscan.Detonation(**wave | {vary[0]: value}).roots()
        zeros = np.concatenate(
            [np.empty(0), *(branch.zeros[branch.values == value] for branch in track.branches)]
        )
        assert (track.counts[index], zeros.size, track.verdicts[index]) == (
            found.count,
            found.count,
            found.verdict,
        )
        assert all(abs(zeros - zero).min() < 1e-6 for zero in found.zeros)
