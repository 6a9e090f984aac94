"""Follows the one solution that leaves an end state, where there is only one, toward the other end."""

import dataclasses
import itertools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.integrate import LSODA

from .compiling import Array
from .setting import Setting

# A shot starts this share of the jump from its end, or for a pulse this share of the end state or of 1.
FRONT_OFFSET, PULSE_OFFSET = 1e-7, 1e-9
# A shot is a guess if it comes back to within this share of its furthest distance from the goal.
CLOSE = 0.2
MOST_STEPS, MOST_AIMING_STEPS, BISECTIONS, MOST_BRACKETS = 40000, 1500, 22, 3
SPEEDS = np.geomspace(0.01, 30, 8)


@dataclasses.dataclass(frozen=True)
class Shot:
    """The path up to its nearest approach to the goal, how near that is, and the side on which it passes."""

    speed: float
    x: Array
    states: Array
    miss: float
    side: Array


def shoot(setting: Setting, values: Sequence[float], start: int, sign: int, most_steps: int) -> Shot | None:
    form, given = setting.form(values), setting.end_states(values)
    constants, ends = form.constants(given[0], values), form.end_states(given)
    origin, goal, n = ends[start], ends[1 - start], ends.shape[1]
    size = abs(goal - origin).max()
    offset = FRONT_OFFSET * size or PULSE_OFFSET * (abs(origin).max() or 1)
    moved = form.slopes(constants, origin + 10 * offset * np.vstack([np.eye(n), -np.eye(n)]))
    jacobian = (1 - 2 * start) * (moved[:n] - moved[n:]).T / (20 * offset)
    if not np.all(np.isfinite(jacobian)):
        return None
    rates, vectors = np.linalg.eig(jacobian)
    leaving = np.flatnonzero(rates.real > 1e-7 * abs(rates).max())
    if len(leaving) != 1:
        return None
    vector = vectors[:, leaving[0]].real
    vector *= sign * np.sign(vector[np.argmax(abs(vector) > 1e-3 * abs(vector).max())])
    far = (1 - 2 * start) * 1e5 / abs(rates[leaving[0]])
    solver = LSODA(
        form.slope_function(constants), 0, origin + offset * vector, far, rtol=1e-9, atol=1e-4 * offset
    )
    x, states, furthest, nearest, miss = [0.0], [solver.y], size, 0, np.inf
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while solver.status == "running" and len(x) < most_steps and miss > 1e-5:
            solver.step()
            distance = abs(solver.y - goal).max()
            # An oscillating tail comes nearer with each turn, and anything else is gone for good.
            if (
                not distance < 1e12 * offset / FRONT_OFFSET
                or solver.t == x[-1]
                or (miss < (CLOSE / 20 if size else CLOSE) and distance > 0.5 * furthest)
                or (size and distance > 1e3 * size)
            ):
                break
            x.append(solver.t)
            states.append(solver.y)
            furthest = max(furthest, distance)
            if distance < miss * furthest and distance < 0.9 * furthest:
                nearest, miss = len(x), distance / furthest
    order = 1 - 2 * start
    return Shot(
        values[-1],
        np.array(x[:nearest][::order]),
        np.array(states[:nearest][::order]),
        miss,
        states[-1] - goal,
    )


def _aim(
    setting: Setting, values: Sequence[float], start: int, sign: int, speeds: Sequence[float]
) -> Iterator[Shot]:
    """Bisects the speed between shots that pass the goal on opposite sides."""

    def at(speed: float) -> Shot | None:
        try:
            return shoot(setting, [*values[:-1], speed], start, sign, MOST_AIMING_STEPS)
        except ValueError:
            return None

    pairs = itertools.pairwise(map(at, speeds))
    brackets = ((low, high) for low, high in pairs if low and high and low.side @ high.side < 0)
    for low, high in itertools.islice(brackets, MOST_BRACKETS):
        best = low
        for _ in range(BISECTIONS):
            middle = at((low.speed + high.speed) / 2)
            if middle is None:
                break
            low, high = (middle, high) if middle.side @ low.side > 0 else (low, middle)
            best = min(best, middle, key=lambda shot: shot.miss)
        yield best


def shots(setting: Setting, values: Sequence[float], free_speed: bool) -> Iterator[Shot]:
    """Those that come near the goal."""
    for start, sign in itertools.product((0, 1), (1, -1)):
        if free_speed:
            found = itertools.chain.from_iterable(
                _aim(setting, values, start, sign, list(way * SPEEDS)) for way in (1, -1)
            )
        else:
            found = itertools.chain(filter(None, [shoot(setting, values, start, sign, MOST_STEPS)]))
        yield from (shot for shot in found if shot.miss < CLOSE)
