import csv
import json
import os
import shlex
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("EVANSCAN_BUILD", ROOT / "build"))
COMMAND = str(BUILD / "evanscan")
HAS_CUDA = (BUILD / "libevanscan_cuda.so").exists()


def call(*arguments, status=0, **options):
    done = subprocess.run([str(a) for a in arguments], capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == status, f"{arguments}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
    return done


def run(line, **options):
    return call(COMMAND, *shlex.split(line), **options)


def start(line, **options):
    return subprocess.Popen([COMMAND, *shlex.split(line)], **options)


def run_json(line, **options):
    return json.loads(run(line + " --format json", **options).stdout)


def rows_of(text):
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
