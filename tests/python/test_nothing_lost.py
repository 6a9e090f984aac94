"""Tables, files and calls that must keep all that they were given, or say what they could not."""

import copy
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, ROOT, call, rows_of, run

import evanscan

X = np.linspace(-16, 16, 801)


def sech2(x):
    return 1 / np.cosh(x) ** 2


def well(x, potential):
    """v'' = (lambda + potential) v."""
    a = np.zeros((2, x.size, 2, 2), np.result_type(potential, float))
    a[0, :, 0, 1] = a[1, :, 1, 0] = 1
    a[0, :, 1, 0] = potential
    return a


def system(x, a, **keywords):
    return evanscan.System(x, a, threads=1, **keywords)


def unflagged(call):
    """The call's value, or None if it warned or refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value = call()
        except (ValueError, evanscan.UnresolvedError):
            return None
    return None if any(issubclass(one.category, evanscan.EvansWarning) for one in caught) else value


def finds_or_flags(call, zero):
    found = unflagged(call)
    assert found is None or any(abs(found.zeros - zero) < 1e-4), f"{found!r} in silence; {zero} is a zero"


def finds(call, zero):
    found = call()
    assert found.verdict == "unstable" and any(abs(found.zeros - zero) < 1e-4), f"{found!r}; {zero} is a zero"


def command(words, interrupt_when=None):
    """Runs the command, and presses Ctrl-C as soon as `interrupt_when` is true."""
    process = subprocess.Popen(
        [COMMAND, *words.split(), "--threads", "1"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    while interrupt_when and process.poll() is None:
        if interrupt_when(process):
            process.send_signal(signal.SIGINT)
            break
        time.sleep(0.01)
    return (*process.communicate(), process.returncode)


def after(seconds):
    def has_run(process):
        fields = Path(f"/proc/{process.pid}/stat").read_text().split()
        return int(fields[13]) + int(fields[14]) >= seconds * os.sysconf("SC_CLK_TCK")

    return has_run


def has_written(pattern, size):
    return lambda _: any(file.stat().st_size > size for file in Path().glob(pattern))


def octave(code):
    if not shutil.which("octave-cli"):
        pytest.skip("there is no Octave")
    done = subprocess.run(
        ["octave-cli", "--norc", "-q", "--eval", f"addpath('{ROOT / 'matlab'}'); {code}"],
        env=os.environ | {"EVANSCAN": COMMAND},
        capture_output=True,
        text=True,
    )
    return done.stdout, done.stderr


# The whole half-plane, with a wall whose condition brings its own scale.


def test_robin_half_line():
    """v = exp(-3 x) has v' = -3 v, and lambda = 9 - 1."""
    x = np.linspace(0, 12, 301)
    finds(lambda: system(x, well(x, 1.0), left=[3, 1]).roots(radius="auto"), 8)


# The whole half-plane, where the far field oscillates fast.


def test_fast_rotation_complex():
    finds(lambda: system(X, well(X, 1.5 - 300j - 6 * sech2(X))).roots(radius="auto"), 2.5 + 300j)


# Ratios of D must not depend on how the calls are divided, or the call is flagged.


def same_ratio(divided):
    made = evanscan.System(X, well(X, 1 - 6 * sech2(X)))
    right = np.divide(*system(made.x, made.coefficients).evans([8 + 1j, 1 + 1j]))
    ratio = unflagged(lambda: divided(made, 8 + 1j, 1 + 1j))
    assert ratio is None or abs(ratio / right - 1) < 1e-5, (
        f"the ratio is {ratio:.6f}, and in one call {right:.6f}"
    )


def test_ratio_with_an_option():
    same_ratio(lambda made, a, b: made.evans(a, threads=1) / made.evans(b, threads=1))


def test_ratio_in_octave():
    printed, messages = octave(
        "w = evanscan.tabulate(@(x, l) [0, 1; l + 1 - 6 * sech(x)^2, 0], linspace(-16, 16, 801));"
        "d = evanscan.evans(w, [8 + 1i, 1 + 1i]);"
        "printf('%.17g', abs(evanscan.evans(w, 8 + 1i) / evanscan.evans(w, 1 + 1i) * d(2) / d(1) - 1))"
    )
    assert "warning" in messages or float(printed) < 1e-5, f"the two ratios differ by {printed} of their size"


