from itertools import product

import numpy as np
import pytest

from latentseal.autoencoder.lite.codebook import Codebook
from latentseal.autoencoder.lite.prior import PairCounts
from latentseal.autoencoder.lite.search import Search


def test_the_prior_sums_to_one_over_all_messages_of_a_length():
    prior = PairCounts([[0, 1, 2], [0, 1, 1, 1], [], [2]], 4).bigram()
    total = sum(np.exp(-prior.surprisal(tokens)) for tokens in product(range(4), repeat=3))
    assert total == pytest.approx(1, abs=1e-5)
    assert prior.surprisal([0, 1]) < prior.surprisal([1, 0])


@pytest.mark.parametrize("seed", range(20))
def test_a_wide_search_agrees_with_trying_every_message(seed, disturb):
    rng = np.random.default_rng(seed)
    book = Codebook(
        headers=rng.standard_normal((2, 4), np.float32),
        layouts=np.array([5, 9], np.int32),
        cells=np.array([2, 2, 2, 3, 3, 4], np.int32),
        codes=rng.standard_normal((8, 6), np.float32),
        signs=rng.choice(np.array([-1, 1], np.int8), (512, 32)),
    )
    prior = PairCounts(rng.integers(6, size=(5, 4)).tolist(), 6).bigram()
    messages = [
        list(m) for size in range(5) for m in product(range(6), repeat=size) if book.layout_for(m) == 1
    ]
    latents = np.array([book.write(message, 1) for message in messages])
    cosine = 0.6
    (received,) = disturb(latents[[rng.integers(len(messages))]], cosine, seed)
    scores = 32 * cosine / (1 - cosine**2) * latents @ received - [prior.surprisal(m) for m in messages]
    second, first = np.argsort(scores)[-2:]

    tokens, margin = Search(book, prior).run(received, 1, cosine, beam=512)

    assert tokens == messages[first]
    assert margin == pytest.approx(scores[first] - scores[second], abs=1e-3)
