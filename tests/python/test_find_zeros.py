"""The zero finder on functions as people write them."""

import cmath
import os
import signal
import subprocess
import sys
import threading
import time

import mpmath
import numpy as np
import pytest

import evanscan


@pytest.mark.parametrize(
    "f",
    [
        lambda z: np.prod([z - r for r in (0.1, 0.5)]),
        lambda z: cmath.exp(z) * (z - 0.1) * (z - 0.5),
        lambda z: mpmath.exp(z) * (z - 0.1) * (z - 0.5),
        lambda z: mpmath.mpf(2) * (z - 0.1) * (z - 0.5),
        lambda z: np.linalg.det(np.diag([0.1, 0.5]) - z * np.eye(2)),
        lambda z: (z - 0.1) * np.sum(z - 0.5),
        lambda z: (z - 0.1) * (z - 0.5) if abs(z) < 9 else 1,
    ],
)
def test_functions_of_one_point(f):
    assert evanscan.find_zeros(f, circle=(0, 1)).zeros == pytest.approx([0.1, 0.5], abs=1e-7)


@pytest.mark.parametrize(
    ("f", "region", "expected"),
    [
        (lambda z: np.cosh(z) - 1, {"circle": (0, 1)}, {0: 2}),
        (lambda z: 1 - np.cos(z), {"box": (-1, 7, -1, 1)}, {0: 2, 2 * np.pi: 2}),
        (lambda z: np.sin(z) - z, {"circle": (0, 3)}, {0: 3}),
        (
            lambda z: np.exp(1j * z * z) - 1,
            {"circle": (0, 3)},
            {0: 2} | {np.sqrt(2 * np.pi) * 1j**j: 1 for j in range(4)},
        ),
        (lambda z: np.sin(z) / z**2, {"annulus": (0, 1, 4)}, {np.pi: 1, -np.pi: 1}),
    ],
)
@pytest.mark.filterwarnings("ignore:rounding")
def test_multiple_zeros_in_rounding_and_an_annulus(f, region, expected):
    found = evanscan.find_zeros(f, **region)
    assert found.zeros.size == len(expected)
    for zero, multiplicity in expected.items():
        index = np.argmin(abs(found.zeros - zero))
        assert abs(found.zeros[index] - zero) <= found.errors[index] < 1e-4
        assert found.multiplicities[index] == multiplicity


def test_the_default_region_gets_a_warning():
    with pytest.warns(evanscan.EvansWarning, match="no region was given"):
        assert evanscan.find_zeros(lambda z: (z + 1) * (z - 2)).count == 1


@pytest.mark.filterwarnings("ignore:rounding")
@pytest.mark.parametrize("size", [1e-15, 1e15])
def test_regions_of_any_size(size):
    found = evanscan.find_zeros(lambda z: np.cos(z / size), box=np.array([0, 5, -1, 1]) * size)
    assert found.zeros / size == pytest.approx([np.pi / 2, 3 * np.pi / 2], rel=1e-7)


@pytest.mark.parametrize("height", [1, 1.3, 2.1])
def test_noise_does_not_decide_the_order(height):
    found = evanscan.find_zeros(np.sin, box=(-20, 20, -1, height))
    assert found.zeros == pytest.approx(np.pi * np.arange(-6, 7), abs=1e-7)


def test_overflowing_logarithms_are_refused():
    with pytest.raises(evanscan.UnresolvedError, match="beyond the range"):
        evanscan.find_zeros(lambda z: 1.7e308 * np.sign(z.real) + np.log(z), log=True, circle=(0, 1))


def test_real_signals_always_arrive_as_interrupts():
    for attempt in range(40):
        timer = threading.Timer(0.001 * attempt, os.kill, [os.getpid(), signal.SIGINT])
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            evanscan.find_zeros(np.sin, box=(-3e4, 3e4, -1, 1))
            time.sleep(60)
        timer.join()


INTERRUPT_EVERYWHERE = """
import sys, numpy as np, evanscan

def interrupt_after(calls):
    def profile(frame, event, _):
        nonlocal calls
        while frame and frame.f_code.co_name != "serve":
            frame = frame.f_back
        if frame and event == "c_return" and (calls := calls - 1) < 0:
            raise KeyboardInterrupt
    return profile

interrupts = 0
for calls in range(60):
    sys.setprofile(interrupt_after(calls))
    try:
        evanscan.find_zeros(np.sin, box=(-30, 30, -1, 1))
    except KeyboardInterrupt:
        interrupts += 1
print(interrupts)
"""


def test_an_interrupt_after_any_call_leaves_no_lock_held():
    """Python looks for signals as each C function returns, so also just after it has taken a lock."""
    command = [sys.executable, "-c", INTERRUPT_EVERYWHERE]
    assert subprocess.run(command, capture_output=True, text=True, timeout=60).stdout == "60\n"


@pytest.mark.parametrize("name", ["Ea", "x", "tol"])
def test_nothing_can_be_assigned_and_ignored(name):
    x = np.linspace(0, 1, 5)
    system = evanscan.System(x, np.ones((2, 5, 2, 2)))
    for thing in (evanscan.Detonation(), system, evanscan.Family(print, Ea=1), evanscan.Detonation().roots()):
        with pytest.raises(AttributeError):
            setattr(thing, name, 2)
    with pytest.raises(ValueError, match="read-only"):
        system.x[0] = -1
