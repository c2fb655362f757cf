"""The shape behind each leaf of a task: a named region, or one side of a plane."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from stl_admm_planner.geometry.sets import CLEAR
from stl_admm_planner.geometry.shapes import LARGEST, Box, Polytope, Shape
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.syntax import (
    Formula,
    Inequality,
    operands_of,
)


@dataclass(frozen=True, eq=False, init=False)
class HalfSpace(Box):
    """An inequality's points, as a box whose other faces are too far off to matter.

    Its bounds say nothing of the mission's size. `foot`, the plane's nearest point to the
    start, does.
    """

    foot: Floats

    def __init__(self, inequality: Inequality, start: Floats) -> None:
        lower, upper, foot = np.full_like(start, -LARGEST), np.full_like(start, LARGEST), +start
        foot[inequality.axis] = inequality.bound
        (upper if inequality.below else lower)[inequality.axis] = inequality.bound
        vars(self).update(min=lower, max=upper, foot=foot)


def shapes_of(task: Formula, scenario: Scenario) -> Mapping[str, Shape]:
    """The scenario's regions, and a shape under the name of each inequality in the task."""
    start = np.array(scenario.start, float)
    planes = {leaf.name: HalfSpace(leaf, start) for leaf in _inequalities(task)}
    return {**scenario.regions, **planes}


def landmarks(shape: Shape) -> tuple[Floats, ...]:
    """Points that tell where a shape is, for measuring the extent of a mission."""
    return (shape.foot,) if isinstance(shape, HalfSpace) else shape.bounds()


def has_interior(shape: Shape) -> bool:
    """Whether a robot can be clearly inside. If not, it visits the region by touching it."""
    if isinstance(shape, Polytope):
        widths = shape.b - (shape.vertices @ shape.A.T).min(axis=0)
    else:
        lower, upper = shape.bounds()
        widths = upper - lower
    return bool(widths.min() > 2 * CLEAR)


def _inequalities(formula: Formula) -> Iterator[Inequality]:
    if isinstance(formula, Inequality):
        yield formula
    for operand in operands_of(formula):
        yield from _inequalities(operand)