# Tables with six digits, in variables that turn with x.


def turned_well(digits, turn):
    x = np.linspace(-12, 12, 601)
    angle = turn * np.tanh(x) + 0.3
    frames = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]).transpose(2, 0, 1)
    a = frames @ well(x, 1.5 - 6 * sech2(x)) @ frames.transpose(0, 2, 1)
    a[0] += turn * sech2(x)[:, None, None] * np.array([[0, -1], [1, 0]])
    return system(x, np.char.mod(digits, a).astype(float), tol=1e-3)


def test_six_digits_default_region():
    """It ends in time, with 2.5. A warning about what lies further out is fine."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert np.allclose(turned_well("%.6g", 0.5).roots().zeros, [2.5], atol=1e-3)


# A period on an FFT's grid, which lacks its last point. Mathieu's a0(1) = -0.45513860, or it is flagged.


def mathieu(points, wave):
    x = np.linspace(0, np.pi, points, endpoint=False)
    return system(x, well(x, 2 * wave(2 * x)), floquet=0).roots(box=(0.1, 2, -1, 1))


def test_fft_grid_sine():
    finds_or_flags(lambda: mathieu(64, np.sin), 0.4551386)


# PDEs. A root of a negative parameter is not real, so it must be refused and not read as 0.


def nagumo(rate, value):
    import sympy

    x, t, b = sympy.symbols("x t b")
    u = sympy.Function("u")(x, t)
    equation = sympy.Eq(u.diff(t), u.diff(x, 2) + rate(sympy, u, b) * u * (1 - u) * (u - 0.4))
    return evanscan.TravellingWave([equation], left=[1], right=[0], parameters={b: value}, threads=1)


def test_square_root_of_negative_parameter():
    wave = unflagged(lambda: nagumo(lambda sympy, u, b: 1 + sympy.sqrt(b), -4))
    assert wave is None, f"sqrt(-4) was read as 0: {wave}"


def test_error_function_in_a_pde():
    """It is solved, or refused with a ValueError. A bare TypeError fails."""
    unflagged(lambda: nagumo(lambda sympy, u, b: 1 + b * sympy.erf(u), 0.1))


# A map gives a point without an answer a status, and goes on.


def goes_on(call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        status = call().status
    assert status[0] == "ok" and status[-1] != "ok", status


def test_map_past_the_last_wave():
    import sympy

    x, t, a = sympy.symbols("x t a")
    u = sympy.Function("u")(x, t)
    equation = sympy.Eq(u.diff(t), u.diff(x, 2) - a * u + u**3)
    wave = evanscan.TravellingWave([equation], [0], [0], {a: 1}, guess=[1 / sympy.cosh(x)], threads=1)
    goes_on(lambda: wave.map(("a", 1, -0.4, 3), box=(0.2, 6, -1, 1)))


# A copy is as unchangeable as its original, or else follows the change.


def frozen_or_followed(duplicate):
    twin = duplicate(system(X, well(X, 1 - 6 * sech2(X))))
    try:
        twin.coefficients[0, :, 1, 0] += 1
    except ValueError:
        return
    zeros = twin.roots(box=(1, 4, -1, 1)).zeros
    assert np.allclose(zeros, [2]), f"its coefficients have the zero 2, and it gives {zeros}"


def test_edit_a_deep_copy():
    frozen_or_followed(copy.deepcopy)


# What an interrupted run leaves must not load as if it were whole.


def interrupted_scan(name):
    words = f"eval --Ea 5 --nodes 30000000 --radius 1 --tol 1e-3 --output {name}"
    assert command(words, has_written(f"{name}.??????", 1e6))[2] == 130


def not_whole(name):
    scan = unflagged(lambda: evanscan.load(name)) if Path(name).exists() else None
    assert scan is None, (
        f"{name} loads in silence as {scan}, with {scan.info.get('parameters', {}).get('Ea')=}"
    )


def test_interrupted_csv_scan():
    interrupted_scan("scan.csv")
    not_whole("scan.csv")


def test_interrupted_npy_beside_an_old_scan():
    command("eval --Ea 3 --output scan.npy")
    interrupted_scan("scan.npy")
    not_whole("scan.npy.partial")


# To forget --resume, and press Ctrl-C at once, must not cost the rows that were done.

MAP = "map --vary Ea=2:6:2000 --radius 1 --output map.csv"


def rows_in(name):
    return Path(name).read_text().count(",ok") if Path(name).exists() else 0


def test_forgotten_resume_empties_the_partial_file():
    Path("map.csv").write_text("an older result\n")
    command(MAP, lambda _: rows_in("map.csv.partial") > 60)
    done = rows_in("map.csv.partial")
    command(MAP, after(0.05))
    kept = max(map(rows_in, Path().glob("map.csv*")))
    assert kept >= done, f"{done} rows were done, and {kept} are left"


def test_forgotten_resume_hides_the_rows():
    command(MAP, lambda _: rows_in("map.csv") > 60)
    done = rows_in("map.csv")
    command(MAP, after(0.05))
    messages = command(f"{MAP} --resume", after(0.1))[1]
    resumed = rows_in("map.csv.partial" if "map.csv.partial" in messages else "map.csv")
    assert resumed >= done, f"{done} rows were done, and --resume went on from {resumed}"


# Ordinary system files, each with the zero 3.

HEADER = "evanscan-system 1\nn 2\ndegree 1"


def write_system(a, x=X, **keywords):
    np.savetxt("well.txt", np.column_stack([x, a.swapaxes(0, 1).reshape(x.size, -1)]), **keywords)


def is_read(**keywords):
    write_system(well(X, 1 - 6 * sech2(X)), **keywords)
    printed, messages, _ = command("roots --system well.txt --box 1:4,-1:1")
    assert "3.000000" in printed, messages


def test_system_file_with_column_names():
    """As docs/systems.md prints it, and as pandas writes it."""
    is_read(
        header=HEADER + "\nx A0(1,1) A0(1,2) A0(2,1) A0(2,2) A1(1,1) A1(1,2) A1(2,1) A1(2,2)", comments=""
    )


def test_system_file_with_quoted_keys():
    """As csv.QUOTE_NONNUMERIC and R's write.csv quote text."""
    is_read(header='"evanscan-system",1\n"n",2\n"degree",1', comments="", delimiter=",")


