"""A start or goal that rounding has put just outside the set that should hold it."""

import numpy as np

from stl_admm_planner.admm.program import Curve, Program
from stl_admm_planner.geometry.sets import GAIN, TOLERANCE, depths, narrowed


def holding_the_ends(program: Program, curve: Curve) -> Program:
    """Let the first and last sets give way to their fixed points."""
    for end in (0, -1) if program.has_goal else (0,):
        chosen = program.chosen.copy()
        rows = program.rows[program.set_start[chosen[end]] : program.set_start[chosen[end] + 1]]
        room = depths(rows, curve.states[end, 0]) - rows[:, GAIN] * program.spatial.low
        if room.min(initial=0.0) < 0:
            chosen[end] = len(program.set_start) - 1
            rows = np.concatenate([program.rows, narrowed(rows, room.clip(-2 * TOLERANCE, 0.0))])
            start = np.append(program.set_start, len(rows))
            program = program._replace(set_start=start, rows=rows, chosen=chosen)
    return program
