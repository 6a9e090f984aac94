"""Every public call shows its real keywords, and has a docstring whose example runs."""

import ctypes
import doctest
import importlib
import inspect
import itertools
import pkgutil
import re

import pytest

import evanscan
from evanscan._keywords import OPTIONS
from evanscan._library import library

PROBLEMS = [
    evanscan.Detonation,
    evanscan.System,
    evanscan.Family,
    evanscan.TravellingWave,
    evanscan.PeriodicWave,
    evanscan.ZND,
    evanscan.Gas,
]
CALLS = {
    call.__qualname__: call
    for kind in PROBLEMS
    for name, call in inspect.getmembers(kind, inspect.isfunction)
    if not name.startswith("_")
} | {call.__name__: call for call in (evanscan.load, evanscan.find_zeros, *PROBLEMS)}
# The user's own parameters are keywords of these.
OPEN = {"Family", "ZND", "Wave.at"}


def modules_with_examples():
    names = [module.name for module in pkgutil.iter_modules(evanscan.__path__) if module.name != "__main__"]
    modules = [evanscan, *(importlib.import_module(f"evanscan.{name}") for name in names)]
    return [module for module in modules if ">>>" in inspect.getsource(module)]


@pytest.mark.parametrize("module", modules_with_examples(), ids=lambda module: module.__name__)
def test_the_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", CALLS)
def test_a_call_describes_each_keyword(name):
    call = CALLS[name]
    text = inspect.getdoc(call) + "\n" + (inspect.getdoc(call.__init__) if inspect.isclass(call) else "")
    described = {
        word
        for line in re.findall(r"^[*\w][*\w, ]*(?= :|$)", text, re.M)
        for word in re.findall(r"\w+", line)
    }
    parameters = inspect.signature(call).parameters
    assert set(parameters) - {"self"} <= described
    assert name in OPEN or all(one.kind != one.VAR_KEYWORD for one in parameters.values())
    assert ">>>" in text and (inspect.isclass(call) or "Returns" in text or name.endswith("save"))


def test_a_detonation_shows_the_keys_of_the_library_and_its_defaults():
    library.evs_params_key.restype = ctypes.c_char_p
    keys = itertools.takewhile(bool, (library.evs_params_key(ctypes.c_size_t(i)) for i in itertools.count()))
    shown = {name: one.default for name, one in inspect.signature(evanscan.Detonation).parameters.items()}
    assert set(shown) == {key.decode() for key in keys} | {"model", "kinetics", "units", *OPTIONS}
    assert evanscan.Detonation(**shown).roots().info == evanscan.Detonation().roots().info
