"""Distortions and image editors. An attack maps an 8-bit RGB image and a random generator to an image."""

from attacks.names import SUITES, Attack, UnknownAttackError, distortion

__all__ = ["SUITES", "Attack", "UnknownAttackError", "distortion"]
