"""The convex shapes that users describe: boxes, polytopes and ellipsoids, in 2-D or 3-D."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.runtime.size_limits import MAX_FACES, MAX_VERTICES, check_size

LARGEST = 1e12  # metres; past this a coordinate no longer resolves a millimetre well
_THINNEST = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class Box:
    """An axis-aligned box between the corners `min` and `max`, in metres. It may be flat."""

    min: Floats
    max: Floats

    def __init__(self, min: ArrayLike, max: ArrayLike) -> None:
        lower, upper = _coordinates("min", min), _coordinates("max", max)
        if len(lower) != len(upper):
            raise InputError("", f"min has {len(lower)} coordinates, but max has {len(upper)}")
        for axis, low, high in zip("xyz", lower.tolist(), upper.tolist(), strict=False):
            if low > high:
                raise InputError("", f"is reversed: in {axis}, min {low:g} is above max {high:g}")
        vars(self).update(min=lower, max=upper)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.min)

    def bounds(self) -> tuple[Floats, Floats]:
        """The corners of the least box around the shape."""
        return self.min, self.max

    def depth(self, points: Floats) -> Floats:
        """The predicate's value at each point: metres, positive inside."""
        return np.asarray(np.minimum(points - self.min, self.max - points).min(axis=-1))


@dataclass(frozen=True, eq=False, init=False)
class Polytope:
    """The points with `A x <= b`: bounded, and with a volume.

    The rows of `A` are scaled to unit normals, so `b` is in metres, like the `vertices`.
    """

    A: Floats
    b: Floats
    vertices: Floats = field(repr=False)  # anticlockwise in 2-D

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        normals, offsets = _coordinates("A", A, rank=2), _numbers("b", b)
        check_size("", len(normals), MAX_FACES, "faces")
        if offsets.shape != (len(normals),):
            raise InputError("", f"b needs one number for each of the {len(normals)} rows of A")
        lengths = np.linalg.norm(normals, axis=1)
        if (lengths * LARGEST <= np.abs(offsets)).any():
            row = (lengths * LARGEST - np.abs(offsets)).argmin()
            raise InputError("", f"row {row} of A is zero, or its face is past {LARGEST:g}")
        normals, offsets = normals / lengths[:, None], offsets / lengths
        vars(self).update(A=normals, b=offsets, vertices=_vertices(normals, offsets))

    @classmethod
    def from_vertices(cls, vertices: ArrayLike) -> "Polytope":
        """The convex hull of some points."""
        points = _coordinates("vertices", vertices, rank=2)
        hull = _hull(points)
        if hull is None:
            raise InputError("", "is flat: its vertices enclose no volume")
        normals, corners = hull
        check_size("", len(corners), MAX_VERTICES, "vertices")
        offsets = (corners @ normals.T).max(axis=0)
        polytope = cls.__new__(cls)  # a hull needs none of the constructor's costly checks
        vars(polytope).update(A=normals, b=offsets, vertices=corners)
        return polytope

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return int(self.A.shape[1])

    def bounds(self) -> tuple[Floats, Floats]:
        """The corners of the least box around the shape."""
        return self.vertices.min(axis=0), self.vertices.max(axis=0)

    def depth(self, points: Floats) -> Floats:
        """The predicate's value at each point: metres, positive inside."""
        return np.asarray((self.b - points @ self.A.T).min(axis=-1))


@dataclass(frozen=True, eq=False, init=False)
class Ellipsoid:
    """An axis-aligned ellipsoid round `center`, in metres. One number for `radii` makes a ball."""

    center: Floats
    radii: Floats

    def __init__(self, center: ArrayLike, radii: ArrayLike) -> None:
        middle, lengths = _coordinates("center", center), _numbers("radii", radii)
        if lengths.shape not in ((), middle.shape):
            raise InputError("", f"needs one radius, or {len(middle)} radii to match its center")
        if lengths.min() < _THINNEST:
            raise InputError("", f"a radius must be positive, not {lengths.min():g}")
        vars(self).update(center=middle, radii=lengths * np.ones_like(middle))

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.center)

    def bounds(self) -> tuple[Floats, Floats]:
        """The corners of the least box around the shape."""
        return self.center - self.radii, self.center + self.radii

    def depth(self, points: Floats) -> Floats:
        """The predicate's value at each point: metres, positive inside."""
        scaled = np.linalg.norm((points - self.center) / self.radii, axis=-1)
        return np.asarray((1 - scaled) * self.radii.min())


Shape = Box | Polytope | Ellipsoid


def widths_of(shape: Shape) -> list[float]:
    """Of the least box around it."""
    lower, upper = shape.bounds()
    widths: list[float] = (upper - lower).tolist()
    return widths


def unchecked_box(lower: Floats, upper: Floats) -> Box:
    """For the planner's own corners. A plan has hundreds, and checking each would show."""
    box = Box.__new__(Box)
    vars(box).update(min=lower, max=upper)
    return box


def _numbers(name: str, value: ArrayLike) -> Floats:
    try:
        array = np.array(value, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("", f"{name} must hold only numbers, in rows of one length") from None
    if not (np.abs(array) <= LARGEST).all():
        raise InputError("", f"{name} holds a number that is not finite, or is past {LARGEST:g}")
    return array


def _coordinates(name: str, value: ArrayLike, rank: int = 1) -> Floats:
    array = _numbers(name, value)
    if array.ndim != rank or array.shape[-1] not in (2, 3) or not array.size:
        rows = "rows of " * (rank - 1)
        raise InputError("", f"{name} must be a list of {rows}two or three coordinates")
    return array


def _hull(points: Floats) -> tuple[Floats, Floats] | None:
    """The distinct unit normals and the vertices of a convex hull, or None if it is flat."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        hull = ConvexHull(points - points.mean(axis=0))
    except QhullError:
        return None
    normals = hull.equations[:, :-1]
    _, distinct = np.unique(normals.round(12), axis=0, return_index=True)  # faces come in triangles
    return normals[np.sort(distinct)], points[hull.vertices]


def _vertices(normals: Floats, offsets: Floats) -> Floats:
    from scipy.spatial import HalfspaceIntersection, QhullError

    # A polytope is bounded just when its normals surround the origin.
    around = _hull(normals)
    if around is None or (around[1] @ around[0].T).max(axis=0).min() < 1e-12:
        raise InputError("", "is unbounded: its faces leave a direction open")
    centre = _deepest_point(normals, offsets)
    faces = np.column_stack([normals, normals @ centre - offsets])
    try:
        hull = _hull(HalfspaceIntersection(faces, np.zeros_like(centre)).intersections)
    except QhullError:
        hull = None
    if hull is None:
        raise InputError("", "is flat: its faces enclose no volume")
    return centre + hull[1]


def _deepest_point(normals: Floats, offsets: Floats) -> Floats:
    from scipy.optimize import linprog

    near = np.linalg.lstsq(normals, offsets, rcond=None)[0]  # keeps far-off shapes well scaled
    objective = np.append(np.zeros_like(near), -1.0)
    rows = np.column_stack([normals, np.ones_like(offsets)])
    best = linprog(objective, rows, offsets - normals @ near, bounds=(None, None)).x
    if best is None or best[-1] < -_THINNEST:
        raise InputError("", "is empty: no point satisfies A x <= b")
    if best[-1] < _THINNEST:
        raise InputError("", "is flat: its faces enclose no volume")
    return np.asarray(near + best[:-1])
