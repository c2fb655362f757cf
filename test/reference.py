"""Plain answers by sampling, to hold the product against. They share none of its code."""

from itertools import combinations
from math import inf

import numpy as np
from scipy.spatial import ConvexHull

from stl_admm_planner import Box, Ellipsoid
from stl_admm_planner.stl.syntax import Always, And, Constant, Eventually, Not, Or, Region


def distances(shape, points):
    """The true distance of points from a shape, and its predicate's negative inside."""
    depth = shape.depth(points)
    if isinstance(shape, Box):
        outside = np.linalg.norm(points - points.clip(shape.min, shape.max), axis=1)
    elif isinstance(shape, Ellipsoid):
        local, squares = points - shape.center, shape.radii**2
        low, high = 0 * depth, shape.radii.max() * np.linalg.norm(local, axis=1)
        for _ in range(50):
            foot = local * squares / (squares + (middle := (low + high) / 2)[:, None])
            short = (foot**2 / squares).sum(axis=1) > 1
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        outside = np.linalg.norm(local - foot, axis=1)
    else:
        feet = points + depth[:, None] * shape.A[(points @ shape.A.T - shape.b).argmax(axis=1)]
        outside = np.where(shape.depth(feet) > -1e-9, -depth, inf)
        for simplex in ConvexHull(shape.vertices).simplices:
            for a, b in combinations(shape.vertices[simplex], 2):
                share = ((points - a) @ (b - a) / ((b - a) @ (b - a))).clip(0, 1)
                outside = np.minimum(
                    outside, np.linalg.norm(points - a - share[:, None] * (b - a), axis=1)
                )
    return np.where(depth > 0, -depth, outside)


def is_inside(shape, points, given_end, benefit):
    """Only a crossing changes it. On the boundary at a given end, it has the `benefit` of doubt."""
    depth = shape.depth(points)
    lower, upper = shape.bounds()
    if (lower == upper).any():
        return depth > -1e-9
    last_clear = np.maximum.accumulate(np.where(np.abs(depth) > 1e-7, np.arange(len(depth)), -1))
    inside = np.where(last_clear < 0, benefit, depth[last_clear] > 0)
    if given_end:
        inside[last_clear[-1] + 1 :] = benefit
    return inside


def truth(task, regions, points, step, has_goal=False, slack=0):
    """Whether a task holds at each of some evenly timed points, the last of which is for ever.

    Every window gives way by `slack` samples, to the task's benefit if that is positive.
    """
    index = np.arange(len(points))

    def next_true(flags):
        return np.minimum.accumulate(np.where(flags, index, inf)[::-1])[::-1]

    def until(node, left, right, sign):
        first, last = (np.round(bound / step) for bound in (node.first, node.last))
        first, last = first and max(first - sign * slack, 0), last and last + sign * slack
        reached = next_true(right)[np.minimum(index + first, index[-1]).astype(int)]
        broken = next_true(~left)
        in_time = (reached < inf) & (np.maximum(reached, index + first) <= index + last)
        return in_time & left & (np.maximum(reached, index + first) <= broken)

    def holds(node, sign):
        always = np.ones(len(points), bool)
        match node:
            case Constant(value):
                return always & value
            case Region(name):
                return is_inside(regions[name], points, has_goal, sign > 0)
            case Not(operand):
                return ~holds(operand, -sign)
            case And(operands) | Or(operands):
                join = np.all if isinstance(node, And) else np.any
                return join([holds(operand, sign) for operand in operands], axis=0)
            case Eventually(operand=operand):
                return until(node, always, holds(operand, sign), sign)
            case Always(operand=operand):
                return ~until(node, always, ~holds(operand, sign), -sign)
        return until(node, holds(node.left, sign), holds(node.right, sign), sign)

    return holds(task, 1)
