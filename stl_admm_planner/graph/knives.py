"""The shapes that cut a cover into cells: its solids, and the literals of a task."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from stl_admm_planner.geometry.cutting import Knives
from stl_admm_planner.geometry.outlines import Surroundings, outlines
from stl_admm_planner.geometry.sets import (
    GAIN,
    INVERSE_RADII,
    OFFSET,
    TOLERANCE,
    ConvexSets,
    joined,
    pack,
)
from stl_admm_planner.geometry.shapes import LARGEST, Shape, widths_of
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.stl.normal_form import Literal
from stl_admm_planner.stl.predicates import has_interior


def cutting_order(literals: Iterable[Literal], shapes: Mapping[str, Shape]) -> list[Literal]:
    """Outsides first, then small regions: a piece of one often lies in a larger one, uncut."""
    return sorted(dict.fromkeys(literals), key=lambda at: (at[1], sum(widths_of(shapes[at[0]]))))


def knives_for(
    solids: ConvexSets,
    literals: list[Literal],
    shapes: Mapping[str, Shape],
    fineness: int,
    around: Surroundings,
    check: Callable[[], None],
) -> Knives:
    """`literals` are in cutting order."""
    avoided = [shapes[name] for name, inside in literals if not inside]
    entered = pack([shapes[name] for name, inside in literals if inside])
    entered.rows[:, GAIN] = 1.0
    sets = joined([solids, outlines(avoided, 0.0, fineness, around, check), entered])
    # A half-space keeps only its plane, since far faces would upset the solver's scaling.
    near = np.abs(sets.rows[:, OFFSET]) < LARGEST
    if not near.all():
        sets = sets._replace(start=np.append(0, near.cumsum())[sets.start], rows=sets.rows[near])
    inside = np.array([False] * len(solids.lower) + [inside for _, inside in literals], bool)
    return Knives(sets, inside, len(solids.lower))


def with_flat_regions(
    knives: Knives, literals: list[Literal], shapes: Mapping[str, Shape]
) -> Knives:
    """A region with no interior is visited by touching it, so let it ask for no margin."""
    rows: Floats = knives.sets.rows.copy()
    for knife, (name, inside) in enumerate(literals, knives.solids):
        if inside and not has_interior(shapes[name]):
            own = rows[knives.sets.start[knife] : knives.sets.start[knife + 1]]
            own[:, GAIN] = 0.0
            own[own[:, INVERSE_RADII] == 0, OFFSET] += 0.4 * TOLERANCE
    return knives._replace(sets=knives.sets._replace(rows=rows))
