"""Saving results, tables of them, and maps on an executor."""

import io
import os
import re
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, call, run_json

import evanscan

pytestmark = pytest.mark.filterwarnings("error::evanscan.EvansWarning")


def well(depth=2.0, **keywords):
    x = np.linspace(-14, 14, 401)
    a = np.zeros((2, x.size, 2, 2))
    a[0, :, 0, 1] = a[1, :, 1, 0] = 1
    a[0, :, 1, 0] = 1 - depth * (depth + 1) / np.cosh(x) ** 2
    return evanscan.System(x, a, **keywords)


RESULTS = {
    "roots": lambda: evanscan.Detonation(Ea=5).roots(),
    "no_roots": lambda: evanscan.Detonation(Ea=2).roots(),
    "own_function": lambda: evanscan.find_zeros(np.cos, box=(0, 10, -1, 1)),
    "profile": lambda: evanscan.Detonation().profile(),
    "mode": lambda: evanscan.Detonation(Ea=5).mode(0.3j),
    "track": lambda: evanscan.Detonation().track(("Ea", 2.5, 3)),
    "boundary": lambda: evanscan.Detonation().boundary(("viscosity", 0.09, 0.11), ("Ea", 2, 3), at=[0.1]),
    "map": lambda: evanscan.Detonation().map(("Ea", 2, 5, 2), ("viscosity", 0.1, 0.2, 3)),
    "scan": lambda: evanscan.Scan(np.array([1j, 2]), np.array([0.5 + 1j, 3]), {}),
    "essential": lambda: well().essential_spectrum(box=(-3, 1, -1, 1)),
    "floquet": lambda: evanscan.FloquetSpectrum(np.array([1 + 2j]), np.array([1e-7]), np.array([0.5])),
    "wave": lambda: evanscan.WaveProfile(np.arange(2.0), np.array([[1j], [2]]), ["u"], {}),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_is_saved_and_loaded(kind):
    result = RESULTS[kind]()
    table = result.to_pandas()
    assert result._repr_html_().count("<tr>") == 1 + min(len(table), 20)
    for ending in result._endings:
        result.save(f"result{ending}")
        again = evanscan.load(f"result{ending}")
        assert type(again) is type(result)
        for name in result._columns():
            np.testing.assert_array_equal(again.to_pandas()[name], table[name])
        assert getattr(again, "info", {}).get("parameters") == getattr(result, "info", {}).get("parameters")
    with pytest.raises(ValueError, match="must end in .json"):
        result.save("result.txt")


def test_a_name_stays_text_in_a_notebook():
    profile = evanscan.WaveProfile(np.arange(2.0), np.ones((2, 1)), ["<b>"], {})
    assert "<b>" not in profile._repr_html_() and "&lt;b&gt;" in profile._repr_html_()


def test_a_saved_system_opens_in_the_command():
    system = well(left=[[1, 1j]])
    system.save("well.txt")
    np.testing.assert_array_equal(evanscan.load("well.txt").coefficients, system.coefficients)
    (root,) = run_json("roots --system well.txt --box 1:10,-1:1")["roots"]
    assert root["re"] == pytest.approx(3, abs=1e-6)
    before = Path("well.txt").read_text()
    with pytest.raises(ValueError, match="cannot hold a weight"):
        well(weight=0.1).save("well.txt")
    assert Path("well.txt").read_text() == before


@pytest.mark.parametrize("processes", [False, True])
def test_a_map_does_not_depend_on_its_executor(processes):
    wave, axes = evanscan.Detonation(threads=1), (("Ea", 2, 5, 6), ("viscosity", 0.1, 0.2, 3))
    alone = wave.map(*axes, radius=1)
    with ProcessPoolExecutor(2, get_context("spawn")) if processes else ThreadPoolExecutor(2) as pool:
        spread = wave.map(*axes, radius=1, executor=pool)
    assert spread.to_pandas().equals(alone.to_pandas()) and alone.count.max() == 4


PARENT = os.getpid()


def deadly_well(depth):
    if depth > 2.85 and os.getpid() != PARENT and depth < 2.95:
        os._exit(1)
    return well(depth)


def test_a_dead_worker_spares_the_finished_points():
    family = evanscan.Family(deadly_well, depth=2.0, threads=1)
    with (
        ProcessPoolExecutor(1, get_context("fork")) as pool,
        pytest.warns(evanscan.EvansWarning, match="worker failed"),
    ):
        grid = family.map(("depth", 2, 3, 11), box=(0.5, 10, -1, 1), executor=pool)
    assert grid.status.tolist() == ["ok"] * 8 + ["not done"] * 3 and grid.info["complete"] is False
    assert grid.growth[:8] == pytest.approx(grid.axes["depth"][:8] ** 2 - 1, abs=1e-6)


def test_a_map_on_a_dask_cluster():
    from distributed import Client

    wave, axis = evanscan.Detonation(threads=1), ("Ea", 2, 5, 18)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        spread = wave.map(axis, radius=1, executor=client.get_executor())
    assert spread.to_pandas().equals(wave.map(axis, radius=1).to_pandas()) and spread.count.max() == 4


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("study", "arguments"),
    [
        ("track", [("Ea", 2.5, 3)]),
        ("boundary", [("viscosity", 0.09, 0.11), ("Ea", 2, 3)]),
        ("map", [("Ea", 2, 5, 4)]),
    ],
)
@pytest.mark.parametrize("screen", [Terminal, io.StringIO])
def test_progress_shows_on_a_terminal_alone(monkeypatch, study, arguments, screen):
    monkeypatch.setattr("evanscan._progress.QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", screen())
    getattr(evanscan.Detonation(), study)(*arguments, radius=1)
    expected = rf"(\r{study} +\d+%)+\r +\r" if screen is Terminal else ""
    assert re.fullmatch(expected, sys.stderr.getvalue())


def test_an_option_of_one_call_builds_its_problem_once(monkeypatch):
    wave, built = evanscan.Detonation(Ea=5), []
    create = evanscan.Detonation._create
    monkeypatch.setattr(evanscan.Detonation, "_create", lambda *both: built.append(1) or create(*both))
    assert [wave.count(radius=1, tol=1e-4) for _ in range(3)] == [4] * 3 and len(built) == 1
    assert wave.roots(radius=1, tol=1e-8).info["tol"] == 1e-8 and len(built) == 2
    assert wave.roots(radius=1).info["tol"] == 1e-6 and len(built) == 2


def test_the_package_runs_as_the_command():
    assert evanscan.__version__ in call(sys.executable, "-m", "evanscan", "--version").stdout
    assert f"version: {evanscan.__version__}" in (ROOT / "CITATION.cff").read_text()
