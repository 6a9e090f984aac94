"""The command's flags, formats and files."""

import json
import os
import sys
import xml.etree.ElementTree as xml
from pathlib import Path

import pytest
from helpers import BUILD, ROOT, call, rows_of, run, run_json


def test_roots_as_text_csv_and_json():
    text = run("roots --Ea 5").stdout
    assert "0.040631 + 0.034342i" in text and "0.044495 - 0.299374i" in text and "unstable" in text
    result = run_json("roots --Ea 5")
    assert result["count"] == 4 and result["tol"] == 1e-6 and result["backend"] == "cpu"
    assert f"evanscan {result['version']}\n" == run("--version").stdout
    assert {"gamma", "e_plus", "q", "Ea", "nu", "kappa", "d", "e_ig", "k"} <= result["parameters"].keys()
    table = run("roots --Ea 5 --format csv").stdout
    assert [{key: float(value) for key, value in row.items()} for row in rows_of(table)] == result["roots"]
    assert float(table.split("# k = ")[1].split()[0]) == result["parameters"]["k"]
    assert run_json("count --Ea 5")["count"] == 4


@pytest.mark.parametrize(
    ("line", "header"),
    [
        ("profile", "x,tau,u,e,z,y"),
        ("profile --model znd", "x,tau,u,e,z,y"),
        ("eval --nodes 7", "re,im,log_abs,arg"),
        ("eval --grid 0:1:3,0:1:2", "re,im,log_abs,arg"),
        ("count", "count"),
        ("track --vary Ea=2.6:2.8 --with-znd", "branch,Ea,re,im"),
        ("boundary --vary viscosity=0.2:0.3 --solve Ea=2.8:3.6 --at 0.2 --radius 1", "viscosity,Ea,omega"),
        ("map --vary Ea=2:4:2", "Ea,count,growth,status,verdict"),
        ("map --vary Ea=2:4:2 --vary viscosity=0.1:0.2:2", "Ea,viscosity,count,growth,status,verdict"),
    ],
)
def test_every_command_in_every_form(line, header):
    done = run(f"{line} --format csv --plot figure.svg")
    lines = [text for text in done.stdout.splitlines() if not text.startswith("#")]
    assert lines[0] == header and len(lines) > 1 and not done.stderr
    assert run_json(line)["parameters"]["gamma"] == 1.2
    assert run(f"{line} --format text").stdout
    figure = Path("figure.svg").read_text(encoding="utf-8")
    assert len(xml.fromstring(figure).findall(".//{*}text")) > 8 and "nan" not in figure.split("base64")[0]
    assert f"evanscan {line.split()[0]}" in run(f"{line.split()[0]} --help").stdout


