"""Finds a wave: by Newton's method from simple shapes, by shooting, by time-stepping, or from a
weaker front."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._context import warn
from .._library import UnresolvedError
from .compiling import Array
from .orbit import SPEED, Solution, Solver
from .setting import FINEST_BLUR, Guess
from .smoothing import has_rounded_kinks

# The speeds that are tried in turn. None is 0, where an equation without diffusion is singular.
SPEEDS = (0.05, -0.05, 0.7, -0.7, 3.0, -3.0, 20.0, -20.0)
# A shape of our own has these widths, in e-folds of the tails. A pulse has these heights.
WIDTHS, HEIGHTS = (2.0, 0.6, 6.0), (1.5, -1.5, 5.0, -5.0, 0.4, -0.4)
# A wave is first sought to this accuracy, and with this blur.
FIRST_ACCURACY, FIRST_BLUR = 1e-6, 0.1
# The states that Newton's method may evaluate for one start, and for all the starts of one method.
WORK_PER_START, WORK_PER_METHOD = 6e6, 3e6
# A start with more points than this, as a shot along an oscillating tail has, may do more.
USUAL_POINTS = 3001
# A shock is continued from weaker ones, which fall short of its jump by these shares.
SHORTFALLS = np.geomspace(1e-4, 0.7, 18)
# A local extreme counts as a hump if it has this share of the pulse's height.
HUMP = 0.5


def _mesh(rates: Sequence[float]) -> Array:
    """Fine near 0, where a guess has its features whatever the tails are like."""
    fine = 0.02 / max(rates)
    return np.asarray(fine * np.sinh(np.linspace(-1, 1, 3001) * np.arcsinh(30 / min(rates) / fine)))


class Search:
    """`values` hold the speed if it is fixed, and otherwise `speeds` are where to start."""

    def __init__(
        self, solver: Solver, values: Sequence[float], speeds: Sequence[float] | None, guess: Guess | None
    ) -> None:
        self._solver, self._setting, self._guess = solver, solver.setting, guess
        kinked = has_rounded_kinks(self._setting.equations.steady)
        self._values = [*values[:-2], FIRST_BLUR if kinked else FINEST_BLUR, values[-1]]
        self._free = (*self._setting.free, *[SPEED] * (speeds is not None))
        self._speeds = [values[-1]] if speeds is None else list(speeds)
        self._ends = self._setting.end_states(values)
        self._own_ends = self._ends[:, : len(self._setting.statement.fields)]
        self._is_pulse = bool(np.all(self._own_ends[0] == self._own_ends[1]))
        self.reasons: list[str] = []
        self._examined: dict[float, tuple[int, list[float]] | None] = {}

    def _at(self, speed: float) -> list[float]:
        return [*self._values[:-1], speed]

    def _examine(self, speed: float) -> tuple[int, list[float]] | None:
        """The unfolding parameters that the ends call for and their rates, or None if no wave can be
        isolated."""
        if speed not in self._examined:
            self._examined[speed] = None
            try:
                needed, rates = self._solver.examine_ends(self._at(speed))
            except UnresolvedError as error:
                self.reasons.append(str(error))
                return None
            if needed >= len(self._free) or (self._guess and SPEED not in self._free):
                self._examined[speed] = max(needed - len(self._free), 0), rates
            elif SPEED in self._free and needed == len(self._free) - 1:
                self.reasons.append(
                    "the end states do not fix a speed, since waves join them for a whole range: give speed"
                )
            else:
                self.reasons.append("a whole family of waves joins these end states: a guess singles one out")
        return self._examined[speed]

    def _usable_speeds(self) -> Iterator[tuple[float, list[float]]]:
        return ((speed, found[1]) for speed in self._speeds if (found := self._examine(speed)))

    def _states(self, speed: float, x: Array, fields: Array) -> Array:
        if folding := self._setting.equations.folding:
            fields = np.column_stack([fields, np.tanh(folding * x)])
        variables, derivatives = self._setting.form(self._at(speed)).variables, [fields]
        for _ in range(max(order for _, order in variables)):
            derivatives.append(np.gradient(derivatives[-1], x, axis=0))
        return np.transpose([derivatives[order][:, field] for field, order in variables])

    def _start(self, speed: float, x: Array, states: Array) -> Iterator[Solution]:
        if examined := self._examine(speed):
            yield Solution(tuple(self._at(speed)), self._free, (0.0,) * examined[0], x, states)

    def _shape(self, x: Array, width: float, height: float = 0, field: int = 0) -> Array:
        left, right = self._own_ends
        step = np.tanh(x / width)[:, None]
        bump = height * (abs(left[field]) or 1) * (1 - step**2) * (np.arange(len(left)) == field)
        return np.asarray(left + (right - left) * (1 + step) / 2 + bump)

    def _tail_length(self, rates: Sequence[float]) -> float:
        """That of the wave's own tails, beside which the field that stands for x may be slow."""
        folding = self._setting.equations.folding
        return (
            float(1 / np.sqrt(np.prod(rates)))
            if not folding
            else min(1 / np.sqrt(np.prod(rates)), 0.2 / folding)
        )

    def _given(self) -> Iterator[Solution]:
        for speed, rates in self._usable_speeds() if self._guess else ():
            assert self._guess
            x = _mesh(rates) if self._guess[1] is None else self._guess[1]
            yield from self._start(speed, x, self._states(speed, x, self._guess[0](x)))

    def _shapes(self) -> Iterator[Solution]:
        """Only the first field is raised: it is the one that drives most pulses."""
        for width, (speed, rates) in (
            (width, usable) for width in WIDTHS for usable in self._usable_speeds()
        ):
            for height in HEIGHTS if self._is_pulse else (0,):
                x = _mesh(rates)
                yield from self._start(
                    speed, x, self._states(speed, x, self._shape(x, width * self._tail_length(rates), height))
                )

    def _balanced_pulses(self) -> Iterator[Solution]:
        """Pulses in each field, of the heights at which the equations are best met."""
        heights = np.outer([1, -1], np.geomspace(1e-6, 1e6, 73))
        for speed, rates in itertools.islice(self._usable_speeds(), 2) if self._is_pulse else ():
            values, found = self._at(speed), []
            form, x = self._setting.form(values), _mesh(rates)
            for width, field in itertools.product((2, 1, 4), range(self._own_ends.shape[1])):
                length = width * self._tail_length(rates)
                near = np.linspace(-4, 4, 41) * length
                rest, unit = (
                    self._states(speed, near, self._shape(near, length, size, field)) for size in (0, 1)
                )
                states = rest + heights[..., None, None] * (unit - rest)
                slopes = np.gradient(states, near, axis=2)
                moving = np.ptp(unit - rest, axis=0) > 0
                with np.errstate(all="ignore"):
                    misses = (
                        form.slopes(
                            form.constants(self._ends[0], values), states.reshape(-1, unit.shape[1])
                        ).reshape(states.shape)
                        - slopes
                    )
                    misfit = (
                        np.linalg.norm(misses[..., moving], axis=2)
                        / np.linalg.norm(slopes[..., moving], axis=2)
                    ).max(axis=2, initial=0)
                dips = (misfit[:, 1:-1] < 0.99 * misfit[:, :-2]) & (misfit[:, 1:-1] < misfit[:, 2:])
                found += [
                    (miss, length, height, field)
                    for miss, height in zip(misfit[:, 1:-1][dips], heights[:, 1:-1][dips], strict=True)
                ]
            for _, length, height, field in sorted(found)[:3]:
                yield from self._start(
                    speed, x, self._states(speed, x, self._shape(x, length, height, field))
                )

    def _shots(self) -> Iterator[Solution]:
        from .shooting import shots

        if any(self._usable_speeds()) and not self._setting.equations.folding:
            for shot in shots(self._setting, self._at(self._speeds[0]), SPEED in self._free):
                middle = shot.x[np.argmax(abs(np.gradient(shot.states, shot.x, axis=0)).max(axis=1))]
                if self._is_pulse:
                    middle = shot.x[np.argmax(abs(shot.states[:, 0] - shot.states[0, 0]))]
                yield from self._start(shot.speed, shot.x - middle, shot.states)

    def _relaxed(self) -> Iterator[Solution]:
        from .relaxing import mesh_for, relax

        for speed, rates in itertools.islice(self._usable_speeds(), not self._setting.equations.folding):
            length = self._tail_length(rates)
            function = (
                self._guess[0]
                if self._guess
                else lambda x, length=length: self._shape(x, 2 * length, HEIGHTS[0] * self._is_pulse)
            )
            x = _mesh(rates) if not self._guess or self._guess[1] is None else self._guess[1]
            with np.errstate(all="ignore"):
                steepness = np.nan_to_num(
                    abs(np.gradient(function(x), x, axis=0)) / np.ptp(function(x), axis=0)
                ).max(axis=1)
                if not steepness.any():
                    return
                x = mesh_for(
                    min(1 / steepness.max() / 12, 0.5 / max(rates)),
                    np.average(x, weights=steepness * np.gradient(x)),
                )
                found = relax(self._setting, self._at(speed), SPEED in self._free, x, function(x))
            if found:
                yield from self._start(found[0], x, self._states(found[0], x, found[1]))

    def _weaker_shocks(self) -> Iterator[tuple[float, Array]]:
        """Speeds and right end states along the Hugoniot curve, from this shock toward a weak one."""
        speed, form = self._speeds[0], self._setting.form(self._at(self._speeds[0]))
        left, right = form.end_states(self._ends)
        point, jump = np.append(right, speed), right - left

        def miss(at: Array, strength: float) -> Array:
            slopes = form.slopes(form.constants(self._ends[0], self._at(at[-1])), at[None, :-1])[0]
            return np.append(slopes, (at[:-1] - left) @ jump / (jump @ jump) - strength)

        for shortfall in SHORTFALLS:
            for _ in range(8):
                steps = np.diag(1e-7 * (abs(point) + 1e-6))
                here = miss(point, 1 - shortfall)
                jacobian = np.transpose(
                    [(miss(point + step, 1 - shortfall) - here) / step.max() for step in steps]
                )
                if not np.all(np.isfinite(jacobian)) or np.linalg.det(jacobian) == 0:
                    return
                point = point - np.linalg.solve(jacobian, here)
            yield float(point[-1]), point[:-1]

    def _strengthened(self) -> Iterator[Solution]:
        """Continues a shock from a weak one, whose shape is a tanh."""
        fixed = not (self._free or self._is_pulse or self._setting.equations.folding)
        examined = self._examine(self._speeds[0]) if fixed and self._setting.equations.fluxes else None
        shocks = list(self._weaker_shocks())[::-1] if examined else []
        if not examined or not shocks:
            return
        left, right = self._setting.form(self._at(self._speeds[0])).end_states(self._ends)
        x, last = _mesh([min(examined[1]) / 3]), right
        wave = next(
            self._start(
                self._speeds[0], x, self._states(self._speeds[0], x, self._shape(x, 2 / min(examined[1])))
            )
        )
        for speed, end in [*shocks, (self._speeds[0], right)]:
            stretch = np.divide(end - left, last - left, out=np.ones(len(left)), where=last != left)
            wave, last = (
                dataclasses.replace(
                    wave, values=tuple(self._at(speed)), states=left + stretch * (wave.states - left)
                ),
                end,
            )
            if end is not right:
                wave = self._solver.solve(wave, 1e-4, end)
        yield wave

    def _symmetries(self, start: Solution) -> int:
        """How many linear symmetries of the equations fix the end states and move this wave."""
        form, n = self._setting.form(start.values), start.states.shape[1]
        constants, ends = form.constants(self._ends[0], start.values), form.end_states(self._ends)
        sizes = np.ptp(start.states, axis=0)
        if n < 2 or not sizes.any() or np.any(ends[0] != ends[1]):
            return 0
        sizes = np.where(sizes > 1e-9 * sizes.max(), sizes, sizes.max())
        points = np.random.default_rng(2).uniform(-0.5, 0.5, (2 * n + 4, n))

        def field(scaled: Array) -> Array:
            return np.asarray(form.slopes(constants, ends[0] + sizes * scaled) / sizes)

        # K is one if f'(u) K u = K f(u) everywhere.
        jacobians = np.stack(
            [(field(points + step) - field(points - step)) / 2e-5 for step in 1e-5 * np.eye(n)], axis=2
        )
        system = np.einsum("pia,pb->piab", jacobians, points) - np.einsum(
            "ia,pb->piab", np.eye(n), field(points)
        )
        if not np.all(np.isfinite(system)):
            return 0
        _, singular, generators = np.linalg.svd(system.reshape(-1, n * n), full_matrices=False)
        moves = (
            generators[singular < 1e-8 * singular[0]].reshape(-1, n, n)
            @ ((start.states[::20] - ends[0]) / sizes).T
        )
        return int(np.linalg.matrix_rank(moves.reshape(len(moves), -1), 1e-6)) if len(moves) else 0

    def _finish(self, start: Solution, accuracy: float) -> Solution:
        start = dataclasses.replace(start, unfolding=start.unfolding + (0.0,) * self._symmetries(start))
        self._solver.most_work = self._solver.work + WORK_PER_START * max(1, len(start.x) / USUAL_POINTS) ** 2
        wave = self._solver.solve(start, FIRST_ACCURACY)
        self._solver.most_work = np.inf
        while wave.values[-2] > FINEST_BLUR:
            blur = max(wave.values[-2] / 10.01, FINEST_BLUR)
            wave = self._solver.solve(
                dataclasses.replace(wave, values=(*wave.values[:-2], blur, wave.speed)), FIRST_ACCURACY
            )
        return self._solver.solve(wave, accuracy)

    def _humps(self, wave: Solution) -> int:
        heights = abs(wave.states - wave.states[0])[
            :, np.argmax(np.ptp(wave.states, axis=0) > 1e-6 * np.ptp(wave.states))
        ]
        return int(np.sum(np.diff((heights > HUMP * heights.max()).astype(int)) > 0)) if self._is_pulse else 1

    def methods(self, quick: bool) -> list[tuple[str, Callable[[], Iterator[Solution]]]]:
        if self._guess:
            return [("Newton's method from the guess", self._given), ("time-stepping", self._relaxed)][
                : 1 if quick else None
            ]
        shapes = self._shapes()
        return [
            ("Newton's method from simple shapes", lambda: itertools.islice(shapes, 2)),
            ("Newton's method from simple shapes", self._balanced_pulses),
            ("shooting", self._shots),
            ("Newton's method from simple shapes", lambda: shapes),
            ("continuation from a weaker front", self._strengthened),
            ("time-stepping", self._relaxed),
        ][: 1 if quick else None]

    def run(self, accuracy: float, quick: bool = False) -> Solution:
        """Without a guess, a pulse with one hump is preferred."""
        others, tried = list[Solution](), list[str]()
        for name, method in self.methods(quick):
            allowed = self._solver.work + WORK_PER_METHOD
            self._solver.most_work = allowed + 2 * WORK_PER_START
            try:
                for start in method():
                    tried.append(name)
                    try:
                        others.append(self._finish(start, accuracy))
                        if self._guess or self._humps(others[-1]) == 1:
                            return others[-1]
                    except UnresolvedError as error:
                        self.reasons.append(str(error))
                    if self._solver.work > allowed:
                        break
            except UnresolvedError as error:
                tried.append(name)
                self.reasons.append(str(error))
            finally:
                self._solver.most_work = np.inf
        if others:
            wave = min(others, key=self._humps)
            warn(
                f"the pulse that was found has {self._humps(wave)} humps, and a simpler one may exist: "
                "give a guess"
            )
            return wave
        advice = "a better guess" if self._guess else "guess=[an expression in x for each unknown]"
        raise UnresolvedError(
            f"found no wave{' by ' * bool(tried)}{', '.join(dict.fromkeys(tried))}: "
            f"{'; or '.join(list(dict.fromkeys(self.reasons))[:3])}. "
            f"Check the order of the end states, and try {advice}, or another speed"
        )


def find_wave(
    solver: Solver,
    parameters: Sequence[float],
    guess: Guess | None,
    speed_guess: float | None,
    accuracy: float,
) -> Solution:
    setting, values = solver.setting, [*parameters, FINEST_BLUR, 1.0]
    setting.equations.check_equilibria(setting.end_states(values), values)
    speed = setting.fixed_speed(values, speed_guess)
    if speed is None:
        return Search(solver, values, SPEEDS if speed_guess is None else [speed_guess], guess).run(accuracy)
    values[SPEED] = speed
    try:
        return Search(solver, values, None, guess).run(accuracy)
    except UnresolvedError as error:
        if setting.shock_speed(values, speed) is not None or setting.equations.folding:
            raise
        try:
            found = Search(solver, values, [speed], guess).run(accuracy, quick=True)
        except UnresolvedError:
            raise error from None
    warn(
        f"no wave of speed {speed:g} was found, so that served as a guess: the wave's speed is "
        f"{found.speed:.9g}"
    )
    return found
