"""A Cantera solution in one state, as a gas."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from ctypes import c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._context import Context
from .by_cantera import CanteraGas
from .kinetics import JOINT_WIDTH, UnknownKindError, write_program
from .program import Program
from .species import Species, choose_species

MOST_SPECIES = 60
# The written-out rates must agree with Cantera's to this share of the largest, at these temperatures.
AGREEMENT, TRIAL_TEMPERATURES = 1e-9, (700.0, 1777.0, 2900.0)
# A burnt gas is about this hot, which is all that the choice of variables needs to know.
FLAME_TEMPERATURE = 2500.0
# A mixture that burns to less than this temperature needs an overdriven shock to ignite it.
COLDEST_FLAME = 1000.0


def _own_copy(solution: Any) -> Any:
    import cantera

    if solution.thermo_model != "ideal-gas":
        raise ValueError(
            f"the phase's model is {solution.thermo_model}, and a mechanism must be an ideal-gas; for "
            "another equation of state, write an evanscan.Gas"
        )
    if not solution.n_reactions:
        raise ValueError("the gas cannot detonate: its mechanism has no reactions")
    own = cantera.Solution(
        thermo="ideal-gas", kinetics="gas", species=solution.species(), reactions=solution.reactions()
    )
    for index in range(solution.n_reactions):
        own.set_multiplier(solution.multiplier(index), index)
    own.TPY = solution.TPY
    return own


def _burnt_fractions(solution: Any) -> NDArray[np.float64]:
    import cantera

    ahead = solution.state
    solution.TP = FLAME_TEMPERATURE, None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            solution.equilibrate("TV")
    except cantera.CanteraError:
        solution.state = ahead
    fractions: NDArray[np.float64] = solution.Y
    solution.state = ahead
    return fractions


def _explosion_temperature(solution: Any) -> float:
    """In equilibrium at the same volume and energy."""
    import cantera

    ahead = solution.state
    with contextlib.suppress(cantera.CanteraError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solution.equilibrate("UV")
    temperature, solution.state = float(solution.T), ahead
    return temperature


def _agrees(program: Program, by_cantera: CanteraGas, volume: float, variables: NDArray[np.float64]) -> bool:
    for temperature in TRIAL_TEMPERATURES:
        state = np.concatenate([[volume, temperature], variables])
        ours, theirs = program.values(state), by_cantera.values(state)
        scales = np.concatenate(
            [[theirs[0], theirs[0] * volume], abs(theirs[2:]) + 1e-4 * abs(theirs[2:]).max()]
        )
        if not np.all(abs(ours - theirs) <= AGREEMENT * scales):
            return False
    return True


def _choose_kinetics(solution: Any, species: Species) -> Program | CanteraGas:
    """Our own formulas if Cantera confirms them, in a state that holds some of every species."""
    by_cantera = CanteraGas(solution, species)
    try:
        program = write_program(solution, species)
    except UnknownKindError:
        return by_cantera
    ahead, burnt = (
        own[species.present][species.variables] for own in (solution.Y, _burnt_fractions(solution))
    )
    mixed = (ahead + burnt) / 2
    traces = 1e-3 * np.delete(species.fractions(mixed), species.variables).clip(1e-6).min() / mixed.size
    return program if _agrees(program, by_cantera, solution.volume_mass / 5, mixed + traces) else by_cantera


class Mechanism:
    """It copies the solution's state, and follows the protocol GasSource."""

    def __init__(self, solution: Any) -> None:
        own = _own_copy(solution)
        self._species = species = choose_species(own, _burnt_fractions(own))
        if len(species.variables) > MOST_SPECIES:
            raise ValueError(
                f"the mixture can form {len(species.present)} species, of which {len(species.variables)} are "
                f"independent, and the limit is {MOST_SPECIES}; reduce the mechanism"
            )
        self._defaults = {"T": float(own.T), "p": float(own.P)}
        self._gas_constant = float(own.P * own.volume_mass / own.T)
        self._ahead = own.Y[species.present][species.variables]
        self._text = {
            "mechanism": str(solution.source),
            "composition": " ".join(
                f"{name}:{share:.9g}" for name, share in own.mole_fraction_dict().items()
            ),
        }
        fits = [own.species(name).thermo for name in species.names]
        self._hottest = min(fit.max_temp for fit in fits)
        self._joints = _joints(fits)
        self._explosion = _explosion_temperature(own)
        self._kinetics = _choose_kinetics(own, species)

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._defaults)

    def _create(
        self, context: Context, parameters: Mapping[str, float]
    ) -> tuple[c_void_p, NDArray[np.float64]]:
        temperature, pressure = parameters["T"], parameters["p"]
        if not (temperature > 0 and pressure > 0):
            raise ValueError(f"T = {temperature:g} and p = {pressure:g} must both be positive")
        ahead = np.concatenate([[self._gas_constant * temperature / pressure, temperature], self._ahead])
        return self._kinetics.create(context), ahead

    def _weakness(self) -> str:
        if self._explosion > COLDEST_FLAME:
            return ""
        return f"the gas is too weak to detonate, since it burns to only {self._explosion:.0f} K; "

    def _record(self) -> dict[str, str]:
        return self._text

    def _name_state(self, thermal: Any, species: Any) -> dict[str, Any]:
        return {"T": thermal} | dict(
            zip(self._species.names, self._species.fractions(species).T, strict=True)
        )

    def _name_changes(self, species: NDArray[Any]) -> dict[str, Any]:
        return dict(zip(self._species.names, self._species.weights @ species.T, strict=True))

    def _warnings(self, thermal: Sequence[float]) -> list[str]:
        coldest, hottest, margin = min(thermal), max(thermal), 4 * JOINT_WIDTH
        found = []
        if hottest > self._hottest:
            found.append(
                f"the wave passes {self._hottest:g} K, beyond which the mechanism's fits are extrapolated"
            )
        for joint, jump in self._joints.items():
            if coldest - margin < joint < hottest + margin:
                found.append(
                    f"the wave passes {joint:g} K, where two ranges of the mechanism's fits meet and h/RT, "
                    f"s/R or cp/R jumps by {jump:.0e}. That is smoothed, and leaves the zeros uncertain by "
                    "up to this share of their size"
                )
        return found


def _joints(fits: list[Any]) -> dict[float, float]:
    """The largest jump at each temperature where a fit changes its polynomial."""
    import cantera

    jumps: dict[float, float] = {}
    for fit in fits:
        for joint in fit.input_data.get("temperature-ranges", [])[1:-1]:
            below, above = (
                np.array([fit.h(own) / own, fit.s(own), fit.cp(own)]) for own in (joint - 1e-9, joint + 1e-9)
            )
            jumps[joint] = max(jumps.get(joint, 0), abs(above - below).max() / cantera.gas_constant)
    return {joint: jump for joint, jump in jumps.items() if jump > AGREEMENT}
