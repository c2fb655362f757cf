"""An upper bound on a task's spatial robustness, from the regions' sizes and the start alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import inf

import numpy as np

from stl_admm_planner.geometry.shapes import Shape, widths_of
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.stl.predicates import has_interior
from stl_admm_planner.stl.syntax import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Inequality,
    Not,
    Or,
    Region,
    SpeedBound,
    Until,
)


@dataclass(frozen=True, eq=False)
class Ceiling:
    """`corners` are the two of a box round all free space."""

    shapes: Mapping[str, Shape]
    at_start: Mapping[str, float]  # how deep the start is in each
    corners: Floats

    def of(self, formula: Formula, at_start: bool, flat: float = 0.0) -> float:
        """For a formula in normal form. A region with no interior counts as `flat`."""
        match formula:
            case Constant(value):
                return inf if value else -inf
            case SpeedBound() | Not(SpeedBound()):
                return inf
            case Region(name) | Not(Region(name)) if at_start:
                return self.at_start[name] * (1 if isinstance(formula, Region) else -1)
            case Inequality(name) | Not(Inequality(name)):
                box = np.array(list(product(*self.corners.T[: self.shapes[name].dimension])))
                depths = self.shapes[name].depth(box)
                return float(depths.max() if isinstance(formula, Region) else -depths.min())
            case Region(name):
                shape = self.shapes[name]
                return min(widths_of(shape)) / 2 if has_interior(shape) else flat
            case And(operands) | Or(operands):
                bounds = [self.of(operand, at_start, flat) for operand in operands]
                return min(bounds) if isinstance(formula, And) else max(bounds)
            case Always(first, _, operand):
                return self.of(operand, at_start and first == 0, flat)
            case Eventually(_, _, operand):
                return self.of(operand, False, flat)
            case Until(left=left, right=right, weak=weak):
                reached = inf if weak else self.of(right, False, flat)
                return min(self.of(left, at_start, flat), reached)
        return inf
