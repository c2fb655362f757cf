"""The shape behind each leaf of a task: a named region, or one side of a plane."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from stl_admm_planner.geometry.sets import CLEAR
from stl_admm_planner.geometry.shapes import LARGEST, Box, Polytope, Shape, widths_of
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.stl.normal_form import leaves
from stl_admm_planner.stl.syntax import (
    Formula,
    Inequality,
)


class HalfSpace:
    """An inequality's points, as a shape whose other faces are too far off to matter.

    Its bounds say nothing of the mission's size. `foot`, the plane's nearest point to the
    start, does.
    """

    foot: Floats


class _Upright(HalfSpace, Box):
    def __init__(self, normal: Floats, bound: float) -> None:
        lower, upper = np.where(normal < 0, -bound, -LARGEST), np.where(normal > 0, bound, LARGEST)
        vars(self).update(min=lower, max=upper)


class _Slanted(HalfSpace, Polytope):
    """Its vertices are those of a box round all space."""

    def __init__(self, normal: Floats, bound: float) -> None:
        corners = np.array(list(product((-LARGEST, LARGEST), repeat=len(normal))))
        vars(self).update(A=normal[None], b=np.array([bound]), vertices=corners)


def shapes_of(task: Formula, scenario: Scenario) -> Mapping[str, Shape]:
    """The scenario's regions, and a shape under the name of each inequality in the task."""
    start, shapes = np.array(scenario.start, float), dict(scenario.regions)
    shapes.update({name: each.shape for name, each in scenario.moving_regions.items()})
    for leaf, _ in leaves(task):
        if isinstance(leaf, Inequality):
            normal = np.array(leaf.normal[: len(start)])
            kind = _Upright if np.count_nonzero(normal) == 1 else _Slanted
            shapes[leaf.name] = plane = kind(normal, leaf.bound)
            vars(plane)["foot"] = start + (leaf.bound - normal @ start) * normal
    return shapes


def landmarks(shape: Shape) -> tuple[Floats, ...]:
    """Points that tell where a shape is, for measuring the extent of a mission."""
    return (shape.foot,) if isinstance(shape, HalfSpace) else shape.bounds()


def has_interior(shape: Shape) -> bool:
    """Whether a robot can be clearly inside. If not, it visits the region by touching it."""
    if isinstance(shape, Polytope):
        return bool((shape.b - (shape.vertices @ shape.A.T).min(axis=0)).min() > 2 * CLEAR)
    return min(widths_of(shape)) > 2 * CLEAR
