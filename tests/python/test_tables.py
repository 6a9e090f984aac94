"""Users' tables: in any units, with their own errors, and refused for the right reason."""

import warnings
from contextlib import suppress

import numpy as np
import pytest
from helpers import run, run_json
from tables import (
    coefficients,
    exponential_well_level,
    kdv,
    nls,
    poeschl_teller,
    sech,
    stepped_well_level,
    well,
)

import evanscan

BOX = (1, 5, -1, 1)
REFUSALS = (ValueError, evanscan.UnresolvedError)


def coupled_wells(x):
    """Two wells that are coupled one way, with eigenvalues 3 and 4.0625 in BOX."""
    first, second, link = 1 - 6 * sech(x) ** 2, 1 - 7.3125 * sech(x) ** 2, 0.3 * sech(x) ** 2
    return coefficients(
        x,
        [[0, 1, 0, 0], [first, 0, link, link], [0, 0, 0, 1], [0, 0, second, 0]],
        [[0] * 4, [1, 0, 0, 0], [0] * 4, [0, 0, 1, 0]],
    )


@pytest.mark.filterwarnings("ignore:.*relative to this problem's scale")
@pytest.mark.parametrize("seed", range(40))
def test_units_do_not_change_the_zeros(seed):
    random = np.random.default_rng(seed)
    x = np.linspace(-14, 14, 601)
    table = coupled_wells(x)
    n, expected = (4, [3, 4.0625]) if seed % 2 else (2, [3])
    length, rate, *units = 10 ** random.uniform(-12, 12, 2 + n)
    scaled = table[:, :, :n, :n] * np.outer(1 / np.array(units), units) / length
    scaled[1] /= rate
    problem = evanscan.System(length * x, scaled)
    found = problem.roots(box=rate * np.array(BOX))
    assert found.verdict == "unstable" and found.count == len(expected)
    assert np.all(abs(found.zeros / rate - expected) <= found.errors / rate)
    assert found.errors.max() / rate < 1e-4 and (found.errors.max() <= 1e-6 or found.info["warnings"])
    assert np.isfinite(problem.log_evans(rate * np.array([2, 2 + 1j]))).all()


def random_mesh(random, half_width, spacing):
    even = np.linspace(-half_width, half_width, 4 + int(2 * half_width / spacing)) + random.uniform(-1, 1)
    kind = random.integers(3)
    if kind == 1:
        return even + random.uniform(-0.35, 0.35, even.size) * (even[1] - even[0])
    return half_width * np.sinh(2 * even / half_width) / np.sinh(2) if kind == 2 else even


def random_table(seed):
    """A table, the eigenvalue in BOX of the problem that it samples, and whether it resolves that well."""
    random = np.random.default_rng(seed)
    kind, spacing = seed % 4, 10 ** random.uniform(-1.7, 0)
    x = random_mesh(random, random.uniform(6, 16) * (2 if kind == 1 else 1), spacing)
    order, small = random.uniform(1.6, 1.99), 10 ** random.uniform(-9, -1)
    smooth = 1 - order * (order + 1) * sech(x) ** 2
    if kind == 0:
        return x, smooth, order**2 - 1, spacing < 0.08 and x[-1] > 12
    if kind == 1:
        return x, -3 * order * np.exp(-abs(x)), exponential_well_level(3 * order), False
    if kind == 2:
        return x, 1 - 6 * sech(x) ** 2 + small * (x > 0), stepped_well_level(small), False
    return x, smooth + small / 10 * random.normal(size=x.size), order**2 - 1, False


