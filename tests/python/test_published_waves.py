"""Waves from the literature. "FD" and "Fourier" name the independent matrix computation that gave a value."""

import warnings

import numpy as np
import pytest
import sympy
from scipy.optimize import brentq
from sympy import Eq, Piecewise, cosh, exp, sin, sqrt, tanh

import evanscan

pytestmark = pytest.mark.slow
SAID = []
x, y, t, a, b, c, p = sympy.symbols("x y t a b c p")
u, v, w, B, h, q, Y = (sympy.Function(name)(x, t) for name in ["u", "v", "w", "B", "h", "q", "Y"])


def X(f, n=1):
    return sympy.diff(f, x, n)


def T(f, n=1):
    return sympy.diff(f, t, n)


def sech(z):
    return 1 / cosh(z)


def wave(*arguments, **keywords):
    return evanscan.TravellingWave(*arguments, threads=1, **keywords)


@pytest.fixture(autouse=True)
def collect_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("always", evanscan.EvansWarning)
        warnings.showwarning = lambda message, *_: SAID.append(str(message))
        SAID.clear()
        yield


def said():
    return " / ".join(SAID)


def near(got, right, tol):
    assert abs(got - right) <= tol, f"got {got}, right is {right}"


def unstable_zeros(found, right, tol):
    got = [z for z, error in zip(found.zeros, found.errors, strict=True) if z.real > error]
    assert len(got) == len(right) and all(min(abs(z - np.array(got))) <= tol for z in right), (
        f"verdict {found.verdict!r}, unstable zeros {got}, right is {right}; warnings: {said() or 'none'}"
    )
    assert (found.verdict == "unstable") == bool(right), f"verdict {found.verdict!r}"


def gkdv(power, speed):
    return wave([T(u) + u**power * X(u) + X(u, 3)], [0], [0], speed=speed)


def nucleus(level):
    exact = 6 * a / (2 * (1 + a) + sqrt(2 * (2 - a) * (1 - 2 * a)) * cosh(sqrt(a) * x))
    return wave([Eq(T(u), X(u, 2) + u * (1 - u) * (u - a))], [0], [0], {a: level}, guess=[exact], speed=0)


def nls(power, parameters=None, **keywords):
    n = (u**2 + v**2) ** power
    return wave(
        [Eq(T(u), v - X(v, 2) - n * v), Eq(T(v), X(u, 2) - u + n * u)], [0, 0], [0, 0], parameters, **keywords
    )


def pressure(behind):
    return behind ** (5 / 3) * (1 - behind) / (1 - behind ** (5 / 3)) * v ** (-5 / 3)


def gallery_gas(behind):
    right = [b, -sqrt((b**-a - 1) * (1 - b))]
    return wave([Eq(T(v), X(u)), Eq(T(u), X(X(u) / v - v**-a))], [1, 0], right, {a: 1.4, b: behind})


def mhd(behind, field, **keywords):
    equations = [
        Eq(T(v), X(u)),
        Eq(T(u) + X(pressure(behind) + B**2 / 2), sympy.Rational(4, 3) * X(X(u) / v)),
        Eq(T(w) - field * X(B), X(X(w) / v)),
        Eq(T(v * B) - field * X(w), X(X(B) / v)),
    ]
    return wave(equations, [1, 0, 0, 0], [behind, behind - 1, 0, 0], **keywords)


ARRHENIUS = Piecewise((exp(-1 / u), u > 0), (0, True))


def solid(beta, rate=ARRHENIUS, **keywords):
    return wave(
        [Eq(T(u), X(u, 2) + Y * rate), Eq(T(Y), -b * Y * rate)], [1 / b, 0], [0, 1], {b: beta}, **keywords
    )


def gray_scott(gamma, **keywords):
    equations = [Eq(T(u), X(u, 2) - u * v**2 + (1 - u) / a), Eq(T(v), X(v, 2) + (u * v**2 - v) / a)]
    return wave(equations, [1, 0], [1, 0], {a: gamma}, **keywords)


def fhn(**keywords):
    equations = [Eq(T(u), X(u, 2) + u * (1 - u) * (u - 0.1) - w), Eq(T(w), 0.001 * (u - w))]
    return wave(equations, [0, 0], [0, 0], **keywords)


