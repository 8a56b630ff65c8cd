"""A seeded order that no library upgrade, and no other item, can change."""

import hashlib


def seeded_key(seed: int, purpose: str, item: str) -> int:
    """64 random-looking bits: sorting by them shuffles, and equal items get equal keys."""
    digest = hashlib.blake2b(f"{seed}:{purpose}:{item}".encode(errors="surrogateescape"), digest_size=8)
    return int.from_bytes(digest.digest())
