import threading
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import sacrebleu
import skimage.data
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

from latentseal.bench.data.pairs import make_pairs
from latentseal.bench.evaluation.coding import decode_trials, encode_pairs, row_cosines
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.protocol import MethodSpec, PlannedAttack, Protocol
from latentseal.bench.evaluation.scoring import as_samples, image_quality, score_texts
from latentseal.protocols import Extraction
from latentseal.support.machine import available_cores


def covers(count, path="unused"):
    return pd.DataFrame({"cover": [f"c{number}" for number in range(count)], "path": str(path), "sha256": ""})


class Spy:
    """Adds noise of its own strength, whatever PSNR is asked for, and keeps what it is shown."""

    def __init__(self, strength):
        self.strength, self.seen = strength, []

    def embed(self, images, payloads, psnr):
        return [image + self.strength * np.random.default_rng(0).normal(size=image.shape) for image in images]

    def extract(self, images):
        self.seen += images
        return np.ones((len(images), 2))


@pytest.fixture
def pairs(tmp_path):
    Image.fromarray(skimage.data.astronaut()[:96, :128]).save(tmp_path / "cover.png")
    return make_pairs("c", ["a", "b"], covers(1, tmp_path / "cover.png"), 2).assign(payload=[[1, 0], [0, 1]])


def run(channel, pairs, *names):
    planned = [PlannedAttack(name=name) for name in names]
    trials = Evaluator(MethodSpec(), built={"channel": channel}).transmit(
        pairs, planned, Protocol(seed=0, psnr=42)
    )
    return trials.astype(object).where(trials.notna(), None).to_dict("records")


@pytest.mark.parametrize("strength", [0.05, 30])
def test_the_harness_sets_and_measures_the_psnr(pairs, strength):
    spy = Spy(strength)
    trial = run(spy, pairs, "identity", "unmarked")[0]
    marked, cover = spy.seen[:2]
    assert np.array_equal(cover, skimage.data.astronaut()[:96, :128])
    assert trial["psnr"] == pytest.approx(peak_signal_noise_ratio(cover, marked))
    assert trial["psnr"] == pytest.approx(42, abs=0.1)


def test_a_channel_that_marks_nothing_fails_its_trials_but_not_the_unmarked_control(pairs):
    marked, unmarked = run(Spy(0), pairs[:1], "identity", "unmarked")
    assert marked["failure"].startswith("embed: The mark cannot be scaled")
    assert unmarked["failure"] is None


@pytest.mark.parametrize("fault", ["raises", "nan", "exits"])
def test_an_image_that_cannot_be_read_loses_its_own_trial_and_is_named(pairs, capsys, fault):
    class Picky(Spy):
        def extract(self, images):
            soft = np.array([[1, 1 if image.shape[0] == 96 else np.nan] for image in images])
            if fault != "nan" and np.isnan(soft).any():
                raise SystemExit("too small") if fault == "exits" else ValueError("too small")
            return soft

    trials = run(Picky(1), pairs, "identity", "crop_70", "noise_10")
    assert [bool(trial["failure"]) for trial in trials] == [False, True, False] * 2
    assert trials[1]["failure"].startswith("extract: ")
    assert "Failed on c0 under crop_70" in capsys.readouterr().err


def test_a_message_that_a_codec_cannot_handle_loses_its_own_trials(tmp_path):
    class Codec:
        def encode(self, texts, key):
            return [[{"a": 1, "b": 2, "c": 3}[text], 1] for text in texts]

        def decode(self, soft, key):
            return [Extraction({1: "a", 2: "b"}[row[0]], 1, True) for row in soft]

    sent = encode_pairs(Codec(), make_pairs("c", list("axbc"), covers(4), 4), 0)
    trials = sent.assign(attack="identity", soft=sent["payload"]).drop(columns=["payload", "bits"])
    samples = as_samples("m", score_texts(decode_trials(Codec(), trials, sent, 0)))
    assert samples["exact"].tolist() == samples["trusted"].tolist() == [True, False, True, False]
    assert samples["failure"].fillna("").tolist() == [
        "",
        "encode: KeyError: 'x'",
        "",
        "decode: KeyError: np.float32(3.0)",
    ]
    assert samples["bleu4"].tolist() == [100, 0, 100, 0]


