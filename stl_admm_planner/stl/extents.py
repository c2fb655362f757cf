"""Boxes round the places where conditions can hold."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from stl_admm_planner.geometry.sets import CLEAR, padded
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.stl.syntax import And, Formula, Or, Region

_EVERYWHERE = np.full((2, 3), np.inf)


def meeting_test(places: Mapping[str, Shape]) -> Callable[[list[Formula]], bool]:
    """Gives a function that is false for conditions which surely cannot hold at one point."""

    @functools.cache
    def extent(condition: Formula) -> Floats:
        """The negative of the lower corner, and the upper corner."""
        if isinstance(condition, Region) and condition.name in places:
            return padded(np.array(places[condition.name].bounds())) * [[-1], [1]]
        if isinstance(condition, And | Or):
            join = np.min if isinstance(condition, And) else np.max
            return np.asarray(join([extent(each) for each in condition.operands], axis=0))
        return _EVERYWHERE

    def can_meet(conditions: list[Formula]) -> bool:
        if len(conditions) < 2:
            return True
        return bool(np.min([*map(extent, conditions)], axis=0).sum(axis=0).min() >= -CLEAR)

    return can_meet
