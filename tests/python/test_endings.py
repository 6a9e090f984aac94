"""Interrupts, full disks, closed pipes, resumed maps and MPI."""

import fcntl
import json
import os
import pty
import resource
import select
import signal
import subprocess
import sys
import termios
import time
from pathlib import Path

import pytest
from helpers import BUILD, COMMAND, call, rows_of, run, start, wait_for

MAP = "map --vary viscosity=0.1:0.3:3 --vary Ea=2.5:6:15 --radius 1 --threads 1"


LOCAL = ["--mca", "btl", "self,vader", "--mca", "pml", "ob1", "--host", "localhost:2"]
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", *LOCAL]


@pytest.fixture(scope="module")
def whole_map():
    return run(MAP).stdout


def limit(kind, size):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (size, size))}


@pytest.mark.parametrize("line", ["roots --box -5:1,-1:1", "eval --grid -5:1:3,0:1:3", "track --vary q=0:9"])
def test_a_failed_run_keeps_an_existing_file(line):
    Path("out.csv").write_text("precious")
    assert start(f"{line} --output out.csv", stderr=subprocess.DEVNULL).wait() in (2, 3)
    assert os.listdir() == ["out.csv"] and Path("out.csv").read_text() == "precious"


@pytest.mark.parametrize("line", ["roots", "eval --nodes 5000", "map --vary Ea=2:3:2"])
def test_a_full_disk(line):
    assert "No space left" in run(f"{line} --output /dev/full", status=4).stderr
    Path("out.csv").write_text("precious")
    run(f"{line} --output out.csv", status=4, **limit(resource.RLIMIT_FSIZE, 100))
    assert Path("out.csv").read_text() == "precious"
    assert "missing/out" in run(f"{line} --output missing/out.csv", status=4).stderr


