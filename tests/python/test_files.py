"""What the command writes opens again: in evanscan.load, NumPy and pandas."""

import json
import signal
from pathlib import Path

import numpy as np
import pandas
import pytest
from helpers import run, start, wait_for

import evanscan

JOBS = {
    "profile": ("profile", lambda result: result.tau),
    "eval": ("eval --grid 0.1:1:5,0:1:4", lambda result: result.log_d),
    "count": ("count --Ea 5", lambda result: result.count),
    "roots": ("roots --Ea 5", lambda result: result.zeros),
    "mode": ("mode --Ea 5 --near 0,0.3", lambda result: result.values),
    "track": ("track --vary Ea=2.6:2.8 --radius 0.3", lambda result: result.branches[0].zeros),
    "boundary": (
        "boundary --vary viscosity=0.05:0.2 --solve Ea=2:4 --at 0.1 --radius 0.3",
        lambda result: result.solved,
    ),
    "map": ("map --vary Ea=2:5:3 --vary viscosity=0.1:0.2:2 --radius 0.5", lambda result: result.count),
}


@pytest.mark.parametrize("job", JOBS)
def test_load(job):
    from matplotlib import pyplot

    line, field = JOBS[job]
    outputs = ["a.json", "a.csv", "plain.csv --no-record"] + ["a.txt --format text"] * (
        job not in ("track", "boundary")
    )
    results = []
    for output in outputs:
        run(f"{line} --output {output}")
        results.append(evanscan.load(output.split()[0]))
        assert field(results[-1]) == pytest.approx(field(results[0]), abs=1e-6 if "text" in output else 0)
        assert results[-1].plot().has_data()
        pyplot.close("all")
    assert results[1].info["parameters"] == results[0].info["parameters"]
    table = pandas.read_csv("plain.csv")
    assert table.equals(pandas.read_csv("a.csv", comment="#"))
    assert np.genfromtxt("plain.csv", delimiter=",", names=True).dtype.names == tuple(table.columns)


def test_load_a_system():
    run("export --Ea 5 --output wave.system")
    assert evanscan.load("wave.system").count(box=(0.01, 1, -1, 1)) == 4


def test_load_part_of_a_map():
    lines = run("map --vary Ea=2:5:4 --radius 0.5").stdout.splitlines(keepends=True)
    Path("part.csv").write_text("".join(lines[:-1]))
    with pytest.warns(evanscan.EvansWarning, match="only the part"):
        assert evanscan.load("part.csv").status.tolist() == ["ok", "ok", "ok", "not done"]


@pytest.mark.parametrize(
    "text",
    ["", "hello\n", '{"command": "roots"', '{"format_version": 99}', "re,im,log_abs,arg\n1,2,3,4", "[1]\n"],
)
def test_load_refuses_other_files(text):
    Path("other").write_text(text)
    with pytest.raises(ValueError, match="other cannot be loaded"):
        evanscan.load("other")


def test_a_map_whose_axis_has_been_renamed_is_refused():
    Path("map.csv").write_text(run("map --vary Ea=2:5:2").stdout.replace("Ea,count", "EA,count"))
    with pytest.raises(ValueError, match="it varies Ea, and has no column"):
        evanscan.load("map.csv")


def test_no_record_is_for_csv():
    assert "conflict" in run("roots --no-record --format json", status=2).stderr
    assert "conflict" in run("map --vary Ea=2:5:4 --no-record --resume --output m.csv", status=2).stderr


def test_npy():
    run("eval --nodes 9000 --output scan.npy")
    run("eval --nodes 9000 --no-record --output scan.csv")
    assert np.array_equal(np.load("scan.npy"), np.loadtxt("scan.csv", delimiter=",", skiprows=1))
    record = json.loads(Path("scan.npy.json").read_text())
    assert (record["nodes"], record["complete"], record["parameters"]["Ea"]) == (9000, True, 3.1)
    assert evanscan.load("scan.npy").lam.size == 9000
    assert "only eval" in run("roots --format npy --output roots.npy", status=2).stderr


def test_npy_is_valid_after_an_interrupt():
    process = start("eval --model znd --radius 1 --nodes 1e9 --output scan.npy")
    wait_for(lambda: any(file.stat().st_size > 2**22 for file in Path().glob("scan.npy.*")))
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    table = np.load("scan.npy")
    assert len(table) == json.loads(Path("scan.npy.json").read_text())["nodes"] and np.isfinite(table).all()
    assert Path("scan.npy").stat().st_size == 128 + table.nbytes


def test_load_a_table_that_a_spreadsheet_has_saved():
    text = run("roots --Ea 5 --format csv").stdout
    record, table = text[: text.index("re,im")], text[text.index("re,im") :]
    Path("plain.csv").write_text(text)
    Path("saved.csv").write_text(
        record + table.replace(",", ";").replace(".", ",").replace("re;", "Re ;") + ";;\n", "utf-16"
    )
    assert evanscan.load("saved.csv").zeros.tolist() == evanscan.load("plain.csv").zeros.tolist()
    for damaged, words in (
        (table.replace("\n0.04", "\n#N/A", 1), "row 1 has '#N/A"),
        (table[: table.index("\n") + 1], "lists 0"),
    ):
        Path("damaged.csv").write_text(record + damaged)
        with pytest.raises(ValueError, match=words):
            evanscan.load("damaged.csv")
