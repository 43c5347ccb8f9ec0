"""Turns bytes into text. A marked encoding is trusted; a guessed one gets a notice."""

import codecs
import re
import unicodedata

from tsfast.data.notices import notify
from tsfast.files.limits import setting

_SAMPLED_BYTES = 4096
_SAMPLED_LINES = 200
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950)] + ["gb18030", "euc_jp"]
# In Windows-1252: an accented letter or a common sign, in a run of at most two.
WESTERN_RUN = re.compile(
    rb"[\x80\x85\x89\x8a\x91-\x94\x96\x97\x99\x9a\x9c\xa0\xa3\xa5\xa7\xa9-\xff]{1,2}"
)
# In Shift-JIS: ASCII, signs, kana and the common kanji.
EVERYDAY_JAPANESE = re.compile(rb"(?:[\x00-\x7f]|[\x81-\x98][\x40-\xfc])*+")
# A whole cell of full-width digits and signs, as East Asian keyboards type them.
WIDE_NUMBER = re.compile(r'(?<![^\s,;|"])[\uff0b-\uff1a]+(?![^\s,;|"])')


def _unmarked_utf16(data: bytes) -> str | None:
    """Detect UTF-16 without a mark: digits and separators have a zero in one of their bytes."""
    sample = data[:_SAMPLED_BYTES]
    even = sample[0::2].count(0)
    odd = sample[1::2].count(0)
    # The zeros must be many, and mostly on one side.
    if max(even, odd) <= max(len(sample) // 8, 4 * min(even, odd)):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(data: bytes) -> str:
    """Guess the encoding of bytes that are not valid UTF-8.

    A table has too few words for statistics alone, so the common cases are tested first.
    """
    lines = (line for line in data.splitlines() if not line.isascii())
    words = b"\n".join(list(dict.fromkeys(lines))[:_SAMPLED_LINES])
    as_utf8 = words.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) > 4 * as_utf8.count("\ufffd"):
        return "utf-8"  # with a few damaged bytes, which no code page would mend
    if all(WESTERN_RUN.fullmatch(run) for run in re.findall(rb"[\x80-\xff]+", words)):
        return "cp1252"
    if EVERYDAY_JAPANESE.fullmatch(words):
        return "cp932"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError as error:
        raise ValueError(
            f"{setting('encoding')} must name an encoding such as utf-8 or cp1252, not {encoding!r}"
        ) from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"line {line} is not {encoding} text; name the encoding with {setting('encoding')}"
        ) from error


def _detected(data: bytes) -> str:
    """Decode bytes by their mark, or as UTF-8, or else by a guess that gets a notice."""
    marked = (name for mark, name in MARKS.items() if data.startswith(mark))
    if encoding := next(marked, None) or _unmarked_utf16(data):
        return _decoded(data, encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        encoding = "latin-1" if b"\0" in data else _code_page(data)
    text = _decoded(data, encoding)
    if "\0" not in text:
        notify(
            f"the file is not UTF-8 and was read as {encoding}; {setting('encoding')} changes that"
        )
    return text


def normalised(text: str) -> str:
    """Return text with one spelling for each accented letter, and numbers in ASCII digits."""
    if text.isascii():
        return text
    text = WIDE_NUMBER.sub(lambda cell: unicodedata.normalize("NFKC", cell[0]), text)
    return unicodedata.normalize("NFC", text)


def decode(data: bytes, encoding: str | None) -> str:
    """Return a file's text, with line feeds for line ends. Without `encoding`, detect it."""
    text = _detected(data) if encoding is None else _decoded(data, encoding)
    # Files that were joined keep their marks inside; old tools pad the end.
    text = text.replace("\ufeff", "").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"line {line} holds a zero byte, so this is not text, Excel (.xlsx) or Parquet; "
            f"if it is text, name its encoding with {setting('encoding')}"
        )
    return normalised(text)
