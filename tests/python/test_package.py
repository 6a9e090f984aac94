import pickle
import runpy
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import ROOT, run_json

import evanscan

pytestmark = pytest.mark.filterwarnings("error::evanscan.EvansWarning")


def test_roots_are_the_commands():
    wave = evanscan.Detonation(Ea=5, viscosity=0.1)
    found = wave.roots(radius=10)
    assert list(found.zeros) == [
        complex(root["re"], root["im"]) for root in run_json("roots --Ea 5")["roots"]
    ]
    assert list(found.multiplicities) == [1] * 4 and np.all(found.errors < 1e-6)
    assert "count=4, unstable" in repr(found) and repr(wave) == "Detonation(Ea=5, viscosity=0.1)"
    assert wave.count(circle=(0.04 + 0.3j, 0.03)) == 1 and wave.count(box=(0.01, 1, -0.1, 0.1)) == 2
    assert wave.roots(tol=1e-9).errors.max() < 1e-9 and wave.roots().info["tol"] == 1e-6
    assert pickle.loads(pickle.dumps(wave)).parameters == wave.parameters
    assert wave.system().roots().zeros == pytest.approx(found.zeros, abs=1e-6)


def test_any_shape_in_the_same_out():
    wave = evanscan.Detonation(Ea=5)
    assert wave.log_evans(1) == pytest.approx(-64.12160442, abs=1e-5) and wave.evans(0) == 0
    grid = (np.arange(1, 13).reshape(2, 3, 2) * (0.1 + 0.2j)).T[::-1]
    assert np.array_equal(wave.log_evans(grid).ravel(), wave.log_evans(list(grid.ravel())))
    assert wave.evans(grid).shape == grid.shape and wave.evans(np.empty((0, 3))).shape == (0, 3)
    assert wave.contour(8, circle=(1, 0.5))[2] == pytest.approx(1 + 0.5j)
    with pytest.warns(evanscan.EvansWarning, match="log_evans"):
        evanscan.Detonation(Ea=9, viscosity=0.005).evans(10)


def test_studies_and_their_plots():
    wave = evanscan.Detonation()
    track = wave.track(("Ea", 2.6, 2.9), steps=3)
    assert [(event.kind, event.change) for event in track.events] == [("crossing", 2)]
    assert track.events[0].value == pytest.approx(2.71642, abs=1e-4) and list(track.counts) == [0, 0, 2, 2]
    neutral = wave.boundary("viscosity=0.2:0.3", ("Ea", 2.3, 3.6), at=[0.27], radius=1)
    assert neutral.solved == pytest.approx([3.28466], abs=1e-4) and list(neutral.side) == ["lower"]
    grid = wave.map(("Ea", 2, 5, 3), ("viscosity", 0.1, 0.4, 2))
    assert grid.count.tolist() == [[0, 0], [2, 0], [4, 0]] and list(grid.axes["viscosity"]) == [0.1, 0.4]
    profile = wave.profile()
    assert np.all(np.diff(profile.x) > 0) and profile.u == pytest.approx(1 - profile.tau)
    for result in (track, neutral, grid, wave.map(("Ea", 2, 5, 2)), profile, wave.roots()):
        assert repr(result).startswith(type(result).__name__) and len(repr(result)) < 400
        ax = result.plot()
        ax.figure.savefig("figure.png")
        assert ax.get_xlabel() and ax.get_ylabel() and ax.has_data()


X = np.linspace(-5, 5, 11)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: evanscan.Detonation(q=2), "CJ limit"),
        (lambda: evanscan.Detonation(Ea="5"), "not a real number"),
        (lambda: evanscan.Detonation(viscocity=1), "did you mean viscosity"),
        (lambda: evanscan.Detonation(backend="gpu"), "auto, cpu"),
        (lambda: evanscan.Detonation().roots(raduis=1), "did you mean radius"),
        (lambda: evanscan.Detonation().roots(box=(0, 1)), "re0, re1"),
        (lambda: evanscan.Detonation().roots(box=(0, 1, 0, 1), radius=1), "conflict"),
        (lambda: evanscan.Detonation().evans(np.nan), "out of range"),
        (lambda: evanscan.Detonation().track(("Ea", 2)), "key, from, to"),
        (lambda: evanscan.Detonation().map(), "1 or 2"),
        (lambda: evanscan.System(X, np.ones((2, 10, 2, 2))), "shapes"),
        (lambda: evanscan.System(X, np.ones((6, 11, 2, 2))), "degree"),
        (lambda: evanscan.System(X, np.full((2, 11, 2, 2), np.nan)), "finite"),
        (lambda: evanscan.find_zeros(lambda z: z[:3], circle=(0, 1)), "shape"),
    ],
)
def test_bad_input_is_a_value_error(action, words):
    with pytest.raises(ValueError, match=words):
        action()


def test_no_answer_is_an_unresolved_error():
    with pytest.raises(evanscan.UnresolvedError, match="cannot be continued"):
        evanscan.Detonation().roots(box=(-5, 1, -1, 1))
    with pytest.raises(evanscan.UnresolvedError, match="pole"):
        evanscan.find_zeros(lambda z: (z - 0.1) / (z + 0.2), circle=(0, 1))
    with pytest.raises(evanscan.UnresolvedError, match="no wave") as caught:
        evanscan.Detonation(gamma=1.15, q=0.95, nu=0.47, kappa=1.1, d=0.36).track(("Ea", 4, 8), radius=0.5)
    assert 4 < caught.value.partial.values[-1] < 8


def test_find_zeros():
    found = evanscan.find_zeros(np.sin, box=(-40, 40, -1, 1))
    assert np.sort(found.zeros.real) == pytest.approx(np.pi * np.arange(-12, 13), abs=1e-7)
    assert evanscan.find_zeros(lambda z: np.log(z - 1) + 2000 * z, log=True, circle=(0, 2)).count == 1
    assert evanscan.find_zeros(lambda z: 1, circle=(0, 2)).count == 0


def test_a_zero_blurred_by_rounding_gets_an_honest_error():
    with pytest.warns(evanscan.EvansWarning, match="rounding"):
        found = evanscan.find_zeros(lambda z: np.polyval(np.poly([0.7] * 4), z), box=(0, 2, -1, 1))
    assert found.count == 4 and np.all(abs(found.zeros - 0.7) <= found.errors) and found.errors.max() < 0.05


@pytest.mark.parametrize("error", [KeyError("mine"), KeyboardInterrupt()])
def test_a_callbacks_exception_comes_back_intact(error):
    def failing(z):
        raise error

    with pytest.raises(type(error)) as caught:
        evanscan.find_zeros(failing, circle=(0, 1))
    assert caught.value is error and caught.traceback[-1].name == "failing" and error.__context__ is None


def test_ctrl_c_stops_a_call_that_has_released_the_gil():
    """The timer can fire only if the call lets Python run. The map itself would take an hour."""
    wave = evanscan.Detonation(backend="cpu")
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        wave.map(("Ea", 2, 8, 100000))
    assert wave.count() == 2


def test_threads_may_share_a_wave():
    wave = evanscan.Detonation(Ea=5)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda radius: wave.count(radius=radius), [0.01, 0.1, 1, 10])) == [0, 2, 4, 4]


def test_the_systems_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "systems.py"), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].endswith("[0. 3. 8.]") and "count=4" in lines[6]
    assert [line.split()[-1] for line in lines[1:6]] == ["stable", "stable", "unstable", "unstable", "stable"]
