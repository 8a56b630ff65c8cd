"""Attacks by someone who sets out to remove or forge a mark. None of them is given the victim's key."""

import re

SUITE = "adversarial"
EMBEDDING, SPECTRAL, AVERAGING, OVERWRITE = NAMES = ("adv-embedding", "spectral", "averaging", "overwrite")
WAVES_STEPS = 200
NAME_PATTERN = rf"^(?:{EMBEDDING}-([1-9]\d*)-steps|{'|'.join(NAMES)})$"

KNOWLEDGE = {
    EMBEDDING: "nothing of the method",
    SPECTRAL: "that the mark may be periodic",
    AVERAGING: "other photos that the victim marked",
    OVERWRITE: "the method, but not the key",
}
"""What each attacker knows or has, beside the photo."""


def is_adversarial(name: str) -> bool:
    return bool(re.match(NAME_PATTERN, name))


def family_of(name: str) -> str:
    """One of `NAMES`. `adv-embedding-10-steps` is `adv-embedding` with fewer steps."""
    return EMBEDDING if name.startswith(EMBEDDING) else name


def steps_of(name: str) -> int:
    return int(found[1]) if (found := re.match(NAME_PATTERN, name)) and found[1] else WAVES_STEPS
