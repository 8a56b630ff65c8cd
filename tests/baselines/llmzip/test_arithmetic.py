import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines.llmzip.arithmetic import Bits, Interval

FREQUENCIES = [1, 5, 2**30, 70_000, 2**40]
CUMULATIVE = np.cumsum([0, *FREQUENCIES])
messages = st.lists(st.integers(0, 4), max_size=40)
seeded = settings(derandomize=True, deadline=None)


def write(symbols):
    interval = Interval()
    for symbol in symbols:
        interval = interval.narrow(CUMULATIVE, symbol)
    return interval.codeword()


def read(bits, count):
    interval, symbols = Interval(), []
    while len(symbols) < count and (symbol := interval.find(CUMULATIVE, bits)) is not None:
        interval = interval.narrow(CUMULATIVE, symbol)
        symbols.append(symbol)
    return symbols


@seeded
@given(messages, st.integers(0, 2**100 - 1))
def test_a_codeword_is_within_two_bits_of_the_entropy_and_ignores_what_follows(symbols, tail):
    word = write(symbols)
    ideal = sum(math.log2(sum(FREQUENCIES) / FREQUENCIES[symbol]) for symbol in symbols)
    assert ideal - 1e-6 <= word.length < ideal + 2
    assert read(word, len(symbols)) == symbols
    assert read(Bits(word.value << 100 | tail, word.length + 100), len(symbols)) == symbols


@seeded
@given(messages, st.floats(0, 1))
def test_a_cut_codeword_gives_a_prefix(symbols, share):
    word = write(symbols)
    found = read(word.resized(int(word.length * share)), len(symbols))
    assert found == symbols[: len(found)]
