"""Refuses syntax trees that later steps could not walk in bounded stack and time."""

from stl_admm_planner.errors import InputError
from stl_admm_planner.runtime.size_limits import MAX_NESTING, MAX_TERMS
from stl_admm_planner.stl.syntax import Formula, Not, Until, operands_of

TOO_DEEP = f"nests more than {MAX_NESTING} levels deep"


def check_tree(formula: Formula) -> None:
    if _terms(formula, negated=False, depth=0) > MAX_TERMS:
        cause = f"has more than {MAX_TERMS:,} terms, as each negated 'U' repeats its operands"
        raise InputError("task", cause)


def _terms(formula: Formula, negated: bool, depth: int) -> int:
    """About how many nodes the normal form has."""
    if depth > MAX_NESTING:
        raise InputError("task", TOO_DEEP)
    match formula:
        case Not(operand):
            return _terms(operand, not negated, depth + 1)
        case Until(left=left, right=right):
            both = _terms(left, negated, depth + 1) + _terms(right, negated, depth + 1)
            return 5 + 2 * both if negated else 1 + both
    return 1 + sum(_terms(each, negated, depth + 1) for each in operands_of(formula))
