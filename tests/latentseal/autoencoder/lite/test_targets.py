"""The shipped weights on text that they never saw."""

import json

import numpy as np
import pyarrow.parquet as pq
import pytest
from sacrebleu import corpus_bleu

from latentseal.assets import locate
from latentseal.bench.data.corpora import split_corpus
from latentseal.bench.data.settings import CorpusSettings

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def wikipedia(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wikipedia")
    split_corpus(
        CorpusSettings(source=str(locate("wikipedia-openings"))), locate("smollm2-135m"), 30, 0, folder
    )
    return pq.read_table(folder / "test.parquet")["text"].to_pylist()


def outcomes(codec, texts, received):
    found = codec.decode(received, "key")
    decoded = [one.text for one in found]
    exact = np.array([got == sent for got, sent in zip(decoded, texts, strict=True)])
    return exact, np.array([one.trusted for one in found]), corpus_bleu(decoded, [texts]).score


def test_wikipedia_under_the_papers_noise(codec, wikipedia, scale):
    texts = wikipedia[: 40 * scale]
    noise = np.random.default_rng(0).normal(0, 0.01, (len(texts), 256))
    exact, _, bleu = outcomes(codec, texts, codec.encode(texts, "key") + noise)
    assert exact.mean() >= 0.95
    assert bleu >= 98


@pytest.mark.parametrize(("cosine", "least_bleu"), [(0.95, 80), (0.9, 20)])
def test_wikipedia_degrades_gradually(codec, wikipedia, disturb, scale, cosine, least_bleu):
    texts = wikipedia[: 10 * scale]
    *_, bleu = outcomes(codec, texts, disturb(codec.encode(texts, "key"), cosine))
    assert bleu >= least_bleu


def test_unattacked_messages_are_trusted(codec, wikipedia, disturb, scale):
    texts = wikipedia[: 40 * scale]
    exact, trusted, _ = outcomes(codec, texts, disturb(codec.encode(texts, "key"), 0.995))
    assert (exact & trusted).mean() >= 0.99


@pytest.mark.parametrize(
    ("rule", "least_trusted", "least_right"),
    [({"min_margin": 5}, 0.3, 0.99), ({}, 0.2, 1)],
    ids=["the calibrated margin", "the shipped margin, which trusts less and errs less"],
)
def test_trusted_messages_are_right_where_many_are_wrong(
    codec, wikipedia, disturb, scale, monkeypatch, rule, least_trusted, least_right
):
    monkeypatch.setattr(codec, "rule", codec.rule.model_copy(update=rule))
    texts = wikipedia[: 40 * scale]
    exact, trusted, _ = outcomes(
        codec, texts, disturb(codec.encode(texts, "key"), np.linspace(0.88, 0.98, len(texts)))
    )
    assert exact.mean() < 0.8
    assert trusted.mean() > least_trusted
    assert exact[trusted].mean() >= least_right


def test_coco_captions(codec, test_data, disturb, scale):
    annotations = json.loads((test_data / "coco/annotations/captions_val2017.json").read_text())[
        "annotations"
    ]
    texts = [entry["caption"] for entry in annotations[:: 800 // scale]]
    sent = codec.encode(texts, "key")
    assert outcomes(codec, texts, disturb(sent, 0.99))[0].mean() >= 0.98
    assert outcomes(codec, texts, disturb(sent, np.linspace(0.85, 0.99, len(texts))))[0].mean() >= 0.85
    assert outcomes(codec, texts, disturb(sent, 0.75))[0].mean() >= 0.6
