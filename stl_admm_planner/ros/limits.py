"""Limits, to and from their message."""

from stl_admm_planner import msg
from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.limits import Limit, SplitLimit
from stl_admm_planner.ros.geometry import floats
from stl_admm_planner.scenario import Limits


def limits_to_message(limits: Limits) -> msg.Limits:
    message = msg.Limits()
    for name, limit in vars(limits).items():
        if isinstance(limit, SplitLimit):
            parts = {part: float(bound or 0) for part, bound in vars(limit).items()}
            setattr(message, f"split_{name}", msg.SplitLimit(**parts))
        else:
            setattr(message, name, floats(limit))
    return message


def limits_from_message(message: msg.Limits) -> Limits:
    return Limits(**{name: _limit(message, name) for name in vars(Limits())})


def _limit(message: msg.Limits, name: str) -> Limit:
    values, split = getattr(message, name), getattr(message, f"split_{name}")
    if split == msg.SplitLimit():
        return values[0] if len(values) == 1 else tuple(values) or None
    if values:
        raise InputError(f"limits.{name}", f"set either it or split_{name}, not both")
    return SplitLimit(**{part: getattr(split, part) or None for part in vars(SplitLimit())})
