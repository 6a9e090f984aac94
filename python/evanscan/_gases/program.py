"""Arithmetic that records itself, as the instructions of evs_gas_create_formulas."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from ctypes import c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._context import Context
from .._library import library

CONSTANT, ADD, MULTIPLY, POWER, EXP, LOG, MAX, TANH, ERF, SIN, ATAN = range(11)
INSTRUCTION = np.dtype([("operation", "i"), ("first", "i"), ("second", "i"), ("constant", "d")], align=True)


@dataclass(frozen=True)
class Program:
    instructions: NDArray[Any]
    outputs: NDArray[np.intc]

    def create(self, context: Context) -> c_void_p:
        """A new evs_gas."""
        arguments = self.instructions.size, self.instructions.ctypes.data, self.outputs.ctypes.data
        return context.create(library.evs_gas_create_formulas, self.outputs.size - 2, *arguments)

    def values(self, state: NDArray[np.float64]) -> NDArray[np.float64]:
        gas, values = self.create(Context({})), np.empty(state.size)
        library.evs_gas_evaluate(gas, state.ctypes.data, values.ctypes.data, None)
        library.evs_gas_destroy(gas)
        return values


class Recorder:
    """A number is its index: those of the state come first. An instruction that repeats is recorded once."""

    def __init__(self, state_size: int) -> None:
        self._size = state_size
        self._indices: dict[tuple[int, int, int, float], int] = {}

    def apply(self, operation: int, first: int = 0, second: int = 0, constant: float = 0.0) -> int:
        return self._indices.setdefault((operation, first, second, constant), self._size + len(self._indices))

    def constant(self, value: float) -> int:
        return self.apply(CONSTANT, constant=value)

    def sum(self, terms: Iterable[tuple[float, int]], start: int | None = None) -> int:
        """The sum of factor * number, and of `start`."""
        total = self.constant(0) if start is None else start
        for factor, number in terms:
            if factor:
                total = self.apply(ADD, total, number, factor)
        return total

    def product(self, first: int, *others: int) -> int:
        for number in others:
            first = self.apply(MULTIPLY, first, number, 1.0)
        return first

    def power(self, number: int, exponent: float) -> int:
        if exponent in (1, 2, 3):
            return self.product(*[number] * int(exponent))
        return self.apply(POWER, number, constant=exponent) if exponent else self.constant(1)

    def finish(self, outputs: Sequence[int]) -> Program:
        return Program(np.array(list(self._indices), INSTRUCTION), np.array(outputs, np.intc))
