"""`stl-admm export`: a plan as CSV, for other software to fly."""

from argparse import Namespace

from stl_admm_planner.cli.console import NO_PLAN, PLANNED, say
from stl_admm_planner.errors import InputError

RATE, HEIGHT = 50.0, 1.0


def run(request: Namespace) -> int:
    from stl_admm_planner.io.export import (
        CRAZYFLIE_PIECES,
        at_height,
        save_crazyswarm,
        save_samples,
    )
    from stl_admm_planner.io.plan_file import load_plan
    from stl_admm_planner.io.team_file import load_team_plan
    from stl_admm_planner.result import Plan

    plan = load_team_plan(request.plan) if request.robot else load_plan(request.plan)
    sampled, height = request.format == "samples", request.height
    if not sampled and request.rate is not None:
        raise InputError("--rate", "is for --format samples; polynomials have no rate")
    curve = plan.trajectory if isinstance(plan, Plan) else plan.trajectories.get(request.robot)
    if curve is None and plan.status == "success":
        raise InputError("--robot", f"the plan has no robot '{request.robot}'")
    if curve is None:
        say(f"not exported: the file holds no plan, and its status is {plan.status}")
        return NO_PLAN
    if curve.dimension == 3 and height is not None:
        raise InputError("--height", "is for a 2-D plan, and this one is 3-D")
    if curve.dimension == 2 and (height is not None or not sampled):
        curve = at_height(curve, HEIGHT if height is None else height)
    if sampled:
        rate = RATE if request.rate is None else request.rate
        say(f"exported {save_samples(curve, request.output, rate)} samples at {rate:g} Hz")
        return PLANNED
    pieces = save_crazyswarm(curve, request.output)
    say(f"exported {pieces} pieces")
    if pieces > CRAZYFLIE_PIECES:
        say(
            f"warning: a Crazyflie holds {CRAZYFLIE_PIECES} pieces. "
            "Upload the file in parts, or stream samples instead."
        )
    return PLANNED
