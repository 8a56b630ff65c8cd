"""How long the lite codec takes to load, and to decode and judge one message."""

import subprocess
import sys

import numpy as np
import pytest

from latentseal.autoencoder.lite.codec import LiteCodec
from latentseal.autoencoder.noise import at_cosine

TEXT = "The harbour at Port Ellen is an inlet on the south coast, used since 1821 by ferries and small boats."
ROWS = 30


@pytest.mark.parametrize(("cosine", "target"), [(1.0, "10"), (0.99, "10"), (0.95, "none"), (0.0, "none")])
def test_decode(benchmark, cosine, target):
    codec, rng = LiteCodec(), np.random.default_rng(0)
    (sent,) = codec.encode([TEXT], "key")
    rows = np.array([at_cosine(sent, cosine, rng) for _ in range(ROWS)])
    found = benchmark.pedantic(codec.decode, (rows, "key"), rounds=3, warmup_rounds=1)
    trusted = [each.text for each in found if each.trusted]
    assert set(trusted) == ({TEXT} if cosine else set())
    assert len(trusted) == ROWS or cosine < 0.99
    benchmark.extra_info.update(ms_per_message=1000 * benchmark.stats["median"] / ROWS, target=target)


def test_cold_load(benchmark):
    script = "from latentseal.autoencoder.lite.codec import LiteCodec; print(LiteCodec().fit('warm'))"
    command = [sys.executable, "-c", script]
    assert benchmark.pedantic(subprocess.check_output, (command,), rounds=3, warmup_rounds=1) == b"warm\n"
    benchmark.extra_info.update(seconds=benchmark.stats["median"], target="2")