def cgl():
    """A_t = -A + (1 + i/2) A_xx + (1 + 3i/2)|A|^2 A in a frame that turns at the rate a, and its
    exact pulse."""
    chirp = brentq(lambda m: ((1 + 0.5j) * (1 + 1j * m) * (2 + 1j * m) / (1 + 1.5j)).imag, 0, 1, xtol=1e-16)
    tail = (1 + 0.5j) * (1 + 1j * chirp) ** 2
    height = ((1 + 0.5j) * (1 + 1j * chirp) * (2 + 1j * chirp) / (1 + 1.5j)).real / tail.real

    def exact(s):
        return np.sqrt(height) / np.cosh(s / np.sqrt(tail.real)) ** (1 + 1j * chirp)

    n = u**2 + v**2
    equations = [
        Eq(T(u), -u + a * v + X(u, 2) - X(v, 2) / 2 + n * (u - 1.5 * v)),
        Eq(T(v), -v - a * u + X(v, 2) + X(u, 2) / 2 + n * (v + 1.5 * u)),
    ]
    return equations, tail.imag / tail.real, [lambda s: exact(s).real, lambda s: exact(s).imag]


# Verdicts


def test_nucleus():
    """Every scalar pulse is unstable (Sturm). Here 2.0001e-5 (FD on the exact profile). Tolerance 1e-6."""
    unstable_zeros(nucleus(0.49999).roots(), [2.0001e-5], 1e-6)


def test_map():
    """Generalised BBM, p = 5, is unstable for 1 < c < 1.11476 (Souganidis and Strauss). At c =
    1.001 the zero is 1.97284e-5 (Fourier). The counts are exact."""
    grid = wave([T(u) + X(u) + u**5 * X(u) - T(X(u, 2))], [0], [0], {c: 1.05}, speed=c).map(
        ("c", 1.001, 1.201, 3)
    )
    assert grid.count.tolist() == [1, 1, 0], f"counts {grid.count}, status {grid.status}, right is [1 1 0]"


def test_strong_shock():
    """Isentropic shocks are stable at any strength. FD and radius="auto" agree. No zero, and no
    claim of one."""
    equations = [Eq(T(v), X(u)), Eq(T(u) + X(pressure(1e-3)), X(X(u) / v))]
    unstable_zeros(wave(equations, [1, 0], [1e-3, 1e-3 - 1]).roots(), [], 0)
    assert "unstable" not in said(), said()


def test_gallery_gas():
    """The gallery's gas with behind = 0.005 is stable, from the same sources."""
    unstable_zeros(gallery_gas(0.005).roots(), [], 0)
    assert "unstable" not in said(), said()


def test_a_slow_gkdv_soliton():
    """gKdV, p = 5: the zero is 0.63450765 c^1.5 = 5.675e-5 by scaling. The verdict must not be "stable"."""
    found = gkdv(5, 0.002).roots()
    assert found.verdict != "stable", f"verdict 'stable' beside the warning: {said()}"


def test_no_false_denial():
    """Cubic autocatalysis has a front at every speed from 1/sqrt2 up, with an algebraic tail. A refusal
    passes; saying that there is none, and giving another wave, does not."""
    try:
        wave([Eq(T(u), X(u, 2) - u * v**2), Eq(T(v), X(v, 2) + u * v**2)], [0, 1], [1, 0], speed=1)
    except (ValueError, evanscan.UnresolvedError):
        return
    assert "no wave has speed" not in said(), said()


def test_the_simplest_pulse():
    """With no guess, the simplest pulse is expected: speed 0.1574132 (slow) or 0.5573563 (fast), by
    FD, to 1e-6. A two-humped one (speed 0.1409132, three unstable zeros) passes only with a warning."""
    speed = abs(fhn().speed)
    assert SAID or min(abs(speed - 0.1574132), abs(speed - 0.5573563)) < 1e-6, f"speed {speed}, no warning"


# No region is given


def test_nls():
    """i A_t + A_xx + |A|^6 A = 0: 2.90508838 (FD on the exact profile), to 1e-6."""
    unstable_zeros(nls(3, speed=0).roots(), [2.90508838], 1e-6)


def test_sine_gordon():
    """The kink is stable: its spectrum is the imaginary axis (Poschl-Teller)."""
    unstable_zeros(wave([T(u, 2) - X(u, 2) + sin(u)], [0], [2 * sympy.pi], speed=0.5).roots(), [], 0)


def test_gkdv_speed_4():
    """0.63450765 c^1.5, by scaling, to 2e-6."""
    unstable_zeros(gkdv(5, 4).roots(), [0.63450765 * 8], 2e-6)


def test_gkdv_near_threshold():
    """p = 4.01 is unstable. 0.004585, to 1e-5."""
    unstable_zeros(
        wave([T(u) + u**p * X(u) + X(u, 3)], [0], [0], {p: 4.01}, speed=1).roots(), [0.004585], 1e-5
    )


