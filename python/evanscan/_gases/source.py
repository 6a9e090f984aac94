"""What ZND needs of a gas, wherever it comes from."""

from collections.abc import Mapping, Sequence
from ctypes import c_void_p
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._context import Context


class GasSource(Protocol):
    @property
    def parameters(self) -> dict[str, float]:
        """What a study can vary."""

    def _create(
        self, context: Context, parameters: Mapping[str, float]
    ) -> tuple[c_void_p, NDArray[np.float64]]:
        """A new evs_gas, and the state ahead."""

    def _weakness(self) -> str:
        """What goes before the message if no wave is found; usually nothing."""

    def _record(self) -> dict[str, str]:
        """What a result says of the gas, beside its parameters."""

    def _name_state(self, thermal: Any, species: Any) -> dict[str, Any]:
        """The library's thermal variable and species by their names. The species' axis is the last."""

    def _name_changes(self, species: NDArray[Any]) -> dict[str, Any]:
        """The same for small changes of the species."""

    def _warnings(self, thermal: Sequence[float]) -> list[str]:
        """For a wave that has these values of the thermal variable."""
