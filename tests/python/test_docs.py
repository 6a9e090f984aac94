"""The manual's commands and code run, and print what it shows."""

import os
import re
import sys
from pathlib import Path

import pytest
from helpers import BUILD, ROOT, call, run

# These have tests of their own, or are what runs this one.
COVERED_ELSEWHERE = ("scripts/test", "pip install", "cmake ", "mpirun ")


def without_errors(text):
    """Error estimates and their last digits differ between processors."""
    return [" ".join(re.sub(r"error \S+", "error", line).split()) for line in text.splitlines()]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/python.md", "docs/systems.md"])
def test_a_page(page):
    environment = os.environ | {"PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}"}
    printed, names, ran = "", {}, 0
    for language, block in re.findall(r"```(\w*)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S):
        if language == "sh":
            script = "\n".join(line for line in block.splitlines() if not line.startswith(COVERED_ELSEWHERE))
            printed = call(
                "bash", "-ec", script.replace("scripts/run", str(ROOT / "scripts/run")), env=environment
            ).stdout
        if language == "python":
            exec(block, names)
        if language == "text":
            assert not set(without_errors(block)) - set(without_errors(printed))
        ran += language in ("sh", "python")
    assert ran


def test_every_flag_is_in_the_manual_and_the_man_page():
    commands = re.findall(r"^  (\w+)  ", run("--help").stdout, re.M)
    flags = {
        flag
        for command in commands
        for flag in re.findall(r"^  (--[\w-]+)", run(f"{command} --help").stdout, re.M)
    }
    assert len(commands) >= 9 and len(flags) > 40
    for page in ("commands.md", "evanscan.1"):
        words = set(
            re.findall(r"[\w-]+", (ROOT / "docs" / page).read_text(encoding="utf-8").replace("\\-", "-"))
        )
        assert not (flags | set(commands)) - words, page


def test_the_paper_script_gives_the_validation_page():
    call(sys.executable, ROOT / "examples/paper.py", "paper")
    assert len(list(Path("paper").glob("figure*.png"))) == 8
    ours = re.findall(
        r"^\| (lower|upper) \| (\S+) \| \S+ \| (\S+)",
        Path("paper/tables.md").read_text(encoding="utf-8"),
        re.M,
    )
    page = re.findall(
        r"^\| (lower|upper) \| (\S+) \| \S+ \| (\S+)",
        (ROOT / "docs/validation.md").read_text(encoding="utf-8"),
        re.M,
    )
    assert len(ours) == 31 and [row[:2] for row in ours] == [row[:2] for row in page]
    assert [float(row[2]) for row in ours] == pytest.approx([float(row[2]) for row in page], abs=2e-5)
