"""These tests use the command and the library in build/, and the package in python/."""

import os
import signal
import sys

import pytest
from helpers import BUILD, ROOT

os.environ["EVANSCAN_LIBRARY"] = str(BUILD / "libevanscan.so")
os.environ["PYTHONPATH"] = str(ROOT / "python")
os.environ["MPLBACKEND"] = "Agg"
sys.path.insert(0, str(ROOT / "python"))
# A shell starts a background job with SIGINT ignored, and the tests of Ctrl-C would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
