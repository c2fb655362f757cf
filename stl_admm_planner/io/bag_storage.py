"""The messages in a ROS 2 bag's files, still serialised, as far as they can be read.

The readers of `rosbags` need a bag that was closed. These need no index, footer or metadata.
MCAP's records are specified at https://mcap.dev/spec.
"""

import contextlib
import os
import re
import shutil
import sqlite3
import struct
import sys
import tempfile
import zlib
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import IO, Any, NamedTuple

from stl_admm_planner.errors import InputError

SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
METADATA = "metadata.yaml"

_MCAP, _ZSTD = b"\x89MCAP0\r\n", b"\x28\xb5\x2f\xfd"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6


class Record(NamedTuple):
    topic: str
    kind: str
    data: bytes


def read_records(path: Path, kinds: Collection[str]) -> tuple[list[Record], bool]:
    """The messages of some types in a bag's folder or in one of its files, and if it is torn."""
    path = path.parent if path.name == METADATA and path.exists() else path
    if not path.exists():
        raise InputError("", "cannot be read: No such file or directory")
    files = _files_in(path) if path.is_dir() else [path]
    # The recorder writes the metadata last. Only an MCAP file shows by itself that it is whole.
    folder = files[0].parent
    is_torn = not (folder / METADATA).exists() and (path.is_dir() or ".db3" in path.suffixes)
    records: list[Record] = []
    for file in files:
        try:
            for record in _records(file, kinds):
                records.append(record)
        except (EOFError, sqlite3.DatabaseError):
            if file != files[-1]:
                raise InputError(file.name, "is damaged, though later files follow it") from None
            is_torn = True
        except OSError as error:
            raise InputError(file.name, f"cannot be read: {error.strerror}") from None
    return records, is_torn


def _files_in(folder: Path) -> list[Path]:
    files = [file for file in folder.iterdir() if file.name.endswith(SUFFIXES)]
    # A recorder that was killed while compressing a file leaves both.
    files = [file for file in files if file.with_suffix("") not in files]
    if not files:
        raise InputError("", "is not a ROS 2 bag: it holds no .mcap or .db3 file")
    if len({re.sub(r"_\d+\..*", "", file.name) for file in files}) > 1:
        raise InputError("", "holds the files of several bags: name one of them")
    return sorted(files, key=lambda file: [int(digits) for digits in re.findall(r"\d+", file.name)])


def _records(file: Path, kinds: Collection[str]) -> Iterator[Record]:
    with tempfile.TemporaryDirectory() as scratch:
        if file.suffix == ".zstd":
            packed, file = file, Path(scratch, file.stem)
            with _zstd().open(packed) as source, file.open("wb") as target:
                shutil.copyfileobj(source, target)
        read = _mcap(file, kinds) if file.suffix == ".mcap" else _sqlite(file, kinds, scratch)
        for record in read:
            is_packed = record.data.startswith(_ZSTD)
            yield record._replace(data=_zstd().decompress(record.data)) if is_packed else record


def _sqlite(file: Path, kinds: Collection[str], scratch: str) -> Iterator[Record]:
    address = f"{file.absolute().as_uri()}?immutable=1"
    journals = [j for end in ("-wal", "-journal") if (j := Path(f"{file}{end}")).exists()]
    with file.open("rb") as stream:
        page = int.from_bytes(stream.read(18)[16:], "big")  # in bytes, but 1 stands for 65,536
    torn = (size := file.stat().st_size) % (page if page > 1 else 65_536)
    if journals or torn:
        # Mend a copy. Replaying a journal writes, and SQLite would fill a torn page with zeros.
        for each in (file, *journals):
            shutil.copyfile(each, Path(scratch, each.name))
        os.truncate(Path(scratch, file.name), size - torn)
        address = Path(scratch, file.name).as_uri()
    with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # or a file that is cut short won't open
        topics = database.execute("SELECT id, name, type FROM topics")
        wanted = {key: (name, kind) for key, name, kind in topics if kind in kinds}
        marks = ",".join("?" * len(wanted))
        query = f"SELECT topic_id, data FROM messages WHERE topic_id IN ({marks})"
        for key, data in database.execute(f"{query} ORDER BY id", list(wanted)):
            yield Record(*wanted[key], data)


def _mcap(file: Path, kinds: Collection[str]) -> Iterator[Record]:
    schemas: dict[int, str] = {}
    wanted: dict[int, tuple[str, str]] = {}
    with file.open("rb") as stream:
        if not _MCAP.startswith(stream.read(len(_MCAP))):
            raise InputError("", "is not an MCAP file")
        for code, body in _mcap_records(stream, file.stat().st_size):
            if code == _FOOTER:
                return
            if code == _SCHEMA:
                schemas[struct.unpack_from("<H", body)[0]] = _string(body, 2)
            elif code == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                if schemas.get(schema) in kinds:
                    wanted[channel] = _string(body, 4), schemas[schema]
            elif code == _MESSAGE:
                (channel,) = struct.unpack_from("<H", body)
                if channel in wanted:
                    yield Record(*wanted[channel], body[22:])
    raise EOFError


def _mcap_records(stream: IO[bytes], end: int) -> Iterator[tuple[int, bytes]]:
    """Whole records, with those of each chunk in its place."""
    while len(head := stream.read(9)) == 9 and head[0]:
        code, size = struct.unpack("<BQ", head)
        body = stream.read(max(min(size, end - stream.tell()), 0))
        if code == _CHUNK and len(body) > 48:
            content = _unpacked(body, is_whole=len(body) == size)
            yield from _mcap_records(BytesIO(content), len(content))
        elif len(body) == size:
            yield code, body


def _unpacked(chunk: bytes, is_whole: bool) -> bytes:
    """A torn chunk gives as much as it can."""
    checksum, compression = struct.unpack_from("<I", chunk, 24)[0], _string(chunk, 28)
    content = chunk[40 + len(compression) :]
    if compression == "zstd":
        content = _zstd().ZstdDecompressor().decompress(content)
    elif compression == "lz4":
        from lz4.frame import LZ4FrameDecompressor

        content = LZ4FrameDecompressor().decompress(content)
    elif compression:
        raise InputError("", "is compressed with neither zstd nor lz4")
    if is_whole and checksum and zlib.crc32(content) != checksum:
        raise InputError("", "is damaged: a chunk fails its checksum")
    return content


def _string(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length].decode()


def _zstd() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd
