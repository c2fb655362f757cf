"""Replaces a file in one step, so that no reader or other writer ever sees half of it."""

import uuid
from pathlib import Path


def write_whole(file: Path, data: bytes) -> None:
    draft = file.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(data)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
