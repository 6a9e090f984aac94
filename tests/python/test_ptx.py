"""The code that nvcc makes of the kernels, run by the emulator's interpreter."""

import re
import signal
from pathlib import Path

import gpu_sweep
import numpy as np
import pytest
from gases import solution
from gpu_sweep import EMULATOR, PTX
from helpers import rows_of, run, run_json

import evanscan

needs_ptx = pytest.mark.skipif(not PTX.exists(), reason="built without a CUDA toolkit")
SMALL_SEARCH = "count --model znd --Ea 3 --circle 0.02,0.07,0.015 --tol 1e-3 --backend cuda"


def with_ptx(path=PTX):
    return EMULATOR | {"EVANSCAN_EMULATOR_PTX": str(path), "EVANSCAN_EMULATOR_COUNTS": "counts.csv"}


def kernels_that_ran():
    return {line.split(",")[0] for line in Path("counts.csv").read_text().splitlines()}


def save_wells(count, path, depth=6):
    x, mixing = (
        np.linspace(-14, 14, 281),
        np.linalg.qr(np.random.default_rng(0).normal(size=(count, count)))[0],
    )
    wells = (np.linspace(1, 2, count) - depth / np.cosh(x)[:, None] ** 2)[:, :, None] * np.eye(count)
    table = np.zeros((2, x.size, 2 * count, 2 * count), wells.dtype)
    table[0, :, :count, count:] = table[1, :, count:, :count] = np.eye(count)
    table[0, :, count:, :count] = mixing @ wells @ mixing.T
    evanscan.System(x, table).save(path)


def expect_the_cpus_values(wave, bound):
    line = f"eval {wave} --grid 0.5:0.6:2,0.3:0.3:1 --tol 1e-4 --backend"
    cpu, device = (rows_of(run(f"{line} {backend}", env=with_ptx()).stdout) for backend in ("cpu", "cuda"))
    for key in ("log_abs", "arg"):
        assert [float(row[key]) for row in device] == pytest.approx(
            [float(row[key]) for row in cpu], abs=bound
        ), wave


@needs_ptx
def test_every_kernel():
    save_wells(3, "complex.txt", depth=6 + 1j)
    for wave in ("--Ea 5", "--wavenumber 0.1", "--model znd", "--model znd --wavenumber 0.1"):
        expect_the_cpus_values(wave, 1e-11)
    expect_the_cpus_values("--model znd --overdrive 1 --q0 50 --E0 25 --wavenumber 0.1", 1e-9)
    expect_the_cpus_values("--system complex.txt", 1e-5)
    assert (
        run_json(SMALL_SEARCH, env=with_ptx())["count"] == run_json(SMALL_SEARCH, env=EMULATOR)["count"] == 1
    )
    assert kernels_that_ran() == set(re.findall(r"\.entry (\w+)", PTX.read_text()))


@needs_ptx
@pytest.mark.slow
def test_a_stiff_wave_and_a_large_system():
    line = "roots --Ea 4.5 --viscosity 1e-5 --circle 0.14,0.44,0.05 --tol 1e-4 --backend"
    cpu, device = (run_json(f"{line} {backend}", env=with_ptx())["roots"] for backend in ("cpu", "cuda"))
    assert len(cpu) == 1 and device == [pytest.approx(cpu[0], abs=1e-5)]
    save_wells(9, "large.txt")
    expect_the_cpus_values("--system large.txt", 1e-5)


@needs_ptx
def test_a_mechanism(monkeypatch):
    for name, value in with_ptx().items():
        monkeypatch.setenv(name, value)
    wave = evanscan.ZND(solution(), 1.3, 5000, tol=1e-4)
    assert wave.log_evans(1e6 + 2e6j, backend="cuda") == pytest.approx(wave.log_evans(1e6 + 2e6j), abs=1e-9)
    assert any("any_shape" in name for name in kernels_that_ran())


@needs_ptx
@pytest.mark.parametrize(
    ("kernel", "old", "new", "words"),
    [
        ("panel_moments", r"bar\.sync\s+0;", "", "never set|two threads race"),
        ("propagation", r"bar\.sync\s+0;", "", "never set|two threads race"),
        (
            "panel_moments",
            r"bar\.sync\s+0;",
            "mov.u32 %a, %tid.x; setp.eq.s32 %b, %a, 0; @%b ret; bar.sync 0;",
            "each barrier",
        ),
        ("place_nodes", r"(st\.global\.f64\s+\[%\w+)\+8\]", r"\1+16]", "two threads race"),
        ("panel_moments", r"(st\.shared\.f64\s+\[%\w+)\]", r"\1+8448]", "out of bounds"),
        ("unwrap", r"(ld\.global\.f64\s+%\w+, \[%\w+)\]", r"\1+4]", "not aligned"),
        ("place_nodes", r"st\.global\.f64\s+\[%\w+\+8\], %\w+;", "", "never set"),
        ("unwrap", r"add\.f64", "addx.f64", "unknown instruction"),
    ],
)
def test_the_interpreter_catches(kernel, old, new, words):
    """Each case spoils one kernel: by a barrier that is gone, an index that is off by one, and so on."""
    text = PTX.read_text()
    start = re.search(rf"\.entry _Z\d+{kernel}_kernel", text).start()
    end = text.index("\n}", start)
    spoilt, changes = re.subn(old, new, text[start:end])
    assert changes
    Path("spoilt.ptx").write_text(text[:start] + spoilt + text[end:])
    assert re.search(words, run(SMALL_SEARCH, env=with_ptx("spoilt.ptx"), status=-signal.SIGABRT).stderr)


@pytest.mark.parametrize("seed", range(6))
def test_random_waves_under_the_emulator(seed):
    on_cpu, on_device = gpu_sweep.counts(seed)
    assert on_cpu == on_device
