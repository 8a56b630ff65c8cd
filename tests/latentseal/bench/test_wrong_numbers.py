"""Mistakes that would give a tidy table of wrong numbers. Each channel is a sound one, with one change."""

import errno
import os

import numpy as np
import pytest
from skimage import data

from latentseal import LatentSealError, LatentSealWarning
from latentseal.bench import evaluate
from latentseal.bench.config import Config
from latentseal.protocols import Extraction, PayloadSpec
from latentseal.support.yamlfile import check
from tests.latentseal.cli.test_guide import FILES
from tests.workflow.plugins.toy_method import Bytes, Whole

exec(FILES["plugins/spread.py"], guide := {})
Spread = guide["Spread"]
COVERS = [data.coffee()[30 * place :][:256, 60 * place :][:, :256].copy() for place in range(4)]


class Changed(Spread):
    """Passes what a sound channel returns through a function, and keeps the last payloads."""

    def __init__(self, marks=None, readings=None, batch_size=1):
        self.marks, self.readings, self.batch_size = marks, readings, batch_size

    def embed(self, images, payloads, psnr):
        self.last = payloads
        marked = super().embed(images, payloads, psnr)
        return self.marks(marked) if self.marks else marked

    def extract(self, images):
        soft = super().extract(images)
        return self.readings(self, soft) if self.readings else soft


def run(method, covers=COVERS, attacks=("noise_10", "jpeg_40"), **options):
    return evaluate({"mine": method}, covers, attacks=attacks, progress=False, **options).trials


def remembered(channel, soft, noise=0):
    last = getattr(channel, "last", soft)[-1]
    return last + noise * np.random.default_rng(round(abs(soft).sum()) + next(CALLS)).normal(size=soft.shape)


