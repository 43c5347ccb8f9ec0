"""Fetches a file's bytes, unpacked and within the size limit."""

import importlib
import io
import os
import re
import sys
from typing import Any

from tsfast.base.checks import quoted
from tsfast.data.notices import notify
from tsfast.files import limits

CHUNK_BYTES = 2**22
ZIP_MARK = b"PK\x03\x04"
_PACKERS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ\x00"}
_HIDDEN = re.compile(r"(^|/)(__MACOSX/|\.)|/$")
_ABOUT = re.compile(r"readme|read_me|licen[cs]e|metadata|\.(md|pdf|html?|docx?|png|jpe?g)$", re.I)


def _drain(stream: Any, when: str = "") -> bytes:
    """Read a stream to its end, but stop as soon as it passes the size limit."""
    chunks = []
    size = 0
    while chunk := stream.read(CHUNK_BYTES):
        if isinstance(chunk, str):
            raise TypeError("the file object gives text; open it in binary mode, with 'rb'")
        size += len(chunk)
        limits.check_bytes(size, when)
        chunks.append(chunk)
    return b"".join(chunks)


def _unpacked(data: bytes) -> bytes:
    """Return bytes without their gzip, bzip2 or xz compression, if they have any."""
    packer = next((name for name, mark in _PACKERS.items() if re.match(mark, data)), None)
    if packer is None:
        return data
    stream = importlib.import_module(packer).open(io.BytesIO(data))
    with limits.parsing(f"whole {packer}"):
        return _drain(stream, " once unpacked")


def fetch(path: Any) -> bytes:
    """Return the bytes of a named file, of standard input for "-", or of a binary file object."""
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


def unzipped(data: bytes) -> bytes:
    """Return the one table of a zip archive. A workbook, which is a zip too, comes back whole."""
    import zipfile

    with limits.parsing("a zip archive or an Excel workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_bytes(sum(member.file_size for member in archive.infolist()), " once unpacked")
    names = [name for name in archive.namelist() if not _HIDDEN.search(name)]
    if any(name.startswith("xl/") for name in names):
        return data
    if "content.xml" in names or any(name.startswith("Index/") for name in names):
        raise ValueError("the file is an OpenDocument or Numbers workbook; save it as .xlsx or CSV")
    tables = [name for name in names if not _ABOUT.search(name)] or names
    if len(tables) != 1:
        listed = f": {', '.join(map(quoted, tables[:12]))}" if tables else ""
        raise ValueError(
            f"the zip archive holds {len(tables)} files that may be the table{listed}; unpack it "
            "and give one"
        )
    if len(names) > 1:
        notify(f"read {quoted(tables[0])} from the zip archive, and left its other files")
    with limits.parsing("a zip archive without a password"):
        return _unpacked(_drain(archive.open(tables[0]), " once unpacked"))
