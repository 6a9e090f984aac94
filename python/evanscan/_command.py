"""The `evanscan` that pip puts on the PATH. It becomes the real command, which lies in the package."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    # Python ignores these two, and the command would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.execv(Path(__file__).with_name("evanscan"), ["evanscan", *sys.argv[1:]])
