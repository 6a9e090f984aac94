"""The host's work under `cuda`, as a share of the whole job on `cpu`: python bench/host_share.py COMMAND

Both are processor times of the command on one thread, measured on the CPU. stand_in.c takes the GPU's place.
"""

import os
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from commands import STUDIES, record, write_fast_system

ROUNDS = 5


def processor_seconds(program: str, line: str, backend: str) -> float:
    """Those of the stand-in's own work are left out."""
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
    return usage.ru_utime + usage.ru_stime - sum(map(float, re.findall(r"stand-in: (\S+) seconds", messages)))


def measure(name: str, program: str, line: str, rounds: int = ROUNDS) -> None:
    shares = [
        processor_seconds(program, line, "cuda") / processor_seconds(program, line, "cpu")
        for _ in range(rounds)
    ]
    record(name, "share that stays on the host (measured on the CPU)", statistics.median(shares), "ratio")


def main(program: str) -> None:
    measure("map", program, STUDIES["map"])
    measure("track", program, STUDIES["track"])
    measure("track of 200 steps", program, STUDIES["track"] + " --steps 200", 3)
    measure("boundary", program, STUDIES["boundary"], 1)
    with tempfile.TemporaryDirectory() as folder:
        measure("scan to npy", program, f"eval --Ea 5 --nodes 5000000 --output {folder}/scan.npy", 1)
        measure("search of a system", program, write_fast_system(Path(folder), 1e2))


if __name__ == "__main__":
    main(sys.argv[1])