def has_long_rows_read(n, degree, kind):
    x, a = np.linspace(0, 1, 12), np.zeros((degree + 1, 12, n, n), kind)
    for i in range(0, n, 2):
        a[:2, :, i : i + 2, i : i + 2] = well(x, 1.0 + i)
    write_system(a, x, header=f"evanscan-system 1\nn {n}\ndegree {degree}", comments="")
    _, messages, status = command("eval --system well.txt --grid 1:1:1,0:0:1")
    assert status == 0, messages


def test_system_file_of_the_largest_size():
    has_long_rows_read(32, 4, float)


def test_load_the_manuals_system_file():
    write_system(well(X, 1 - 6 * sech2(X)), header=HEADER, comments="")
    assert np.array_equal(evanscan.load("well.txt").x, X)


# A CSV file must not show a resonance as an eigenvalue. A drift c moves the well's zeros by -c^2 / 4.


def resonance_survives(drift, box):
    a = well(X, 1 - 6 * sech2(X))
    a[0, :, 1, 1] = -drift
    write_system(a, header=HEADER, comments="")
    for ending in ("json", "csv"):
        command(f"roots --system well.txt --box {box} --output roots.{ending}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        whole, table = (
            list(map(bool, evanscan.load(f"roots.{ending}").resonances)) for ending in ("json", "csv")
        )
    assert any(whole) and table == whole, f"JSON marks {whole}, and CSV {table}"


def test_resonance_in_csv():
    resonance_survives(3, "-2.6:2,-0.3:0.3")


# MATLAB joins an integer and doubles as integers.


