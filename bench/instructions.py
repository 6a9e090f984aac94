"""The instructions of one node, counted in nvcc's own code, and the speeds that they would allow on a card.

The counts are exact, and the same on every machine. The ceilings are a model, and no measurement.
"""

import csv
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import cantera
import numpy as np

import evanscan

NODES = 32
# From NVIDIA's data sheets: the FP64 peak without tensor cores in TFLOP/s, and how many instructions of any
# kind can be issued in the time of one FP64 instruction.
CARDS = {"A100": (9.7, 4), "H100": (34, 2), "RTX 4090": (1.3, 64)}


def coupled_wells(count: int) -> evanscan.System:
    x = np.linspace(-14, 14, 561)
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(count, count)))[0]
    depths = mixing @ np.diag(np.linspace(1, 6, count)) @ mixing.T
    a = np.zeros((2, x.size, 2 * count, 2 * count))
    a[0, :, :count, count:] = a[1, :, count:, :count] = np.eye(count)
    a[0, :, count:, :count] = np.eye(count) - depths / np.cosh(x)[:, None, None] ** 2
    return evanscan.System(x, a)


def problems() -> Iterator[tuple[str, evanscan.Detonation | evanscan.System | evanscan.ZND, float]]:
    """Each with the radius of its nodes."""
    yield "viscous", evanscan.Detonation(Ea=5), 10
    yield "viscous with a wavenumber", evanscan.Detonation(Ea=5, wavenumber=0.4), 10
    yield "inviscid", evanscan.Detonation(Ea=5, model="znd"), 10
    gas = cantera.Solution("h2o2.yaml")
    gas.TPX = 300, 101325, "H2:2 O2:1 N2:3.76"
    yield "hydrogen and air", evanscan.ZND(gas, 1.1), 1e8
    yield "system with n = 32", coupled_wells(16), 10


def last_launches(log: Path) -> dict[str, tuple[int, ...]]:
    """Each kernel's instructions, FP64 instructions and fused multiply-adds. The checks come before these."""
    rows = csv.reader(log.read_text().splitlines())
    return {re.findall(r"[a-z_]+_kernel", name)[0]: tuple(map(int, counts)) for name, *counts in rows}


def report(name: str, kernels: dict[str, tuple[int, ...]]) -> None:
    for kernel, (total, doubles, fused) in kernels.items():
        print(f"{name},PTX,instructions of {kernel} for a node,{total / NODES:.0f},count")
        print(f"{name},PTX,FP64 fraction of {kernel},{doubles / total:.2f},ratio")
        print(f"{name},PTX,fused multiply-adds of {kernel} for a node,{fused / NODES:.0f},count")
    total, doubles, _ = np.sum(list(kernels.values()), axis=0) / NODES
    for card, (peak, issue) in CARDS.items():
        ceiling = peak * 1e12 / 2 / max(doubles, total / issue)
        print(f"{name},model of the {card},ceiling,{ceiling:.2g},nodes/s")


if __name__ == "__main__":
    tests = Path(sys.argv[1]).resolve() / "tests"
    with tempfile.TemporaryDirectory() as folder:
        counts_file = Path(folder) / "counts.csv"
        os.environ["EVANSCAN_CUDA_MODULE"] = str(tests / "libevs_emulator.so")
        os.environ["EVANSCAN_EMULATOR_PTX"] = str(tests / "module.ptx")
        os.environ["EVANSCAN_EMULATOR_COUNTS"] = str(counts_file)
        for title, problem, radius in problems():
            problem.log_evans(radius * np.exp(1j * np.linspace(0, np.pi / 2, NODES)), backend="cuda")
            report(title, last_launches(counts_file))
            counts_file.unlink()
