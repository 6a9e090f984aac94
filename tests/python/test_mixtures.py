"""Mechanisms and gases from formulas."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import cantera
import mixture_check
import numpy as np
import pytest
import sympy
from gases import (
    A,
    B,
    box_of,
    formula_gas,
    gas_of,
    ideal_cj_speed,
    ideal_shock_temperature,
    noble_abel,
    p,
    reference,
    searches,
    sequential,
    solution,
    v,
)
from helpers import BUILD

import evanscan
from evanscan import ZND
from evanscan._gases import kinetics

pytestmark = pytest.mark.filterwarnings("ignore:the wave passes 3")
HYDROGEN, ZEROS = next((row, zeros) for row, zeros in searches("mechanism_zeros") if row["case"] == "3")


def expect_zeros(found, row, zeros):
    assert found.count == int(row["count"])
    for zero in zeros:
        assert abs(found.zeros - zero).min() < 1e-6 * abs(zero)


@pytest.mark.parametrize("row", reference("mechanism_waves"), ids=lambda row: row["case"])
def test_waves(row):
    wave = ZND(solution(**row), float(row["overdrive"]))
    ours = {"D_cj": wave.cj_speed, "D": wave.speed, "induction_length": wave.induction_length}
    ours |= {
        f"{name}_{end}": state[name]
        for name in "Tpu"
        for end, state in (("N", wave.neumann), ("b", wave.burnt))
    }
    ours |= {"mach_frozen_b": wave.burnt["mach"], "mach_equilibrium_b": wave.burnt["equilibrium_mach"]}
    ours["peak_thermicity"] = wave.profile().info["wave"]["peak_thermicity"]
    assert ours == pytest.approx({name: float(row[name]) for name in ours}, rel=1e-6)


@pytest.mark.parametrize(("row", "zeros"), [*searches("mechanism_zeros"), *searches("model_zeros")])
def test_zeros(row, zeros):
    gas = solution(**row) if "mixture" in row else gas_of(row)
    wave = ZND(gas, float(row["overdrive"]), float(row["wavenumber"]))
    expect_zeros(wave.roots(box=box_of(row)), row, zeros)
    if "D_cj" in row:
        ours = wave.cj_speed, wave.neumann["p"], wave.neumann["v"]
        assert ours == pytest.approx([float(row[name]) for name in ("D_cj", "p_N", "v_N")], rel=1e-8)


def test_the_half_plane():
    expect_zeros(ZND(solution(), 1.1).roots(), HYDROGEN, ZEROS)
    # The one growing pair is the second of the ladder.
    assert [ZND(solution(), overdrive).roots().verdict for overdrive in (1.31, 1.33)] == [
        "unstable",
        "stable",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("row", reference("most_unstable"), ids=lambda row: row["case"])
def test_the_most_unstable_wavenumber(row):
    wavenumber, zero = float(row["wavenumber"]), complex(float(row["re"]), float(row["im"]))
    found = ZND(solution(**row), wavenumber=(0, 1.7 * wavenumber)).roots(radius=2 * abs(zero))
    assert found.info["parameters"]["wavenumber"] == pytest.approx(wavenumber, rel=1e-5)
    assert found.zeros.real.max() == pytest.approx(zero.real, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_one_step_is_the_built_in_model(seed):
    rng = np.random.default_rng(seed)
    gamma, heat, energy = rng.uniform(1.1, 1.5), 10 ** rng.uniform(0.7, 2), rng.uniform(15, 40)
    overdrive = 1 + seed % 2 * 10 ** rng.uniform(-5, -0.7)
    gas = formula_gas(noble_abel, gamma=gamma, b=0, Q=heat, E=energy, k=10 ** rng.uniform(-4, 8))
    profile = ZND(gas, overdrive).profile()
    length, wavenumber = np.interp(-0.5, -profile.A, profile.x), seed % 3 / 2
    found = ZND(gas, overdrive, wavenumber / length).roots(radius=8 / length, inner_radius=1e-3 / length)
    own = evanscan.Detonation(
        model="znd",
        units="classical",
        gamma=gamma,
        q0=heat,
        E0=energy,
        overdrive=overdrive,
        wavenumber=wavenumber,
    )
    expected = own.roots(radius=8, inner_radius=1e-3)
    assert found.count == expected.count
    # The length is only interpolated.
    assert found.zeros * length == pytest.approx(expected.zeros, rel=3e-3)


@pytest.mark.slow
def test_against_another_method():
    outcome = mixture_check.compare(12)
    assert outcome[0] == 4 and mixture_check.is_right(*outcome)


@pytest.mark.parametrize("mechanism", ["h2o2.yaml", pytest.param("gri30.yaml", marks=pytest.mark.slow)])
def test_every_back_end(mechanism, monkeypatch):
    monkeypatch.setenv("EVANSCAN_CUDA_MODULE", str(BUILD / "tests/libevs_emulator.so"))
    wave = ZND(solution(mechanism), 1.1, 5000)
    points = [1e6 + 2e6j, 3e7j]
    expected = wave.log_evans(points)
    assert wave.log_evans(points, backend="cuda") == pytest.approx(expected, abs=1e-9)
    assert wave.log_evans(points, backend="reference") == pytest.approx(expected, abs=1e-6)


def test_any_kind_of_reaction():
    """A rate that only Cantera can evaluate, and that equals the mechanism's own."""
    gas = solution()
    reactions = gas.reactions()
    rate = reactions[10].rate.input_data["rate-constant"]
    rates = [{"P": pressure} | rate for pressure in (1e2, 1e9)]
    data = {
        "equation": reactions[10].equation,
        "type": "pressure-dependent-Arrhenius",
        "rate-constants": rates,
    }
    reactions[10] = cantera.Reaction.from_dict(data, gas)
    other = cantera.Solution(thermo="ideal-gas", kinetics="gas", species=gas.species(), reactions=reactions)
    other.TPX = gas.TPX
    expect_zeros(pickle.loads(pickle.dumps(ZND(other, 1.1))).roots(box=box_of(HYDROGEN)), HYDROGEN, ZEROS)


