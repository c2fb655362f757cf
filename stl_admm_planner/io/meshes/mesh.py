"""What every mesh reader returns, and how parts of a scene are put together."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.runtime.size_limits import MAX_POINTS, MAX_TRIANGLES, check_size

ANIMATED = "has an animation, which is not played: every part stands where the scene puts it"
POSED = "has a part that a skeleton or a morph deforms; export it as a static mesh"
SEVERAL_SCENES = "has parts outside its main scene, and they are walls too; delete any that are not"


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles. A line or a point is a triangle that repeats a corner.

    Attributes:
        faces: None are listed for a PLY cloud.
        unit: Metres, as the file declares.
    """

    vertices: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    faces: Ints = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    unit: float = 1.0
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_size("", len(self.faces), MAX_TRIANGLES, "triangles")
        check_corners(self.faces, self.vertices)

    def placed(self, matrix: Floats) -> "Mesh":
        if not np.allclose(matrix[3], [0, 0, 0, 1]):
            raise InputError("", "has a transform whose last row is not 0 0 0 1")
        return replace(self, vertices=self.vertices @ matrix[:3, :3].T + matrix[:3, 3])

    def trimmed(self) -> "Mesh":
        """Without the vertices that no face names."""
        used = np.zeros(len(self.vertices), bool)
        used[self.faces] = True
        if used.all():
            return self
        return replace(self, vertices=self.vertices[used], faces=(used.cumsum() - 1)[self.faces])


def check_corners(corners: Ints, vertices: Floats) -> None:
    if corners.min(initial=0) < 0 or corners.max(initial=-1) >= len(vertices):
        raise InputError("", "has a face that names a missing vertex")


def joined(parts: Iterable[Mesh]) -> Mesh:
    """Stops at the size limits, since copies of copies let a small file hold any number."""
    vertices, faces, points, triangles = [Mesh().vertices], [Mesh().faces], 0, 0
    for part in parts:
        vertices.append(part.vertices)
        faces.append(part.faces + points)
        points, triangles = points + len(part.vertices), triangles + len(part.faces)
        check_size("", triangles, MAX_TRIANGLES, "triangles or more")
        check_size("", points, MAX_POINTS, "vertices or more")
    return Mesh(np.concatenate(vertices), np.concatenate(faces))