def test_the_profiles_meet_their_conditions():
    viscous = run_json("profile --Ea 5")
    (shock,) = (row for row in viscous["rows"] if row["x"] == 0)
    assert shock["tau"] == pytest.approx((1 + viscous["states"]["tau_minus"]) / 2, abs=1e-9)
    (half,) = (row for row in run_json("profile --Ea 5 --model znd")["rows"] if row["z"] == 0.5)
    assert half["x"] == pytest.approx(-11, abs=1e-9)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("roots --q 2", "CJ limit"),
        ("roots --e-plus 5", "supersonic"),
        ("roots --e-ig 0.01", "at least 0.0623"),
        ("roots --viscosity -1", "above 0"),
        ("roots --Ea nan", "'nan' is not a finite number"),
        ("roots --Ea 5x", "'5x'"),
        ("roots --Ea 4,5", "'4,5'"),
        ("roots --Ea", "missing argument"),
        ("roots --Ea 4 --Ea 5", "twice"),
        ("roots --viscocity 1", "did you mean --viscosity"),
        ("roots --ea 1", "did you mean --Ea"),
        ("root", "did you mean roots"),
        ("", "no command"),
        ("roots extra", "unexpected"),
        ("roots --nodes 5", "takes no --nodes"),
        ("roots --k 1 --half-length 3", "conflict"),
        ("roots --overdrive 2 --q0 50 --E0 50 --Ea 3", "conflict"),
        ("roots --overdrive 1 --q0 50 --E0 26", "1.0001"),
        ("roots --box 0:1,0:1 --radius 2", "conflict"),
        ("roots --method exterior --backend cpu", "conflict"),
        ("roots --box 1:0,0:1", "empty"),
        ("roots --box 0:1", "4 finite numbers"),
        ("roots --circle 0,0,0", "empty"),
        ("roots --radius 1e-5", "empty"),
        ("roots --k 1e-300", "half_length below"),
        ("roots --tol 0", "from 1e-11"),
        ("roots --threads 100000", "1024"),
        ("roots --backend gpu", "auto, cpu, cuda, reference"),
        ("roots --format xml", "text, csv, json"),
        ("roots --plot a.png", ".svg"),
        ("roots --config absent", "absent"),
        ("eval --nodes 1e15", "limit"),
        ("eval --nodes 0", "from 1"),
        ("eval --grid 0:1:1e6,0:1:1e6", "limit"),
        ("eval --grid 0:1:5,0:1:5 --nodes 3", "conflict"),
        ("track", "--vary"),
        ("track --vary q=0.5:2", "CJ limit"),
        ("track --vary Ea=2:2", "empty"),
        ("track --vary Ea=2:8 --Ea 3", "conflict"),
        ("track --vary viscosty=1:2", "did you mean viscosity"),
        ("track --model znd --vary viscosity=1:2", "znd"),
        ("boundary --vary Ea=2:3 --solve Ea=2:3", "twice"),
        ("boundary --vary viscosity=0.1:0.2 --solve Ea=2:3 --at 0.5", "outside"),
        ("map --vary Ea=2:3:1e5 --vary q=0:1:1e5", "100000000"),
        ("map --vary Ea=2:3:3 --resume", "--output"),
    ],
)
def test_bad_input_exits_2(line, words):
    done = run(line, status=2)
    assert words in done.stderr and not done.stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("roots --box -5:1,-1:1", "cannot be continued"),
        ("count --radius 1e6", "512 MB"),
        ("eval --grid -5:1:3,-1:1:3", "cannot be continued"),
        ("profile --gamma 1.15 --q 0.95 --nu 0.47 --kappa 1.1 --d 0.36 --Ea 8", "got to"),
    ],
)
def test_no_answer_exits_3(line, words):
    done = run(line, status=3)
    assert words in done.stderr and not done.stdout


def test_without_a_gpu():
    hidden = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    done = run("roots --backend cuda", status=4, env=hidden)
    assert "CUDA" in done.stderr and not done.stdout
    result = run_json("count --device 0", env=hidden)
    assert result["backend"] == "cpu" and "no usable GPU" in result["backend_note"]
    statuses = {row["backend"]: row["status"] for row in run_json("selftest", env=hidden)["rows"]}
    assert statuses == {"reference": "baseline", "cpu": "ok", "cuda": "skipped"}


def test_selftest_runs_the_cuda_sources():
    emulated = os.environ | {"EVANSCAN_CUDA_MODULE": str(BUILD / "tests" / "libevs_emulator.so")}
    rows = [row for row in run_json("selftest", env=emulated)["rows"] if row["backend"] == "cuda"]
    assert [row["status"] for row in rows] == ["ok"] * 3 and "not a GPU" in rows[0]["device"]


def test_flags_win_over_a_config_file():
    text = "My wave\r\nEA = 4,5\r\nHalf-Length = 10 # paper\r\nnu = 0.2\r\nradius = 2\r\nnodes = 5\r\n"
    Path("wave.ini").write_text(text, encoding="utf-16", newline="")
    assert run_json("roots --config wave.ini") == run_json(
        "roots --Ea 4.5 --half-length 10 --nu 0.2 --radius 2"
    )
    flags = "--k 600 --viscosity 0.15 --box 0.001:1,-1:1"
    assert run_json(f"roots --config wave.ini {flags}") == run_json(f"roots --Ea 4.5 {flags}")
    for line, words in (
        ("viscocity = 1", "did you mean viscosity"),
        ("Ea = -1", "at least 0"),
        ("q 1x", "'1x'"),
    ):
        Path("bad.ini").write_text(f"# comment\n{line}\n")
        message = run("roots --config bad.ini", status=2).stderr
        assert "bad.ini, line 2" in message and words in message


