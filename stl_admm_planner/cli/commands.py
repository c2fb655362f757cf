"""One function for each command. Each imports only what it needs, and returns the exit status."""

import contextlib
import dataclasses
import signal
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from stl_admm_planner.cli import team_commands
from stl_admm_planner.cli.console import NO_PLAN, PLANNED, ctrl_c_kills, say, warn
from stl_admm_planner.cli.progress import progress_line
from stl_admm_planner.diagnosis.map_warnings import with_map_warnings
from stl_admm_planner.errors import InputError, PlannerError
from stl_admm_planner.io.files import read_document
from stl_admm_planner.io.plan_file import load_plan, save_plan
from stl_admm_planner.io.scenario_file import load_scenario, scenario_from_mapping
from stl_admm_planner.io.team_file import has_robots, team_from_mapping
from stl_admm_planner.options import Options, Weights
from stl_admm_planner.result import Plan
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.team import Team
from stl_admm_planner.validation import check_options_fit, validate, validate_options

_CLAIM_TOLERANCE = 1e-6  # metres or seconds of rounding in a plan file's robustness


def plan(request: Namespace) -> int:
    mission = _load(request.scenario)
    if request.plot_admm and (request.init != "line" or isinstance(mission, Team)):
        raise InputError("--plot-admm", "needs --init line, and a scenario with one robot")
    if isinstance(mission, Team):
        with ctrl_c_kills():
            return team_commands.plan(request, mission, _options(request))
    scenario, options = _read_mission(request, mission)
    from stl_admm_planner import api

    with ctrl_c_kills(), progress_line() as progress:
        outcome = api.plan(scenario, options, progress=progress)
    status = _deliver(request, scenario, outcome)
    if request.plot_admm and outcome.history:
        from stl_admm_planner.viz.convergence import save_convergence_plot

        save_convergence_plot(scenario, outcome, request.plot_admm, options)
    elif request.plot_admm:
        say(f"{request.plot_admm} is not drawn, since no run of ADMM gave a plan")
    return status


def check(request: Namespace) -> int:
    from stl_admm_planner.cli.check_log import check_log, is_log

    return check_log(request) if is_log(request) else _check_plan(request)


def _check_plan(request: Namespace) -> int:
    from stl_admm_planner.certificate import certify
    from stl_admm_planner.certificate.verdict import mission_monitor

    if isinstance(scenario := _load(request.scenario), Team):
        return team_commands.check(scenario, request.file)
    claimed = load_plan(request.file)
    task = validate(scenario)
    if claimed.trajectory is None:
        warn(claimed.warnings)
        say(f"not certified: the file holds no plan, and its status is {claimed.status}")
        return NO_PLAN
    certificate = certify(scenario, claimed.trajectory, task, recovery=claimed.recovery)
    faults = list(certificate.faults)
    if not faults:
        # The certificate rounds its spatial figure down, so put the claim itself to the monitor.
        spatial, temporal = claimed.spatial_robustness, claimed.temporal_robustness
        monitor = mission_monitor(scenario, task, claimed.trajectory)
        if spatial > certificate.spatial and not monitor.holds_by(spatial - _CLAIM_TOLERANCE):
            faults.append(_overstated("spatial", certificate.spatial, spatial, "m"))
        if temporal > certificate.temporal + _CLAIM_TOLERANCE:
            faults.append(_overstated("temporal", certificate.temporal, temporal, "s"))
    warn((claimed if faults else with_map_warnings(claimed, scenario.map)).warnings)
    for fault in faults:
        say(f"not certified: {fault}")
    if faults:
        return NO_PLAN
    say(f"certified: {_margins(certificate.spatial, certificate.temporal)}")
    return PLANNED


def decompose(request: Namespace) -> int:
    from stl_admm_planner import api
    from stl_admm_planner.cli.bare_map import scenario_to_cover
    from stl_admm_planner.io.cover_file import save_cover

    scenario = scenario_to_cover(request)
    with ctrl_c_kills(), progress_line() as progress:
        cover = api.decompose(scenario, request.cover, progress=progress)
    if request.output:
        save_cover(cover, request.output)
    if request.plot:
        from stl_admm_planner.viz.plot import save_cover_plot

        save_cover_plot(scenario, cover, request.plot)
    say(f"covered with {len(cover.regions)} regions, for a radius of up to {cover.radius:g} m")
    return PLANNED


