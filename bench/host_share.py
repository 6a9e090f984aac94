"""The host's work under `cuda`, as a share of the whole job on `cpu`: python bench/host_share.py COMMAND

Both are processor times of the command on one thread, measured on the CPU. stand_in.c takes the GPU's place.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from commands import ROUNDS, STUDIES, record, write_fast_system


def processor_seconds(program: str, line: str, backend: str) -> tuple[float, float]:
    """All of them but for the stand-in's own work, and the part of that which the operating system took."""
    module = Path(program).resolve().parent / "libevs_stand_in.so"
    with subprocess.Popen(
        [program, *line.split(), "--backend", backend, "--threads", "1"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"EVANSCAN_CUDA_MODULE": str(module)},
    ) as child:
        assert child.stderr
        messages = child.stderr.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"bench: 'evanscan {line}' failed: {messages}")
    on_device = sum(map(float, re.findall(r"stand-in: (\S+) seconds", messages)))
    return usage.ru_utime + usage.ru_stime - on_device, usage.ru_stime


def measure(name: str, program: str, line: str, rounds: int = 1) -> None:
    """The two back ends take turns, and the best time of each counts."""
    turns = [
        [processor_seconds(program, line, backend) for backend in ("cuda", "cpu")] for _ in range(rounds)
    ]
    (host, system), (whole, _) = map(min, zip(*turns, strict=True))
    record(name, "share that stays on the host (measured on the CPU)", host / whole, "ratio")
    record(name, "the operating system's part of it (measured on the CPU)", system / whole, "ratio")


def main(program: str) -> None:
    measure("map of 1024 waves", program, "map --vary viscosity=0.05:0.4:32 --vary Ea=2:8:32", ROUNDS)
    measure("track of 1000 steps", program, STUDIES["track"] + " --steps 1000", ROUNDS)
    measure("map of 256 stiff waves", program, "map --vary viscosity=0.001:0.01:8 --vary Ea=2:8:32", 2)
    measure("map of 64 waves", program, STUDIES["map"], ROUNDS)
    measure("track with its own steps", program, STUDIES["track"], ROUNDS)
    with tempfile.TemporaryDirectory() as folder:
        output = f" --output {folder}/scan.npy"
        measure("scan to npy", program, "eval --Ea 5 --nodes 1e7" + output, ROUNDS)
        search = write_fast_system(Path(folder), 1e2)
        measure("search of a system", program, search, ROUNDS)
        measure(
            "scan of a system", program, search.replace("count", "eval --nodes 2e5 --tol 1e-5", 1) + output
        )


if __name__ == "__main__":
    main(sys.argv[1])