@pytest.mark.parametrize("batch", range(4))
def test_each_answer_is_within_its_error_or_refused(batch):
    answered = 0
    for seed in range(150 * batch, 150 * (batch + 1)):
        x, potential, exact, resolved = random_table(seed)
        tol = 10.0 ** -(2 + seed // 4 % 8)
        try:
            found = well(x, potential).roots(box=BOX, tol=tol)
        except REFUSALS:
            assert not (resolved and tol >= 1e-7), seed
            continue
        assert found.count == 1 and abs(found.zeros[0] - exact) <= found.errors[0] <= tol, seed
        answered += 1
    assert answered > 25


def test_a_count_is_right_or_refused_when_the_zero_is_near_the_contour():
    answered = 0
    for seed in range(120):
        x, potential, exact, _ = random_table(seed)
        offset = (-1) ** (seed // 4) * 10.0 ** -(1 + seed // 8 % 5)
        try:
            count = well(x, potential).count(box=(exact + offset, 6, -1, 1))
        except REFUSALS:
            continue
        assert count == (offset < 0), seed
        answered += 1
    assert answered > 40


def test_a_count_needs_no_accurate_zero():
    coarse = poeschl_teller(np.linspace(-14, 14, 91))
    assert coarse.count(box=BOX) == 1
    with pytest.raises(evanscan.UnresolvedError):
        coarse.roots(box=BOX)


SQUARE = np.r_[np.linspace(-5, -1, 20), np.linspace(-1, 1, 20), np.linspace(1, 5, 20)]


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_marked_jumps_and_kinks(backend):
    square = well(SQUARE, np.repeat([0, -4.0, 0], 20), backend=backend)
    assert square.roots(box=(0.05, 5, -1, 1)).zeros == pytest.approx([0.40710148, 2.93937493], abs=1e-7)
    x = np.r_[np.linspace(-25, 0, 201), np.linspace(0, 25, 201)]
    kinked = well(x, 1.386 - 3 * np.exp(-abs(x)), backend=backend).roots(box=(-0.5, 5, -1, 1))
    assert kinked.verdict == "stable"
    assert abs(kinked.zeros[0] - (exponential_well_level(3) - 1.386)) <= kinked.errors[0]


def test_a_file_marks_a_jump():
    table = coefficients(SQUARE, [[0, 1], [np.repeat([0, -4.0, 0], 20), 0]], [[0, 0], [1, 0]])
    rows = np.column_stack([SQUARE, table.swapaxes(0, 1).reshape(SQUARE.size, -1)])
    np.savetxt("square.txt", rows, header="evanscan-system 1\nn 2\ndegree 1", comments="")
    (zero,) = run_json("roots --system square.txt --box 1:5,-1:1")["roots"]
    assert zero["re"] == pytest.approx(2.93937493, abs=1e-7)
    np.savetxt("thrice.txt", rows[[0, 1, 2, 2, 2, 3]], header="evanscan-system 1\nn 2\ndegree 1", comments="")
    assert "twice" in run("roots --system thrice.txt", status=2).stderr


FINE, EVEN = np.linspace(-14, 14, 601), np.linspace(-20, 20, 400)
NOISE = np.random.default_rng(1).normal(size=FINE.size)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: poeschl_teller(np.linspace(-14, 14, 91)), "too coarse near x"),
        (lambda: poeschl_teller(np.linspace(-14, 14, 42)), "too coarse near x"),
        (lambda: poeschl_teller(np.linspace(-4.6, 4.6, 601), 1, -1.5), "not settled.*extend"),
        (lambda: well(FINE, 1 - 6 * sech(FINE) ** 2 + 1e-5 * NOISE), "noisy"),
        (lambda: well(EVEN, -6 * np.exp(-abs(EVEN))), "kink between x = -0.05.* and x = 0.05.*twice"),
        (lambda: well(EVEN, 1 - 6 * sech(EVEN) ** 2, -0.05 * np.sign(EVEN)), "jump.*x = -0.05.*twice"),
        (lambda: well(EVEN, -4.0 * (abs(EVEN - 3) < 1)), "jump.*between x = (1.9|3.9).*twice"),
    ],
)
def test_a_refusal_names_its_cause(make, words):
    with pytest.raises(REFUSALS, match=words):
        make().roots(box=(2, 5, -1, 1))


@pytest.mark.parametrize("tol", [1e-4, 1e-6, 1e-9])
def test_a_split_multiple_zero_is_one_cluster(tol):
    soliton = nls()
    with pytest.warns(evanscan.EvansWarning, match="4 zeros lie within"):
        found = soliton.roots(circle=(0, 0.5), tol=tol)
    assert list(found.multiplicities) == [4] and abs(found.zeros[0]) < found.errors[0] < 0.1
    assert found.verdict == "marginal"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert soliton.count(circle=(0, 0.5), tol=tol) == 4


@pytest.mark.parametrize("radius", [1e-2, 1e-3, 1e-4, 1e-6])
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_small_circle_does_not_lose_a_split_zero(radius, tol):
    """The soliton has a double zero at the origin, and a third at -0.0041."""
    with suppress(evanscan.UnresolvedError):
        assert kdv(3.991).count(circle=(0, radius), tol=tol) == 2 + (radius > 0.005)
