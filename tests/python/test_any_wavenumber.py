"""The most unstable wavenumber of a range."""

from pathlib import Path

import numpy as np
import pytest
from helpers import rows_of, run, run_json

import evanscan

pytestmark = pytest.mark.filterwarnings("ignore::evanscan.EvansWarning")
WAVE = "--model znd --units classical --overdrive 1.2"
KEYWORDS = {"model": "znd", "units": "classical", "overdrive": 1.2}


@pytest.mark.parametrize("seed", range(5))
def test_it_is_the_top_of_the_dispersion_curve(seed):
    rng = np.random.default_rng(seed)
    wave = KEYWORDS | {
        "q0": 10 ** rng.uniform(0.3, 1.7),
        "E0": rng.uniform(20, 45),
        "gamma": rng.uniform(1.15, 1.4),
    }
    ends = rng.choice([0, 1.2]), rng.uniform(2, 4)
    dispersion = evanscan.Detonation(**wave).track(("wavenumber", *ends)).info["dispersion"]
    found = evanscan.Detonation(**wave, wavenumber=ends).roots()
    fastest = dispersion["fastest"]
    assert found.zeros.real.max() == pytest.approx(fastest["growth"], abs=2e-6)
    assert found.info["parameters"]["wavenumber"] == pytest.approx(fastest["wavenumber"], abs=1e-4)
    assert all(hump["growth"] <= fastest["growth"] for hump in dispersion["humps"])
    assert fastest["cell_width"] == fastest["wavelength"]


def test_the_verdict_is_about_the_whole_range():
    """The wave first turns unstable at E0 = 19.46788, in a narrow band around 0.736."""
    verdicts = [
        run_json(f"roots {WAVE} --q0 1 --E0 {energy} --wavenumber 0:3")["verdict"]
        for energy in (19.46, 19.48)
    ]
    assert verdicts == ["stable", "unstable"]
    # Here the growing modes of the larger wavenumbers all lie outside the default region.
    found = run_json("count --model znd --Ea 5 --wavenumber 9:10")
    assert found["verdict"] == "unstable"


@pytest.mark.slow
def test_the_two_dimensional_neutral_curve():
    (row,) = run_json(f"boundary {WAVE} --wavenumber 0:3 --vary q0=0.8:1.5 --solve E0=5:40 --at 1")["rows"]
    assert (row["E0"], row["wavenumber"]) == (
        pytest.approx(19.46788, abs=1e-5),
        pytest.approx(0.736, abs=1e-3),
    )


def test_a_track():
    track = evanscan.Detonation(**KEYWORDS, q0=1, E0=20, wavenumber=(0, 1.5)).track(
        ("E0", 18, 21), steps=3, radius=4
    )
    assert [event.value for event in track.events] == pytest.approx([19.46788], abs=1e-5)
    assert track.counts.tolist() == [0, 0, 2, 2] and track.wavenumbers == pytest.approx(0.736, abs=0.02)


def test_a_map_resumes_and_loads():
    line = f"map {WAVE} --q0 1 --wavenumber 0:3 --vary E0=19:20:3 --output map.csv"
    run(line)
    whole = Path("map.csv").read_text()
    assert [row["verdict"] for row in rows_of(whole)] == ["stable", "unstable", "unstable"]
    Path("map.csv").write_text(whole[: whole.rindex("\n20,") + 1])
    run(line.replace("0:3", "0:2") + " --resume", status=2)
    run(line + " --resume")
    assert Path("map.csv").read_text() == whole
    assert evanscan.load("map.csv").wavenumber == pytest.approx(0.736, abs=0.01)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("roots --wavenumber 3:1", "0 <= A < B"),
        ("roots --wavenumber 0:1e6", "too wide"),
        ("eval --wavenumber 0:1", "needs one wavenumber"),
        ("track --wavenumber 0:1 --vary wavenumber=0:1", "either fixed or varied"),
    ],
)
def test_bad_ranges(line, words):
    assert words in run(line, status=2).stderr