def test_batches_and_threads_change_no_trial(pairs, monkeypatch):
    alone, together = Spy(1), Spy(1)
    together.batch_size = 8
    run(alone, pairs, "noise_10", "crop_70")
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    with mock.patch.object(together, "embed", wraps=together.embed) as embed:
        run(together, pairs, "noise_10", "crop_70")
    assert embed.call_count == 1
    assert sorted(image.tobytes() for image in alone.seen) == sorted(
        image.tobytes() for image in together.seen
    )


def test_an_attack_depends_on_its_sample_and_not_on_the_other_work(pairs):
    together, alone = Spy(1), Spy(1)
    run(together, pairs, "noise_10", "crop_70")
    run(alone, pairs[1:], "crop_70")
    assert np.array_equal(together.seen[3], alone.seen[0])
    assert not np.array_equal(together.seen[1], together.seen[3])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 9), st.integers(1, 9), st.integers(1, 90))
def test_pairs_are_distinct_and_spread_evenly(messages, photos, count):
    pairs = make_pairs("c", list("abcdefghi"[:messages]), covers(photos), count)
    assert len(pairs) == len(pairs.drop_duplicates(["cover", "message"])) == min(count, messages * photos)
    assert np.ptp(pairs["cover"].value_counts()) <= 1
    assert pairs["message"].nunique() == min(count, messages)


def test_scores_agree_with_sacrebleu():
    message, near = "A red boat passes under the old bridge.", "A red goat passes under the old bridge."
    rows = score_texts(
        pd.DataFrame({"message": [message] * 3 + ["Hi"], "decoded": [message, near, "", "Hi"]})
    )
    assert rows["exact"].tolist() == [True, False, False, True]
    assert rows["bleu4"].tolist() == pytest.approx(
        [100, sacrebleu.sentence_bleu(near, [message]).score, 0, 100]
    )


def test_a_row_without_a_direction_has_cosine_zero():
    received = np.array([[3, 3], [0, 0], [np.nan, 1]])
    assert row_cosines(received, np.array([[1, 0]] * 3)) == pytest.approx([0.5**0.5, 0, 0])


def test_a_container_quota_limits_the_cores(tmp_path):
    (tmp_path / "cpu.max").write_text("50000 100000\n")
    assert available_cores(tmp_path / "cpu.max") == 1


def test_marks_are_scored_in_several_threads_and_each_keeps_its_own_scores(tmp_path):
    photos = covers(5).assign(path=[str(tmp_path / f"{number}.png") for number in range(5)])
    for number, path in enumerate(photos["path"]):
        Image.fromarray(skimage.data.astronaut()[64 * number :][:96, :128]).save(path)
    pairs = make_pairs("c", [*"abcde"], photos, 5).assign(payload=[[1, 0]] * 5)
    evaluator, protocol = Evaluator(MethodSpec(), built={"channel": Spy(3)}), Protocol(seed=0, psnr=42)
    two_at_once = threading.Barrier(2, timeout=60)

    def look(cover, marked):
        if threading.current_thread() is not threading.main_thread():
            two_at_once.wait()
            scored_beside.append(cover)
        return image_quality(cover, marked)

    scored_beside = []
    in_threads = evaluator.transmit(pairs, ["identity"], protocol, look, threads=2)
    assert len(scored_beside) == 4 and in_threads["ssim"].nunique() == 5
    pd.testing.assert_frame_equal(
        in_threads, evaluator.transmit(pairs, ["identity"], protocol), check_exact=True
    )
