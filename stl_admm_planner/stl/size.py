"""Refuses syntax trees that later steps could not walk in bounded stack and time."""

import sys

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.size_limits import MAX_NESTING, MAX_TERMS
from stl_admm_planner.stl.syntax import Formula, Not, Until, operands_of

TOO_DEEP = f"nests more than {MAX_NESTING} levels deep"
_SHALLOW = 32  # levels that fit in Python's default stack, whoever calls
_FRAMES_PER_LEVEL = 16


def make_room(depth: int) -> None:
    """Every later step walks the tree by recursion, and a long sequence of stops is a deep tree."""
    if depth > _SHALLOW:
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + _FRAMES_PER_LEVEL * depth))


def check_tree(formula: Formula) -> None:
    """Counts about as many nodes as the normal form has."""
    pending, terms, deepest = [(formula, False, 0, 1)], 0, 0
    while pending:
        node, negated, depth, copies = pending.pop()
        is_doubled = negated and isinstance(node, Until)
        terms += 0 if isinstance(node, Not) else copies * (5 if is_doubled else 1)
        deepest = max(deepest, depth)
        if depth > MAX_NESTING:
            raise InputError("task", TOO_DEEP)
        if terms > MAX_TERMS:
            repeats = "each name, '<->' and negated 'U' repeats its operands"
            raise InputError("task", f"has more than {MAX_TERMS:,} terms, as {repeats}")
        below = negated != isinstance(node, Not), depth + 1, copies * (1 + is_doubled)
        pending += [(operand, *below) for operand in operands_of(node)]
    make_room(deepest)
