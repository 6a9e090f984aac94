"""What hard waves cost against their mild twins: python bench/distribution.py COMMAND [NUMBER OF WAVES]"""

import os
import random
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable

import numpy as np

SEED, WAVES = 1, 400
Draw = Callable[[random.Random], tuple[str, str]]


def gas(chance: random.Random) -> str:
    gamma, heat, energy = chance.uniform(1.15, 1.4), 10 ** chance.uniform(0, 1.7), chance.uniform(10, 40)
    return f"--units classical --gamma {gamma:.3f} --q0 {heat:.3g} --E0 {energy:.3g} --radius 6"


def stiff(chance: random.Random) -> tuple[str, str]:
    wave = f"--Ea {chance.uniform(2, 6):.3f} --radius 3 --viscosity"
    return f"{wave} {10 ** chance.uniform(-6, -3):.2g}", f"{wave} 0.01"


def stiff_arrhenius(chance: random.Random) -> tuple[str, str]:
    wave = f"{gas(chance)} --kinetics arrhenius --overdrive {chance.uniform(1.2, 2):.3f} --viscosity"
    return f"{wave} {10 ** chance.uniform(-6, -3):.2g}", f"{wave} 0.01"


def sonic(chance: random.Random) -> tuple[str, str]:
    wavenumber = chance.choice([0, 10 ** chance.uniform(-1, 0.5)])
    wave = f"--model znd {gas(chance)} --wavenumber {wavenumber:.3g} --overdrive"
    return f"{wave} {1 + chance.choice([0, 10 ** chance.uniform(-5, -2)]):.7g}", f"{wave} 1.2"


def long_tail(chance: random.Random) -> tuple[str, str]:
    """At a low activation energy, the last of the fuel burns as slowly as the first."""
    wave = f"--viscosity {10 ** chance.uniform(-3, -1):.2g} --radius 3 --Ea"
    return f"{wave} {chance.uniform(0.3, 1.5):.3f}", f"{wave} 3.1"


KINDS: dict[str, Draw] = {
    "stiff": stiff,
    "stiff, Arrhenius": stiff_arrhenius,
    "at or near CJ": sonic,
    "long viscous tail": long_tail,
}


def cost(program: str, flags: str) -> tuple[float, float] | None:
    """Processor seconds and MB, or None if the search is refused."""
    words = [program, "roots", *flags.split(), "--backend", "cpu", "--threads", "1"]
    child = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    return None if status else (usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def main(program: str, waves: str = str(WAVES)) -> None:
    chance, refused = random.Random(SEED), dict.fromkeys(KINDS, 0)
    measured: dict[str, list[tuple[float, float, str]]] = defaultdict(list)
    for _ in range(int(waves) // len(KINDS)):
        for kind, draw in KINDS.items():
            flags, twin = draw(chance)
            hard, mild = cost(program, flags), cost(program, twin)
            if hard and mild:
                measured[kind].append((hard[0] / mild[0], hard[1], flags))
            else:
                refused[kind] += 1
    for kind, rows in measured.items():
        ratios = [row[0] for row in rows]
        for name, value in (("median", 50), ("95th percentile", 95), ("worst", 100)):
            print(f'"{kind}",cpu,{name} time against the mild twin,{np.percentile(ratios, value):.3g},ratio')
        print(f'"{kind}",cpu,largest peak memory,{max(row[1] for row in rows):.3g},MB')
        print(f'"{kind}",cpu,pairs with a refusal,{refused[kind]},count')
        print(f"bench: the worst of '{kind}' is {max(rows)[2]}", file=sys.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
