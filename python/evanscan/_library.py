"""The C library's functions and statuses. ctypes releases the GIL around every call."""

import ctypes
import os
import sys
from ctypes import c_char_p, c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


class UnresolvedError(RuntimeError):
    """There is no trustworthy answer. `partial` holds the finished part of a track or boundary, if any."""

    partial: Any = None


class DeviceError(RuntimeError):
    """The GPU is missing or failed."""


class EvansWarning(UserWarning):
    """An answer comes with a caveat."""


UNRESOLVED = 3
ERRORS: dict[int, type[BaseException]] = {
    2: ValueError,
    UNRESOLVED: UnresolvedError,
    4: DeviceError,
    5: OSError,
    6: MemoryError,
    7: KeyboardInterrupt,
}
LogFunction = ctypes.CFUNCTYPE(c_int, c_void_p, c_size_t, c_void_p, c_void_p)
SlopeFunction = ctypes.CFUNCTYPE(c_int, c_void_p, c_size_t, c_void_p, c_void_p, c_void_p)
GasFunction = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, c_void_p)
ProgressFunction = ctypes.CFUNCTYPE(None, c_void_p, c_double)
MakeFunction = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, c_void_p)


def array_at(address: int, size: int) -> NDArray[np.float64]:
    """The library's own doubles, which last only as long as the callback that was given them."""
    return np.frombuffer(memoryview((c_double * size).from_address(address)))


# A signature is a letter for the result, then one for each argument.
_TYPES: dict[str, Any] = {
    "p": c_void_p,
    "s": c_char_p,
    "d": c_double,
    "i": c_int,
    "n": c_size_t,
    "f": LogFunction,
    "g": GasFunction,
    "m": MakeFunction,
    "o": SlopeFunction,
    "r": ProgressFunction,
    "-": None,
}
_SIGNATURES = {
    "version": "s",
    "context_create": "p",
    "context_destroy": "-p",
    "context_message": "sp",
    "context_set_message": "-ps",
    "context_set_text": "ipss",
    "context_set_number": "ipsd",
    "context_set_progress": "-prp",
    "context_interrupt": "-pi",
    "params_create": "p",
    "params_destroy": "-p",
    "params_set": "ippsd",
    "params_set_text": "ippss",
    "params_set_family": "ippnppmp",
    "region_annulus": "ipddddp",
    "region_half_annulus": "ipddp",
    "region_half_plane": "ipp",
    "region_box": "ipddddp",
    "region_circle": "ipdddp",
    "region_destroy": "-p",
    "region_nodes": "-pnnnp",
    "gas_create": "ipigpp",
    "gas_create_formulas": "ipinppp",
    "gas_evaluate": "ipppp",
    "gas_destroy": "-p",
    "znd_create": "ipppddp",
    "detonation_create": "ippp",
    "system_create_bounded": "ipiinppiipipp",
    "system_create_dynamic": "ipiinppiipipp",
    "system_create_periodic": "ipiinppidp",
    "system_read": "ipsp",
    "problem_set_weight": "ipdd",
    "problem_set_rival": "ipp",
    "orbit_ends": "ipopipipp",
    "orbit_solve": "ipopipipnppdp",
    "essential_spectrum": "ippp",
    "problem_destroy": "-p",
    "describe": "ipp",
    "profile": "ipp",
    "export": "ipp",
    "eval": "ipnpp",
    "roots": "ippp",
    "count": "ippp",
    "mode": "ippddp",
    "find_zeros": "ipfppp",
    "track": "ipppsddnp",
    "boundary": "ipppspspnpdp",
    "map_create": "ipppnpppp",
    "map_destroy": "-p",
    "map_describe": "ipp",
    "map_rows": "ipnnp",
    "result_destroy": "-p",
    "result_json": "sp",
}

# EVANSCAN_LIBRARY lets the package run from a checkout, against a build folder.
_FILE = "libevanscan.dylib" if sys.platform == "darwin" else "libevanscan.so"
library = ctypes.CDLL(os.environ.get("EVANSCAN_LIBRARY") or str(Path(__file__).with_name(_FILE)))
for _name, _signature in _SIGNATURES.items():
    _function = getattr(library, "evs_" + _name)
    _function.restype, *_function.argtypes = (_TYPES[letter] for letter in _signature)
