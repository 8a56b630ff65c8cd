"""Each channel and codec that takes a GPU, against the CPU's answer, and the studies that time them."""

import numpy as np
import pandas as pd
import pytest
import torch

from baselines.ecc.codec import EccCodec
from baselines.llmzip.codec import LLMZipCodec
from baselines.trustmark_channel import TrustMarkChannel
from latentseal.autoencoder.transformer.codec import TransformerCodec
from latentseal.bench.data.pairs import random_pairs
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.protocol import MethodSpec, Protocol
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.speed import DecodingSpeed, RotationSpeed
from latentseal.bench.studies.speed.measurement import GENERATORS, measure_decoding, measure_rotations
from latentseal.cards.registry import Registry
from latentseal.images import read_pixels
from latentseal.miniatures.data import MiniTokenizer
from latentseal.miniatures.models import MiniatureRelease, MiniatureReleaseRecipe
from latentseal.protocols import PayloadSpec
from latentseal.watermark.neural.channel import NeuralChannel
from latentseal.watermark.neural.networks import Watermarker
from latentseal.watermark.neural.released import ReleasedChannel
from tests.miniatures import write_trustmark

BITS = PayloadSpec("bits", 256)


def relative_error(ours, expected):
    return np.linalg.norm(np.ravel(ours) - np.ravel(expected)) / np.linalg.norm(np.ravel(expected))


@pytest.fixture(params=["videoseal", "released", "trustmark"])
def channel(request, models, is_real, tmp_path):
    """What builds it, and the size of its payload."""
    if request.param == "videoseal":
        return lambda: NeuralChannel(str(models.videoseal), batch_size=2), 256
    if request.param == "released":
        if not is_real:
            pytest.skip("the simulated device cannot run TorchScript")
        return lambda: ReleasedChannel(str(models.build("released", MiniatureReleaseRecipe()))), 256
    files = write_trustmark(tmp_path)
    return lambda: TrustMarkChannel(**files), 100


def test_a_channel_marks_and_reads_as_on_the_cpu(channel, models, on_both):
    build, size = channel
    covers = [read_pixels(path) for path in models.photos[:3]]
    payloads = np.random.default_rng(0).choice(np.float32([-1, 1]), (len(covers), size))

    def marks_and_readings():
        built = build()
        marked = built.embed(covers, payloads, 30)
        changes = [np.ravel(np.float32(image) - cover) for image, cover in zip(marked, covers, strict=True)]
        return np.concatenate(changes), built.extract(covers)

    (marks, readings), (cpu_marks, cpu_readings) = on_both(marks_and_readings)
    assert relative_error(marks, cpu_marks) < 0.05  # Two of the channels round to 8 bits.
    assert relative_error(readings, cpu_readings) < 0.01


@pytest.mark.parametrize("weights", ["trained", "released", "small"])
def test_an_autoencoder_encodes_and_decodes_as_on_the_cpu(weights, models, on_both):
    backbone, texts = str(models.modernbert), models.texts[:4]
    folder = {
        "trained": lambda: models.autoencoder,
        "released": lambda: models.build("released-autoencoder", MiniatureRelease(backbone=backbone)),
        "small": lambda: None,
    }[weights]()

    def sent_and_read():
        codec = TransformerCodec(None, folder, backbone)
        sent = codec.encode(texts, "key")
        return sent, [each.text for each in codec.decode(sent, "key")]

    (sent, read), (cpu_sent, cpu_read) = on_both(sent_and_read)
    assert relative_error(sent, cpu_sent) < 1e-3
    assert read == cpu_read


@pytest.mark.parametrize("codec", [LLMZipCodec, EccCodec])
def test_llmzip_through_transformers_writes_the_cpus_bits(codec, models, on_both):
    texts = ["a red dog", "the old boat"]

    def sent_and_read():
        built = codec(BITS, str(models.gpt2))
        sent = built.encode(texts, "key")
        return sent, [each.text for each in built.decode(sent, "key")]

    (sent, read), (cpu_sent, _) = on_both(sent_and_read)
    np.testing.assert_array_equal(sent, cpu_sent)
    assert read == texts


