"""An untrained autoencoder: a corpus's vocabulary, prior and slot sizes, with random codes."""

import string
from collections.abc import Sequence

import numpy as np

from latentseal.autoencoder.lite.autoencoder import LiteAutoencoder
from latentseal.autoencoder.lite.codebook import CELL_BITS, Codebook
from latentseal.autoencoder.lite.prior import PairCounts, ShortPrior
from latentseal.autoencoder.lite.settings import LiteSettings
from latentseal.autoencoder.lite.vocabulary import Vocabulary

_TOKEN_CELLS = 2, 4
_FIRST_LAYOUT = 12
_LAYOUT_GROWTH = 1.06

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
_BACKGROUND_LENGTH = 16


def background_texts(count: int, rng: np.random.Generator) -> list[str]:
    """Random strings that teach the prior what no corpus of prose does: identifiers and other scripts."""
    alphabets = [np.array([*map(ord, letters)]) for letters in _ALPHABETS]
    alphabets += [np.arange(first, last + 1) for first, last in _UNICODE_RANGES]
    texts = []
    for number in range(count):
        points = rng.choice(alphabets[number % len(alphabets)], _BACKGROUND_LENGTH)
        points[rng.random(_BACKGROUND_LENGTH) < 0.1] = ord(" ")
        texts.append("".join(map(chr, points)))
    return texts


def draft(texts: Sequence[str], recipe: LiteSettings, short_texts: Sequence[str] = ()) -> LiteAutoencoder:
    rng = np.random.default_rng(recipe.seed)
    vocabulary = Vocabulary.learn(texts, recipe.vocabulary_size)
    messages = [vocabulary.tokens(text) for text in [*texts, *background_texts(recipe.background_texts, rng)]]
    counts = PairCounts(messages, vocabulary.size)
    cells = np.clip(np.rint(counts.expected_bits() / CELL_BITS), *_TOKEN_CELLS).astype(np.int32)
    # The search reads tokens of one size as a block; the commonest of them then leave different states.
    order = np.lexsort((-counts.token_totals, cells))
    new_number = np.argsort(order).tolist()
    messages = [[new_number[token] for token in message] for message in messages]
    vocabulary = vocabulary.renumbered(order.tolist())
    layouts = _layouts(min(recipe.max_cells, recipe.latent_size - recipe.header_size))
    codebook = Codebook(
        headers=rng.standard_normal((len(layouts), recipe.header_size), np.float32),
        layouts=np.array(layouts, np.int32),
        cells=cells[order],
        codes=rng.standard_normal((recipe.code_size, vocabulary.size), np.float32),
        signs=rng.choice(np.array([-1, 1], np.int8), (recipe.states, recipe.latent_size)),
    )
    prior, short = PairCounts(messages, vocabulary.size).bigram(), None
    if short_texts:
        both = PairCounts([*messages, *map(vocabulary.tokens, short_texts)], vocabulary.size)
        short = ShortPrior(recipe.short_cells, both.bigram())
    return LiteAutoencoder(vocabulary, codebook, prior, short=short)


def _layouts(max_cells: int) -> list[int]:
    """Sizes a fixed share apart, and never closer than one token, so that some text ends in each."""
    layouts = [max_cells]
    while layouts[-1] > _FIRST_LAYOUT:
        layouts.append(min(round(layouts[-1] / _LAYOUT_GROWTH), layouts[-1] - _TOKEN_CELLS[1]))
    return layouts[::-1]