def graph(request: Namespace) -> int:
    if not (request.automata or request.transitions):
        raise InputError("graph", "give --automata FILE.png, --transitions FILE.png or both")
    from stl_admm_planner.inspection import automata_graph, transition_graph
    from stl_admm_planner.viz.graph_plot import save_automata_plot, save_transition_plot

    scenario = load_scenario(request.scenario)
    if request.automata:
        automata = automata_graph(scenario)
        save_automata_plot(automata, request.automata)
        say(f"drew {len(automata)} states and {automata.number_of_edges()} edges")
    if request.transitions:
        with ctrl_c_kills():
            transitions = transition_graph(scenario, request.cover)
        save_transition_plot(scenario, transitions, request.transitions)
        say(f"drew {len(transitions)} regions and {transitions.number_of_edges()} transitions")
    return PLANNED


def serve(request: Namespace) -> int:
    with _needing_ros():
        from stl_admm_planner.ros import node
    return _run_node(node.serve, request)


def execute(request: Namespace) -> int:
    with _needing_ros():
        from stl_admm_planner.ros import executor
    return _run_node(executor.execute, request)


def _run_node(run: Callable[[Sequence[str]], None], request: Namespace) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # until the node is up and handles it
    run(request.ros_arguments)
    # `ros2 launch` passes Ctrl-C on a second time, which would replace the exit status.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0


def send(request: Namespace) -> int:
    # Checked here as well as in the node: in a goal, a zero or an empty list would mean "unset".
    if isinstance(mission := _load(request.scenario), Team):
        validate_options(options := _options(request))
    else:
        mission, options = _read_mission(request, mission)
    if not request.wait >= 0:
        raise InputError("--wait", f"must be zero or positive, not {request.wait:g}")
    with _needing_ros():
        from stl_admm_planner.cli.send import send_mission, send_team
    if isinstance(mission, Team):
        return team_commands.plan(request, mission, options, partial(send_team, request))
    return _deliver(request, mission, send_mission(request, mission, options))


def _load(path: str) -> Scenario | Team:
    document, folder = read_document(path), Path(path).parent
    if has_robots(document):
        return team_from_mapping(document, folder)
    return (
        scenario_from_mapping(document, folder)
        if isinstance(document, Mapping)
        else load_scenario(path)
    )


def _options(request: Namespace) -> Options:
    def given(kind: type, suffix: str = "") -> dict[str, Any]:
        flags = {f.name: vars(request).get(f.name + suffix) for f in dataclasses.fields(kind)}
        return {name: value for name, value in flags.items() if value is not None}

    return Options(weights=Weights(**given(Weights, "_weight")), **given(Options))


def _read_mission(request: Namespace, scenario: Scenario) -> tuple[Scenario, Options]:
    scenario = dataclasses.replace(scenario, robustness=request.robustness or scenario.robustness)
    options = _options(request)
    validate(scenario)
    validate_options(options)
    check_options_fit(options, scenario)
    return scenario, options


def _deliver(request: Namespace, scenario: Scenario, outcome: Plan) -> int:
    warn(outcome.warnings)
    if request.output:
        save_plan(outcome, request.output)
    if request.plot:
        from stl_admm_planner.viz.plot import save_plot

        save_plot(scenario, outcome, request.plot)
    if outcome.trajectory is None:
        say(f"{outcome.status}: {outcome.message}")
        return NO_PLAN
    say(
        f"success: a certified plan of {outcome.trajectory.duration:.4g} s, "
        f"made in {outcome.timing['total']:.3f} s; "
        + _margins(outcome.spatial_robustness, outcome.temporal_robustness)
    )
    if outcome.message:
        say(outcome.message)
    return PLANNED


@contextlib.contextmanager
def _needing_ros() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise PlannerError(
            f"this command needs ROS 2 and the package's interfaces ({error}). Build with colcon, "
            'or run pip install ".[ros]" on Linux x86-64 with a C++ compiler and Python\'s headers.'
        ) from None


def _overstated(kind: str, actual: float, claim: float, unit: str) -> str:
    return f"{kind} robustness is {actual:.7g} {unit}, but the file claims {claim:.7g} {unit}"


def _margins(spatial: float, temporal: float) -> str:
    return f"spatial robustness {spatial:.4g} m, temporal robustness {temporal:.4g} s"
