"""What RViz shows of a plan."""

import numpy as np
from geometry_msgs.msg import Point, Vector3
from nav_msgs.msg import Path
from scipy.spatial import ConvexHull
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from stl_admm_planner.arrays import Floats
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Shape
from stl_admm_planner.io.hulls import hull_points, outline
from stl_admm_planner.io.map_fit import scenario_bounds
from stl_admm_planner.result import Plan
from stl_admm_planner.ros.geometry import points_to_messages
from stl_admm_planner.scenario import Scenario

_OBSTACLE = ColorRGBA(r=0.45, g=0.47, b=0.52, a=0.8)
_CORRIDOR = ColorRGBA(r=0.16, g=0.44, b=0.86, a=0.15)
_REGION = ColorRGBA(r=0.18, g=0.7, b=0.36, a=0.5)
_LABEL = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
_PATH = ColorRGBA(r=0.9, g=0.1, b=0.1, a=1.0)


def plan_markers(scenario: Scenario, plan: Plan, path: Path, height: float) -> MarkerArray:
    """Markers that replace all earlier ones. A 2-D mission is drawn as thin slabs at `height`."""
    size = float(np.ptp(scenario_bounds(scenario), axis=0).max())
    line = size / 250  # so that a table top and a cave both read well
    regions = scenario.regions
    strip = [pose.pose.position for pose in path.poses]
    groups = {
        "clear": [Marker(action=Marker.DELETEALL)],
        # Slabs differ in thickness, or their faces would flicker through each other.
        "corridor": [_solid(box, _CORRIDOR, height, line / 4) for box in plan.corridor],
        "regions": [_solid(shape, _REGION, height, line / 2) for shape in regions.values()],
        "obstacles": [_solid(shape, _OBSTACLE, height, line) for shape in scenario.obstacles],
        "labels": [_label(name, shape, height, 8 * line) for name, shape in regions.items()],
        "path": [Marker(type=Marker.LINE_STRIP, points=strip, scale=Vector3(x=line), color=_PATH)],
    }
    header = Header(frame_id=path.header.frame_id)  # no stamp: use the latest transform
    for namespace, markers in groups.items():
        for number, marker in enumerate(markers):
            marker.header, marker.ns, marker.id = header, namespace, number
    return MarkerArray(markers=[marker for markers in groups.values() for marker in markers])


def _solid(shape: Shape, color: ColorRGBA, height: float, thickness: float) -> Marker:
    lower, upper = shape.bounds()
    centre = (lower + upper) / 2
    marker = Marker(color=color)
    marker.pose.position = _point(centre, height)
    if isinstance(shape, Box | Ellipsoid):
        round_type = Marker.SPHERE if shape.dimension == 3 else Marker.CYLINDER
        marker.type = Marker.CUBE if isinstance(shape, Box) else round_type
        x, y, z = (side or thickness for side in padded(upper - lower).tolist())
        marker.scale = Vector3(x=x, y=y, z=z)
    else:
        marker.type, marker.scale = Marker.TRIANGLE_LIST, Vector3(x=1.0, y=1.0, z=1.0)
        marker.points = points_to_messages(_triangles(shape.vertices - centre, thickness))
    return marker


def _triangles(vertices: Floats, thickness: float) -> Floats:
    """The corners of a hull's triangles, each anticlockwise from outside."""
    if vertices.shape[1] == 2:
        ring = outline(vertices)
        vertices = np.array([[*xy, z] for xy in ring for z in (-thickness / 2, thickness / 2)])
    hull = ConvexHull(vertices, qhull_options="QJ")
    corners = vertices[hull.simplices]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    inward = (normals * hull.equations[:, :3]).sum(axis=1) < 0
    corners[inward] = corners[inward, ::-1]
    return corners.reshape(-1, 3)


def _label(name: str, shape: Shape, height: float, size: float) -> Marker:
    marker = Marker(type=Marker.TEXT_VIEW_FACING, text=name, scale=Vector3(z=size), color=_LABEL)
    marker.pose.position = _point(hull_points(shape).mean(axis=0), height + size)
    return marker


def _point(position: Floats, height: float) -> Point:
    return points_to_messages(position[None], height)[0]
