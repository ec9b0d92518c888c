"""Plain data and arrays in one zip file: JSON and .npy members, and no pickle."""

import io
import json
import math
import os
import secrets
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from cea_engine.core import limits
from cea_engine.core.errors import InputError

MANIFEST = "manifest.json"
DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError,
    KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError,
)  # fmt: skip


@contextmanager
def replacing(path: Path, known_as: str = "") -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{known_as or path.name} could not be saved: {error.strerror}. Nothing saved before was harmed."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_archive(file: IO[bytes], contents: dict[str, Any]) -> None:
    """Containers are tagged, so that no key of the user's can be mistaken for a reference to a member."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def pack(value: Any) -> Any:
            if isinstance(value, dict):
                return {"map": {key: pack(item) for key, item in value.items()}}
            if isinstance(value, list | tuple):
                return [pack(item) for item in value]
            if isinstance(value, bytes):
                archive.writestr(name := f"{len(archive.filelist)}.bin", value)
                return {"bytes": name}
            if isinstance(value, np.ndarray):
                buffer, name = io.BytesIO(), f"{len(archive.filelist)}.npy"
                np.save(buffer, value, allow_pickle=False)
                # Draws do not compress, and trying is slow.
                archive.writestr(name, buffer.getbuffer(), zipfile.ZIP_STORED if value.dtype.kind == "f" else None)
                return {"array": name}
            return value.item() if isinstance(value, np.generic) else value

        archive.writestr(MANIFEST, json.dumps({key: pack(value) for key, value in contents.items()}))


def _read_array(content: bytes) -> np.ndarray:
    """The header's claim is checked against the bytes that are there before any memory is set aside."""
    stream = io.BytesIO(content)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError("unknown array format")
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "fiub" or math.prod(shape) * dtype.itemsize != len(content) - stream.tell():
        raise ValueError("array does not match its header")
    return np.frombuffer(content, dtype, offset=stream.tell()).reshape(shape, order="F" if by_column else "C").copy()


class Archive:
    """Reading raises one of DAMAGE if the file is not whole."""

    def __init__(self, file: IO[bytes], name: str, limit: int = limits.UNPACKED_BYTES) -> None:
        self._zip, self._unread = zipfile.ZipFile(file), set[str]()
        limits.check_bytes(name, sum(member.file_size for member in self._zip.infolist()), limit, "unpacks to")
        self._unread.update(self._zip.namelist())
        self._manifest = json.loads(self._member(MANIFEST))

    def _member(self, name: str) -> bytes:
        self._unread.remove(name)  # once each, or a small file could name one member a million times
        return self._zip.read(name)

    def _unpack(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._unpack(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "map" in value:
            return {key: self._unpack(item) for key, item in value["map"].items()}
        return self._member(value["bytes"]) if "bytes" in value else _read_array(self._member(value["array"]))

    def take(self, key: str) -> Any:
        return self._unpack(self._manifest[key])