def test_a_closed_pipe():
    process = start("eval --nodes 1e8", stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    process.stdout.readline()
    process.stdout.close()
    assert process.wait(60) == 4 and "Broken pipe" in process.stderr.read()


def test_running_out_of_memory():
    line = "eval --radius 8e3 --nodes 4 --threads 1"
    done = run(line, status=4, **limit(resource.RLIMIT_AS, 120 << 20))
    assert "out of memory" in done.stderr and not done.stdout


@pytest.mark.parametrize(
    "line",
    [
        "track --vary Ea=3:8 --steps 5000",
        "eval --nodes 1e8 --backend cpu",
        "map --vary Ea=2:8:5000 --backend cpu",
        "boundary --vary viscosity=0.005:0.4 --solve Ea=2:10",
    ],
)
def test_progress_on_a_terminal_and_valid_output_after_ctrl_c(line):
    terminal, its_end = pty.openpty()
    process = start(f"{line} --output out.json", stderr=its_end)
    shown = b""
    while b"left" not in shown:
        assert select.select([terminal], [], [], 120)[0]
        shown += os.read(terminal, 1000)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    result = json.loads(Path("out.json").read_text())
    assert result["complete"] is False and (result.get("rows") or result["branches"])


def blocked_on_its_output():
    """A scan that has filled its pipe, so that it cannot finish until the test reads."""
    process = start("eval --nodes 1e8 --backend cpu --format json", stdout=subprocess.PIPE)
    wait_for(
        lambda: int.from_bytes(fcntl.ioctl(process.stdout, termios.FIONREAD, bytes(4)), sys.byteorder) > 30000
    )
    return process


def deliver(process, number):
    process.send_signal(number)
    status = Path(f"/proc/{process.pid}/status")
    wait_for(lambda: "ShdPnd:\t0000000000000000" in status.read_text())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_doubled_signal_is_one_request(number):
    process = blocked_on_its_output()
    deliver(process, number)
    process.send_signal(number)
    result = json.loads(process.communicate(timeout=60)[0])
    assert process.returncode == 128 + number and result["complete"] is False


def test_a_later_signal_ends_the_program():
    process = blocked_on_its_output()
    deliver(process, signal.SIGINT)
    time.sleep(1.5)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == -signal.SIGINT


def test_a_killed_map_resumes(whole_map):
    process = start(f"{MAP} --output map.csv")
    wait_for(lambda: Path("map.csv").exists() and ",ok" in Path("map.csv").read_text())
    process.kill()
    process.wait()
    run(f"{MAP} --output map.csv --resume --plot map.svg")
    assert Path("map.csv").read_text() == whole_map


@pytest.mark.parametrize("size", [5, 200, 1003])
def test_a_map_resumes_after_a_full_disk(whole_map, size):
    run(f"{MAP} --output map.csv", status=4, **limit(resource.RLIMIT_FSIZE, size))
    assert Path("map.csv").stat().st_size == size
    for _ in range(2):
        run(f"{MAP} --output map.csv --resume")
        assert Path("map.csv").read_text() == whole_map


def test_a_map_replaces_a_file_only_when_it_is_complete(whole_map):
    Path("map.csv").write_text("precious")
    run(f"{MAP} --output map.csv", status=4, **limit(resource.RLIMIT_FSIZE, 1500))
    assert Path("map.csv").read_text() == "precious"
    run(f"{MAP} --output map.csv --resume")
    assert os.listdir() == ["map.csv"] and Path("map.csv").read_text() == whole_map


def test_resume_refuses_another_map(whole_map):
    lines = whole_map.splitlines(keepends=True)[:-5]
    for text, line in (
        ("".join(lines), f"{MAP} --q 0.6"),
        ("".join(lines), f"{MAP} --tol 1e-5"),
        ("".join(lines), MAP.replace(":15", ":16")),
        ("".join(lines + lines[-1:]), MAP),
        ("precious", MAP),
    ):
        Path("map.csv").write_text(text)
        assert "cannot resume" in run(f"{line} --output map.csv --resume", status=2).stderr
        assert Path("map.csv").read_text() == text


@pytest.mark.skipif(not (BUILD / "libevanscan_mpi.so").exists(), reason="built without Open MPI")
def test_two_ranks_give_the_rows_of_one(whole_map):
    mpirun = [*MPIRUN, "-n", "2", COMMAND, *MAP.split()]
    assert rows_of(call(*mpirun).stdout) == rows_of(whole_map)
    Path("map.csv").write_text(whole_map[:1100])
    call(*mpirun, "--output", "map.csv", "--resume")
    assert Path("map.csv").read_text() == whole_map


def test_a_plain_run_loads_neither_mpi_nor_cuda():
    loaded = run("map --vary Ea=2:3:2", env=os.environ | {"LD_DEBUG": "files"}).stderr
    assert "libgsl" in loaded and "libmpi" not in loaded and "cublas" not in loaded


@pytest.mark.skipif(not (BUILD / "libevanscan_mpi.so").exists(), reason="built without Open MPI")
def test_ranks_with_different_maps_are_refused():
    ranks = [["-n", "1", COMMAND, *MAP.split(), "--q", q, "--output", "map.csv"] for q in ("0.6", "0.5")]
    done = call(*MPIRUN, *ranks[0], ":", *ranks[1], status=2)
    assert 'rank 1 has "q":0.5 where rank 0 has "q":0.6' in done.stderr and not os.listdir()


@pytest.mark.parametrize("variable", ["PMI_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_other_launchers_are_told_that_the_work_is_not_shared(variable):
    assert "each computes the whole" in run("map --vary Ea=2:3:2", env=os.environ | {variable: "2"}).stderr
    assert not run("map --vary Ea=2:3:2", env=os.environ | {variable: "1"}).stderr


def test_more_threads_than_cores_get_a_warning():
    one_core = {"preexec_fn": lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])}
    assert "2 threads share the 1 core" in run("count --threads 2", **one_core).stderr
    assert not run("count", **one_core).stderr


def test_threads_that_cannot_be_made_are_an_error_of_ours():
    done = run("eval --nodes 1e4 --threads 1000", status=4, **limit(resource.RLIMIT_AS, 1 << 30))
    assert "cannot start 1000 threads" in done.stderr or "out of memory" in done.stderr


def as_a_spreadsheet_saves(text, separator):
    rows = [[line] if line.startswith("#") else line.split(",") for line in text.splitlines()]
    padded = [[f'"{cell}"' for cell in row] + [""] * (7 - len(row)) for row in rows]
    return "".join(separator.join(row) + "\r\n" for row in [*padded, [""] * 7])


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: as_a_spreadsheet_saves(text, ",").encode("utf-8-sig"),
        lambda text: as_a_spreadsheet_saves(text, ";").encode(),
    ],
)
def test_a_map_resumes_however_it_was_saved(whole_map, save):
    Path("map.csv").write_bytes(save("".join(whole_map.splitlines(keepends=True)[:-3])))
    run(f"{MAP} --output map.csv --resume")
    assert Path("map.csv").read_text() == whole_map and os.listdir() == ["map.csv"]


@pytest.mark.parametrize("name", ["map.csv", "map.json"])
def test_a_second_run_on_one_output_is_refused(name):
    first = start(f"map --vary Ea=2:8:5000 --threads 1 --output {name}")
    try:
        wait_for(lambda: len(os.listdir()) > 1 and any(Path(entry).stat().st_size for entry in os.listdir()))
        assert "another run is writing" in run(f"map --vary Ea=2:3:2 --output {name}", status=4).stderr
    finally:
        first.kill()
        first.wait()
    run(f"map --vary Ea=2:3:2 --output {name}")