def context_of(codec, models, folder):
    pairs = pd.DataFrame({"corpus": "c", "path": str(models.photos[0]), "message": ["a red dog"]})
    pairs.to_parquet(folder / "pairs.parquet")
    pd.DataFrame({"text": [text[:24] for text in models.texts]}).to_parquet(folder / "test.parquet")
    channel = {"class": "latentseal.watermark.neural.channel:NeuralChannel", "gpu": True}
    if codec == "llmzip":
        payload, weights = BITS, models.videoseal
        part = {"class": "baselines.llmzip.codec:LLMZipCodec", "args": {"model": str(models.opt)}}
    else:
        payload, weights = PayloadSpec("vector", 256), models.watermarker
        arguments = {"weights": str(models.autoencoder), "backbone": str(models.modernbert)}
        part = {"class": "latentseal.autoencoder.transformer.codec:TransformerCodec", "args": arguments}
        part |= {"gpu": True}
    card = {"name": codec, "payload": payload, "codec": part}
    card |= {"channel": channel | {"args": {"weights": str(weights)}}}
    return MethodContext(
        protocol={"seed": 0, "psnr": 42},
        card=card,
        corpus="c",
        corpora={"c": folder},
        tokenizer=models.build("tokenizer", MiniTokenizer()),
        pairs=folder / "pairs.parquet",
    )


@pytest.mark.parametrize(
    ("codec", "on_gpu"), [("autoencoder", {"codec", "decoder"}), ("llmzip", {"torch", "generate"})]
)
def test_decoding_is_timed_on_the_gpu(codec, on_gpu, models, is_real, tmp_path):
    rows = measure_decoding(DecodingSpeed(batch_sizes=[1, 4], repeats=1), context_of(codec, models, tmp_path))
    assert set(rows.loc[rows["device"] == torch.cuda.get_device_name(), "stage"]) == on_gpu
    assert (rows["tokens_per_second"] > 0).all()
    assert ((rows["peak_gpu_gb"] > 0) == is_real).all()


def test_rotations_are_timed_on_the_gpu():
    rows = measure_rotations(RotationSpeed(dimensions=[256], batch_sizes=[2], repeats=1), None)
    assert len(rows) == 4 and (rows["milliseconds"] > 0).all()
    for name in ("torch_batched", "torch_keyed"):
        rotations = GENERATORS[name](256, range(2))
        assert rotations.is_cuda
        np.testing.assert_allclose(np.linalg.det(rotations.cpu().double().numpy()), 1, atol=0.01)
        np.testing.assert_allclose((rotations[0] @ rotations[0].T).cpu(), np.eye(256), atol=1e-4)


def test_the_benchmark_marks_and_reads_in_batches_of_the_cards_size(models, monkeypatch):
    card, sizes = Registry().method("videoseal-llmzip"), {"embed": [], "extract": []}
    part = card.channel.with_args({"weights": str(models.videoseal), "batch_size": 4}, "channel")

    def noting(name):
        method = getattr(Watermarker, name)

        def noted(network, images, *payloads):
            assert images.is_cuda
            sizes[name].append(len(images))
            return method(network, images, *payloads)

        return noted

    for name in sizes:
        monkeypatch.setattr(Watermarker, name, noting(name))
    covers = pd.DataFrame({"cover": range(8), "path": map(str, models.photos[:8]), "sha256": ""})
    evaluator = Evaluator(MethodSpec(payload=BITS, channel=part))
    trials = evaluator.transmit(random_pairs(covers, 8, BITS, 0), ["jpeg_60"], Protocol(seed=0, psnr=42))
    assert trials["failure"].isna().all()
    assert sizes == {"embed": [4, 4], "extract": [4, 4]}