def test_kuramoto_sivashinsky():
    """The end states' spectrum k^2 - k^4 reaches 1/4. The verdict is "unstable", or comes with
    that warning."""
    side = 30 / 19 * (11 / 19) ** 0.5
    found = wave([T(u) + u * X(u) + X(u, 2) + X(u, 4)], [side], [-side]).roots()
    assert found.verdict == "unstable" or "essential spectrum is unstable" in said()


def test_kawahara_two_pulse():
    """Two-pulses are in turn unstable and neutral. Those 11.95 and 21.2 apart have
    real zeros. This one, 16.6 apart, has +-0.00224i by evanscan's own circle=(0, 0.01), and no growth
    above 1e-5."""
    equations = [T(u) + u * X(u) + X(u, 3) - X(u, 5)]
    one, grid = wave(equations, [0], [0], speed=2).profile(), np.linspace(-50, 50, 2001)
    both = sum(np.interp(grid + shift, one.x - one.x[one.u.argmax()], one.u) for shift in (-8.3, 8.3))
    assert np.all(wave(equations, [0], [0], speed=2, guess=[(grid, both)]).roots().zeros.real < 1e-5)


def test_solid_flame():
    """STABLAB's HighLewis model at beta = 10: 2.95165e-5 and 1.41112e-4, to 1e-6."""
    unstable_zeros(solid(10, speed_guess=0.0066).roots(), [2.95165e-5, 1.41112e-4], 1e-6)


# Finding the wave


def test_kdv_speed_100():
    """The height is c/2, exactly. Tolerance 1e-2, since the mesh may miss the top."""
    near(wave([T(u) + 6 * u * X(u) + X(u, 3)], [0], [0], speed=100).profile().u.max(), 50, 1e-2)


def test_lugiato_lefever():
    """Solitons exist at detuning 4, pump 2.2 (the lower one has the zero 1.83491546 by FD). It must end
    soon, with or without one."""
    level = min(r.real for r in np.roots([1, -8, 17, -(2.2**2)]) if abs(r.imag) < 1e-12)
    rest, n = 2.2 / (1 + 1j * (4 - level)), u**2 + v**2
    equations = [Eq(T(u), -u + 4 * v - n * v - X(v, 2) + 2.2), Eq(T(v), -v - 4 * u + n * u + X(u, 2))]
    try:
        assert np.ptp(wave(equations, [rest.real, rest.imag], [rest.real, rest.imag]).profile().u) > 0.1
    except evanscan.UnresolvedError as error:
        assert "found no wave by" in str(error)


def test_fhn_fast():
    """The gallery's guess, at eps = 0.001. Speed 0.5573562525 (FD Newton), to 1e-8."""
    guess = [0.45 * (tanh(x / 3 + 4) - tanh(x / 3 - 4)), 0.06 * (1 - tanh(x / 10)) * sech(x / 50)]
    near(fhn(guess=guess, speed_guess=0.5).speed, 0.5573562525, 1e-8)


def test_thin_film():
    """A film on an incline with the usual precursor 0.01. Speed 1 + b + b^2, to 1e-10."""
    near(wave([Eq(T(h) + X(h**3), -X(h**3 * X(h, 3)))], [1], [0.01]).speed, 1.0101, 1e-10)


def test_stablab_mhd():
    """STABLAB's MHD1 example with no guess. Speed -1 by Rankine-Hugoniot, to 1e-10."""
    near(mhd(1e-4, 2).speed, -1, 1e-10)


def test_kdv_burgers():
    """Pego, Smereka and Weinstein's unstable oscillating front, p = 6, alpha = 0.05. 0.30555 +-
    1.63533i (shooting and FD), to 1e-4. With the shooting profile as its guess, evanscan agrees."""
    one = wave([Eq(T(u) + u**6 * X(u) + X(u, 3), 0.05 * X(u, 2))], [7 ** (1 / 6)], [0])
    unstable_zeros(one.roots(box=(1e-3, 2, -2, 2), tol=1e-4), [0.30555 + 1.63533j, 0.30555 - 1.63533j], 1e-4)


def test_cahn_hilliard_split():
    """The kink tanh(x / sqrt2), written with the chemical potential, from the exact guess. Stable."""
    equations = [Eq(T(u), X(v, 2)), Eq(v, u**3 - u - X(u, 2))]
    unstable_zeros(wave(equations, [-1, 0], [1, 0], speed=0, guess=[tanh(x / 2**0.5), 0]).roots(), [], 0)


# A symmetry or a family, from the exact profile


