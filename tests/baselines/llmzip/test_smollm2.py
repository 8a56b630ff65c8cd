import json
import os
import subprocess
import sys

import numpy as np
import pytest

from baselines.llmzip.codec import LLMZipCodec
from latentseal.assets import locate
from latentseal.messages import read_texts
from latentseal.protocols import PayloadSpec

DECODER_SCRIPT = """
import json, sys, numpy as np
from baselines.llmzip.codec import LLMZipCodec
from latentseal.protocols import PayloadSpec
codec = LLMZipCodec(PayloadSpec("bits", 1024), sys.argv[1])
batches = np.split(np.load(sys.argv[2])[::-1], [1, 3, 9, 40, 300])
texts = [found.text for batch in batches for found in codec.decode(batch, "key")]
print(json.dumps(texts[::-1]))
"""


@pytest.fixture(scope="module")
def codec():
    return LLMZipCodec(PayloadSpec("bits", 1024), str(locate("smollm2-135m")))


def test_format_1_is_unchanged(codec):
    text = "A red bus waits by the café, 世界 <|im_end|>\x04"
    sent = codec.encode([text], "key")
    assert np.packbits(sent[0, :320] > 0).tobytes().hex() == (
        "6e781c9c671bae3d029dd781f3c934a83c0796fa5b2b166edde386b8f4cbc3bcba768971d53798c2"
    )
    assert codec.decode(sent, "key")[0].text == text


@pytest.mark.parametrize("count", [16, pytest.param(1000, marks=pytest.mark.full)])
def test_messages_survive_other_batches_threads_and_a_new_process(count, codec, tmp_path, pytestconfig):
    openings = read_texts(locate("wikipedia-openings"), "extract")[::10][:count]
    texts = [text[: 20 + index % 100] for index, text in enumerate(openings)]
    assert len(set(texts)) == count
    np.save(tmp_path / "sent.npy", codec.encode(texts, "key"))
    command = [sys.executable, "-c", DECODER_SCRIPT, locate("smollm2-135m"), tmp_path / "sent.npy"]
    environment = os.environ | {"OMP_NUM_THREADS": "3", "OMP_WAIT_POLICY": "passive"}
    assert json.loads(subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath)) == texts
