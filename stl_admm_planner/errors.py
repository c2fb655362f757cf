"""Exceptions. Misuse raises one of these; a mission without a plan is a status instead."""


class PlannerError(Exception):
    """Base of every error that this package raises."""


class InputError(PlannerError, ValueError):
    """Bad input. `field` names the part at fault, such as `regions.Key`, and `cause` why."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause
