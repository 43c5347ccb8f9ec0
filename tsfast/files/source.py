"""Fetches a file's bytes, unpacked and within the size limit."""

import io
import os
import sys
from typing import Any

from tsfast.files import limits

CHUNK_BYTES = 2**22


def _drain(stream: Any, when: str = "") -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(CHUNK_BYTES):
        if isinstance(chunk, str):
            raise TypeError("the file object gives text; open it in binary mode, with 'rb'")
        size += len(chunk)
        limits.check_bytes(size, when)
        chunks.append(chunk)
    return b"".join(chunks)


def _unpacked(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    import gzip
    import zlib

    try:
        return _drain(gzip.GzipFile(fileobj=io.BytesIO(data)), " once unpacked")
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the gzip file is damaged or cut short: {error}") from error


def fetch(path: Any) -> bytes:
    if isinstance(path, str) and path == "-":
        return _unpacked(_drain(sys.stdin.buffer))
    if isinstance(path, str | os.PathLike):
        with open(os.path.expanduser(path), "rb") as file:
            limits.check_bytes(os.fstat(file.fileno()).st_size)
            return _unpacked(_drain(file))
    if not hasattr(path, "read"):
        raise TypeError(
            f"path must be a file name, '-' or a binary file object, not {type(path).__name__}"
        )
    return _unpacked(_drain(path))
