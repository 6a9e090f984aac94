"""An ideal gas with NASA polynomials, and Arrhenius, three-body, Lindemann and Troe rates, as a program."""

import math
from typing import Any

from .program import ADD, EXP, LOG, MAX, MULTIPLY, TANH, Program, Recorder
from .species import Species

# A fit's two polynomials differ a little where they meet. They are blended over about this many kelvin, so
# that the wave is smooth.
JOINT_WIDTH = 4.0
# As in Cantera, this keeps a logarithm finite.
TINY = 1e-300


class UnknownKindError(Exception):
    """The mechanism has something that is not written out here."""


def _ranges(thermo: Any) -> tuple[list[float], list[list[float]]]:
    """The temperatures at which a fit's ranges meet, and each range's nine coefficients."""
    data = thermo.input_data
    if data["model"] == "NASA7":
        return data["temperature-ranges"][1:-1], [[0, 0, *row] for row in data["data"]]
    if data["model"] == "NASA9":
        return data["temperature-ranges"][1:-1], data["data"]
    raise UnknownKindError(data["model"])


class _Writer:
    def __init__(self, solution: Any, species: Species) -> None:
        import cantera

        self.solution, self.species = solution, species
        self.gas_constant: float = cantera.gas_constant
        self.to = to = Recorder(2 + len(species.variables))
        self.volume, self.temperature = 0, 1
        self.one, self.log_t = to.constant(1), to.apply(LOG, self.temperature)
        self.powers = {exponent: to.power(self.temperature, exponent) for exponent in range(-2, 5)}
        self.density = to.power(self.volume, -1)
        self.masses = solution.molecular_weights[species.present].tolist()
        self.moles = [
            to.sum(((weight / mass, 2 + i) for i, weight in enumerate(row)), to.constant(offset / mass))
            for offset, row, mass in zip(
                species.offsets.tolist(), species.weights.tolist(), self.masses, strict=True
            )
        ]
        self.concentrations = {
            name: to.product(moles, self.density)
            for name, moles in zip(species.names, self.moles, strict=True)
        }
        self.total = to.sum((1, own) for own in self.concentrations.values())
        self.enthalpies: list[int] = []
        self.potentials: dict[str, int] = {}
        for name in species.names:
            self._add_thermo(name)

    def _polynomials(self, a: list[float]) -> tuple[int, int]:
        """h / RT, and (h - T s) / RT."""
        to, powers = self.to, self.powers
        log_over_t = to.product(self.log_t, powers[-1])
        high = [(a[2 + k], k) for k in range(1, 5)]
        enthalpy = [
            (-a[0], powers[-2]),
            (a[1], log_over_t),
            (a[7], powers[-1]),
            *((c / (k + 1), powers[k]) for c, k in high),
        ]
        gibbs = [
            (-a[0] / 2, powers[-2]),
            (a[1], log_over_t),
            (a[7] + a[1], powers[-1]),
            (-a[2], self.log_t),
            *((-c / (k * (k + 1)), powers[k]) for c, k in high),
        ]
        return to.sum(enthalpy, to.constant(a[2])), to.sum(gibbs, to.constant(a[2] - a[8]))

    def _add_thermo(self, name: str) -> None:
        to, thermo = self.to, self.solution.species(name).thermo
        joints, ranges = _ranges(thermo)
        both = self._polynomials(ranges[0])
        for joint, coefficients in zip(joints, ranges[1:], strict=True):
            side = to.apply(
                TANH, to.sum([(1 / JOINT_WIDTH, self.temperature)], to.constant(-joint / JOINT_WIDTH))
            )
            below, above = (to.sum([(sign / 2, side)], to.constant(0.5)) for sign in (-1, 1))
            enthalpy, gibbs = (
                to.apply(ADD, to.product(below, low), to.product(above, high), 1.0)
                for low, high in zip(both, self._polynomials(coefficients), strict=True)
            )
            both = enthalpy, gibbs
        self.enthalpies.append(both[0])
        # In units of RT, at a concentration of 1.
        standard = math.log(self.gas_constant / thermo.reference_pressure)
        self.potentials[name] = to.sum([(1, self.log_t), (standard, self.one)], both[1])

    def _arrhenius(self, rate: Any) -> int:
        to, size = self.to, rate.pre_exponential_factor
        terms = (
            (rate.temperature_exponent, self.log_t),
            (-rate.activation_energy / self.gas_constant, self.powers[-1]),
        )
        value = to.apply(EXP, to.sum(terms), constant=math.log(abs(size) or TINY))
        return value if size > 0 else to.sum([(-1, value)])

    def _third_body(self, reaction: Any) -> int:
        usual, own = reaction.third_body.default_efficiency, reaction.third_body.efficiencies
        terms = [(own[name] - usual, number) for name, number in self.concentrations.items() if name in own]
        return self.to.sum(terms, self.total) if usual == 1 else self.to.sum([(usual, self.total), *terms])

    def _log10(self, number: int) -> int:
        return self.to.sum(
            [(1 / math.log(10), self.to.apply(LOG, self.to.apply(MAX, number, self.to.constant(TINY))))]
        )

    def _troe(self, coefficients: list[float], reduced: int) -> int:
        to = self.to
        share, low, high, *last = coefficients
        terms = [
            (weight, to.apply(EXP, to.sum([(-1 / scale, self.temperature)])))
            for weight, scale in ((1 - share, low), (share, high))
            if abs(scale) > TINY
        ]
        terms += [(1, to.apply(EXP, to.sum([(-scale, self.powers[-1])]))) for scale in last if scale]
        centre = self._log10(to.sum(terms))
        shifted = to.sum([(-0.4, self.one), (-0.67, centre)], self._log10(reduced))
        width = to.sum([(-1.27, centre), (-0.14, shifted)], to.constant(0.75))
        ratio = to.product(shifted, to.power(width, -1))
        return to.apply(
            EXP,
            to.apply(
                MULTIPLY, centre, to.power(to.sum([(1, to.power(ratio, 2))], self.one), -1), math.log(10)
            ),
        )

    def _rate_constant(self, reaction: Any) -> int:
        to, rate = self.to, reaction.rate
        kind = rate.type if rate.type == "Arrhenius" else getattr(rate, "sub_type", "")
        if kind == "Arrhenius":
            constant = self._arrhenius(rate)
            return to.product(constant, self._third_body(reaction)) if reaction.third_body else constant
        if kind not in ("Lindemann", "Troe"):
            raise UnknownKindError(reaction.reaction_type)
        low, high = self._arrhenius(rate.low_rate), self._arrhenius(rate.high_rate)
        reduced = to.product(low, self._third_body(reaction), to.power(high, -1))
        falling = to.power(to.sum([(1, reduced)], self.one), -1)
        constant = (
            to.product(low, falling) if rate.chemically_activated else to.product(high, reduced, falling)
        )
        return (
            to.product(constant, self._troe(rate.falloff_coeffs.tolist(), reduced))
            if kind == "Troe"
            else constant
        )

    def _mass_action(self, orders: dict[str, float]) -> int:
        to, factors = self.to, []
        for name, order in orders.items():
            own = self.concentrations.get(name, to.constant(0))
            factors.append(
                to.power(own if order == int(order) else to.apply(MAX, own, to.constant(TINY)), order)
            )
        return to.product(*factors)

    def _progress(self, reaction: Any) -> int:
        to, reactants, products = self.to, reaction.reactants, reaction.products
        net = self._mass_action(reactants | reaction.orders)
        if reaction.reversible:
            change = [
                (sign * count, self.potentials[name])
                for sign, side in ((1, products), (-1, reactants))
                for name, count in side.items()
            ]
            net = to.apply(
                ADD, net, to.product(to.apply(EXP, to.sum(change)), self._mass_action(products)), -1.0
            )
        return to.product(self._rate_constant(reaction), net)

    def program(self) -> Program:
        to, species = self.to, self.species
        names = [species.names[index] for index in species.variables]
        sources = dict.fromkeys(names, to.constant(0))
        for index in species.reactions:
            reaction = self.solution.reaction(index)
            progress, reactants, products = self._progress(reaction), reaction.reactants, reaction.products
            for name in sources.keys() & (reactants.keys() | products.keys()):
                sources[name] = to.sum(
                    [(products.get(name, 0) - reactants.get(name, 0), progress)], sources[name]
                )
        heat = to.sum(
            (1, to.product(moles, to.apply(ADD, own, self.one, -1.0)))
            for moles, own in zip(self.moles, self.enthalpies, strict=True)
        )
        return to.finish(
            [
                to.apply(MULTIPLY, self.total, self.temperature, self.gas_constant),
                to.apply(MULTIPLY, heat, self.temperature, self.gas_constant),
                *(
                    to.apply(MULTIPLY, sources[name], self.volume, self.masses[index])
                    for name, index in zip(names, species.variables, strict=True)
                ),
            ]
        )


def write_program(solution: Any, species: Species) -> Program:
    return _Writer(solution, species).program()
