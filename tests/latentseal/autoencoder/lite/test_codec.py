import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentseal.autoencoder.lite.codec import SHIPPED_WEIGHTS, LiteCodec
from latentseal.confidence import log10_p_value
from latentseal.errors import LatentSealError
from latentseal.protocols import PayloadSpec
from latentseal.rotation import haar_rotation

MESSAGES = [
    "",
    " ",
    "a",
    "A brown dog runs along the beach at sunset.",
    "今天天气很好，我们去公园散步吧。",
    "مرحبا بالعالم، هذه رسالة",
    "Crème brûlée, cre\u0300me",
    "🙂👩‍👩‍👧🎉",
    "123e4567-e89b-12d3-a456-426614174000",
    "https://example.org/a/b?x=1&y=%20z#Top",
    "000042",
    "  two  spaces  ",
    "line one\r\nline two\n",
    "\x00\x1b[31m\ufffd\ufeff",
    "<|endoftext|> [UNK] Ġ",
]


def test_every_kind_of_message_comes_back_exactly_and_trusted(codec, disturb):
    assert [codec.fit(text) for text in MESSAGES] == MESSAGES
    sent = codec.encode(MESSAGES, "key")
    assert np.linalg.norm(sent, axis=1) == pytest.approx(1)
    for received in (sent, disturb(sent, 0.995)):
        found = codec.decode(received, "key")
        assert [(one.text, one.trusted) for one in found] == [(text, True) for text in MESSAGES]


def test_what_fits_is_a_prefix_that_comes_back(codec, scale):
    @settings(derandomize=True, deadline=None, max_examples=20 * scale, database=None)
    @given(st.text(max_size=150) | st.text("ab \n0", min_size=100, max_size=400))
    def check(text):
        carried = codec.fit(text)
        assert text.startswith(carried)
        assert len(carried.encode()) >= min(len(text.encode()), 36)
        (found,) = codec.decode(codec.encode([text], "key"), "key")
        assert (found.text, found.trusted) == (carried, True)

    check()


@pytest.mark.parametrize(
    "text", ["The international organisation was founded in Geneva. " * 12, "天气很好" * 20]
)
def test_fit_is_the_longest_prefix_that_comes_back(codec, text):
    carried = codec.fit(text)
    longer = [text[:end] for end in range(len(carried) + 1, len(carried) + 50)]
    found = codec.decode(codec.encode(longer, "key"), "key")
    assert not any(one.text == prefix for one, prefix in zip(found, longer, strict=True))
    assert codec.fit(text * 10_000) == carried == codec.fit(carried)


def test_a_lone_surrogate_ends_what_fits(codec):
    assert codec.fit("caf\udce9 au lait") == "caf"
    assert codec.decode(codec.encode(["caf\udce9"], "key"), "key")[0].text == "caf"


def test_a_short_message_spends_every_dimension(codec):
    (latent,) = codec.autoencoder.encode(["A cat."])
    assert np.square(latent).reshape(8, 32).sum(axis=1) == pytest.approx(1 / 8, rel=0.35)


def test_confidence_is_the_papers_score(codec, disturb):
    (found,) = codec.decode(disturb(codec.encode(MESSAGES[3:4], "key"), 0.95), "key")
    assert found.confidence == pytest.approx(-log10_p_value(0.95), rel=1e-5)


def test_wrong_texts_can_score_high_but_are_not_trusted(codec, disturb):
    text = "Ysolde Quennell moored her ketch off Skerryvore at dusk, then rowed ashore for paraffin and tea."
    found = codec.decode(disturb(codec.encode([text] * 6, "key"), 0.96), "key")
    wrong = [one for one in found if one.text != text]
    assert max(one.confidence for one in wrong) > 120
    assert not any(one.trusted for one in wrong)


def test_a_row_reads_the_same_in_any_batch(codec, disturb):
    rows = disturb(codec.encode(MESSAGES[:6], "key"), 0.85)[[0, 1, 2, 3, 4, 5, 3, 0]]
    assert codec.decode(rows, "key") == [codec.decode(row[None], "key")[0] for row in rows]


def test_noise_the_wrong_key_and_structured_rows_are_never_trusted(codec, scale):
    rng = np.random.default_rng(0)
    axes = np.eye(256)[:: 256 // scale]
    structured = [np.zeros(256), np.ones(256), np.full(256, np.nan), np.arange(256), *axes]
    wrong_key = [codec.encode(MESSAGES, f"key {number}") for number in range(scale)]
    unrotated = np.array([np.ones(256), *axes]) @ haar_rotation("key").T
    rows = np.vstack([rng.standard_normal((3 * scale**2, 256)), *structured, *wrong_key, unrotated])
    assert not any(found.trusted for found in codec.decode(rows, "key"))


def test_the_format_is_pinned(codec):
    (latent,) = codec.autoencoder.encode(["A brown dog runs along the beach at sunset."])
    assert latent[[0, 8, 100, 200, 255]] == pytest.approx(
        [0.0373306, -0.0619922, -0.0593254, 0.0651399, 0.0625], abs=1e-6
    )


def test_shipped_weights_are_small():
    assert sum(path.stat().st_size for path in SHIPPED_WEIGHTS.iterdir()) < 5_000_000


def test_a_new_process_reads_without_torch_and_without_a_cache_folder(codec, tmp_path):
    np.save(tmp_path / "sent.npy", codec.encode(["hello"], "key"))
    script = (
        "import sys, numpy, numba.core.caching as caching; caching.CacheImpl._locator_classes = []\n"
        "from latentseal.autoencoder.lite.codec import LiteCodec\n"
        "print(LiteCodec().decode(numpy.load(sys.argv[1]), 'key')[0].text, 'torch' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "sent.npy"], capture_output=True, text=True
    )
    assert done.stdout == "hello False\n", done.stderr


@pytest.mark.parametrize("name", ["model.safetensors", "tokenizer.json", "trust.json"])
def test_a_damaged_or_missing_file_is_refused_in_one_line(tmp_path, name):
    folder = shutil.copytree(SHIPPED_WEIGHTS, tmp_path / "weights")
    for spoil in (lambda path: path.write_bytes(path.read_bytes()[:50]), lambda path: path.unlink()):
        spoil(folder / name)
        with pytest.raises(LatentSealError, match=r"\A.*does not hold a lite autoencoder.*\Z"):
            LiteCodec(weights=str(folder))


@pytest.mark.parametrize("arguments", [{"payload": PayloadSpec("vector", 128)}, {"beam": 0}])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(LatentSealError):
        LiteCodec(**arguments)
