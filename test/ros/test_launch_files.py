"""The launch files name only what exists. test_ros_demo.py checks their parameters."""

import os
import re
import shlex
from argparse import ArgumentParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from stl_admm_planner.cli import demo

ROOT = Path(__file__).parents[2]
COMMON = {"rviz", "namespace", "use_sim_time"}
DEMO = COMMON | {"robustness", "scenario", "seed", "out", "speed"}
ARGUMENTS = {
    "planner": COMMON | {"params_file"},
    "cave": DEMO,
    "fleet": DEMO - {"scenario"},
    "explore": DEMO | {"size"},
    "maze": DEMO | {"size", "close_corridor"},
}


def read(name):
    return ElementTree.parse(ROOT / "launch" / f"{name}.launch.xml").getroot()


@pytest.mark.parametrize("name", ARGUMENTS)
def test_every_argument_is_declared_and_used(name):
    launch = read(name)
    used = set(re.findall(r"\$\(var (\w+)\)", ElementTree.tostring(launch, encoding="unicode")))
    assert {arg.get("name") for arg in launch.iter("arg")} == ARGUMENTS[name]
    assert used == ARGUMENTS[name] | {let.get("name") for let in launch.iter("let")}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_executables_and_files_are_installed(name):
    launch = read(name)
    for node in launch.iter("node"):
        if node.get("pkg") == "stl_admm_planner":
            assert os.access(ROOT / "resource" / node.get("exec"), os.X_OK)
            assert f"resource/{node.get('exec')} " in (ROOT / "CMakeLists.txt").read_text()
        else:
            assert f"<exec_depend>{node.get('pkg')}<" in (ROOT / "package.xml").read_text()
    files = re.findall(r"config\)?/([\w.]+)", ElementTree.tostring(launch, encoding="unicode"))
    assert len(files) >= 2
    for file in files:
        assert yaml.safe_load((ROOT / "config" / file).read_text())


@pytest.mark.parametrize("name", ["maze", "cave", "explore", "fleet"])
def test_a_launch_file_has_the_defaults_of_the_command(name):
    launch = read(name)
    defaults = {arg.get("name"): arg.get("default") for arg in launch.iter("arg")}
    command = launch.find("let[@name='prepare']").get("value")
    words = shlex.split(re.sub(r"\$\(var (\w+)\)", lambda match: defaults[match[1]], command))
    parser = ArgumentParser()
    demo.add_arguments(parser)
    size = [f"--size={demo.SIZES[name]}"] if name in demo.SIZES else []
    assert parser.parse_args(words[2:]) == parser.parse_args([name, "--prepare", *size])
