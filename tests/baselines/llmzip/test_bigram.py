"""The compressor of `bigram-ecc`: a stored format, which holds as much text as `latentseal-lite`."""

import base64
import hashlib
import json
import random
from collections import Counter

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors.numpy import load_file

import latentseal
from baselines.llmzip.arithmetic import Bits, Interval
from baselines.llmzip.bigram import FOLDER, BigramPredictor
from baselines.llmzip.compressor import Compressor
from latentseal.api import load_method
from latentseal.cards.registry import Registry

COMPRESSOR = Compressor(None)
RANDOM = random.Random(0)
TEXTS = {
    "captions": "Two children in yellow coats feed the ducks from a wooden bridge, while their grandfather "
    "reads a paper on the bench behind them and a small brown dog sleeps under it in the shade of a willow. ",
    "prose": "The harbour at Port Ellen is an inlet on the south coast of Islay, used since 1821 by ferries "
    "and small boats. It was named after the wife of its founder, and has a lighthouse on its western side. ",
    "German": "Zwei Kinder in gelben Mänteln füttern die Enten von einer Holzbrücke aus, während ihr "
    "Großvater auf der Bank hinter ihnen die Zeitung liest. ",
    "Arabic": "طفلان يرتديان معطفين أصفرين يطعمان البط من فوق جسر خشبي بينما يقرأ جدهما الجريدة ",
    "Chinese": "两个穿黄色外套的孩子在木桥上喂鸭子，他们的爷爷坐在后面的长椅上看报纸，一只小狗在柳树下睡觉。",
    "Russian": "Двое детей в жёлтых куртках кормят уток с деревянного моста, пока дедушка читает газету. ",
    "mixed": "A red bus 🚌 outside 東京 station, café № 7 🙂 ",
    "code": "for row, text in enumerate(texts):\n    first = first_rows.setdefault(text, row)\n",
    "hexadecimal": RANDOM.randbytes(100).hex(),
    "base64": base64.b64encode(RANDOM.randbytes(99)).decode(),
    "emoji": "".join(chr(RANDOM.randrange(0x1F300, 0x1F650)) for _ in range(60)),
    "rare Chinese": "".join(chr(RANDOM.randrange(0x4E00, 0x9FA5)) for _ in range(60)),
}


def test_the_frozen_files_are_unchanged():
    """Sealed photos need these very bytes. If this fails, restore the files."""
    digests = {file.name: hashlib.sha256(file.read_bytes()).hexdigest()[:16] for file in FOLDER.iterdir()}
    assert digests == {
        "captions.safetensors": "ef1d869d5cd6235e",
        "config.json": "e3e7fcd4ee83a64c",
        "prose.safetensors": "d94d75bb3dfb1ba8",
        "tokenizer.json": "637b3182ba007177",
    }


def test_the_codewords_are_unchanged():
    words = COMPRESSOR.compress([*TEXTS.values(), "a" * 300])
    assert hashlib.sha256(json.dumps(words).encode()).hexdigest()[:16] == "869f1bd56c9abcb0"


def codeword_by_the_manual(symbols, pieces):
    """docs/mark.md, followed step by step in plain Python."""
    with mpmath.workdps(40):
        by_cost = [int(mpmath.power(2, 30 - mpmath.mpf(cost) / 8)) for cost in range(241)]
    bigrams = [
        {name: array.tolist() for name, array in load_file(FOLDER / f"{kind}.safetensors").items()}
        for kind in ("prose", "captions")
    ]
    first_bytes = [4 if 32 <= b < 127 else int(b < 128 or 0xC2 <= b <= 0xF4) for b in range(256)]
    later_bytes = [4 * (0x80 <= b < 0xC0) for b in range(256)]
    weights, token, begun, odds = [1536, 1536, 512, 512], 8192, b"", 48
    counts, interval = Counter(), Interval()
    for length, symbol in enumerate([*symbols, 8448], start=1):
        experts = []
        for bigram in bigrams:
            costs = [cost + bigram["backoff"][token] for cost in bigram["unigram"]]
            for at in range(bigram["row_starts"][token], bigram["row_starts"][token + 1]):
                costs[bigram["successors"][at]] = bigram["seen"][at]
            experts.append([by_cost[cost] for cost in costs] + [0] * 256)
        for repeat in (4, 64):
            bases = later_bytes if begun else first_bytes
            shares = [base + repeat * counts[begun, byte] for byte, base in enumerate(bases)]
            experts.append([0] * 8192 + [2**30 * share // sum(shares) for share in shares])
        mixed = (weights @ np.array(experts)).tolist()
        interval = interval.narrow(np.cumsum([0, *mixed, sum(mixed) // odds]), symbol)
        if symbol == 8448:
            break
        weights = [16 + 4096 * w * f[symbol] // mixed[symbol] for w, f in zip(weights, experts, strict=True)]
        odds = 1 if length >= 256 or (symbol < 8192 and pieces[symbol][-1] in b".!?") else 48
        if symbol < 8192:
            token = symbol
        else:
            counts[begun, symbol - 8192] += 1
            begun += bytes([symbol - 8192])
            begun = b"" if begun.decode(errors="ignore") else begun
    return interval.codeword()


@pytest.mark.parametrize(
    "text", ["", "A red bus. Is it late?", " 3fa9c2e1d07b", TEXTS["mixed"], TEXTS["Chinese"], "a" * 260]
)
def test_the_manual_gives_the_same_codeword(text):
    vocabulary = BigramPredictor().vocabulary
    assert COMPRESSOR.compress([text]) == [codeword_by_the_manual(vocabulary.encode(text), vocabulary.pieces)]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.text(max_size=20) | st.text(" a.\0\né猫🙂", max_size=12))
def test_any_unicode_comes_back_exactly(text):
    (word,) = COMPRESSOR.compress([text])
    assert COMPRESSOR.decompress([word.resized(word.length + 30)]) == [(text, word.length)]


def test_any_bits_can_be_read():
    rng = np.random.default_rng(0)
    rows = [*rng.integers(0, 2, (20, 742), np.uint8), np.zeros(742, np.uint8), np.ones(742, np.uint8)]
    assert len(COMPRESSOR.decompress([Bits.from_array(row) for row in rows])) == len(rows)


@pytest.mark.parametrize("kind", TEXTS)
def test_the_default_holds_as_much_as_the_lite_autoencoder_does_with_no_noise(kind):
    most = load_method("latentseal-lite").fit(TEXTS[kind] * 5)
    assert len(most) < len(TEXTS[kind] * 5)
    assert latentseal.fit(most) == most


def test_a_text_that_only_repeats_is_cut_at_a_bounded_length():
    assert 256 < len(latentseal.fit("a" * 20_000)) <= 256 + 742


def test_an_adapter_without_its_model_is_refused(tmp_path):
    with pytest.raises(latentseal.LatentSealError, match="adapter needs the language model"):
        Compressor(None, tmp_path)


def test_the_card_joins_no_experiment_unasked():
    assert not any(map(Registry().method("bigram-ecc").joins, ["default", "paper", "mine"]))