CALLS = iter(range(10**6))
MISTAKES = {
    "probabilities": (Changed(readings=lambda _, soft: 1 / (1 + np.exp(-soft / 9))), "subtract the midpoint"),
    "decisions": (Changed(readings=lambda _, soft: soft > 0), "subtract the midpoint"),
    "log-probabilities": (Changed(readings=lambda _, soft: -np.logaddexp(0, -soft)), "one sign"),
    "0 to 1": (Changed(lambda marks: [each / 255 for each in marks]), "0-1 scale"),
    "-1 to 1": (Changed(lambda marks: [each / 127.5 - 1 for each in marks]), "0-1 scale"),
    "16 bits": (Changed(lambda marks: [each.clip(0) * 257 for each in marks]), "far above"),
    "BGR": (Changed(lambda marks: [each[..., ::-1] for each in marks]), "red and blue"),
    "batch norm": (Changed(readings=lambda _, soft: soft - soft.mean(axis=0)), r"extract .* eval\(\)"),
    "mild batch norm": (Changed(readings=lambda _, soft: soft - 0.3 * soft.mean(axis=0)), "in its batch"),
    "marks mixed": (
        Changed(lambda marks: [np.mean(marks, axis=0)] * len(marks), None, 4),
        "what embed makes",
    ),
    "remembering": (Changed(readings=remembered), "what embed was last given"),
    "remembering, with noise": (Changed(readings=lambda *both: remembered(*both, 0.2)), "last given"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_in_the_interface_is_refused_before_any_trial(name):
    channel, words = MISTAKES[name]

    def attack(image, rng):
        pytest.fail("a trial was started")

    with pytest.raises(LatentSealError, match=f"^mine: It breaks the contract: .*{words}"):
        evaluate({"sound": Spread(), "mine": channel}, COVERS, attacks=attack, progress=False)


def test_a_whole_method_that_remembers_its_text_is_refused():
    class Remembering:
        fit = str

        def embed(self, images, texts, key, psnr):
            self.last = texts[-1]
            return Whole().embed(images, texts, key, psnr)

        def extract(self, images, key):
            return [Extraction(self.last, None, True) for _ in images]

    with pytest.raises(LatentSealError, match="what embed was last given"):
        run(Remembering(), texts=["one", "two"])


def test_a_codec_that_sends_zeros_and_ones_is_refused():
    class ZeroOne(Bytes):
        def encode(self, texts, key):
            return super().encode(texts, key) > 0

    with pytest.raises(LatentSealError, match=r"bits must be -1 or \+1"):
        run((ZeroOne(PayloadSpec("bits", 256)), Spread()), texts=["one", "two"])


@pytest.mark.parametrize(
    "readings",
    [
        lambda _, soft: np.random.default_rng(next(CALLS)).normal(size=soft.shape),
        lambda _, soft: np.zeros_like(soft),
        lambda _, soft: np.ones_like(soft),
        lambda _, soft: soft[:, ::-1],
    ],
    ids=["guesses", "zeros", "ones", "wrong order"],
)
def test_a_channel_that_is_only_bad_is_scored(readings):
    assert run(Changed(readings=readings))["bit_accuracy"].mean() == pytest.approx(0.5, abs=0.06)


def test_a_channel_that_fills_one_array_scores_as_the_sound_one():
    shared = np.zeros((64, 256), np.float32)

    def refilled(_, soft):
        shared[: len(soft)] = soft
        return shared[: len(soft)]

    sound = run(Spread())
    assert run(Changed(readings=refilled)).equals(sound)
    assert set(sound.query("attack == 'identity'")["bit_accuracy"]) == {1}


def test_an_attack_that_fills_one_array_spoils_no_other():
    shared = np.empty_like(COVERS[0])

    def filled(change):
        def attack(image, rng):
            shared[:] = change(image)
            return shared

        return attack

    rows = run(Spread(), attacks={"kept": filled(np.copy), "flipped": filled(np.flipud)})
    assert set(rows.query("attack == 'kept'")["bit_accuracy"]) == {1}


def test_a_generator_may_refill_one_array_and_a_repeated_cover_counts_once():
    def frames():
        frame = np.empty_like(COVERS[0])
        for frame[:] in COVERS:
            yield frame

    assert run(Spread(), frames()).equals(run(Spread()))
    with pytest.warns(LatentSealWarning, match="7 of the 8 covers repeat"):
        assert run(Spread(), 8 * COVERS[:1])["cover"].nunique() == 1


def test_the_arguments_are_obeyed():
    assert run(Spread(), pairs=20)["sample"].nunique() == 20
    renamed, plain = (run(Spread(), attacks=given) for given in ({"mild": "jpeg_40"}, ["jpeg_40"]))
    assert set(renamed["attack"]) == {"identity", "mild"}
    attacked = [rows.query("attack != 'identity'")["bit_accuracy"].tolist() for rows in (renamed, plain)]
    assert attacked[0] == attacked[1]
    from_generators = evaluate(iter([Spread()]), COVERS, attacks=iter(["jpeg_40"]), progress=False).trials
    assert from_generators["bit_accuracy"].equals(plain["bit_accuracy"])
    with pytest.raises(LatentSealError, match="'paper' is not one attack"):
        run(Spread(), attacks={"theirs": "paper"})


@pytest.mark.parametrize("code", [errno.EDQUOT, errno.EMFILE, errno.ESTALE])
@pytest.mark.parametrize("with_words", [True, False])
def test_a_fault_of_the_file_system_never_counts_against_the_method(code, with_words):
    class OverQuota(Spread):
        def extract(self, images):
            if any(len(image) < 256 for image in images):
                raise OSError(code, os.strerror(code)) if with_words else OSError(code)
            return super().extract(images)

    with pytest.raises(OSError, match=str(code)):
        run(OverQuota(), attacks="crop_90")


@pytest.mark.parametrize(
    ("key", "value", "limit"),
    [("cover_size", 100_000, 8192), ("shards", 10**6, 256), ("pairs", 10**9, 10**6)],
)
def test_an_absurd_size_is_refused_with_its_limit(key, value, limit):
    with pytest.raises(LatentSealError, match=f"{key}.*{limit}"):
        check(Config, {key: value}, "mine.yaml")


def test_the_guides_baseline_recovers_unattacked_messages():
    photos = [data.coffee(), data.chelsea(), data.astronaut(), data.rocket(), data.camera()]
    assert (run(Spread(), photos, attacks=[], pairs=20)["bit_accuracy"] == 1).mean() >= 0.95