def test_cgl_pulse():
    """Pereira and Stenflo's pulse: 3.46629414 (FD, and evanscan.System on the exact profile), to 1e-6."""
    equations, rate, guess = cgl()
    unstable_zeros(
        wave(equations, [0, 0], [0, 0], {a: rate}, speed=0, guess=guess).roots(), [3.46629414], 1e-6
    )


def test_overcompressive_mhd():
    """The parallel profile at B = 0.7 is stable. The guess singles it out."""
    step = 0.1 + 0.45 * (1 - tanh(x / 2))
    unstable_zeros(mhd(0.1, 0.7, guess=[step, step - 1, 0, 0]).roots(box=(0.01, 2, -2, 2)), [], 0)


# Equations as papers write them


def test_arrhenius_flame():
    """Ze = 14, Le = 4, with no cut-off: the cold rate is 1e-29. 0.5683071 and 0.9198816 (FD), to 2e-6."""
    rate = 24.5 * Y * exp(14 * (u - 1) / (1 + 0.8 * (u - 1)))
    one = wave([Eq(T(u), X(u, 2) + rate), Eq(T(Y), X(Y, 2) / 4 - rate)], [1, 0], [0, 1])
    unstable_zeros(one.roots(), [0.5683071, 0.9198816], 2e-6)


def test_gierer_meinhardt():
    """u^2/v is 0/0 at rest. 0.10903646 +- 0.81214115i (FD Newton and matrix), to 1e-6."""
    equations = [Eq(T(u), 0.01 * X(u, 2) - u + u**2 / v), Eq(3 * T(v), X(v, 2) - v + 10 * u**2)]
    one = wave(equations, [0, 0], [0, 0], guess=[0.5 * sech(5 * x) ** 2, sech(x) / 3])
    unstable_zeros(one.roots(), [0.10903646 + 0.81214115j, 0.10903646 - 0.81214115j], 1e-6)


def test_erf():
    """An odd bistable term: speed 0, to 1e-10, and stable (Sturm)."""
    near(wave([Eq(T(u), X(u, 2) - u + sympy.erf(2 * u) / sympy.erf(2))], [1], [-1]).speed, 0, 1e-10)


def test_kink_in_the_reaction():
    """Continuous, so within the documented class. The linearisation is a square well: closed
    form, to 1e-6."""
    half = (np.pi - np.arctan(2**0.5)) / 2**0.5
    right = 2 - brentq(lambda k: k * np.tan(k * half) - np.sqrt(3 - k * k), 0, 1) ** 2
    one = wave([Eq(T(u), X(u, 2) - u + 3 * sympy.Max(u - 1, 0))], [0], [0], speed=0, guess=[2 * sech(x)])
    unstable_zeros(one.roots(), [right], 1e-6)


def test_mckean():
    """Speed (1 - 2a) / sqrt(a (1 - a)), to 1e-8. Naming the jump, as for Heaviside, passes too."""
    try:
        near(
            wave([Eq(T(u), X(u, 2) - u + Piecewise((1, u > 0.3), (0, True)))], [1], [0]).speed,
            0.4 / 0.21**0.5,
            1e-8,
        )
    except ValueError as error:
        assert "continuous" in str(error), error


def test_time_called_tau():
    """Nagumo in u(tau, x): speed 0.2 / sqrt2, to 1e-8. A refusal that names tau passes too."""
    tau = sympy.Symbol("tau")
    f = sympy.Function("u")(tau, x)
    try:
        near(wave([Eq(f.diff(tau), X(f, 2) + f * (1 - f) * (f - 0.4))], [1], [0]).speed, 0.2 / 2**0.5, 1e-8)
    except ValueError as error:
        assert "tau" in str(error), error


# Studies


def test_map_past_a_fold():
    """The Gray-Scott pulse ends at gamma = 2/9 (exact). The four points before it must come back, with
    a status."""
    one = gray_scott(0.2, guess=[1 - 0.5 * sech(x) ** 2, 2.3 * sech(x) ** 2], speed=0)
    status = one.map(("a", 0.19, 0.23, 5), box=(0.01, 10, -1, 1)).status.tolist()
    assert status[:4] == ["ok"] * 4 and status[4] != "ok", status


def test_nls_threshold():
    """The soliton of |A|^(2p) A turns unstable at p = 2 (Vakhitov and Kolokolov), to 1e-3."""
    paths = nls(p, {p: 3}, speed=0).track(("p", 2.05, 1.95), box=(-0.9, 0.9, -0.9, 0.9), tol=1e-4)
    assert any(abs(event.value - 2) < 1e-3 for event in paths.events), paths


