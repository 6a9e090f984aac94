"""Detonations with scales of their own. The values come from an independent inviscid solver, or for
viscous waves from a larger radius and an independent count."""

import pytest
from helpers import run_json

pytestmark = pytest.mark.slow
Z = "--model znd --units classical"


def answer(words):
    return run_json(f"{words} --threads 1")


def holds(words, zero, tol=2e-6):
    miss = min((abs(complex(z["re"], z["im"]) - zero) for z in answer(words)["roots"]), default=1e9)
    assert miss < tol, f"the nearest zero is {miss:.1e} from {zero}"


def counts(words, least, most=None):
    count = answer(words)["count"]
    assert least <= count <= (most or least), f"counted {count}"


def is_unstable(words):
    assert answer(words)["verdict"] == "unstable"


def crosses(words, value, tol):
    crossings = [event["value"] for event in answer(words)["events"] if event["kind"] == "crossing"]
    assert any(abs(crossing - value) < tol for crossing in crossings), f"crossings at {crossings}"


def neutral(words, key, value, tol):
    solved = [row[key] for row in answer(words)["rows"]]
    assert any(abs(one - value) < tol for one in solved), f"neutral at {solved}"


# Verdicts and zeros


def test_large_wavenumber():
    holds(
        f"roots {Z} --q0 10 --E0 50 --overdrive 1.2 --wavenumber 18 --radius auto",
        6.591196 + 31.497230j,
        1e-5,
    )


def test_large_wavenumber_no_region():
    """28 zeros lie within 240."""
    is_unstable(f"count {Z} --q0 2 --E0 50 --overdrive 1.2 --wavenumber 60")


def test_large_wavenumber_viscous():
    counts("count --Ea 7 --viscosity 1e-4 --wavenumber 12 --radius auto", 38, 10000)


def test_map_of_wavenumbers():
    rows = answer("map --model znd --vary Ea=5:7:2 --vary wavenumber=10:14:2 --radius auto")["rows"]
    assert all(row["count"] >= least for row, least in zip(rows, (34, 30, 92, 88), strict=True)), rows


def test_collapsed_induction_zone():
    """z = 1/2 lies close behind the shock, so the wave's scale is no longer its half length."""
    counts("count --viscosity 1e-3 --Ea 11.8515625 --tol 1e-5 --radius auto", 4)


def test_tail_cut_at_cj():
    holds(f"roots {Z} --q0 10 --E0 50 --overdrive 1 --wavenumber 1.5 --radius 10", 1.0540917)


def test_tail_cut_near_cj():
    holds(f"roots {Z} --q0 50 --E0 50 --overdrive 1.001 --wavenumber 4 --radius 15", 0.8152537 + 7.4106434j)


def test_last_cut_off():
    crosses(
        f"track {Z} --overdrive 1.2 --q0 50 --E0 50 --vary wavenumber=0:20 --radius auto", 12.685565, 1e-4
    )


def test_branches_leave_by_the_rim():
    """At wavenumber 6 there are 6 zeros within 45. The track must hold them, or warn."""
    found = answer(f"track {Z} --overdrive 1.2 --q0 50 --E0 50 --vary wavenumber=0:6")
    assert found["warnings"] or found["counts"][-1]["count"] >= 6


# Hard searches and studies


def test_a_transverse_wave_in_a_wide_region():
    counts(f"count {Z} --overdrive 1.2 --q0 50 --E0 10 --wavenumber 0.8 --radius 30", 2)


def test_at_high_activation_energy():
    counts(f"count {Z} --gamma 1.1 --overdrive 1 --q0 10 --E0 80 --radius 10", 11)


def test_own_contour():
    assert len(answer("eval --model znd --q0 50 --E0 26 --overdrive 1")["rows"]) == 400


def test_weak_cj_crossing():
    crosses(f"track {Z} --overdrive 1 --q0 0.45 --vary E0=40:60", 48.6473, 2e-4)


def test_boundary_reaches_an_edge():
    assert answer(f"boundary {Z} --overdrive 1.5 --q0 20 --vary wavenumber=0.1:1 --solve E0=0:20 --radius 3")[
        "rows"
    ]


def test_boundary_with_a_corner():
    """Two pairs cross between E0 = 27.80 and 27.83, near wavenumber 1.964."""
    assert answer(f"boundary {Z} --overdrive 1.2 --q0 50 --vary wavenumber=0.1:5 --solve E0=0:30")["rows"]


def test_many_branches():
    assert answer(f"track {Z} --q0 30 --E0 40 --overdrive 1.3 --vary wavenumber=0:30 --radius 80")["complete"]


def test_left_of_the_axis_at_cj():
    words = "roots --model znd --overdrive 1 --q0 50 --E0 25 --wavenumber 0.25125 --box -0.004:0,0.021:0.1"
    assert answer(words)["count"] == 0


def test_dispersion_at_cj():
    assert answer("track --model znd --overdrive 1 --q0 50 --E0 25 --vary wavenumber=0:1")["complete"]
