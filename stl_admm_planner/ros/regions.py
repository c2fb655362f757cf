"""Regions that a node knows by name, so that a goal need not carry them."""

import re
from collections.abc import Mapping

from rclpy.node import Node

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Shape
from stl_admm_planner.io import schema
from stl_admm_planner.io.files import read_document
from stl_admm_planner.io.shapes import read_shape
from stl_admm_planner.ros.parameters import declare
from stl_admm_planner.runtime.size_limits import MAX_REGIONS

_NUMBER_OR_NAME = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?|([^\W\d]\w*)")


def declare_regions(node: Node) -> dict[str, Shape]:
    """Those under the key `regions` of the node's `regions_file`. A scenario file will do."""
    file = declare(node, "regions_file", "", "A file of regions that any goal's task may name.")
    if not file:
        return {}
    document = read_document(file)
    if not (isinstance(document, Mapping) and document.get("regions")):
        raise InputError(file, "needs the key `regions`, with a shape for each name")
    return schema.mapping_of(read_shape, MAX_REGIONS)(document["regions"], f"{file}: regions")


def regions_for(task: str, known: Mapping[str, Shape]) -> dict[str, Shape]:
    """Only those that the task names, since others may not suit the mission's dimension."""
    names = names_in(task)
    return {name: shape for name, shape in known.items() if name in names}


def names_in(task: str) -> set[str]:
    return set(_NUMBER_OR_NAME.findall(task))
