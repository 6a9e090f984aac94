"""Random waves on the emulated GPU, against the CPU. scripts/sweep runs it."""

import json
import os
import random
import sys

from helpers import BUILD, run

EMULATOR = os.environ | {"EVANSCAN_CUDA_MODULE": str(BUILD / "tests/libevs_emulator.so")}
PTX = BUILD / "tests/module.ptx"


def draw(seed):
    chance = random.Random(seed)
    wavenumber = chance.choice([0, 10 ** chance.uniform(-1.5, 0)])
    if seed % 2:
        overdrive = 1 + chance.choice([0, 10 ** chance.uniform(-4, 0)])
        wave = f"--model znd --units classical --overdrive {overdrive:.6g}"
        wave += f" --q0 {10 ** chance.uniform(0, 1.7):.3g}"
        return f"{wave} --E0 {chance.uniform(15, 45):.3g} --wavenumber {wavenumber:.3g} --radius 4"
    wave = f"--Ea {chance.uniform(2, 7):.3g} --viscosity {10 ** chance.uniform(-6, -1):.2g}"
    return f"{wave} --wavenumber {wavenumber / 4:.3g} --radius {chance.choice([0.5, 2])}"


def counts(seed, with_ptx=False):
    """On the CPU and on the device. A false alarm is an exit status, and fails here."""
    environment = EMULATOR | ({"EVANSCAN_EMULATOR_PTX": str(PTX)} if with_ptx else {})
    line = f"count {draw(seed)} --format json --backend"
    return [
        json.loads(run(f"{line} {backend}", env=environment).stdout)["count"] for backend in ("cpu", "cuda")
    ]


if __name__ == "__main__":
    wrong = 0
    for number in range(int(sys.argv[1]), int(sys.argv[2])):
        on_cpu, on_device = counts(number, "ptx" in sys.argv)
        wrong += on_cpu != on_device
        print(
            number, "right" if on_cpu == on_device else "WRONG", on_cpu, on_device, draw(number), flush=True
        )
    sys.exit(bool(wrong))
