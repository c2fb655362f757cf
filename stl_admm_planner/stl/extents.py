"""Boxes round the positions and velocities at which conditions can hold."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from stl_admm_planner.geometry.sets import CLEAR, padded
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.stl.syntax import And, Formula, Not, Or, Region, SpeedBound

_EVERYWHERE = np.full((2, 6), np.inf)


def meeting_test(places: Mapping[str, Shape]) -> Callable[[list[Formula]], bool]:
    """Gives a function that is false for conditions which surely cannot hold at once."""

    @functools.cache
    def extent(condition: Formula) -> Floats:
        """The negative of the lower corner, and the upper corner."""
        if isinstance(condition, Region) and condition.name in places:
            box = padded(np.array(places[condition.name].bounds())) * [[-1], [1]]
            return np.hstack([box, _EVERYWHERE[:, 3:]])
        leaf = condition.operand if isinstance(condition, Not) else condition
        if isinstance(leaf, SpeedBound):
            return _velocities(leaf, holds=leaf is condition)
        if isinstance(condition, And | Or):
            join = np.min if isinstance(condition, And) else np.max
            return np.asarray(join([extent(each) for each in condition.operands], axis=0))
        return _EVERYWHERE

    def can_meet(conditions: list[Formula]) -> bool:
        if len(conditions) < 2:
            return True
        return bool(np.min([*map(extent, conditions)], axis=0).sum(axis=0).min() >= -CLEAR)

    return can_meet


def _velocities(leaf: SpeedBound, holds: bool) -> Floats:
    box, is_upper = _EVERYWHERE.copy(), leaf.below == holds
    if leaf.axis >= 0:
        box[int(is_upper), 3 + leaf.axis] = leaf.bound if is_upper else -leaf.bound
    elif is_upper:
        box[:, 3:] = leaf.bound
    return box
