"""Turn a file's bytes into text: UTF-8, or UTF-16 if a byte-order mark says so."""

from pathlib import Path

import webencodings

from latentseal.errors import LatentSealError

_NOT_TEXT = "not text, or UTF-32, or UTF-16 without a byte-order mark"
_CODE_PAGE = "not UTF-8, but probably an old code page such as Windows-1252, and the file does not say which"
_FIX = 'save it as UTF-8 (in Excel, as "CSV UTF-8")'


def read_decoded(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise LatentSealError(f"{path}: {error.strerror}.") from error
    return decode(raw, path)


def decode(raw: bytes, where: object, is_whole: bool = True) -> str:
    """Return the text without a byte-order mark, and with `\\n` for every line ending.

    The start of a larger file, for which `is_whole` is false, may end inside a character.
    """
    try:
        text = webencodings.IncrementalDecoder("utf-8", errors="strict").decode(raw, final=is_whole)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(error.encoding).count("\n") + 1
        raise LatentSealError(f"{where}, line {line}: {_cause(error)}; {_FIX}.") from error
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise LatentSealError(f"{where}, line {line}: a NUL byte, so this is {_NOT_TEXT}; {_FIX}.")
    # Files that were joined end to end have a mark on later lines too.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _cause(error: UnicodeDecodeError) -> str:
    if error.encoding != "utf-8":
        return "damaged UTF-16"
    return _NOT_TEXT if b"\0" in error.object else _CODE_PAGE
