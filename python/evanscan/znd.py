"""The inviscid detonation of a Cantera mechanism, or of a gas from formulas."""

import functools
from collections.abc import Mapping
from ctypes import c_void_p
from typing import Any

import numpy as np

from ._arguments import check_keywords, real, wavenumber_range
from ._base import Problem, Studies
from ._context import Context, Tree, warn
from ._gases.mechanism import Mechanism
from ._gases.source import GasSource
from ._keywords import (
    OPTIONS,
)
from ._library import UnresolvedError, library
from .family import family_params
from .gas import Gas
from .results import ZNDProfile

ENDS = "neumann", "burnt"


def _create_wave(gas: GasSource, context: Context, /, **values: float) -> c_void_p:
    handle, ahead = gas._create(context, values)
    try:
        wave = context.create(
            library.evs_znd_create, handle, ahead.ctypes.data, values["overdrive"], values["wavenumber"]
        )
    except (UnresolvedError, ValueError) as error:
        raise type(error)(gas._weakness() + str(error)) from None
    described = context.glance(library.evs_describe, wave)
    context.notes.extend(
        described["warnings"] + gas._warnings([described["wave"][end]["theta"] for end in ENDS])
    )
    return wave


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


def _add_gas(gas: GasSource, values: Mapping[str, float], tree: Tree) -> None:
    """Adds what only the gas knows to a result."""
    varied = [axis["key"] for axis in tree.get("vary", ())] + ["wavenumber"]
    own = {key: value for key, value in values.items() if key not in varied}
    tree["parameters"] |= {"model": "mixture"} | own
    tree["gas"] = gas._record()
    if wave := tree.get("wave"):
        tree["warnings"] += gas._warnings([wave[end]["theta"] for end in ENDS])
        wave |= {end: _named(gas, wave[end]) for end in ENDS}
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
    wavenumber : float or (A, B), default 0
        Of the perturbations along the front. With a range, each search takes the most unstable one.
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

    def __init__(
        self, gas: Any, overdrive: float = 1, wavenumber: float | tuple[float, float] = 0, **keywords: Any
    ) -> None:
        if not isinstance(gas, Gas) and not hasattr(gas, "thermo_model"):
            raise ValueError(f"gas = {gas!r} is neither a cantera.Solution nor an evanscan.Gas")
        self._gas: GasSource = gas if isinstance(gas, Gas) else Mechanism(gas)
        defaults = self._gas.parameters
        check_keywords(keywords, [*OPTIONS, *defaults])
        self._options = {
            key: value for key, value in keywords.items() if key in OPTIONS and key not in defaults
        }
        self._range = wavenumber_range(wavenumber)
        given = {"overdrive": overdrive, "wavenumber": 0 if self._range else wavenumber} | {
            key: keywords.get(key, value) for key, value in defaults.items()
        }
        self._values = {key: real(key, value) for key, value in given.items()}
        self._open()

    def _open(self) -> None:
        super()._open()
        self._params = self._family(self._context)
        self._context.amend = functools.partial(_add_gas, self._gas, self._values)

    def _family(self, context: Context) -> c_void_p:
        params = family_params(
            context, self._values, functools.partial(_create_wave, self._gas, context.borrowed())
        )
        if self._range:
            context.check(library.evs_params_set_text(context.handle, params, b"wavenumber", self._range))
        return params

    def _create(self, context: Context) -> c_void_p:
        wave = _create_wave(self._gas, context, **self._values)
        if not self._range:
            return wave
        # That one was made only so that bad input raises its own error.
        library.evs_problem_destroy(wave)
        return context.create(library.evs_detonation_create, self._family(context))

    def __repr__(self) -> str:
        shown = self._values | ({"wavenumber": self._range.decode()} if self._range else {}) | self._options
        keywords = (f"{key}={value}" for key, value in shown.items())
        return f"ZND({', '.join([*self._gas._record().values(), *keywords])})"

    def _wave(self) -> Tree:
        with self._context.lock:
            described = self._context.glance(library.evs_describe, self._handle)
        for message in described["warnings"]:
            warn(message)
        return dict(described["wave"])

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
            The states, the species and the thermicity behind the shock.

        Examples
        --------
        >>> import cantera, evanscan
        >>> gas = cantera.Solution("h2o2.yaml")
        >>> gas.TPX = 300, 101325, "H2:2 O2:1 N2:3.76"
        >>> profile = evanscan.ZND(gas, overdrive=1.1).profile()
        >>> bool(profile.H2O[-1] > 0.2 > profile.H2O[0])
        True
        """
        with self._context.lock:
            profile: ZNDProfile = self._context.result(
                library.evs_profile, self._handle, read=ZNDProfile.read
            )
        return profile
