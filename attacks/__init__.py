"""Distortions and image editors. An attack maps an 8-bit RGB image and a random generator to an image."""

from attacks.ladders import LADDER_AXES, LADDERS, Ladder
from attacks.names import Attack, UnknownAttackError, distortion, moves_pixels
from attacks.suites import SUITES

__all__ = [
    "LADDERS",
    "LADDER_AXES",
    "SUITES",
    "Attack",
    "Ladder",
    "UnknownAttackError",
    "distortion",
    "moves_pixels",
]
