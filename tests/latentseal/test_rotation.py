import hashlib
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats

from latentseal.errors import LatentSealError
from latentseal.rotation import haar_rotation


@pytest.mark.parametrize(
    ("key", "dimension", "entries"),
    [
        ("correct horse", 256, [0.021846760306, -0.045266625744, -0.058578145273]),
        (b"\x00\xff", 256, [-0.073711579063, 0.066408730395, 0.053400017279]),
        ("clé", 3, [-0.69006372517, -0.565499030782, -0.782901136069]),
    ],
)
def test_pinned_vectors(key, dimension, entries):
    assert haar_rotation(key, dimension)[[0, 1, -1], [0, 2, -1]] == pytest.approx(entries, abs=1e-10)


def test_matches_gram_schmidt_on_the_standard_library():
    secret = hashlib.shake_256(b"latentseal\0rotation\0key").digest(64)
    stream = hashlib.shake_256(b"latentseal\0gaussian 5\0" + secret).digest(200)
    words = [int.from_bytes(stream[at : at + 8], "little") for at in range(0, 200, 8)]
    gaussian = np.reshape([NormalDist().inv_cdf(((word >> 12) + 0.5) / 2**52) for word in words], (5, 5))
    columns = []
    for column in gaussian.T:
        rest = column - sum(done * (done @ column) for done in columns)
        columns.append(rest / np.linalg.norm(rest))
    columns[0] = columns[0] * np.linalg.det(columns)
    assert haar_rotation("key", 5) == pytest.approx(np.transpose(columns), abs=1e-10)


@pytest.mark.parametrize("dimension", [1, 2, 3, 256])
@pytest.mark.parametrize("key", "abcd")
def test_is_a_rotation(key, dimension):
    rotation = haar_rotation(key, dimension)
    assert np.abs(rotation @ rotation.T - np.eye(dimension)).max() < 1e-12
    assert np.linalg.det(rotation) == pytest.approx(1)


def test_angles_in_three_dimensions_follow_the_haar_law():
    traces = np.array([np.trace(haar_rotation(f"key {n}", 3)) for n in range(3000)])
    angles = np.arccos((traces - 1) / 2)
    assert stats.kstest(angles, lambda angle: (angle - np.sin(angle)) / np.pi).pvalue > 0.01


def test_full_size_traces_and_entries_follow_the_haar_law():
    rotations = [haar_rotation(f"key {n}") for n in range(100)]
    # Without QR's sign correction the trace is near -9.
    assert stats.kstest([np.trace(rotation) for rotation in rotations], "norm").pvalue > 0.01
    entries = np.concatenate([rotation[::37, ::41].ravel() for rotation in rotations])
    assert stats.kstest((entries + 1) / 2, stats.beta(127.5, 127.5).cdf).pvalue > 0.01


def test_the_last_character_of_a_long_key_matters():
    first, second = (haar_rotation("k" * 5000 + end) for end in "01")
    assert abs(np.trace(first @ second.T)) < 5


def test_a_caller_cannot_spoil_the_cached_matrix():
    with pytest.raises(ValueError, match="read-only"):
        haar_rotation("key")[0, 0] = 0


@pytest.mark.parametrize(("key", "dimension"), [("", 4), (None, 4), (["key"], 4), ("key", 0)])
def test_bad_arguments_are_refused(key, dimension):
    with pytest.raises(LatentSealError):
        haar_rotation(key, dimension)
