"""Evans functions of detonations and other travelling waves, and their zeros.

>>> import evanscan
>>> evanscan.Detonation(Ea=5).roots().count
4
"""

from ._library import DeviceError, EvansWarning, UnresolvedError, library
from .family import Family
from .files import load
from .gas import Gas
from .periodic import PeriodicWave
from .problems import Detonation, System
from .results import (
    Boundary,
    Branch,
    EssentialSpectrum,
    Event,
    FloquetSpectrum,
    Map,
    Mode,
    Profile,
    Roots,
    Scan,
    Track,
    WaveProfile,
    ZNDProfile,
)
from .travelling import TravellingWave
from .zeros import find_zeros
from .znd import ZND

__version__: str = library.evs_version().decode()
__all__ = [
    "Boundary",
    "Branch",
    "Detonation",
    "DeviceError",
    "EssentialSpectrum",
    "EvansWarning",
    "Event",
    "Family",
    "FloquetSpectrum",
    "Gas",
    "Map",
    "Mode",
    "PeriodicWave",
    "Profile",
    "Roots",
    "Scan",
    "System",
    "Track",
    "TravellingWave",
    "UnresolvedError",
    "WaveProfile",
    "ZND",
    "ZNDProfile",
    "find_zeros",
    "load",
]
