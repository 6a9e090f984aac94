"""The manual's commands and code run, and print what it shows."""

import json
import os
import re
import runpy
import sys
from pathlib import Path

import pytest
from helpers import BUILD, COMMAND, ROOT, call, run

# These have tests of their own, or are what runs this one.
COVERED_ELSEWHERE = ("scripts/test", "scripts/wheel", "pip install", "cmake ", "mpirun ")


def without_errors(text):
    """Error estimates and their last digits differ between processors."""
    return [" ".join(re.sub(r"error \S+", "error", line).split()) for line in text.splitlines()]


PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in (ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(
        r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', (ROOT / page).read_text(encoding="utf-8")
    ):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_function_is_in_the_c_reference():
    declared = re.findall(r"EVS_API[^(;]*?(evs_\w+)\(", (ROOT / "include/evanscan/evanscan.h").read_text())
    assert not set(declared) - set(
        re.findall(r"evs_\w+", (ROOT / "docs/c-api.md").read_text(encoding="utf-8"))
    )


def test_the_open_questions():
    example = runpy.run_path(str(ROOT / "examples/open_questions.py"))
    page = re.search(r"\| Ea, to ±0.01 \|(.*)\|", (ROOT / "docs/validation.md").read_text(encoding="utf-8"))[
        1
    ]
    for viscosity, energy in list(zip(example["VISCOSITIES"], page.split("|"), strict=True))[:3:2]:
        below = {0.1: 2, 1e-3: 4}[viscosity]
        assert example["upper_boundary"](viscosity) == (pytest.approx(float(energy), abs=0.006), below)
    planar, *others = example["growth_rates"]((0, 0.05, 0.1, 0.2), 3, 2)
    assert example["classify"](planar, others).tolist() == [[1, 2, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(sh|python|matlab)", (ROOT / page).read_text(encoding="utf-8"))],
)
def test_a_page(page):
    environment = os.environ | {"PATH": f"{BUILD}{os.pathsep}{os.environ['PATH']}", "EVANSCAN": COMMAND}
    printed, names, ran = "", {}, 0
    for language, block in re.findall(r"```(\w*)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S):
        if language == "sh":
            script = "\n".join(line for line in block.splitlines() if not line.startswith(COVERED_ELSEWHERE))
            printed = call(
                "bash", "-ec", script.replace("scripts/run", str(ROOT / "scripts/run")), env=environment
            ).stdout
        if language == "python":
            exec(block, names)
        if language == "matlab":
            call("octave-cli", "--norc", "--path", ROOT / "matlab", "--eval", block, env=environment)
        if language == "text":
            assert not set(without_errors(block)) - set(without_errors(printed))
        ran += language in ("sh", "python", "matlab")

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


def test_the_architecture_names_what_exists():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:host|kernels|bench|python|include)/[\w/.]*)`", page)
    assert len(paths) > 30 and [path for path in paths if not (ROOT / path).exists()] == []
    source = "".join(
        file.read_text() for part in ("host", "kernels") for file in (ROOT / part).rglob("*.[ch]")
    )
    assert set(re.findall(r"`([a-z]+_\w+|[A-Z]\w+)`", page)) - set(re.findall(r"\w+", source)) == set()


def test_the_gpu_notebook_makes_its_report(capsys):
    """Its first cell builds, as the other tests do. The rest runs under the emulator."""
    cells = json.loads((ROOT / "examples/gpu_report.ipynb").read_text())["cells"]
    build, report = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    compile(build, "build", "exec")
    names = {}
    exec(report.removesuffix("report(COMMAND)"), names)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EVANSCAN_CUDA_MODULE", str(BUILD / "tests/libevs_emulator.so"))
        names["report"](str(COMMAND), checks=["--version"], jobs=["eval --nodes 200", "count --tol 99"])
    printed = capsys.readouterr().out
    assert re.search(r"eval --nodes 200 \| [\d.]+ s \| [\d.]+ s", printed) and "failed: " in printed


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ro", "roots"), ("track --wi", "--with-znd"), ("roots --wi", ""), ("roots --backend c", "cuda cpu")],
)
def test_shell_completion(typed, offered):
    script = f"""source "$0"; COMP_WORDS=(evanscan {typed}); COMP_CWORD={len(typed.split())}
        _evanscan "$1"; echo "${{COMPREPLY[*]}}" """
    assert call("bash", "-c", script, ROOT / "share/evanscan.bash", COMMAND).stdout == offered + "\n"
