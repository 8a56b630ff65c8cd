"""Turn a file's bytes into text, whichever way an editor or a spreadsheet saved it."""

import codecs
import logging
import re
from pathlib import Path

from latentseal.errors import LatentSealError

logger = logging.getLogger(__name__)

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
# What other code pages look like when read as Windows-1252: a character that Western text hardly uses,
# a run of accents, a capital or an opening quote inside a word, or a sequence of valid UTF-8.
_NOT_WESTERN = re.compile(
    r"[\ufffd‚ƒ†‡ˆ‰Š‹˜š›ŽžŸ¤¦¨¬¯³¸¹¾ÐÝÞðýþ]|[À-ÿ]{4}|[^\x00-\x7f]{5}"
    r"|[a-z][À-Þ]|[a-z][“”•¡¢£¥¿][a-z]|[ÂÃ][^\x00-\x7fÀ-ÿ]|â€"
)


def read_decoded(path: Path) -> str:
    """The file's text, without a byte-order mark, and with `\\n` for every line ending."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise LatentSealError(f"{path}: {error.strerror}.") from error
    return decode(raw, path)


def decode(raw: bytes, path: Path) -> str:
    encoding = declared_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise LatentSealError(f"{path}: damaged {encoding.upper()} at byte {error.start}.") from error
        text = _as_western(raw, path, line=raw.count(b"\n", 0, error.start) + 1)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise LatentSealError(f"{path}, line {line}: a NUL byte, so this is not text; save it as UTF-8 text.")
    # Files that were joined end to end have a mark on later lines too.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def unfenced(text: str) -> str:
    """The text, without the Markdown fence of a table pasted from a chat. Lines keep their numbers."""
    return fenced[1] if (fenced := re.fullmatch(r"```\w*(\n.*\n)```\s*", text, re.DOTALL)) else text


def declared_encoding(raw: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if raw.startswith(marks):
            return encoding
    # Unmarked UTF-16 shows itself by the zero half of each ASCII character.
    even, odd = raw[0:4096:2], raw[1:4096:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 4 and low.count(0) < high.count(0) / 10:
            return encoding
    return None


def _as_western(raw: bytes, path: Path, line: int) -> str:
    text = raw.decode("cp1252", errors="replace")
    if "\0" not in text:
        if _NOT_WESTERN.search(text):
            raise LatentSealError(f"{path}, line {line}: the encoding is not UTF-8; save the file as UTF-8.")
        logger.warning("%s, line %d: not UTF-8, so the file is read as Windows-1252.", path, line)
    return text
