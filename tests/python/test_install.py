"""Installed copies, used with the sources and the build folder out of reach."""

import os
import re
import shutil
import site
import sys
from pathlib import Path

import pytest
from helpers import BUILD, HAS_CUDA, ROOT, call

CLEAN = {key: value for key, value in os.environ.items() if key not in ("EVANSCAN_LIBRARY", "PYTHONPATH")}
HIDDEN = CLEAN | {"CUDA_VISIBLE_DEVICES": ""}
# A module that was found and loaded gets as far as asking for a device.
CUDA_MESSAGE = "cudaGetDeviceCount" if HAS_CUDA else "this build has no"


def test_cmake_install(tmp_path):
    call("cmake", "--install", BUILD, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    (library,) = prefix.glob("lib*/**/libevanscan.so.0")
    symbols = {line.split()[-1] for line in call("nm", "-D", "--defined-only", library).stdout.splitlines()}
    assert symbols == set(
        re.findall(r"EVS_API[^(;]*?(evs_\w+)\(", (prefix / "include/evanscan/evanscan.h").read_text())
    )
    assert not list(prefix.glob("**/*emulator*"))
    done = call(
        prefix / "bin/evanscan", "roots", "--backend", "cuda", status=4, env=HIDDEN | {"LD_DEBUG": "files"}
    )
    assert CUDA_MESSAGE in done.stderr and str(BUILD) not in done.stderr
    if HAS_CUDA:
        linked = call("ldd", library.with_name("libevanscan_cuda.so")).stdout
        assert not re.search("gsl|cublas|cusolver|cudart", linked)
        search_path = re.search(
            r"RUNPATH.*\[(.*)\]", call("readelf", "-d", library.with_name("libevanscan_cuda.so")).stdout
        )
        assert list(Path(search_path[1]).glob("libcublas.so*"))
    manual = call("groff", "-man", "-Tascii", "-ww", "-P-cbou", prefix / "share/man/man1/evanscan.1")
    assert "evanscan" in manual.stdout and not manual.stderr

    call("cmake", "-S", ROOT / "examples", "-B", "examples", f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", "examples")
    assert "0.044495 +0.299374i" in call("examples/example_roots").stdout
    assert call("examples/example_well").stdout == "3 eigenvalues, the largest 8.000000\n"
    found = CLEAN | {
        "PKG_CONFIG_PATH": str(library.parent / "pkgconfig"),
        "LD_LIBRARY_PATH": str(library.parent),
    }
    flags = call("pkg-config", "--cflags", "--libs", "evanscan", env=found).stdout.split()
    call("cc", "-std=c99", "-pedantic-errors", ROOT / "examples/roots.c", "-o", "plain", *flags)
    assert "0.040631" in call("./plain", env=found).stdout


@pytest.mark.parametrize("source", ["folder", "wheel", "git"])
def test_pip_install(tmp_path, source):
    copy = tmp_path / "source"
    for name in call("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).stdout.splitlines():
        if (ROOT / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    # One route builds the CUDA module, for one architecture. All three compile lightly, for speed.
    settings = "-DCMAKE_C_FLAGS_RELEASE=-O1 " + (
        "-DCMAKE_CUDA_ARCHITECTURES=80" if source == "wheel" else "-DEVS_CUDA=OFF"
    )
    pip, building = [sys.executable, "-m", "pip"], CLEAN | {"CMAKE_ARGS": settings}
    target = "."
    if source == "wheel":
        call(copy / "scripts/wheel", tmp_path, env=building | {"PYTHON": sys.executable})
        (target,) = tmp_path.glob("evanscan-*.whl")
    if source == "git":
        for step in ("init", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m test"):
            call("git", *step.split(), cwd=copy)
        target = f"git+{copy.as_uri()}"
    call(*pip, "install", "--no-deps", "--target", tmp_path / "site", target, cwd=copy, env=building)
    shutil.rmtree(copy)

    script = (
        "import evanscan; print(evanscan.__file__, evanscan.Detonation(Ea=5).count())\n"
        "evanscan.Detonation(backend='cuda').count()"
    )
    path = os.pathsep.join([str(tmp_path / "site"), *site.getsitepackages()])
    done = call(sys.executable, "-c", script, status=1, env=HIDDEN | {"PYTHONPATH": path})
    assert (
        done.stdout == f"{tmp_path}/site/evanscan/__init__.py 4\n" and Path("site/evanscan/py.typed").exists()
    )
    assert "DeviceError" in done.stderr and (CUDA_MESSAGE if source == "wheel" else "has no") in done.stderr
    command = call(
        "site/bin/evanscan", "count", "--Ea", "5", env=CLEAN | {"PYTHONPATH": path, "LD_DEBUG": "libs"}
    )
    assert "count    4" in command.stdout
    if source == "wheel":
        expect_self_contained(tmp_path / "site", command.stderr)
    # The README's other ways in: a mechanism, and a PDE.
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S)
    printed = call(sys.executable, "-c", "\n".join(blocks), env=CLEAN | {"PYTHONPATH": path}).stdout
    assert "Roots(count=10, unstable)" in printed and "0.141421" in printed


def test_an_old_nvcc_leaves_the_rest_of_the_build(tmp_path):
    nvcc = tmp_path / "nvcc"
    nvcc.write_text(
        '#!/bin/sh\n[ "$1" = --version ] && echo "Cuda compilation tools, release 11.5, V11.5.119"\n'
    )
    nvcc.chmod(0o755)
    done = call("cmake", "-S", ROOT, "-B", "old", f"-DCMAKE_CUDA_COMPILER={nvcc}", "-DEVS_MPI=OFF", env=CLEAN)
    assert "CUDA 11 is older than 12" in done.stdout


def expect_self_contained(site_folder, loader_log):
    """Of the system's libraries, the wheel loads only those that every Linux has."""
    ours = loader_log[loader_log.rindex("find library=libevanscan") :]
    loaded = [Path(path) for path in re.findall(r"calling init: (\S+)", ours)]
    outside = {path.name.split(".")[0] for path in loaded if site_folder not in path.parents}
    assert outside <= {"ld-linux-x86-64", "ld-linux-aarch64", "libc", "libm", "libz", "libgcc_s"}
    assert any(path.name.startswith("libgsl") for path in loaded)
    (licences,) = site_folder.glob("evanscan-*.dist-info/licenses/bundled")
    assert "GNU GENERAL PUBLIC LICENSE" in (licences / "GPL-3").read_text() and list(
        licences.glob("libjansson*")
    )
    if HAS_CUDA:
        assert (
            "$ORIGIN/../nvidia/" in call("readelf", "-d", site_folder / "evanscan/libevanscan_cuda.so").stdout
        )


@pytest.mark.skipif(not HAS_CUDA, reason="built without a CUDA toolkit")
@pytest.mark.parametrize("architecture", ["sm_80", "sm_90", "sm_100"])
def test_no_kernel_spills(architecture):
    nvcc = re.search(r"CMAKE_CUDA_COMPILER:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text())[1]
    if architecture not in call(nvcc, "--list-gpu-code").stdout:
        pytest.skip(f"this toolkit does not know {architecture}")
    report = call(
        nvcc, "-O3", "-cubin", f"-arch={architecture}", "-Xptxas=-v", ROOT / "kernels/cuda/module.cu"
    ).stderr
    properties = dict(re.findall(r"Function properties for (\w+)\n\s*(.*)", report))
    assert any("propagation_kernel" in name for name in properties)
    assert sum("integrate_fixed_kernel" in name for name in properties) == 4
    for name, line in properties.items():
        assert line.endswith(" 0 bytes spill stores, 0 bytes spill loads"), name
        assert "integrate_fixed_kernel" not in name or line.startswith("0 bytes stack frame"), name
        assert int(line.split()[0]) <= 4096, name
