"""From a Cantera solution to checked zeros, beside the paper's easy wave."""

import time
import warnings
from collections.abc import Callable

import cantera

import evanscan

ROUNDS = 5
WAVES = {
    "hydrogen and air": ("h2o2.yaml", "H2:2 O2:1 N2:3.76", 1.1, (5e4, 2e7, -1e8, 1e8)),
    "methane and oxygen": ("gri30.yaml", "CH4:1 O2:2", 1.2, (3e4, 3e7, -6e7, 6e7)),
}


def least_time(job: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def report(name: str, mechanism: str, mixture: str, overdrive: float, box: tuple[float, ...]) -> None:
    gas = cantera.Solution(mechanism)
    gas.TPX = 300, 101325, mixture
    easy = least_time(lambda: evanscan.Detonation(Ea=5, threads=1).roots())
    own = least_time(lambda: evanscan.ZND(gas, overdrive, threads=1).roots(box=box))
    print(f"{name},cpu,time,{own:.3g},s")
    print(f"{name},cpu,time against roots --Ea 5,{own / easy:.3g},ratio")


if __name__ == "__main__":
    warnings.simplefilter("ignore", evanscan.EvansWarning)
    for title, wave in WAVES.items():
        report(title, *wave)
