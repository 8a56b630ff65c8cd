"""Random strings that teach the prior what no corpus of prose does: identifiers and other scripts."""

import string

import numpy as np

_ALPHABETS = [string.digits, "0123456789abcdef-", string.ascii_letters + string.digits, string.printable]
_UNICODE_RANGES = [
    (0x00C0, 0x017F),  # accented Latin
    (0x03B1, 0x03C9),  # Greek
    (0x0430, 0x044F),  # Cyrillic
    (0x05D0, 0x05EA),  # Hebrew
    (0x0621, 0x064A),  # Arabic
    (0x0905, 0x094D),  # Devanagari
    (0x0E01, 0x0E4C),  # Thai
    (0x3041, 0x30FA),  # kana
    (0x4E00, 0x9FFF),  # Chinese
    (0xAC00, 0xD7A3),  # Hangul
    (0x1F300, 0x1F64F),  # emoji
]
_LENGTH = 16


def background_texts(count: int, rng: np.random.Generator) -> list[str]:
    alphabets = [np.array([*map(ord, letters)]) for letters in _ALPHABETS]
    alphabets += [np.arange(first, last + 1) for first, last in _UNICODE_RANGES]
    texts = []
    for number in range(count):
        points = rng.choice(alphabets[number % len(alphabets)], _LENGTH)
        points[rng.random(_LENGTH) < 0.1] = ord(" ")
        texts.append("".join(map(chr, points)))
    return texts
