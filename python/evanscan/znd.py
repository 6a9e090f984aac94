"""The inviscid detonation of a Cantera mechanism, or of a gas from formulas."""

import functools
from collections.abc import Mapping
from ctypes import c_void_p
from typing import Any

import numpy as np

from ._arguments import check_keywords, real
from ._base import Problem, Studies
from ._context import OPTIONS, Context, Tree
from ._gases.mechanism import Mechanism
from ._gases.source import GasSource
from ._library import library
from .family import family_params
from .gas import Gas
from .results import ZNDProfile


def _create_wave(gas: GasSource, context: Context, /, **values: float) -> c_void_p:
    handle, ahead = gas._create(context, values)
    return context.create(
        library.evs_znd_create, handle, ahead.ctypes.data, values["overdrive"], values["wavenumber"]
    )


def _named(gas: GasSource, state: Tree) -> Tree:
    own = {key: value for key, value in state.items() if key not in ("theta", "species")}
    return own | {
        key: float(value) for key, value in gas._name_state(state["theta"], state["species"]).items()
    }


def _name_mode(gas: GasSource, tree: Tree) -> None:
    """The library numbers the species that are its variables."""
    rows = tree["rows"]
    numbered = [name for name in tree["variables"] if name[1:].isdigit()]
    changes = np.array(
        [[complex(row.pop(f"{name}_re"), row.pop(f"{name}_im")) for name in numbered] for row in rows]
    )
    named = gas._name_changes(changes)
    for name, column in named.items():
        for row, value in zip(rows, column.tolist(), strict=True):
            row[f"{name}_re"], row[f"{name}_im"] = value.real, value.imag
    tree["variables"] = tree["variables"][: -len(numbered)] + list(named)


def _add_gas(gas: GasSource, values: Mapping[str, float], seen: list[float], tree: Tree) -> None:
    """Adds what only the gas knows to a result. `seen` has the thermal variable in a study's waves."""
    varied = [axis["key"] for axis in tree.get("vary", ())]
    tree["parameters"] = {"model": "mixture"} | {
        key: value for key, value in values.items() if key not in varied
    }
    tree["gas"] = gas._record()
    if wave := tree.get("wave"):
        seen = [wave[end]["theta"] for end in ("neumann", "burnt")]
        wave |= {end: _named(gas, wave[end]) for end in ("neumann", "burnt")}
    tree["warnings"] += gas._warnings(seen) if seen else []
    if tree["command"] == "profile":
        tree |= {"command": "znd_profile", "rows": [_named(gas, row) for row in tree["rows"]]}
    if tree["command"] == "mode":
        _name_mode(gas, tree)


class ZND(Problem, Studies):
    """The inviscid detonation of any gas.

    For a mechanism, everything is in SI units. The tolerance is relative to the wave's own scale of lambda.

    Parameters
    ----------
    gas : cantera.Solution or Gas
        A solution is copied, in its present state.
    overdrive : float, default 1
        The square of the speed over the CJ speed.
    wavenumber : float, default 0
        Of the perturbations along the front.
    **keywords
        Options, as for `roots`, and other values for T and p, or for a Gas's parameters.

    Examples
    --------
    >>> import cantera, evanscan
    >>> gas = cantera.Solution("h2o2.yaml")
    >>> gas.TPX = 300, 101325, "H2:2 O2:1 N2:3.76"
    >>> wave = evanscan.ZND(gas, overdrive=1.1)
    >>> round(wave.cj_speed, 2), wave.roots().count
    (1976.32, 10)
    """

    def __init__(self, gas: Any, overdrive: float = 1, wavenumber: float = 0, **keywords: Any) -> None:
        if not isinstance(gas, Gas) and not hasattr(gas, "thermo_model"):
            raise ValueError(f"gas = {gas!r} is neither a cantera.Solution nor an evanscan.Gas")
        self._gas: GasSource = gas if isinstance(gas, Gas) else Mechanism(gas)
        defaults = self._gas.parameters
        check_keywords(keywords, [*OPTIONS, *defaults])
        self._options = {
            key: value for key, value in keywords.items() if key in OPTIONS and key not in defaults
        }
        given = {"overdrive": overdrive, "wavenumber": wavenumber} | {
            key: keywords.get(key, value) for key, value in defaults.items()
        }
        self._values = {key: real(key, value) for key, value in given.items()}
        self._open()

    def _open(self) -> None:
        super()._open()
        gas, context, seen = self._gas, self._context.borrowed(), list[float]()

        def create(**values: float) -> c_void_p:
            handle = _create_wave(gas, context, **values)
            wave = context.glance(library.evs_describe, handle)["wave"]
            seen.extend(wave[end]["theta"] for end in ("neumann", "burnt"))
            return handle

        self._params = family_params(self._context, self._values, create)
        self._context.amend = functools.partial(_add_gas, gas, self._values, seen)

    def _create(self, context: Context) -> c_void_p:
        return _create_wave(self._gas, context, **self._values)

    def __repr__(self) -> str:
        keywords = (f"{key}={value!r}" for key, value in (self._values | self._options).items())
        return f"ZND({', '.join([*self._gas._record().values(), *keywords])})"

    def _wave(self) -> Tree:
        with self._context.lock:
            return dict(self._context.glance(library.evs_describe, self._handle)["wave"])

    @property
    def cj_speed(self) -> float:
        """The Chapman-Jouguet speed, with the burnt gas in equilibrium."""
        return float(self._wave()["cj_speed"])

    @property
    def speed(self) -> float:
        """That of this wave."""
        return float(self._wave()["speed"])

    @property
    def induction_length(self) -> float:
        """The distance from the shock to the peak of thermicity."""
        return float(self._wave()["induction_length"])

    @property
    def exothermic_length(self) -> float:
        """The width of that peak, at half its height."""
        return float(self._wave()["exothermic_length"])

    @property
    def neumann(self) -> dict[str, float]:
        """The state just behind the shock, with the profile's names."""
        return _named(self._gas, self._wave()["neumann"])

    @property
    def burnt(self) -> dict[str, float]:
        """The state at the end, with the profile's names and its "equilibrium_mach" number."""
        return _named(self._gas, self._wave()["burnt"])

    def profile(self) -> ZNDProfile:
        """The steady wave.

        Returns
        -------
        ZNDProfile
        """
        with self._context.lock:
            profile: ZNDProfile = self._context.result(
                library.evs_profile, self._handle, read=ZNDProfile.read
            )
        return profile
