"""Evans functions of detonations and other travelling waves, and their zeros.

>>> import evanscan
>>> evanscan.Detonation(Ea=5).roots().count
4
"""

from ._library import DeviceError, EvansWarning, UnresolvedError, library
from .problems import Detonation, System, find_zeros
from .results import Boundary, Branch, Event, Map, Profile, Roots, Track

__version__: str = library.evs_version().decode()
__all__ = [
    "Boundary",
    "Branch",
    "Detonation",
    "DeviceError",
    "EvansWarning",
    "Event",
    "Map",
    "Profile",
    "Roots",
    "System",
    "Track",
    "UnresolvedError",
    "find_zeros",
]
