"""Goals with and without maps, and the curves that answer them."""

import dataclasses

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField

from stl_admm_planner.ros.geometry import trajectory_from_message
from stl_admm_planner.ros.goals import goal_from_scenario
from stl_admm_planner.ros.results import Result


def cloud_of(points, order="<"):
    """Padded, with the axes after another field."""
    rows = np.zeros((len(points), 5), f"{order}f4")
    rows[:, 1:4] = points
    return PointCloud2(
        height=1,
        width=len(rows),
        fields=[
            PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
            for index, name in enumerate(("intensity", "x", "y", "z"))
        ],
        is_bigendian=order == ">",
        point_step=20,
        row_step=rows.nbytes,
        data=rows.tobytes(),
    )


def mapless_goal(scenario):
    return goal_from_scenario(dataclasses.replace(scenario, map=None))


def curve_of(answer):
    assert answer.result.error_code == Result.NONE, answer.result.error_msg
    return trajectory_from_message(answer.result.trajectory)
