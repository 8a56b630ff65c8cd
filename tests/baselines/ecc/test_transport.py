import hashlib
import hmac
import itertools

import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from scipy.special import logsumexp

from baselines.ecc import polar
from baselines.ecc.cipher import CHECK_BITS, Sealer
from baselines.ecc.codec import Transport
from baselines.ecc.design import constellation
from baselines.ecc.ladder import Ladder, codes_for
from baselines.llmzip.arithmetic import Bits
from latentseal.autoencoder.noise import at_cosine
from latentseal.keys import expand_key
from latentseal.protocols import PayloadSpec

VECTOR, BITS = PayloadSpec("vector", 256), PayloadSpec("bits", 256)


def random_word(rng, length):
    return Bits.from_array(rng.integers(0, 2, length, np.uint8))


def arrives(transport, word, soft):
    found = transport.receive(soft)
    return found is not None and found[0] == word.resized(found[0].length) and found[0].length >= word.length


def test_the_transform_is_the_kronecker_power():
    kernel = np.array([[1, 0], [1, 1]])
    expected = np.kron(np.kron(kernel, kernel), kernel)
    assert np.array_equal(polar.transform(np.eye(8, dtype=np.uint8)), expected)


@pytest.mark.parametrize(("levels", "size"), [(1, 8), (2, 8), (3, 6)])
def test_a_list_that_holds_every_word_gives_the_exact_likelihood_ratios(levels, size):
    rng = np.random.default_rng(levels)
    points, variance, received = constellation(levels), 0.6, rng.normal(size=size)
    free = np.zeros((levels, 8), bool)
    free[:, :size] = (rng.permutation(levels * size) < 5).reshape(levels, size)
    scores = -((received[:, None] - points) ** 2) / (2 * variance)
    ratios = scores - logsumexp(scores, axis=1, keepdims=True) + np.log(len(points))
    expected = {}
    for data in itertools.product((0, 1), repeat=5):
        inputs = np.zeros(free.shape, np.uint8)
        inputs[free] = data
        word = (1 << np.arange(levels)) @ polar.transform(inputs)[:, :size]
        expected[tuple(word)] = ratios[np.arange(size), word].sum() - np.log(32)
    labels, weights, _ = polar.list_decode(received, points, variance, free, 32, -1e9)
    assert dict(zip(map(tuple, labels), weights, strict=True)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", ["vector", "bits"])
@pytest.mark.parametrize("size", [32, 48, 100, 256, 1024])
def test_every_rate_is_found_blind_on_any_scale(kind, size):
    payload, rng = PayloadSpec(kind, size), np.random.default_rng(size)
    transport = Transport(payload, "key")
    for code in codes_for(payload):
        word = random_word(rng, code.bits - CHECK_BITS)
        sent = transport.send(word)
        assert np.isin(sent, (-1, 1)).all() if kind == "bits" else np.linalg.norm(sent) == pytest.approx(1)
        assert arrives(transport, word, sent * 10 ** rng.uniform(-20, 20))
        assert Transport(payload, "other").receive(sent) is None


@pytest.mark.parametrize(
    ("payload", "length", "cosine"),
    [(VECTOR, 60, 0.66), (VECTOR, 90, 0.74), (VECTOR, 216, 0.9), (VECTOR, 340, 0.96), (BITS, 140, 0.85)],
)
def test_noise_near_capacity_is_corrected(payload, length, cosine):
    rng, transport, successes = np.random.default_rng(0), Transport(payload, "key"), 0
    for _ in range(100):
        sent = transport.send(word := random_word(rng, length))
        noise = rng.normal(size=256)
        noise -= sent * (sent @ noise) / (sent @ sent)
        soft = cosine * sent / np.linalg.norm(sent) + (1 - cosine**2) ** 0.5 * noise / np.linalg.norm(noise)
        successes += arrives(transport, word, soft)
    assert successes >= 95


def test_a_fourth_level_carries_every_rate_through_slight_noise_and_is_unchanged():
    rng, transport = np.random.default_rng(0), Transport(VECTOR, "key", levels=4)
    lengths = [code.bits - CHECK_BITS for code in codes_for(VECTOR, levels=4)]
    assert lengths[-1] == 3 * 256 - CHECK_BITS
    for length in lengths:
        word = random_word(rng, length)
        assert arrives(transport, word, at_cosine(transport.send(word), 0.996, rng))
    sent = np.array([transport.send(Bits(1, length)) for length in lengths])
    assert hashlib.sha256(np.packbits(sent > 0).tobytes()).hexdigest()[:16] == "6f8dd1fccac631ad"


def test_bits_with_the_right_signs_arrive_however_uneven_their_sizes():
    rng, transport = np.random.default_rng(0), Transport(BITS, "key")
    for length in range(10, 231, 5):
        word = random_word(rng, length)
        assert arrives(transport, word, transport.send(word) * rng.exponential(size=256))


def test_the_checks_made_for_one_payload_keep_to_the_false_accept_budget(monkeypatch):
    checked = []
    monkeypatch.setattr(Ladder, "candidates", lambda self, soft: range(100_000))
    monkeypatch.setattr(Sealer, "open", lambda self, candidate: checked.append(candidate))
    assert Transport(VECTOR, "key").receive(np.ones(256)) is None
    assert 0 < len(checked) / 2**CHECK_BITS <= 1e-6


def test_sealing_is_aes_ctr_from_the_check_value_and_notices_any_flipped_bit():
    plain = b"eight by"
    tag = hmac.digest(expand_key("key", "ecc check", 32), (64).to_bytes(4) + plain, "sha256")
    check = int.from_bytes(tag[:4]) >> 6
    counter = (check << 6).to_bytes(4) + (64).to_bytes(4) + bytes(8)
    aes = Cipher(algorithms.AES(expand_key("key", "ecc cipher", 32)), modes.CTR(counter))
    sealer = Sealer("key")
    sealed = sealer.seal(np.unpackbits(np.frombuffer(plain, np.uint8)))
    assert Bits.from_array(sealed) == (check << 64 | int.from_bytes(aes.encryptor().update(plain)), 90)
    assert np.packbits(sealer.open(sealed)).tobytes() == plain
    assert all(sealer.open(sealed ^ flip) is None for flip in np.eye(90, dtype=np.uint8))


@pytest.mark.parametrize(("payload", "digest"), [(VECTOR, "4806d7050b614ed7"), (BITS, "513e77957d2f81e6")])
def test_format_1_is_unchanged(payload, digest):
    transport = Transport(payload, "key")
    sent = [transport.send(Bits(1, code.bits - CHECK_BITS)) for code in codes_for(payload)]
    assert hashlib.sha256(np.packbits(np.array(sent) > 0).tobytes()).hexdigest()[:16] == digest


@pytest.mark.parametrize("count", [300, pytest.param(100_000, marks=pytest.mark.full)])
def test_no_random_payload_is_accepted(count):
    rng, transport = np.random.default_rng(0), Transport(VECTOR, "key")
    assert not any(transport.receive(rng.normal(size=256)) for _ in range(count))