# Other kinds of waves


def test_transverse():
    """Cubic autocatalysis, diffusion ratio 3, wavenumber 0.1: 0.00049577 (FD), to 1e-7."""
    f, g = (sympy.Function(name)(x, y, t) for name in "uv")
    equations = [
        Eq(T(f), 3 * (X(f, 2) + f.diff(y, 2)) - f * g**2),
        Eq(T(g), X(g, 2) + g.diff(y, 2) + f * g**2),
    ]
    one = wave(equations, [0, 1], [1, 0], {b: 0.1}, transverse={y: b})
    unstable_zeros(one.roots(box=(-0.005, 0.1, -0.05, 0.05)), [0.00049577], 1e-7)


def test_periodic():
    """The Ginzburg-Landau roll of wavenumber 0.7. Eckhaus's formula gives 0.10476242, twice, at angle
    0, to 1e-6."""
    n = 1 - u**2 - v**2
    guess = [0.7 * sympy.cos(0.7 * x), 0.7 * sin(0.7 * x)]
    one = evanscan.PeriodicWave(
        [Eq(T(u), X(u, 2) + n * u), Eq(T(v), X(v, 2) + n * v)], period=2 * np.pi / 0.7, guess=guess
    )
    near(one.floquet_spectrum([0], box=(0.01, 1, -1, 1)).zeros[0], 0.10476242, 1e-6)


def test_complex():
    """As test_nls, typed as one complex equation."""
    one = wave([sympy.I * T(u) + X(u, 2) - u + abs(u) ** 6 * u], [0], [0], speed=0)
    unstable_zeros(one.roots(box=(0.01, 10, -10, 10)), [2.90508838], 1e-6)


def test_free_frequency():
    """The Pereira-Stenflo frequency, 2.2281395338 (closed form), from a rough value, to 1e-8."""
    equations, rate, guess = cgl()
    near(
        wave(equations, [0, 0], [0, 0], {a: 2.2}, speed=0, guess=guess, free=[a]).parameters["a"], rate, 1e-8
    )


def test_free_end_state():
    """mKdV-Burgers' undercompressive shock ends at -1 + sqrt2 alpha / 3 (Jacobs, McKinney and
    Shearer), to 1e-8."""
    one = wave([Eq(T(u) + X(u**3), X(u, 3) + 0.6 * X(u, 2))], [1], [b], {b: -0.7}, free=[b])
    near(one.parameters["b"], -1 + 0.2 * 2**0.5, 1e-8)


def test_potential():
    """The pulse is sqrt(3/2) sech x, and its zero s^2 - 1 with s (s + 1) = 5 (Poschl-Teller), to 1e-6."""
    one = wave([Eq(T(u), X(u, 2) - u + u**3 + sech(x) ** 2 * u / 2)], [0], [0], speed=0, guess=[sech(x)])
    unstable_zeros(one.roots(), [((21**0.5 - 1) / 2) ** 2 - 1], 1e-6)


def test_lambda_in_a_wall():
    """Eady's problem at mu = 1.6, with lambda = -i c: growth 0.19363099 (closed form), to 1e-6."""
    table = np.zeros((2, 21, 2, 2), complex)
    table[0, :, 0, 1], table[0, :, 1, 0] = 1, 1.6**2
    one = evanscan.System(
        np.linspace(0, 1, 21), table, left=[[[1, 0]], [[0, 1j]]], right=[[[1, -1]], [[0, 1j]]]
    )
    unstable_zeros(one.roots(box=(0.01, 1, -1, 1)), [0.19363099 - 0.5j], 1e-6)


def test_a_track_names_a_fold():
    """The Gray-Scott pulse ends at 2/9, exactly."""
    one = gray_scott(0.21, guess=[1 - 0.5 * sech(x) ** 2, 2.3 * sech(x) ** 2], speed=0)
    assert one.at(a=0.22).parameters["a"] == 0.22
    with pytest.raises(evanscan.UnresolvedError, match=r"fold just beyond a = 0\.222"):
        one.at(a=0.23)
    with pytest.raises(evanscan.UnresolvedError, match="fold") as stopped:
        one.track(("a", 0.215, 0.23), box=(0.5, 10, -1, 1))
    assert stopped.value.partial.values[-1] == pytest.approx(2 / 9, abs=1e-4)


def test_a_complex_guess_is_never_cut_to_its_real_part():
    with pytest.raises(ValueError, match="the guess is complex"):
        wave([Eq(T(u), X(u, 2) - u + u**3)], [0], [0], guess=[lambda x: (1 + 1j) / np.cosh(x)])