def test_a_wave_that_crosses_the_joint_of_the_fits(monkeypatch):
    found = []
    for width in (4, 0.5):
        monkeypatch.setattr(kinetics, "JOINT_WIDTH", width)
        wave = ZND(solution(mixture="H2:0.5 O2:1 N2:3.76", T0=250, p0=2e4), 1.02)
        assert wave.neumann["T"] < 1000 < wave.burnt["T"]
        with pytest.warns(evanscan.EvansWarning, match="passes 1000 K"):
            found.append(wave.roots(radius=15 * wave.neumann["u"] / wave.induction_length).zeros)
    assert found[0].size and found[0] == pytest.approx(found[1], rel=1e-7)


@pytest.mark.parametrize(
    ("mixture", "temperature", "pressure"),
    [
        ("H2:0.6 O2:1 N2:3.76", 300, 101325),
        ("H2:1.38 O2:1 AR:8.42", 768, 2400),
        ("H2:0.58 O2:1 AR:3.37", 337, 5.8e6),
    ],
)
def test_weak_cj_waves(mixture, temperature, pressure):
    """These end next to the frozen sonic point, or are far overdriven by the first trial shock."""
    gas = solution(mixture=mixture, T0=temperature, p0=pressure)
    wave = ZND(gas, tol=1e-8)
    assert wave.cj_speed == pytest.approx(mixture_check.cj_speed(gas), rel=1e-8)
    assert wave.profile().T[-1] == pytest.approx(wave.burnt["T"], rel=1e-4)


def test_profile_and_mode():
    gas = solution()
    wave = ZND(gas, 1.1)
    gas.TP = 500, 1e4
    profile = wave.profile()
    assert profile.x[profile.thermicity.argmax()] == pytest.approx(wave.induction_length, rel=0.02)
    assert sum(profile[name] for name in gas.species_names if name != "AR") == pytest.approx(1, abs=1e-12)
    assert profile.p + profile.u**2 / profile.v == pytest.approx(
        profile.p[0] + profile.u[0] ** 2 / profile.v[0], rel=1e-7
    )
    profile.save("profile.json")
    assert evanscan.load("profile.json").H2O.tolist() == profile.H2O.tolist()
    mode = wave.mode(ZEROS[0])
    assert mode.zero == pytest.approx(ZEROS[0], rel=1e-7) and mode.residual < 1e-6
    # Nothing has reacted at the shock, which only moves.
    changes = mode.values[0, 3:]
    rates = np.array(
        [np.gradient(profile[name][:3], profile.x[:3], edge_order=2)[0] for name in mode.names[3:]]
    )
    assert changes / changes[1] == pytest.approx(rates / rates[1], abs=0.05 * abs(rates / rates[1]).max())
    assert profile.plot().lines and mode.plot().lines


def test_studies():
    (row,) = reference("neutral_overdrive")
    region = {"box": (-1e5, 3e6, 3e7, 4e7)}
    (event,) = ZND(solution()).track(("overdrive", 1.3, 1.35), **region).events
    assert (event.value, event.zero.imag) == pytest.approx(
        (float(row["overdrive"]), float(row["im"])), rel=1e-6
    )
    diluted = evanscan.Family(
        lambda share: ZND(solution(mixture={"H2": 2, "O2": 1, "N2": share}), event.value), share=3
    )
    assert diluted.track(("share", 3.6, 3.9), **region).events[0].value == pytest.approx(3.76, abs=1e-4)
    with ProcessPoolExecutor(1) as pool:
        grid = ZND(solution(), 1.3).map(("p", 5e4, 101325, 2), executor=pool)
    assert grid.count.tolist() == [0, 2]
    gas = formula_gas(noble_abel, gamma=1.2, b=0, Q=50, E=25, k=30)
    assert ZND(gas).track(("E", 24, 26), radius=3).events[0].value == pytest.approx(25.26, abs=0.01)


