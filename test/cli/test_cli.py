import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from stl_admm_planner.cli.main import main
from stl_admm_planner.io.plan_file import load_plan

WORLD = """\
workspace: {min: [0, 0], max: [10, 10]}
obstacles: [{min: [4, 0], max: [5, 6]}]
regions: {Dock: {min: [8, 1], max: [9, 2]}}
limits: {velocity: 2}
"""


@pytest.fixture
def mission(tmp_path):
    def write(task="F[0,30] Dock", start=(1, 1)):
        (tmp_path / "mission.yaml").write_text(f"{WORLD}start: {list(start)}\ntask: {task!r}\n")
        return str(tmp_path / "mission.yaml")

    return write


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_plan_draw_and_check(stl_admm, examples, tmp_path):
    scenario, plan, picture = examples / "stlcg.yaml", tmp_path / "plan.json", tmp_path / "p.png"
    done = stl_admm("plan", scenario, "-o", plan, "--robustness", "spatial", "--plot", picture)
    assert (done.returncode, done.stdout) == (0, "")
    assert "\r" not in done.stderr and "\x1b" not in done.stderr
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert load_plan(plan).spatial_robustness == pytest.approx(0.2, abs=0.005)
    assert stl_admm("check", scenario, plan).returncode == 0


@pytest.mark.parametrize("mode", ["none", "spatial", "temporal"])
def test_check_passes_what_plan_writes(examples, tmp_path, mode):
    output = str(tmp_path / "plan.json")
    for scenario in map(str, sorted(examples.iterdir())):
        assert main(["plan", scenario, "-o", output, "--robustness", mode]) == 0
        assert main(["check", scenario, output]) == 0


def test_options_reach_the_planner(mission, tmp_path):
    def planned(*flags):
        assert main(["plan", mission(), "-o", str(tmp_path / "plan.json"), *flags]) == 0
        return load_plan(tmp_path / "plan.json").trajectory

    assert planned("--degree", "7", "--segments", "9").control_points.shape == (9, 8, 2)
    assert planned("--acceleration-weight", "500").duration > planned().duration


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda plan: plan["robustness"].update(spatial=5), "but the file claims 5 m"),
        (lambda plan: plan["robustness"].update(spatial=1e308), "but the file claims 1e+308 m"),
        (lambda plan: plan["robustness"].update(temporal=99), "but the file claims 99 s"),
        (lambda plan: [each.update(duration=0.01) for each in plan["segments"]], "velocity"),
        (lambda plan: plan.update(status="timeout", segments=[]), "holds no plan"),
    ],
)
def test_check_fails_a_spoiled_plan(mission, tmp_path, capsys, spoil, fault):
    path = tmp_path / "plan.json"
    assert main(["plan", mission(), "-o", str(path)]) == 0
    plan = json.loads(path.read_text())
    spoil(plan)
    path.write_text(json.dumps(plan))
    assert main(["check", mission(), str(path)]) == 1
    assert fault in capsys.readouterr().err


def test_no_plan_exits_1_and_still_writes_the_file(mission, tmp_path, capsys):
    assert main(["plan", mission("F[0,1] Dock"), "-o", str(tmp_path / "plan.json")]) == 1
    plan = load_plan(tmp_path / "plan.json")
    assert plan.message
    assert f"{plan.status}: {plan.message}" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["plan", "send"])
@pytest.mark.parametrize(
    ("fields", "flags", "message"),
    [
        ({"task": "F Dok"}, [], "Dock"),
        ({"task": "F[0,5 Dock"}, [], "^"),
        ({"start": (4.5, 1)}, [], "start: is 0.5 m inside obstacles[0]"),
        ({}, ["--time-limit", "0"], "time_limit: must be positive"),
        ({}, ["--jerk-weight", "-1"], "weights.jerk"),
    ],
)
def test_bad_input_exits_2(mission, capsys, command, fields, flags, message):
    assert main([command, mission(**fields), *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("flags", [["-o", "absent/a.json"], ["-o", "."], ["--plot", "a.pdf"]])
def test_bad_output_paths_are_refused_before_planning(mission, flags):
    with pytest.raises(SystemExit) as stopped:
        main(["plan", mission(), *flags])
    assert stopped.value.code == 2


def test_a_terminal_shows_progress(examples):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "stl_admm_planner.cli", "plan", examples / "stlcg.yaml"]
    with subprocess.Popen(command, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"success" not in shown:
            shown += os.read(screen, 65536)
    os.close(screen)
    assert process.returncode == 0
    assert b"\x1b[Kadmm" in shown and b"residual" in shown and b"\x1b[Ksuccess" in shown


def test_the_first_compilation_is_announced_and_ctrl_c_ends_it(examples, tmp_path):
    command = [sys.executable, "-m", "stl_admm_planner.cli", "plan", examples / "stlcg.yaml"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stderr.readline().startswith("Compiling the kernels")
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == ""
    assert process.returncode == -signal.SIGINT


def test_help_imports_nothing_heavy():
    done = python(
        "import atexit, sys; from stl_admm_planner.cli.main import main\n"
        "atexit.register(lambda: print({'numba', 'numpy', 'rclpy'} & sys.modules.keys()))\n"
        "main(['--help'])"
    )
    assert done.stdout.startswith("usage: stl-admm")
    assert done.stdout.endswith("set()\n")


def test_without_ros_plan_works_and_serve_says_what_is_missing(mission):
    done = python(
        "import sys; sys.modules['rclpy'] = None; from stl_admm_planner.cli.main import main\n"
        f"print(main(['plan', {mission()!r}]), main(['serve']))"
    )
    assert done.stdout == "0 2\n"
    assert 'pip install ".[ros]"' in done.stderr
