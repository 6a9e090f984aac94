"""The `evanscan` that pip puts on the PATH. It becomes the real command, which lies in the package."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    # Python ignores these two, and the command would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    # In a checkout, it lies beside the library that the package was told to use.
    beside = Path(os.environ.get("EVANSCAN_LIBRARY") or __file__)
    own = Path(__file__).with_name("evanscan")
    os.execv(own if own.exists() else beside.with_name("evanscan"), ["evanscan", *sys.argv[1:]])
