"""The kernels' cache, and working without it: with another numba, or with the JIT off."""

import json
import os
import subprocess
import sys
from types import ModuleType, SimpleNamespace

import numba
import numpy as np
import pytest

from stl_admm_planner import certify, load_plan, load_scenario
from stl_admm_planner.runtime import compiled
from stl_admm_planner.runtime.kernel_cache import warn_of_new_numba
from stl_admm_planner.runtime.kernel_key import kernel_key

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

SOURCES = {
    "numbers": """
from typing import NamedTuple
import numpy as np
THIN = 2.0
SLACK = 3.0
BIAS = 0.0
UNUSED = 1.0
TABLE = np.zeros(2000)
class Pair(NamedTuple):
    low: float
    high: float
""",
    "callee": """
from stl_admm_planner.runtime.compiled import subroutine
from toy.numbers import BIAS, THIN
@subroutine
def scale(x, bias=BIAS):
    return x * THIN + bias
def high():
    return "only Python calls this"
""",
    "caller": """
from stl_admm_planner.runtime.compiled import kernel
from toy import numbers
from toy.callee import high, scale
@kernel
def total(pair):
    return scale(pair.high) + later()
@kernel
def later():
    return sum([numbers.SLACK + numbers.TABLE[i] for i in range(1000, 1001)])
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Loads the sources afresh, after an edit, with a cache of their own."""
    monkeypatch.setattr(compiled, "cache_root", lambda: tmp_path)

    def load(old="", new=""):
        assert any(old in source for source in SOURCES.values())
        monkeypatch.setitem(sys.modules, "toy", package := ModuleType("toy"))
        for name, source in SOURCES.items():
            monkeypatch.setitem(sys.modules, f"toy.{name}", module := ModuleType(f"toy.{name}"))
            exec(source.replace(old, new), vars(module))
            setattr(package, name, module)
        total, pair = package.caller.total, package.numbers.Pair(low=1.0, high=10.0)
        key = kernel_key(total, (numba.typeof(pair),), "")
        return SimpleNamespace(run=lambda: total(pair), total=total, key=key, toy=package)

    return load


@pytest.fixture
def new_numba(monkeypatch):
    """Lets a test change numba before the decorators look at it."""
    for remembering in (checks := (compiled._knows_internals, warn_of_new_numba)):
        remembering.cache_clear()
    yield monkeypatch
    for remembering in checks:
        remembering.cache_clear()


def python(*arguments, **environment):
    command, environment = [sys.executable, *map(str, arguments)], {**os.environ, **environment}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return done


def test_the_installed_numba_is_understood():
    assert compiled.keeps_kernels()


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        ("THIN = 2.0", "THIN = 4.0", 43),
        ("SLACK = 3.0", "SLACK = 5.0", 25),
        ("BIAS = 0.0", "BIAS = 1.0", 24),
        ("np.zeros(2000)", "np.eye(1, 2000, 1000)[0]", 24),
        ("x * THIN", "x / THIN", 8),
        ("low: float\n    high: float", "high: float\n    low: float", 23),
    ],
)
def test_a_change_to_what_a_kernel_reads_compiles_it_again(toy, old, new, value):
    assert toy().run() == 23
    edited = toy(old, new)
    assert edited.run() == value
    assert not edited.total.stats.cache_hits


@pytest.mark.parametrize(
    ("old", "new"),
    [("UNUSED = 1.0", "UNUSED = 2.0"), ("only Python", "no kernel"), ("@", "# moved down\n@")],
)
def test_other_changes_keep_the_key(toy, old, new):
    assert toy(old, new).key == toy().key


def test_a_kernel_is_loaded_and_a_damaged_file_is_replaced(toy, tmp_path):
    toy().run()
    (file,) = tmp_path.glob("total-*")
    file.write_bytes(file.read_bytes()[:100])
    for hits in (0, 1):
        again = toy()
        assert (again.run(), len(again.total.stats.cache_hits)) == (23, hits)


def test_the_keys_of_the_package_are_the_same_in_every_process():
    code = (
        "import gc, json, numba.extending, stl_admm_planner.planner\n"
        "from stl_admm_planner.runtime.kernel_key import kernel_key\n"
        "found = filter(numba.extending.is_jitted, gc.get_objects())\n"
        "print(json.dumps(sorted((f.__name__, kernel_key(f, (), '')) for f in found)))"
    )
    first, second = (json.loads(python("-c", code, PYTHONHASHSEED=seed).stdout) for seed in "12")
    assert first == second and len(first) > 50


@pytest.mark.parametrize("change", ["option", "hook", "loading", "saving"])
def test_kernels_work_when_the_internals_of_numba_change(toy, new_numba, caplog, change):
    from numba.core import compiler, cpu, dispatcher

    if change == "option":
        (owner,) = (each for each in cpu.CPUTargetOptions.__mro__ if "_nrt" in vars(each))
        new_numba.delattr(owner, "_nrt")
    elif change == "hook":
        new_numba.setattr(compiled, "_HOOKS", (*compiled._HOOKS, "_gone"))
    elif change == "loading":
        toy().run()
        new_numba.delattr(compiler.CompileResult, "_rebuild")
    else:
        new_numba.delattr(compiler.CompileResult, "_reduce")
    loaded = toy()
    assert isinstance(loaded.total, dispatcher.Dispatcher)
    assert (loaded.run(), loaded.toy.callee.scale(4.0, 1.0)) == (23, 9)
    assert compiled.keeps_kernels() == (change in ("loading", "saving"))
    assert caplog.text.count(f"cannot be kept with numba {numba.__version__}") == 1


def test_a_mission_is_planned_with_the_jit_off(examples, tmp_path):
    mission, output = examples / "stlcg.yaml", tmp_path / "plan.json"
    command = "-m", "stl_admm_planner.cli", "plan", mission, "-o", output, "--time-limit", 800
    done = python(*command, NUMBA_DISABLE_JIT="1")
    assert done.stderr.startswith("success") and "Warning" not in done.stderr
    plan = load_plan(output)
    assert np.allclose(plan.trajectory(0.0), load_scenario(mission).start)
    assert not certify(load_scenario(mission), plan.trajectory).faults


def test_a_kernel_s_copy_of_a_subroutine_is_not_taken_for_another_caller_s(tmp_path):
    """It is too long to inline, and the kernel's copy loses the argument that is never read."""
    (script := tmp_path / "shared.py").write_text(f"""
import numba, numpy as np
from stl_admm_planner.runtime.compiled import kernel, subroutine
@subroutine
def long(unread, a):
    return {" + ".join(f"np.sin({k} * a[0])" for k in range(60))}
def thrice(a, b):
    return long(a, b) + long(b, a) + long(a, a)
a, b = np.ones(1), np.full(1, 2.0)
print(kernel(thrice)(a, b), numba.njit(thrice)(a, b))
""")
    ours, theirs = map(float, python(script, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split())
    sines = np.sin(np.outer([2, 1, 1], range(60))).sum()
    assert (ours, theirs) == pytest.approx((sines, sines))
