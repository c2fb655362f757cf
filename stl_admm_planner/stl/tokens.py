"""Splits a task into tokens, and knows every spelling of an operator."""

import re
import unicodedata
from typing import NamedTuple

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?(?!\w)")
WORD = re.compile(r"\w+")
INFIX = ("&", "|", "->", "<->", "xor", "U", "W", "R")

# As in YAML, a comment begins a line or follows a space.
_COMMENT = re.compile(r"(?<!\S)#[^\r\n\x85\u2028\u2029]*")
_INTERVAL = r"\[[^\[\]()]*[\])]"
_TOKEN = re.compile(
    rf"<[-=]>|->|=>|==|&&|\|\||/\\|\\/|<>|\[\]|[<>]=?|_\{{({_INTERVAL})\}}|_?({_INTERVAL})|{NUMBER.pattern}"
    r"|\w+?(?=_\{?\[)|\w+|\S"
)
_SPELLINGS = {
    "&": "and && /\\ \N{LOGICAL AND}",
    "|": "or || \\/ \N{LOGICAL OR}",
    "!": "not negation ~ ¬",
    "->": "implies imply => → ⇒",
    "<->": "iff equal <=> ↔ ⇔",
    "xor": "xor ⊕",
    "U": "until",
    "W": "unless",
    "R": "release",
    "F": "eventually finally <> ◇ ◊ ⋄ ♢",
    "G": "always globally [] □ ◻ ☐",
    "<=": "≤",
    ">=": "≥",
    "true": "true",
    "false": "false",
}
_SYMBOLS = {each: symbol for symbol, group in _SPELLINGS.items() for each in group.split()}
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
_STAND_INS = {
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH SPACE}": " ",
    "\N{ZERO WIDTH NO-BREAK SPACE}": " ",
    "\N{VARIATION SELECTOR-15}": " ",
    "\N{VARIATION SELECTOR-16}": " ",
}


class Token(NamedTuple):
    text: str  # as written; empty at the end of the task
    symbol: str  # the plain spelling, if it is read as an operator, a number or an interval
    start: int
    is_word: bool  # so it may name a region, whatever else it can mean


def tokens_of(task: str) -> list[Token]:
    # Both steps keep every position, so that tokens can be cut from the task itself.
    plain = task if task.isascii() else task.translate({ord(c): _stand_in(c) for c in set(task)})
    plain = _COMMENT.sub(lambda comment: " " * len(comment[0]), plain)
    return [
        Token(
            task[found.start() : found.end()],
            found[1] or found[2] or _SYMBOLS.get(found[0].lower(), found[0]),
            found.start(),
            bool(WORD.fullmatch(found[0])),
        )
        for found in _TOKEN.finditer(plain)
    ]


def canonical(name: str) -> str:
    """One form for names that Unicode holds to be the same, such as both ways to write ü."""
    return unicodedata.normalize("NFC", name)


def _stand_in(character: str) -> str:
    if character in _STAND_INS:
        return _STAND_INS[character]
    # `re` takes marks and joiners for no part of a word, though many scripts need them.
    in_word = unicodedata.category(character).startswith("M") or character in _JOINERS
    return "ª" if in_word else character
