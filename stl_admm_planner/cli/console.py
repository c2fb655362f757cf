"""What every command tells the shell."""

import sys

PLANNED, NO_PLAN, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130  # exit statuses


def say(message: str) -> None:
    print(message, file=sys.stderr)
