"""The README's examples, as they are printed."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text()


def test_the_python_example_prints_what_it_says(capsys):
    (program,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    exec(program, {})
    assert f"# {capsys.readouterr().out.splitlines()[0]}\n" in program


def test_the_commands_run(stl_admm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    commands = re.findall(r"^stl-admm (.*)", README, re.MULTILINE)
    assert [stl_admm(*shlex.split(command)).returncode for command in commands] == [0, 0]
    assert Path("plan.png").stat().st_size > 0


def test_the_goal_is_the_one_that_the_ros_tests_send():
    (goal,) = re.findall(r"ros2 action send_goal .*?```", README, re.DOTALL)
    assert goal in (ROOT / "docs" / "ros.md").read_text()
