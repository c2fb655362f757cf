"""The first compilation: it is shared out, it is reported, and it leaves no kernel out."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import stl_admm_planner
from stl_admm_planner.cli.progress import progress_line
from stl_admm_planner.planning import rehearsals
from stl_admm_planner.result import COMPILING, Progress

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

WARMUP = "-m", "stl_admm_planner.cli", "warmup"
LOADED = """
import gc, json
from stl_admm_planner.runtime.compiled import name_of
from stl_admm_planner.runtime.kernel_cache import KernelCache
kernels = [each._dispatcher for each in gc.get_objects() if isinstance(each, KernelCache)]
print(json.dumps({name_of(each.py_func): len(each.signatures) for each in kernels}))
"""
TOY = """
from stl_admm_planner.runtime.compiled import kernel
from stl_admm_planner.runtime.compilers import serve
@kernel
def one():
    return 1
@kernel
def two():
    return 2
def main():
    serve([[lambda: 1 / 0, one], [two]])
"""
USE_TOY = """
import json, toy
from stl_admm_planner.runtime.compilers import compile_with
from stl_admm_planner.runtime.kernel_cache import on_first_miss
fractions = []
with on_first_miss(lambda: compile_with("toy", 2, fractions.append)):
    values = [toy.one(), toy.two()]
print(json.dumps([values, fractions, [len(f.stats.cache_hits) for f in (toy.one, toy.two)]]))
"""


def python(*arguments, cwd=None, **environment):
    command, environment = [sys.executable, *arguments], {**os.environ, **environment}
    return subprocess.run(
        command, env=environment, cwd=cwd, capture_output=True, text=True, timeout=900
    )


def loaded_after(code):
    done = python("-c", f"from stl_admm_planner.planning.warmup import *\n{code}\n{LOADED}")
    assert done.returncode == 0, done.stderr
    return {name: count for name, count in json.loads(done.stdout).items() if count}


def test_no_kernel_is_left_out_of_the_warm_up_and_none_has_two_signatures():
    root = Path(stl_admm_planner.__file__).parent
    kernels = {
        ".".join((*file.relative_to(root.parent).with_suffix("").parts, name)): 1
        for file in root.rglob("*.py")
        for name in re.findall(r"@kernel\s+def (\w+)", file.read_text())
    }
    steps = "from stl_admm_planner.planning.rehearsals import JOBS\n[s() for j in JOBS for s in j]"
    assert len(kernels) > 50
    assert loaded_after(f"warm_up(maps=True)\n{steps}") == kernels
    assert loaded_after("warm_up(maps=True)") == kernels
    assert set(rehearsals.EVERY) <= {step for job in rehearsals.JOBS for step in job}


def test_a_warm_start_without_a_map_loads_no_kernel_of_maps():
    assert not [name for name in loaded_after("warm_up()") if re.search("lattice|iris|stamp", name)]


def test_other_processes_compile_everything_at_the_first_miss(tmp_path):
    (tmp_path / "toy.py").write_text(TOY)
    cold, warm = (python("-c", USE_TOY, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) for _ in "12")
    assert json.loads(cold.stdout) == [[1, 2], [1 / 3, 2 / 3], [1, 1]]
    assert json.loads(warm.stdout) == [[1, 2], [], [1, 1]]


@pytest.mark.skipif(sys.version_info < (3, 11), reason="it always looks in the working folder")
def test_another_release_in_the_working_folder_is_not_compiled_instead(tmp_path):
    (installed := tmp_path / "installed").mkdir()
    (installed / "toy.py").write_text(TOY)
    (installed / "use.py").write_text(USE_TOY)
    (tmp_path / "toy.py").write_text(TOY.replace("return ", "return -"))
    root = str(Path(stl_admm_planner.__file__).parents[1])
    done = python(installed / "use.py", cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path, PYTHONPATH=root)
    assert json.loads(done.stdout) == [[1, 2], [1 / 3, 2 / 3], [1, 1]]


def test_the_command_says_where_the_kernels_are():
    done = python(*WARMUP)
    assert done.returncode == 0
    assert list(Path(done.stdout.partition(" kept in ")[2].strip()).glob("advance-*"))


@pytest.mark.parametrize("keys", [["NUMBA_CACHE_DIR"], ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"]])
def test_the_command_fails_if_nothing_can_be_kept(tmp_path, keys):
    (file := tmp_path / "not a folder").touch()
    done = python(*WARMUP, **dict.fromkeys(keys, str(file)))
    assert done.returncode == 2
    assert done.stderr.startswith("error: no kernel can be kept") and str(file) in done.stderr


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_gets_a_bar_and_a_log_gets_one_line(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with progress_line() as show:
        for fraction in (0.0, 0.5):
            show(Progress(phase="compile", fraction=fraction))
    first, rest = capsys.readouterr().err.split("\n")
    assert first == COMPILING
    assert f"[{'#' * 15:30}]  50%" in rest if is_terminal else not rest
