"""Times in a task: numbers with units, named numbers, and the intervals made of them."""

import re
from collections.abc import Mapping
from math import inf, isnan, prod

from stl_admm_planner.geometry.shapes import LARGEST
from stl_admm_planner.stl.cursor import Cursor
from stl_admm_planner.stl.tokens import NUMBER

_UNITS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0}
_ENDLESS = ("inf", "infinite", "infinity", "∞")
_WITH_UNIT = re.compile(rf"(.*?)\s*({'|'.join(_UNITS)})")
_BEFORE_A_TERM = re.compile(r"(?<=[\w.∞])(?<!\d[eE])\s*(?=[-+])")


def amount(text: str, numbers: Mapping[str, float]) -> float:
    """The value of a sum of products, such as `2 * Limit + 1 min`. Raises ValueError."""

    def factor(word: str) -> float:
        if word[:1] in ("+", "-"):
            return factor(word[1:].lstrip(" +")) * (-1 if word[0] == "-" else 1)
        if word in numbers or word.lower() in _ENDLESS:
            return numbers.get(word, inf)
        found = _WITH_UNIT.fullmatch(word)
        return float(found[1]) * _UNITS[found[2]] if found else float(word)

    if NUMBER.fullmatch(text):
        return float(text) + 0.0
    if re.search(r"-[\s+]*-[\s+]*-", text):
        raise ValueError(text)
    terms = _BEFORE_A_TERM.split(text.strip())
    return sum(prod(factor(word.strip()) for word in term.split("*")) for term in terms)


def window(cursor: Cursor, numbers: Mapping[str, float]) -> tuple[float, float]:
    """The interval at the cursor, or `[0, inf)` if there is none."""
    token = cursor.peek()
    if not token.startswith("["):
        return 0.0, inf
    try:
        first, last = (amount(end, numbers) for end in re.split("[,:;]", token[1:-1]))
    except ValueError:
        units = ", ".join(_UNITS)
        cause = f"an interval is two numbers in brackets, such as [0,5]; their units may be {units}"
        raise cursor.error(cause) from None
    if token.endswith(")") and last != inf:
        raise cursor.error("an interval is closed: end it with ']'")
    if not 0 <= first < inf or isnan(last):
        raise cursor.error("an interval needs a finite start of at least 0, and an end")
    if first > LARGEST or LARGEST < last < inf:
        raise cursor.error(f"the interval reaches past {LARGEST:g} s; write inf for no end")
    if first > last:
        raise cursor.error(f"the interval is reversed: {first:g} is after {last:g}")
    cursor.at += 1
    return first, last
