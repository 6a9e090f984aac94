"""From a PDE to its zeros, against exact values and dense matrices."""

import pickle
import runpy
import warnings

import numpy as np
import pytest
import sympy
from helpers import ROOT
from scipy import interpolate, special
from scipy.integrate import simpson
from sympy import Eq

import evanscan
from evanscan import TravellingWave, UnresolvedError

x, t, a = sympy.symbols("x t a")
tau, u, v, e, z = (sympy.Function(name)(x, t) for name in ("tau", "u", "v", "e", "z"))
NAGUMO = Eq(u.diff(t), u.diff(x, 2) + u * (1 - u) * (u - a))
BURGERS = Eq(u.diff(t) + u * u.diff(x), u.diff(x, 2))


def gallery(name):
    from matplotlib import pyplot

    with warnings.catch_warnings():
        warnings.simplefilter("error", evanscan.EvansWarning)
        names = runpy.run_path(str(ROOT / "examples" / "gallery" / f"{name}.py"))
    assert pyplot.gcf().axes[0].has_data() and (ROOT / "docs" / "figures" / f"{name}.png").exists()
    pyplot.close("all")
    return names


def expect_zeros(found, expected):
    assert found.count == len(expected)
    for zero, error in zip(found.zeros, found.errors, strict=True):
        assert min(abs(zero - np.array(expected))) <= error <= 1e-6


def test_nagumo():
    example = gallery("nagumo")
    wave = example["wave"]
    assert wave.speed == pytest.approx(0.2 / np.sqrt(2), abs=1e-10)
    expect_zeros(example["found"], [0, -0.36])
    profile = wave.profile()
    centre = interpolate.CubicSpline(profile.x, profile.u - 0.5).roots(extrapolate=False)[0]
    assert profile.u == pytest.approx(1 / (1 + np.exp((profile.x - centre) / np.sqrt(2))), abs=1e-7)
    mode = wave.mode(0)
    assert mode.values[:, 0] == pytest.approx(np.cosh((mode.x - centre) / np.sqrt(8)) ** -2, abs=1e-3)
    (branch,) = wave.track((a, 0.42, 0.58), box=(-0.39, -0.1, -0.1, 0.1), steps=4).branches
    assert branch.zeros == pytest.approx(-1.5 * branch.values * (1 - branch.values), abs=1e-6)
    assert pickle.loads(pickle.dumps(wave)).count() == 0


def test_nagumo_in_odd_units():
    length, time, size = 1e-3, 1e-4, 1e5
    reaction = u * (1 - u / size) * (u / size - 0.4)
    wave = TravellingWave([Eq(time * u.diff(t), length**2 * u.diff(x, 2) + reaction)], [size], [0])
    assert wave.speed == pytest.approx(0.2 / np.sqrt(2) * length / time, rel=1e-9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", evanscan.EvansWarning)
        assert wave.roots(box=np.array([-0.38, -0.1, -1, 1]) / time).zeros == pytest.approx([-0.36 / time])


def test_the_pulse():
    expect_zeros(gallery("pulse")["found"], [3])


@pytest.mark.slow
def test_a_transverse_front():
    """The zero is that of a finite-difference matrix."""
    example = gallery("transverse_front")
    assert example["found"].zeros == pytest.approx([0.00049577], abs=1e-7)
    assert [event.kind for event in example["paths"].events] == ["turning", "crossing"]


@pytest.mark.slow
def test_a_complex_soliton():
    assert gallery("soliton")["found"].zeros == pytest.approx([2.90508838], abs=1e-6)


@pytest.mark.slow
def test_rolls_against_eckhaus():
    found, q = gallery("rolls")["found"], 0.7
    shifts = q * (np.unique(found.angles)[:, None] / (2 * np.pi) + np.arange(-3, 4))
    exact = np.sqrt((1 - q**2) ** 2 + 4 * q**2 * shifts**2) - (1 - q**2) - shifts**2
    assert found.zeros.size > 30
    assert np.sort(found.zeros.real) == pytest.approx(np.sort(exact[exact > 0.001]), abs=1e-6)


def test_fisher():
    example = gallery("fisher")
    assert example["found"].verdict == "stable"
    assert example["found"].info["essential"]["weighted_growth"] == pytest.approx(1 - 2.5**2 / 4, abs=1e-6)
    with pytest.warns(evanscan.EvansWarning, match="essential spectrum is unstable.* 1.25 on the right"):
        assert TravellingWave([example["equation"]], [1], [0], speed=2.5).count() == 0
    with pytest.warns(evanscan.EvansWarning, match="no exponential weight cures"):
        assert (
            TravellingWave([example["equation"]], [1], [0], speed=1.5).roots(box=(1.2, 3, -1, 1)).verdict
            == "unstable"
        )


def test_fitzhugh_nagumo_against_a_dense_matrix():
    """The slow pulse, which is unstable, by Fourier collocation."""
    equations = gallery("fitzhugh_nagumo")["equations"]
    wave = TravellingWave(
        equations,
        [0, 0],
        [0, 0],
        guess=[0.25 / sympy.cosh(x / 6) ** 2, 0.02 * (1 - sympy.tanh(x / 6)) / sympy.cosh(x / 20)],
        speed_guess=0.2,
    )
    profile, points, period = wave.profile(), 400, 400
    grid = np.linspace(-300, 100, points, endpoint=False)
    level = np.nan_to_num(interpolate.make_interp_spline(profile.x, profile.u, 7)(grid, extrapolate=False))
    numbers = 2j * np.pi * np.fft.fftfreq(points, period / points)
    first, second = (
        np.fft.ifft(numbers[:, None] ** k * np.fft.fft(np.eye(points), axis=0), axis=0).real for k in (1, 2)
    )
    one, drift = np.eye(points), wave.speed * first
    matrix = np.block(
        [
            [second + drift + np.diag(-3 * level**2 + 2.2 * level - 0.1), -one],
            [0.003 * one, drift - 0.003 * one],
        ]
    )
    expected = [value for value in np.linalg.eigvals(matrix) if value.real > 1e-3]
    assert expected and wave.roots(box=(1e-3, 1, -1, 1)).zeros == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("name", "speed"), [("burgers", 1), ("gas", -np.sqrt((0.2**-1.4 - 1) / 0.8))])
