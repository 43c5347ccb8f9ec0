"""Keeps named arrays and JSON in one versioned zip file. docs/format.md gives the format."""

import hashlib
import json
import math
import os
import secrets
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from tsfast.base.version import __version__

FORMAT = "tsfast-model"
VERSION = 3
_CONTENTS = "model.json"
# How each kind of array is stored: floats, integers, flags and half floats, all little-endian.
_TYPES = {"f": "<f8", "i": "<i8", "b": "|b1", "e": "<f2"}
# A zip file begins with a header of so many bytes, and then the name of its first member.
_ZIP_HEADER_BYTES = 30
_START_BYTES = 64  # enough for that header and our member's name
# What reading a damaged file can raise.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, ValueError, LookupError, TypeError, AttributeError, OSError,
    EOFError, RuntimeError, OverflowError,
)  # fmt: skip


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path to write to, which becomes `path` only if the block succeeds."""
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # a device or a pipe must not be replaced
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        # Windows has only a read-only flag, with which a failed draft could not be removed.
        if target.exists() and sys.platform != "win32":
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        cause = error.strerror
        if sys.platform == "win32" and isinstance(error, PermissionError) and target.exists():
            cause = f"{cause}; if it is open in Excel or another program, close it and try again"
        raise type(error)(error.errno, cause, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def _digest(header: dict[str, Any], arrays: Iterable[bytes]) -> str:
    """Return a hash of the content and, from format 2 on, of the arrays.

    The zip's checksums catch accidents. This catches edits, which kernels should not meet.
    """
    digest = hashlib.sha256(json.dumps([header["arrays"], header["content"]]).encode())
    if header["version"] > 1:
        for raw in arrays:
            digest.update(raw)
    return digest.hexdigest()


def refuse_newer(what: object, version: int) -> None:
    """Raise if a file or a pickle is in a format that is newer than this release reads."""
    if version > VERSION:
        raise ValueError(
            f"{what} is in format {version}, newer than the {VERSION} that this tsfast reads; "
            "upgrade tsfast"
        )


def write(path: str | os.PathLike[str], content: Any, arrays: dict[str, Any]) -> None:
    """Write content that JSON can hold, and named arrays. A failure leaves any old file whole."""
    shapes = {
        name: [_TYPES["e" if array.dtype == np.float16 else array.dtype.kind], array.shape]
        for name, array in arrays.items()
    }
    raw = {
        name: array.astype(shapes[name][0], copy=False).tobytes() for name, array in arrays.items()
    }
    header = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    header |= {"arrays": shapes, "content": content}
    header["digest"] = _digest(header, raw.values())
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as file:
        file.writestr(_CONTENTS, json.dumps(header, allow_nan=False))
        for name in arrays:
            file.writestr(f"arrays/{name}", raw[name])


def _member(file: zipfile.ZipFile, name: str) -> bytes:
    """Return the bytes of one member of the zip file."""
    # Nothing is compressed, so no member can be larger than the file.
    if file.getinfo(name).compress_type != zipfile.ZIP_STORED:
        raise zipfile.BadZipFile(f"{name} is compressed")
    return file.read(name)


def _array(raw: bytes, kind: str, shape: list[int]) -> Any:
    """Return bytes as a writable array in this machine's byte order."""
    if kind not in _TYPES.values() or math.prod(shape) * np.dtype(kind).itemsize != len(raw):
        raise zipfile.BadZipFile("an array is not of its stated size")
    return np.frombuffer(raw, kind).astype(kind[1:]).reshape(shape)


def is_archive(path: str | os.PathLike[str]) -> bool:
    """Return whether a plain file begins as those of `write` do. A pipe is left unread."""
    if not Path(path).is_file():
        return False
    with open(path, "rb") as stream:
        start = stream.read(_START_BYTES)
    return start.startswith(b"PK") and start[_ZIP_HEADER_BYTES:].startswith(_CONTENTS.encode())


def read(path: str | os.PathLike[str]) -> tuple[Any, dict[str, Any]]:
    """Return a file's content and its arrays. A damaged, foreign or newer file is a ValueError."""
    version = 0
    with open(path, "rb") as stream:
        is_ours = _CONTENTS.encode() in stream.read(_START_BYTES)
        with suppress(*_DAMAGE), zipfile.ZipFile(stream) as file:
            header = json.loads(_member(file, _CONTENTS))
            is_ours = isinstance(header, dict) and header.get("format") == FORMAT
            if is_ours and 1 <= (version := int(header["version"])) <= VERSION:
                shapes = header["arrays"]
                raw = {name: _member(file, f"arrays/{name}") for name in shapes}
                if header["digest"] == _digest(header, raw.values()):
                    arrays = {name: _array(raw[name], *shapes[name]) for name in raw}
                    return header["content"], arrays
    refuse_newer(path, version)
    if is_ours:
        raise ValueError(f"{path} is damaged or cut short; restore it, or fit and save again")
    raise ValueError(f"{path} is not a model saved by tsfast")
