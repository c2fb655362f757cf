"""The command line. It imports nothing heavy, so that --help answers at once."""

import argparse
import dataclasses
import gc
import logging
import os
import sys
from collections.abc import Callable, Sequence
from typing import get_args

from stl_admm_planner.cli import demo, export, warmup
from stl_admm_planner.cli.console import BAD_INPUT, INTERRUPTED, say, saying_warnings
from stl_admm_planner.errors import PlannerError
from stl_admm_planner.options import CoverMethod, Init, Options, Weights

# Spelt out, since a checkout and a colcon install have no package metadata to ask.
VERSION = "0.1.0"
_COVER_HELP = "the kind of convex region that covers the map (default: auto)"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    takes_ros = words[:1] in (["serve"], ["execute"], ["send"]) and "--ros-args" in words
    split = words.index("--ros-args") if takes_ros else len(words)
    request = _parser().parse_args(words[:split], argparse.Namespace(ros_arguments=words[split:]))
    if getattr(request, "verbose", False):
        logging.basicConfig(format="%(message)s")
        logging.getLogger("stl_admm_planner").setLevel(logging.INFO)
    try:
        if "run" in request:
            return request.run(request)
        from stl_admm_planner.cli import commands

        with saying_warnings():
            return getattr(commands, request.command)(request)
    except PlannerError as error:
        say(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    finally:
        gc.freeze()  # or Python's exit would sweep all of numba's objects


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stl-admm",
        description="Plan certified trajectories for Signal Temporal Logic missions.",
        epilog="Exit status: 0 for a plan, 1 for no plan, 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, job: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=job, description=job, epilog=epilog)

    plan = command("plan", "Plan a mission, without ROS.")
    _add_planning(plan)
    plan.add_argument(
        "--plot-admm",
        type=_ending(".png"),
        metavar="FILE.png",
        help="with --init line: the residuals, cost and changes of path by iteration",
    )
    statuses = "Exit status for a log: 0 for met, 1 for failed or pending, 2 for bad input."
    _add_checking(command("check", "Certify a plan, or judge a flight's log.", statuses))
    _add_decomposing(command("decompose", "Cover a map with convex regions, to save and reuse."))
    _add_graphing(command("graph", "Draw a task's automata, or a map's transition graph."))
    _add_exporting(command("export", "Write a plan as CSV, for other software to fly."))
    ros = "ROS arguments come last, after --ros-args."
    command("serve", "Run the action server.", ros)
    command("execute", "Run the executor, which flies missions with the server's plans.", ros)
    send = command("send", "Plan a mission through the action server.", ros)
    _add_planning(send)
    send.add_argument(
        "--wait", type=float, default=300, metavar="S", help="for the server (default: %(default)s)"
    )
    flight = command("demo", "Plan a mission, and fly it with a simulated drone.")
    demo.add_arguments(flight)
    flight.set_defaults(run=demo.run)
    ahead = command("warmup", "Compile every kernel now, so that no plan waits for that.")
    ahead.set_defaults(run=warmup.run)
    return parser


def _add_planning(parser: argparse.ArgumentParser) -> None:
    default, add = Options(), parser.add_argument
    add("scenario", metavar="SCENARIO", help="a YAML or JSON scenario file")
    add("-o", "--output", type=_writable, metavar="PLAN.json", help="write the plan here")
    add(
        "--plot",
        type=_ending(".png", ".html", ".gif"),
        metavar="FILE",
        help="a .png, a 3-D .html page, or an animated .gif",
    )
    add(
        "--robustness",
        choices=("none", "spatial", "temporal"),
        help="the margin to maximise (default: the scenario's)",
    )
    add(
        "-v", "--verbose", action="store_true", help="log each route and attempt, and why it failed"
    )
    add = parser.add_argument_group("solver options").add_argument
    add("--init", choices=get_args(Init), help=f"ADMM's first guess (default: {default.init})")
    add("--cover", choices=get_args(CoverMethod), help=_COVER_HELP)
    add("--time-limit", type=float, metavar="S", help=f"seconds (default: {default.time_limit:g})")
    add("--degree", type=int, choices=(5, 7), help=f"of the pieces (default: {default.degree})")
    add("--segments", type=int, metavar="N", help="how many pieces (default: from the route)")
    add(
        "--robustness-weight",
        type=float,
        metavar="W",
        help="the cost that a metre or second of margin is worth (default: margin comes first)",
    )
    for kind, tolerance in (("primal", default.primal_tolerance), ("dual", default.dual_tolerance)):
        job = f"from a line, the {kind} residual at which ADMM stops (default: {tolerance:g})"
        add(f"--{kind}-tolerance", type=float, metavar="E", help=job)
    add(
        "--max-iterations",
        type=int,
        metavar="N",
        help=f"from a line, of one attempt (default: {default.max_iterations})",
    )
    for name in (each.name for each in dataclasses.fields(Weights)):
        term = "duration" if name == "time" else f"squared {name}"
        add(f"--{name}-weight", type=float, metavar="W", help=f"the cost of {term}")


def _add_checking(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a YAML or JSON scenario file")
    add("file", metavar="PLAN_OR_LOG", help="a plan file, a .csv of t,x,y[,z], or a ROS 2 bag")
    add = parser.add_argument_group("for a flight log").add_argument
    add("--radius", type=float, metavar="R", help="the body's (default: the scenario's radius)")
    add("--skip", type=float, metavar="S", help="seconds of log before the mission's time 0")
    add(
        "--flight",
        choices=("whole", "unfinished"),
        help="whether the flight ends with the log (default: whole, unless the log is torn)",
    )
    add("--topic", help="of a bag's poses (default: its only Odometry, or its only pose)")
    add("--frame", help="in which the scenario is written, for a bag (default: map)")


def _add_decomposing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SCENARIO_OR_MAP", help="a scenario file or a map file")
    add("-o", "--output", type=_ending(".json"), metavar="COVER.json", help="write the cover here")
    add("--plot", type=_ending(".png"), metavar="FILE.png", help="draw the cover here")
    add("--radius", type=float, metavar="R", help="the robot's (default: the scenario's, or 0)")
    add("--cover", choices=get_args(CoverMethod), default="auto", help=_COVER_HELP)
    add("--start", type=float, nargs="+", metavar="X", help="a point in the space to cover")
    add = parser.add_argument_group("for a map file").add_argument
    add("--scale", type=float, metavar="M", help="metres in one unit of a 3-D file")
    add("--up", choices=("z", "y"), help="the axis of a 3-D file that points up (default: z)")
    add("--resolution", type=float, metavar="M", help="the cells' edge, for a mesh or a cloud")
    add("--unknown", choices=("blocked", "free"), help="space not seen (default: blocked)")


def _add_graphing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a YAML or JSON scenario file")
    add("--automata", type=_ending(".png"), metavar="FILE.png", help="draw the automata here")
    add("--transitions", type=_ending(".png"), metavar="FILE.png", help="draw the map's graph here")
    add("--cover", choices=get_args(CoverMethod), default="auto", help=_COVER_HELP)


def _add_exporting(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=export.run)
    add = parser.add_argument
    add("plan", metavar="PLAN.json", help="a plan file")
    add(
        "-o", "--output", type=_ending(".csv"), required=True, metavar="FILE.csv", help="write here"
    )
    add(
        "--format",
        choices=("samples", "crazyswarm"),
        default="samples",
        help="states in time, or Crazyswarm2's polynomials (default: %(default)s)",
    )
    add("--robot", metavar="NAME", help="whose flight to write, from a team's plan")
    add("--rate", type=float, metavar="HZ", help=f"of the samples (default: {export.RATE:g})")
    add(
        "--height",
        type=float,
        metavar="Z",
        help=f"at which to fly a 2-D plan (default for crazyswarm: {export.HEIGHT:g} m)",
    )


def _writable(path: str) -> str:
    """Refuse a bad output path now, rather than after a long plan."""
    folder = os.path.dirname(path) or "."
    if not os.path.isdir(folder):
        raise argparse.ArgumentTypeError(f"there is no folder {folder}")
    if os.path.isdir(path or "."):
        raise argparse.ArgumentTypeError(f"'{path}' is a folder")
    return path


def _ending(*suffixes: str) -> Callable[[str], str]:
    def check(path: str) -> str:
        if not path.lower().endswith(suffixes):
            raise argparse.ArgumentTypeError(f"{path} must end in {' or '.join(suffixes)}")
        return _writable(path)

    return check