def test_octave_integer_size():
    printed, messages = octave(
        "m = evanscan.map('vary', {'Ea', 2.5, 4.5, int32(3)}, 'radius', 1, 'threads', 1);"
        "printf('%g ', m.axes.Ea)"
    )
    assert printed.split() == ["2.5", "3.5", "4.5"], printed or messages


def test_a_pickled_system_is_frozen():
    frozen_or_followed(lambda one: pickle.loads(pickle.dumps(one)))


def test_a_mask_is_refused():
    with pytest.raises(ValueError, match="masked"):
        system(np.ma.masked_greater(X, 15), well(X, 1.0))


def test_a_coarse_smooth_table_has_no_kink():
    x = np.linspace(-40, 40, 161)
    with pytest.raises(evanscan.UnresolvedError, match="too coarse"):
        system(x, well(x, 1.5 + np.tanh(3 * x) - 3 * sech2(x))).roots(box=(0.1, 5, -1, 1))


@pytest.mark.parametrize(
    "points", [[1 + 2j, 3 - 1j], np.array([[1, 2], [3, -1]]), np.array([[1, 3], [2, -1]], ">f4").T]
)
def test_points_from_npy(points):
    np.save("points.npy", points)
    rows = rows_of(run("eval --points points.npy").stdout)
    assert [complex(float(row["re"]), float(row["im"])) for row in rows] == [1 + 2j, 3 - 1j]
    Path("points.npy").write_bytes(Path("points.npy").read_bytes()[:-3])
    assert "cut short" in run("eval --points points.npy", status=2).stderr


def test_the_header_of_pandas_is_flagged():
    Path("points.csv").write_text("0,1\n0.5,2.0\n")
    assert "pandas" in run("eval --points points.csv").stderr


def test_a_map_resumes_from_a_file_without_verdicts_and_with_its_columns_moved():
    words = "map --vary Ea=2:4:3 --output map.csv"
    run(words)
    whole = Path("map.csv").read_text()
    record = [line for line in whole.splitlines() if line.startswith("#") and "scope" not in line]
    rows = [f"{row['status']},{row['Ea']},{row['growth']},{row['count']}" for row in rows_of(whole)[:2]]
    Path("map.csv").write_text("\n".join([*record, "Status,EA,Growth,Count", *rows, ""]))
    run(f"{words} --resume")
    assert Path("map.csv").read_text() == whole and ",ok,stable" in whole


def test_a_killed_runs_draft_is_cleared():
    Path("scan.csv.backup").write_text("the user's own")
    process = subprocess.Popen([COMMAND, *["eval", "--nodes", "30000000", "--output", "scan.csv"]])
    while not has_written("scan.csv.??????", 1e3)(process):
        time.sleep(0.01)
    process.kill()
    process.wait()
    run("eval --output scan.csv")
    assert sorted(os.listdir()) == ["scan.csv", "scan.csv.backup"]


def test_an_interrupted_map_keeps_its_rows():
    def make(level):
        if 1.9 < level < 1.95:
            raise KeyboardInterrupt
        return system(X[::2], well(X[::2], level - 6 * sech2(X[::2])))

    with pytest.raises(KeyboardInterrupt) as stopped:
        evanscan.Family(make, level=1, threads=1).map(("level", 1, 2, 20), box=(1.5, 4, -1, 1))
    assert (
        stopped.value.partial.growth[0] == pytest.approx(3) and stopped.value.partial.status[-1] == "not done"
    )


def test_a_thread_with_a_small_stack():
    script = """
import threading, evanscan
threading.stack_size(1 << 18)
def count():
    print(evanscan.Detonation(Ea=5).system().count(box=(0.01, 1, -1, 1), tol=1e-4))
threading.Thread(target=count).start()
"""
    assert call(sys.executable, "-c", script).stdout == "4\n"


def test_a_profile_in_classical_scales_has_its_distance():
    profile = evanscan.Detonation(model="znd", q0=50, E0=50, overdrive=1.2).profile()
    assert profile.distance[np.argmin(abs(profile.z - 0.5))] == pytest.approx(-1, abs=1e-5)