def test_our_csv_reads_back_as_points():
    run("eval --nodes 9 --output scan.csv")
    text = Path("scan.csv").read_text()
    assert run("eval --points scan.csv").stdout == text == run("eval --points -", input=text).stdout


def test_an_exported_wave_reads_back_under_any_name():
    name = 'a<b>&"c",\n.txt'
    run(f"export --Ea 5 --output '{name}'")
    result = run_json(f"roots --system '{name}' --plot roots.svg")
    assert result["parameters"]["file"] == name and xml.parse("roots.svg").getroot().tag.endswith("svg")
    assert [root["re"] for root in result["roots"]] == pytest.approx(
        [0.04063051] * 2 + [0.04449452] * 2, abs=1e-6
    )
    assert len(rows_of(run(f"eval --system '{name}' --nodes 4").stdout)) == 4


def test_the_locale_changes_no_number(tmp_path):
    call("localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8")
    german = os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": "de_DE.UTF-8"}
    assert run("eval --Ea 4.5 --nodes 5", env=german).stdout == run("eval --Ea 4.5 --nodes 5").stdout
    script = (
        "import evanscan, locale; locale.setlocale(locale.LC_ALL, '')\n"
        "print(locale.str(0.5), evanscan.Detonation(Ea=4.5).roots().zeros[0].real)"
    )
    half, zero = call(sys.executable, "-c", script, env=german).stdout.split()
    assert half == "0,5" and float(zero) == run_json("roots --Ea 4.5")["roots"][0]["re"]


def test_stored_files_of_format_version_1_still_open():
    stored = ROOT / "tests" / "data" / "version1"
    assert run_json(f"count --config {stored}/wave.ini")["count"] == 4
    (zero,) = run_json(f"roots --system {stored}/well.txt --box 1:5,-1:1 --tol 1e-4")["roots"]
    assert zero["re"] == pytest.approx(3, abs=1e-4)
    assert len(rows_of(run(f"eval --points {stored}/scan.csv").stdout)) == 4
    Path("map.csv").write_text((stored / "map.csv").read_text())
    run("map --vary Ea=2:5:4 --output map.csv --resume")
    assert [row["count"] for row in rows_of(Path("map.csv").read_text())] == ["0", "2", "4", "4"]


def test_output_takes_its_format_from_its_name_and_keeps_links():
    Path("real.json").write_text("old")
    Path("real.json").chmod(0o640)
    Path("link.json").symlink_to("real.json")
    assert not run("count --output link.json").stdout
    assert json.loads(Path("real.json").read_text())["count"] == 2
    assert Path("link.json").is_symlink() and Path("real.json").stat().st_mode & 0o777 == 0o640


def test_a_posix_environment_keeps_the_flags():
    assert run_json("count --Ea 5", env=os.environ | {"POSIXLY_CORRECT": "1"})["count"] == 4


def test_text_that_is_not_utf8_is_kept():
    name = os.fsdecode(b"puits\xe9.txt")
    Path(name).write_bytes((ROOT / "tests/data/version1/well.txt").read_bytes())
    assert run_json(f"count --system {name} --box 1:5,-1:1")["parameters"]["file"] == "puits\u00e9.txt"
    missing = os.environ | {"EVANSCAN_CUDA_MODULE": name + ".so"}
    assert "puits\u00e9" in run_json("count --device 0", env=missing)["backend_note"]


def test_modules_are_found_after_a_change_of_folder():
    Path("lib").mkdir()
    Path("lib/libevanscan.so").write_bytes((BUILD / "libevanscan.so").read_bytes())
    Path("lib/libevanscan_cuda.so").symlink_to(BUILD / "tests/libevs_emulator.so")
    script = "import os, evanscan; os.chdir('/'); print(evanscan.Detonation(backend='cuda').count(radius=1))"
    assert (
        call(sys.executable, "-c", script, env=os.environ | {"EVANSCAN_LIBRARY": "lib/libevanscan.so"}).stdout
        == "2\n"
    )
