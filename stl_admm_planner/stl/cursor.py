"""A place in a task's tokens, and errors that point at it."""

import re

from stl_admm_planner.errors import InputError
from stl_admm_planner.stl.tokens import Token, tokens_of

_CONTEXT = 60  # characters shown on each side of a caret


class Cursor:
    def __init__(self, text: str) -> None:
        self._text, self._tokens, self.at = text, tokens_of(text), 0
        if not self._tokens:
            raise InputError("task", "is empty; write `true` for a mission with only a goal")
        self._end = Token("", "", self._tokens[-1].start + len(self._tokens[-1].text), False)

    def token(self, ahead: int = 0) -> Token:
        return self._tokens[self.at + ahead] if self.at + ahead < len(self._tokens) else self._end

    def peek(self, ahead: int = 0) -> str:
        at = self.at + ahead
        return self._tokens[at].symbol if at < len(self._tokens) else ""

    def take(self, *symbols: str) -> str:
        """Pass the next token if it is one of these, and return it; else return nothing."""
        if (found := self.peek()) not in symbols:
            return ""
        self.at += 1
        return found

    def since(self, begin: int) -> str:
        last = self.token(-1)
        return self._text[self._tokens[begin].start : last.start + len(last.text)]

    def expected(self, wanted: str) -> InputError:
        found = f"found '{self.token().text[:_CONTEXT]}'" if self.peek() else "the task ends"
        return self.error(f"expected {wanted}, but {found}")

    def error(self, cause: str, token: int | None = None) -> InputError:
        position = self.token(0 if token is None else token - self.at).start
        text = re.sub(r"\s", " ", self._text)
        before = text[max(position - _CONTEXT, 0) : position]
        line = (before + text[position : position + _CONTEXT]).rstrip()
        return InputError("task", f"{cause}\n  {line}\n  {' ' * len(before)}^")
