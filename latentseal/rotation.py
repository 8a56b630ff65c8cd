"""The secret rotation: a key picks one matrix from the uniform (Haar) distribution on SO(n)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from latentseal.errors import LatentSealError
from latentseal.keys import expand_key
from latentseal.protocols import Key


def haar_rotation(key: Key, dimension: int = 256) -> NDArray[np.float64]:
    """The key's rotation matrix, read-only. Part of the mark's format: it must never change."""
    if dimension < 1:
        raise LatentSealError(f"A rotation needs at least 1 dimension, not {dimension}.")
    return _rotation(expand_key(key, "rotation", 64), dimension)


@lru_cache(maxsize=16)
def _rotation(secret: bytes, dimension: int) -> NDArray[np.float64]:
    # No library's random generator is used, since an upgrade may change its stream.
    words = np.frombuffer(expand_key(secret, f"gaussian {dimension}", 8 * dimension**2), "<u8")
    gaussian = ndtri(((words >> 12) + 0.5) / 2**52).reshape(dimension, dimension)
    rotation, triangle = np.linalg.qr(gaussian)
    # QR is uniform only once its signs are fixed (Mezzadri, 2007).
    rotation *= np.sign(np.diag(triangle))
    rotation[:, 0] *= np.linalg.slogdet(rotation).sign
    rotation.flags.writeable = False
    return rotation
