"""Boxes round the positions and velocities at which conditions can hold."""

import functools
from collections.abc import Callable, Mapping
from math import inf

from stl_admm_planner.geometry.sets import CLEAR
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.stl.syntax import And, Formula, Not, Or, Region, SpeedBound

# The negative of the lower corner, and then the upper one. Each has a position and a velocity.
_Extent = list[float]
_UPPER, _VELOCITY = 6, 3
_EVERYWHERE = [inf] * 12


def meeting_test(places: Mapping[str, Shape]) -> Callable[[list[Formula]], bool]:
    """Gives a function that is false for conditions which surely cannot hold at once."""

    @functools.cache
    def extent(condition: Formula) -> _Extent:
        if isinstance(condition, Region) and condition.name in places:
            lower, upper = places[condition.name].bounds()
            rest = _EVERYWHERE[len(lower) : _UPPER]
            return [*(-lower).tolist(), *rest, *upper.tolist(), *rest]
        leaf = condition.operand if isinstance(condition, Not) else condition
        if isinstance(leaf, SpeedBound):
            return _velocities(leaf, holds=leaf is condition)
        if isinstance(condition, And | Or):
            join = min if isinstance(condition, And) else max
            return [*map(join, zip(*map(extent, condition.operands), strict=True))]
        return _EVERYWHERE

    def can_meet(conditions: list[Formula]) -> bool:
        if len(conditions) < 2:
            return True
        box = [*map(min, *map(extent, conditions))]
        return all(box[axis] + box[_UPPER + axis] >= -CLEAR for axis in range(_UPPER))

    return can_meet


def _velocities(leaf: SpeedBound, holds: bool) -> _Extent:
    box, is_upper = _EVERYWHERE.copy(), leaf.below == holds
    if leaf.axis >= 0:
        box[_UPPER * is_upper + _VELOCITY + leaf.axis] = leaf.bound if is_upper else -leaf.bound
    elif is_upper:
        box[_VELOCITY:_UPPER] = box[_UPPER + _VELOCITY :] = [leaf.bound] * 3
    return box