def test_shocks(name, speed):
    example = gallery(name)
    assert example["wave"].speed == pytest.approx(speed, rel=1e-12)
    assert (example["found"].count, example["found"].verdict) == (0, "stable")
    assert example["wave"].roots(circle=(0, 0.05)).zeros == pytest.approx([0], abs=1e-6)


def test_kdv():
    example = gallery("kdv")
    assert example["found"].zeros == pytest.approx([0.63450765], abs=3e-8)
    assert [event.value for event in example["paths"].events if event.kind == "crossing"] == pytest.approx(
        [4], abs=1e-5
    )


def test_a_second_derivative_in_time():
    """The Boussinesq soliton is unstable below speed 1/2."""
    wave = TravellingWave(
        [Eq(u.diff(t, 2), (u - u.diff(x, 2) - u**2).diff(x, 2))], [0], [0], {a: 0.4}, speed=a
    )
    grid = wave.map((a, 0.45, 0.55, 2), box=(0.01, 1, -1, 1))
    assert grid.count.tolist() == [1, 0]


def test_fourth_derivatives():
    """The Cahn-Hilliard kink is tanh(x / sqrt(2))."""
    wave = TravellingWave([Eq(u.diff(t), (u**3 - u - u.diff(x, 2)).diff(x, 2))], [-1], [1])
    profile = wave.profile()
    assert (
        np.ptp((np.sqrt(2) * np.arctanh(profile.u.clip(-0.99, 0.99)) - profile.x)[abs(profile.u) < 0.99])
        < 1e-8
    )
    assert (wave.speed, wave.count()) == (0, 0)


def test_the_papers_equations_give_the_built_in_zeros():
    built_in = evanscan.Detonation(Ea=5)
    known, profile = built_in.parameters, built_in.profile()
    rate = known["k"] * sympy.Piecewise((sympy.exp(-5 / (e - known["e_ig"])), e > known["e_ig"]), (0, True))
    stress = 0.1 * u.diff(x) / tau - 0.2 * e / tau
    equations = [
        Eq(tau.diff(t), u.diff(x)),
        Eq(u.diff(t), stress.diff(x)),
        Eq((e + u**2 / 2).diff(t), (u * stress + 0.1 * e.diff(x) / tau).diff(x) + 0.623 * rate * z),
        Eq(z.diff(t), (0.1 * z.diff(x) / tau**2).diff(x) - rate * z),
    ]
    states = profile.info["states"]
    burnt = [states["tau_minus"], 1 - states["tau_minus"], states["e_minus"], 0]
    wave = TravellingWave(equations, burnt, [1, 0, 0.0623, 1], guess=profile)
    expected = built_in.roots().zeros
    assert wave.speed == pytest.approx(1, abs=1e-12) and len(expected) == 4
    assert wave.roots().zeros == pytest.approx(expected, abs=2e-6)


