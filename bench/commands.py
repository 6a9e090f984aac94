"""Ratios of whole commands: python bench/commands.py COMMAND"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

ROUNDS, STUDY_ROUNDS = 3, 5
EASY = "roots --Ea 5"
STUDIES = {
    "track": "track --vary Ea=2:8",
    "boundary": "boundary --vary viscosity=0.01:0.4 --solve Ea=2:10",
    "map": "map --vary viscosity=0.05:0.4:4 --vary Ea=2:8:16",
}


def record(subject: str, quantity: str, value: float, unit: str) -> None:
    print(f"{subject},cpu,{quantity},{value:.4g},{unit}", flush=True)


def run(program: str, line: str, threads: int = 1, copies: int = 1) -> tuple[float, float]:
    """The seconds until all copies are done, and the peak memory of one in MB."""
    arguments = [program, *line.split(), "--backend", "cpu", "--threads", str(threads)]
    start = time.perf_counter()
    children = [
        subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        for _ in range(copies)
    ]
    outcomes = [os.wait4(child.pid, 0) for child in children]
    if any(status for _, status, _ in outcomes):
        sys.exit(f"bench: '{' '.join(arguments)}' failed")
    return time.perf_counter() - start, outcomes[0][2].ru_maxrss / 1024


def race(jobs: Sequence[tuple[str, str, int, int]], rounds: int = ROUNDS) -> list[tuple[float, float]]:
    """The jobs take turns, and the best time of each counts."""
    turns = [[run(*job) for job in jobs] for _ in range(rounds)]
    return [min(results) for results in zip(*turns, strict=True)]


def compare(program: str, base: str, others: dict[str, str], against: str) -> None:
    (unit, _), *results = race([(program, line, 1, 1) for line in (base, *others.values())], 2 * ROUNDS)
    for name, (seconds, memory) in zip(others, results, strict=True):
        record(name, f"time against {against}", seconds / unit, "ratio")
        record(name, "peak memory", memory, "MB")


def write_fast_system(folder: Path, rate: float) -> str:
    """A well, coupled both ways to a mode that decays at this rate."""
    lines = ["evanscan-system 1", "n 3", "degree 1"]
    for index in range(1201):
        x = index / 40 - 15
        bump = math.cosh(x) ** -2
        rows = [0, 1, 0, 1 - 6 * bump, 0, bump, rate * bump, 0, -rate, 0, 0, 0, 1, 0, 0, 0, 0, -1]
        lines.append(" ".join(map(repr, [x, *rows])))
    path = folder / f"fast{rate:g}.txt"
    path.write_text("\n".join(lines) + "\n")
    return f"count --system {path} --box 0.5:5,-1:1"


def measure_stiffness(program: str) -> None:
    count = "count --Ea 5 --radius 3 --viscosity "
    compare(
        program,
        count + "1e-2",
        {f"viscosity {nu}": count + nu for nu in ("1e-4", "1e-5", "1e-6")},
        "viscosity 1e-2",
    )
    with tempfile.TemporaryDirectory() as folder:
        base, *others = (write_fast_system(Path(folder), rate) for rate in (1e2, 1e4, 1e6, 1e8))
        compare(
            program,
            base,
            dict(zip(("fast mode 1e4", "fast mode 1e6", "fast mode 1e8"), others, strict=True)),
            "rate 1e2",
        )
    others_by_name = {
        "weak inviscid wave": "roots --model znd --q0 0.4467 --E0 60 --overdrive 1.0001",
        "long viscous tail": "roots --Ea 0.5 --viscosity 0.005 --gamma 1.1 --q 2.3",
        "wavenumber 0.4": f"{EASY} --wavenumber 0.4",
        "without the look beyond the region": f"{EASY} --radius 10",
    }
    compare(program, EASY, others_by_name, EASY)
    classical = "roots --model znd --q0 50 --E0 26 --overdrive "
    compare(program, classical + "1.2", {"overdrive 1": classical + "1"}, "overdrive 1.2")


def measure_study(name: str, line: str, program: str) -> None:
    jobs = [(program, line, 1, 1), (program, line, 2, 1), (program, line, 1, 2)]
    _, two, apart = (seconds for seconds, _ in race(jobs, STUDY_ROUNDS))
    record(name, "two threads against two processes", apart / 2 / two, "ratio")
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            (alone, _), (both, _) = race(jobs[:2], 2)
        finally:
            busy.kill()
    record(name, "time of two threads against one beside a busy core", both / alone, "ratio")


def main(program: str) -> None:
    # Two cores, so that a busy one is in the way on any machine.
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    measure_stiffness(program)
    for name, line in STUDIES.items():
        measure_study(name, line, program)


if __name__ == "__main__":
    main(*sys.argv[1:])