def test_a_dispersion_curve_passes_the_pole_left_of_the_axis():
    def count(wavenumber):
        return ZND(solution(), 1.4, wavenumber).count(radius=3e7)

    (onset,) = ZND(solution(), 1.4).track(("wavenumber", 0, 6000), radius=3e7).info["dispersion"]["onsets"]
    assert (count(0.999 * onset), count(1.001 * onset)) == (0, 2)


def test_the_left_limit_holds_beside_a_branch_point():
    wave = ZND(solution(mixture="H2:3.755 O2:1 N2:5.8", T0=450, p0=74000), 1.17, 1500)
    with pytest.raises(evanscan.UnresolvedError, match="keep Re lambda above") as refusal:
        wave.count(box=(-1e6, 0, 1e7, 2e7))
    limit, burnt = float(str(refusal.value).split()[-1]), wave.burnt
    frozen_branch_point = 1500 * burnt["u"] * np.sqrt(burnt["mach"] ** -2 - 1)
    assert wave.count(box=(limit, 0, 1.021 * frozen_branch_point, 1.2 * frozen_branch_point)) == 0


def test_a_study_warns_of_hot_waves():
    with pytest.warns(
        evanscan.EvansWarning, match="3500 K, beyond which the mechanism's fits are extrapolated"
    ):
        grid = evanscan.Family(lambda f: ZND(solution(), f), f=2).map(("f", 2, 3, 2), radius=1e7)
    assert grid.count.tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(60))
def test_the_cj_speed_of_strong_and_sensitive_gases(seed):
    """In a shock that is weaker than theirs, a stage may be too slow to be seen."""
    random = np.random.default_rng(seed)
    gamma, heat, share = random.uniform(1.1, 1.6), 10 ** random.uniform(1, 2.3), random.uniform(0.03, 0.97)
    speed, sensitivities = ideal_cj_speed(gamma, heat), 10 ** random.uniform(0.5, 1.75, 2)
    first, second = sensitivities * ideal_shock_temperature(gamma, 1.1 * speed)
    k1, k2 = np.exp(sensitivities) * [10 ** random.uniform(-4, 4), 1]
    gas = formula_gas(
        sequential, gamma=gamma, Q1=share * heat, Q2=(1 - share) * heat, E1=first, E2=second, k1=k1, k2=k2
    )
    assert ZND(gas, 1.21).cj_speed == pytest.approx(speed, rel=1e-7)


def test_competing_reactions_make_the_cj_speed_approximate():
    """One turns A into B and releases nothing. The CJ speed is that of the heat which the other releases."""

    def competing(E):
        return 5 * p * v + 50 * (A + B), {A: -A * (1 + 300 * sympy.exp(-E / (p * v))), B: A}

    with pytest.warns(evanscan.EvansWarning, match="only approximate"):
        wave = ZND(formula_gas(competing, E=20), 1.05)
        assert wave.cj_speed == pytest.approx(ideal_cj_speed(1.2, 50 * (1 - wave.burnt["B"])), rel=0.02)
    with pytest.warns(evanscan.EvansWarning, match="only approximate"):
        wave.map(("E", 18, 22, 2), radius=1)


def one_step(**changes):
    return formula_gas(noble_abel, **{"gamma": 1.2, "b": 0, "Q": 50, "E": 50, "k": 800} | changes)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ZND(solution(mixture="O2:1 N2:3")), "cannot detonate"),
        (lambda: ZND(solution(mixture="AR:1")), "cannot detonate"),
        (lambda: ZND(solution(mixture="H2:0.02 O2:1 N2:3.76")), "too weak to detonate"),
        (lambda: ZND(solution(), 0.9), "at least 1"),
        (lambda: ZND(solution(), T=-3), "positive"),
        (lambda: ZND(solution(), temperature=3), "unknown keyword"),
        (lambda: ZND(cantera.Solution("h2o2.yaml", "ohmech-RK")), "Redlich-Kwong"),
        (lambda: ZND("h2o2.yaml"), "neither"),
        (lambda: ZND(one_step(Q=-5)), "cannot detonate"),
        (lambda: ZND(one_step(b=1.5)), "no real sound speed"),
        (
            lambda: ZND(formula_gas(sequential, gamma=1.2, Q1=60, Q2=-10, E1=40, E2=30, k1=100, k2=10)),
            "pathological",
        ),
        (
            lambda: evanscan.Gas(p * v + A, {A: -sympy.floor(A)}, {p: 1, v: 1, A: 1}, p, v),
            "cannot hold floor",
        ),
        (
            lambda: evanscan.Gas(p * v + A, {A: -sympy.Symbol("k") * A}, {p: 1, v: 1, A: 1}, p, v),
            "k has no value",
        ),
    ],
)
def test_bad_input(make, words):
    with pytest.raises((ValueError, evanscan.UnresolvedError), match=words):
        make()
