"""Declares parameters, each with what it means and what it may be."""

from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node

from stl_admm_planner.errors import InputError

SECONDS = (0.001, 86_400.0)
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number with a decimal point",
    list: "a list",
    str: "text, in quotes if it looks like a number or a boolean",
}


def declare(
    node: Node,
    name: str,
    default: Any,
    about: str,
    *,
    span: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    read_only: bool = True,
) -> Any:
    """Return the parameter's value. ROS enforces `span`; `choices` is for read-only ones."""
    descriptor = ParameterDescriptor(description=about, read_only=read_only)
    descriptor.additional_constraints = " or ".join(choices)
    if span is not None and isinstance(default, int):
        descriptor.integer_range = [IntegerRange(from_value=span[0], to_value=span[1], step=1)]
    elif span is not None:
        descriptor.floating_point_range = [FloatingPointRange(from_value=span[0], to_value=span[1])]
    try:
        value = node.declare_parameter(name, default, descriptor).value
    except ParameterException:
        within = "" if span is None else f", from {span[0]:g} to {span[1]:g}"
        cause = f"{name} must be {_KINDS[type(default)]}{within}"
        raise InputError("--ros-args", cause) from None
    if choices and value not in choices:
        raise InputError(name, f"must be {descriptor.additional_constraints}, not {value!r}")
    return value
