"""Keys and seeds, expanded by SHAKE-256 so that no library upgrade can change them."""

import hashlib
import secrets
import unicodedata

from latentseal.errors import LatentSealError
from latentseal.protocols import Key


def new_key() -> str:
    """A fresh 256-bit key."""
    return secrets.token_hex(32)


def expand_key(key: Key, purpose: str, length: int) -> bytes:
    """`length` pseudorandom bytes that depend on all of `key`, independent for each `purpose`."""
    if not isinstance(key, str | bytes) or not key:
        raise LatentSealError("The key must be a non-empty string or bytes; `latentseal keygen` makes one.")
    if isinstance(key, str):
        # Keyboards differ in how they compose accents.
        key = unicodedata.normalize("NFC", key).encode("utf-8", "surrogatepass")
    return hashlib.shake_256(b"latentseal\0" + purpose.encode() + b"\0" + key).digest(length)


def derive_seed(*parts: object) -> int:
    """A 63-bit seed that depends on the parts alone, and so not on order of work or sharding."""
    label = "\0".join(map(str, parts)).encode("utf-8", "surrogatepass")
    return int.from_bytes(hashlib.shake_256(label).digest(8)) >> 1