def test_two_reaction_steps():
    example = gallery("two_steps")
    profile, found = example["wave"].profile(), example["found"]
    assert 0.05 < profile.w.max() < 0.5 and found.count == 4
    # All that the first step makes, the second consumes, at the wave's speed of 1.
    assert simpson(2 * profile.w, x=profile.x) == pytest.approx(1, abs=1e-4)
    # The reference back end shares no step with the search. Beside a zero, |D| grows as the distance.
    for zero in found.zeros[found.zeros.imag > 0]:
        near, far = example["wave"].log_evans(zero + np.array([1e-4, 1e-3]), backend="reference").real
        assert far - near == pytest.approx(np.log(10), abs=0.05)
    assert min(abs(found.zeros - example["simple"].roots().zeros[0])) > 1e-3


def test_a_rough_profile_shows_in_the_error():
    """The first rival has a well that is deeper by enough to move the zero by 5e-7."""
    wave = TravellingWave([Eq(u.diff(t), u.diff(x, 2) - u + u**3)], [0], [0])
    mesh, table = wave.system().x, wave.system().coefficients.copy()
    table[0, :, 1, 0] += 5e-7 * (table[0, :, 1, 0] - 1) / 4.8
    wave._rival = evanscan.System(mesh, table)
    wave._open()
    assert 4e-7 < wave.roots(box=(2, 4, -1, 1)).errors[0] < 1e-6
    table[0, :, 1, 0] += 1e-4 * (table[0, :, 1, 0] - 1)
    wave._rival = evanscan.System(mesh, table)
    wave._open()
    with pytest.raises(UnresolvedError, match="error of the profile"):
        wave.roots(box=(2, 4, -1, 1))


@pytest.mark.parametrize(
    ("arguments", "keywords", "error", "words"),
    [
        (([NAGUMO], [1], [0]), {}, ValueError, "a has no value"),
        (([NAGUMO], [0.9], [0], {a: 0.4}), {}, ValueError, "no equilibrium"),
        (([NAGUMO], [1, 0], [0], {a: 0.4}), {}, ValueError, "a value for each"),
        (([Eq(u.diff(t), u.diff(x, 2) - x * u)], [0], [0]), {}, ValueError, "depend on x and t only"),
        (([Eq(u.diff(t), v.diff(x, 2))], [0], [0]), {}, ValueError, "must match"),
        (([Eq(u.diff(t), u.diff(x, 2) ** 3 - u + u**2)], [0], [0]), {}, ValueError, "linear in those"),
        (
            ([Eq(u.diff(t), u.diff(x, 2) - u + sympy.Heaviside(u - 0.3))], [1], [0]),
            {},
            ValueError,
            "continuous",
        ),
        (([BURGERS], [2], [0]), {"speed": 1.1}, ValueError, "Rankine-Hugoniot conditions, which give 1"),
        (([BURGERS], [0], [2]), {}, UnresolvedError, "order of the end states"),
        (([Eq(u.diff(t), u.diff(x, 2) + u - u**2)], [1], [0]), {}, UnresolvedError, "give speed"),
        (
            ([Eq(u.diff(t), u.diff(x, 2) - u + u**3)], [0], [0]),
            {"guess": [0.1 / sympy.cosh(x)], "speed": 0},
            UnresolvedError,
            "collapsed",
        ),
        (
            ([Eq(u.diff(t), u.diff(x, 2) - u + u**3)], [0], [0]),
            {"guess": [0], "speed": 0},
            UnresolvedError,
            "no wave",
        ),
    ],
)
def test_refusals(arguments, keywords, error, words):
    with pytest.raises(error, match=words):
        TravellingWave(*arguments, **keywords)


def test_a_wrong_speed_is_a_guess_with_a_warning():
    with pytest.warns(evanscan.EvansWarning, match="the wave's speed is 0.141421"):
        TravellingWave([NAGUMO], [1], [0], {"a": 0.4}, speed=0.15)


def test_poiseuille():
    example = gallery("poiseuille")
    assert 1j * max(example["found"].zeros, key=np.real) == pytest.approx(0.23752649 + 0.00373967j, abs=1e-8)
    assert [event.value for event in example["onset"].events] == pytest.approx([5772.22], abs=0.01)


def test_mathieu():
    found = gallery("mathieu")["found"]
    edges = [
        [special.mathieu_a(0, 1), special.mathieu_b(2, 1), special.mathieu_a(2, 1)],
        [special.mathieu_b(1, 1), special.mathieu_a(1, 1)],
    ]
    assert sorted(-found.zeros[found.angles == 0].real) == pytest.approx(edges[0], abs=1e-6)
    assert sorted(-found.zeros[found.angles == np.pi].real) == pytest.approx(edges[1], abs=1e-6)
    assert not np.any((-found.zeros.real > edges[1][0] + 1e-6) & (-found.zeros.real < edges[1][1] - 1e-6))


def test_a_periodic_kdv_wave():
    found = gallery("periodic_kdv")["found"]
    assert found.zeros.size > 32 and np.all(abs(found.zeros.real) <= found.errors)
