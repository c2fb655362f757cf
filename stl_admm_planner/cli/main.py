"""The command line. It imports nothing heavy, so that --help answers at once."""

import argparse
import dataclasses
import os
import sys
from collections.abc import Sequence
from typing import get_args

from stl_admm_planner.errors import PlannerError
from stl_admm_planner.options import Init, Options, Weights

BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    takes_ros = words[:1] in (["serve"], ["send"]) and "--ros-args" in words
    split = words.index("--ros-args") if takes_ros else len(words)
    request = _parser().parse_args(words[:split], argparse.Namespace(ros_arguments=words[split:]))
    try:
        from stl_admm_planner.cli import commands

        return getattr(commands, request.command)(request)
    except PlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stl-admm",
        description="Plan certified trajectories for Signal Temporal Logic missions.",
        epilog="Exit status: 0 for a plan, 1 for no plan, 2 for bad input.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, job: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=job, description=job, epilog=epilog)

    _add_planning(command("plan", "Plan a mission, without ROS."))
    check = command("check", "Certify a plan against its scenario.")
    check.add_argument("scenario", metavar="SCENARIO", help="a YAML or JSON scenario file")
    check.add_argument("plan", metavar="PLAN.json", help="a plan file")
    ros = "ROS arguments come last, after --ros-args."
    command("serve", "Run the action server.", ros)
    send = command("send", "Plan a mission through the action server.", ros)
    _add_planning(send)
    send.add_argument(
        "--wait", type=float, default=300, metavar="S", help="for the server (default: %(default)s)"
    )
    return parser


def _add_planning(parser: argparse.ArgumentParser) -> None:
    default, add = Options(), parser.add_argument
    add("scenario", metavar="SCENARIO", help="a YAML or JSON scenario file")
    add("-o", "--output", type=_writable, metavar="PLAN.json", help="write the plan here")
    add("--plot", type=_picture, metavar="FILE.png", help="draw the plan here")
    add(
        "--robustness",
        choices=("none", "spatial", "temporal"),
        help="the margin to maximise (default: the scenario's)",
    )
    add = parser.add_argument_group("solver options").add_argument
    add("--init", choices=get_args(Init), help=f"ADMM's first guess (default: {default.init})")
    add("--time-limit", type=float, metavar="S", help=f"seconds (default: {default.time_limit:g})")
    add("--degree", type=int, choices=(5, 7), help=f"of the pieces (default: {default.degree})")
    add("--segments", type=int, metavar="N", help="how many pieces (default: from the route)")
    add(
        "--robustness-weight",
        type=float,
        metavar="W",
        help="the cost that a metre or second of margin is worth (default: margin comes first)",
    )
    for name in (each.name for each in dataclasses.fields(Weights)):
        term = "duration" if name == "time" else f"squared {name}"
        add(f"--{name}-weight", type=float, metavar="W", help=f"the cost of {term}")


def _writable(path: str) -> str:
    """Refuse a bad output path now, rather than after a long plan."""
    folder = os.path.dirname(path) or "."
    if not os.path.isdir(folder):
        raise argparse.ArgumentTypeError(f"there is no folder {folder}")
    if os.path.isdir(path or "."):
        raise argparse.ArgumentTypeError(f"'{path}' is a folder")
    return path


def _picture(path: str) -> str:
    if not path.lower().endswith(".png"):
        raise argparse.ArgumentTypeError(f"{path} must end in .png")
    return _writable(path)
