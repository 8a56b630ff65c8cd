"""Deterministic authenticated encryption: the check value is also the cipher's IV, as in SIV."""

import hmac

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

from baselines.llmzip.arithmetic import unpack
from latentseal.keys import expand_key
from latentseal.protocols import Key

CHECK_BITS = 26


class Sealer:
    """Bits to their check value followed by their ciphertext, and back."""

    def __init__(self, key: Key) -> None:
        self._check_key = expand_key(key, "ecc check", 32)
        self._aes = algorithms.AES(expand_key(key, "ecc cipher", 32))

    def _check(self, plain: NDArray[np.uint8]) -> NDArray[np.uint8]:
        message = len(plain).to_bytes(4) + np.packbits(plain).tobytes()
        return unpack(hmac.digest(self._check_key, message, "sha256"), CHECK_BITS)

    def _crypt(self, bits: NDArray[np.uint8], check: NDArray[np.uint8]) -> NDArray[np.uint8]:
        counter = np.packbits(check).tobytes() + len(bits).to_bytes(4) + bytes(8)
        stream = Cipher(self._aes, modes.CTR(counter)).encryptor()
        return unpack(stream.update(np.packbits(bits).tobytes()), len(bits))

    def seal(self, plain: NDArray[np.uint8]) -> NDArray[np.uint8]:
        check = self._check(plain)
        return np.concatenate([check, self._crypt(plain, check)])

    def open(self, sealed: NDArray[np.uint8]) -> NDArray[np.uint8] | None:
        """The plain bits, or None if the check fails."""
        check = sealed[:CHECK_BITS]
        plain = self._crypt(sealed[CHECK_BITS:], check)
        return plain if hmac.compare_digest(self._check(plain).tobytes(), check.tobytes()) else None
