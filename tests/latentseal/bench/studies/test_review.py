"""The referee's tables, through `evaluate`, on toy methods whose answers are known."""

import time

import numpy as np
import pytest
import torch
from scipy.stats import binom, binomtest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from attacks import distortion
from latentseal import LatentSealError
from latentseal.bench import evaluate
from latentseal.protocols import Extraction, PayloadSpec
from tests.workflow.plugins.toy_method import Bytes, Signs, Whole

GREYS = np.random.default_rng(0).integers(60, 190, size=(24, 1, 1, 1))
COVERS = (GREYS + np.random.default_rng(1).integers(2, size=(24, 64, 64, 3))).astype(np.uint8)
TEXTS = [f"message {number}" for number in range(24)]


def blank(image, rng):
    return np.zeros_like(image)


class Gullible(Bytes):
    """Trusts whatever it reads from a black photo."""

    false_accept_rate = 1e-6

    def decode(self, soft, key):
        return [Extraction("", 9.0, True) if not row.any() else Extraction("", 0.0, False) for row in soft]


class Erased(Signs):
    """Loses every fourth value, which a code can repair."""

    def extract(self, images):
        soft = super().extract(images)
        soft[:, ::4] = 0
        return soft


class Vector(Signs):
    payload = PayloadSpec("vector", 64)

    def embed(self, images, payloads, psnr):
        return super().embed(images, 8 * payloads, psnr)


def run_on(methods, attacks, texts=None, **studies):
    return evaluate(methods, COVERS, texts, attacks, studies=studies, progress=False)


def test_false_alarms_are_counted_under_each_attack_against_the_claim():
    methods = {"gullible": (Gullible(PayloadSpec("bits", 256)), Signs(256)), "whole": Whole()}
    table = run_on(methods, [blank, "noise_2"], TEXTS).table("false_alarms")
    rows = table.set_index(["rule", "method", "attack"])
    trusts = rows.loc["Trusts a message", "gullible"]
    assert trusts["alarms"].to_dict() == {"all attacks": 24, "noise_2": 0, "identity": 0, "blank": 24}
    assert trusts["negatives"].tolist() == [72, 24, 24, 24]
    assert trusts["check"][["blank", "identity"]].tolist() == ["exceeded", "too few covers"]
    assert trusts["claimed"].tolist() == pytest.approx([1e-4] * 4)
    assert trusts["rate_high"]["identity"] == pytest.approx(100 * binomtest(0, 24).proportion_ci().high)
    assert rows.loc["Score as a p-value", "gullible", "blank"]["rate"] == 100
    assert set(rows.loc["Trusts a message", "whole"]["check"]) == {"no claim"}


def test_a_fixed_payload_near_a_readers_bias_is_accepted_where_random_ones_are_not():
    # A black photo always reads as zeros. Of 1,000 payloads, one is nearly sure to have 24 zeros in 32.
    assert binom.sf(23, 32, 0.5) < 0.01 < binom.sf(22, 32, 0.5)
    rates = run_on(Signs(32), [blank]).table("false_alarms").set_index(["rule", "attack"])
    worst = rates.loc["Detects the worst of 1,000 payloads"]
    assert worst.loc["blank", ["rate", "negatives", "check"]].tolist() == [100, 12, "exceeded"]
    # These readings are noise, so what is worst on some covers is harmless on the others.
    assert worst["alarms"]["identity"] <= 1
    assert rates.loc["Detects a random payload"]["alarms"]["blank"] <= 1


@pytest.mark.parametrize(("payload", "rate"), [("0001", 100), ("0" * 23 + "1" * 9, 0)])
def test_the_users_payload_is_detected_from_the_binomial_threshold_on(payload, rate):
    table = run_on(Signs(32), [blank], false_alarms={"payload": payload}).table("false_alarms")
    row = table.set_index(["rule", "attack"]).loc["Detects the given payload", "blank"]
    assert (row["rate"], row["negatives"]) == (rate, 24)


def test_an_attacks_damage_stands_beside_the_marks_that_it_removes():
    def halved(image, rng):
        return image[:32]

    attacks = ["brightness_0.5", "hflip", "jpeg_90+rotate_5", blank, halved]
    run = run_on({"text": Whole(), "bits": Signs(32)}, attacks, TEXTS, attack_cost={"pairs": 3})
    rows = run.table("attack_cost").set_index(["method", "attack"])
    pairs = [(cover, distortion("brightness_0.5")(cover, None)) for cover in COVERS[:3]]
    dimmed = rows.loc["text", "brightness_0.5"]
    assert dimmed["psnr"] == pytest.approx(np.mean([peak_signal_noise_ratio(*pair) for pair in pairs]))
    similarities = [structural_similarity(*pair, channel_axis=2) for pair in pairs]
    assert dimmed["ssim"] == pytest.approx(np.mean(similarities), abs=1e-4)
    moved = rows.loc["bits"].loc[["hflip", "jpeg_90+rotate_5", "halved"]]
    assert moved["psnr"].isna().all() and set(moved["note"]) == {"changes the geometry"}
    exact = run.trials.query("method == 'text' and attack != 'identity'").groupby("attack")["exact"].mean()
    assert rows.loc["text"]["removed"].to_dict() == pytest.approx((100 - 100 * exact).to_dict())
    assert rows.loc["bits"]["removed"][["brightness_0.5", "blank"]].tolist() == [0, 100]
    points = run.figure("attack_cost").axes[0].lines[0].get_xydata()
    assert [dimmed["psnr"], dimmed["removed"]] in points.tolist()


def test_a_renamed_attack_that_moves_pixels_has_no_score_and_a_function_of_such_a_name_has_one():
    run = run_on(Signs(32), {"mirror": "hflip", "vflip": blank}, attack_cost={"pairs": 1})
    rows = run.table("attack_cost").set_index("attack")
    assert np.isnan(rows["psnr"]["mirror"]) and rows["note"]["mirror"] == "changes the geometry"
    assert rows["psnr"]["vflip"] == pytest.approx(peak_signal_noise_ratio(COVERS[0], blank(COVERS[0], None)))


def test_every_channel_carries_the_same_bits_and_a_longer_one_repairs_more():
    methods = {
        "long": Erased(128),
        "short": (Bytes(PayloadSpec("bits", 32)), Erased(32)),
        "vector": Vector(64),
        "tiny": Signs(16),
        "whole": Whole(),
    }
    table = run_on(methods, [blank], TEXTS).table("equal_payload").set_index(["attack", "method"])
    clean = table.loc["identity"]
    assert list(clean.index) == ["long", "short", "vector"] and set(clean["bits"]) == {32}
    # Without spare values, all eight erased bits must be guessed.
    assert clean["exact"].tolist() == [100, 0, 100]
    assert clean["p_holm"]["short"] == pytest.approx(6 * binomtest(0, 24).pvalue)
    assert not table.loc["blank"]["exact"].any()
    fewer = run_on(Erased(32), [], equal_payload={"bits": 8}).table("equal_payload")
    assert set(fewer["bits"]) == {8} and fewer["exact"].min() > 50


def test_a_bare_channel_meets_as_many_messages_as_a_method_with_more_texts_than_covers():
    methods = {"text": (Bytes(PayloadSpec("bits", 64)), Signs(64)), "bare": Signs(32)}
    table = evaluate(methods, COVERS[:3], TEXTS, [], progress=False).table("equal_payload")
    assert table.query("attack == 'identity'")["n"].tolist() == [len(TEXTS)] * 2


def test_the_codec_is_timed_apart_from_the_channel_on_texts_that_it_has_not_seen(monkeypatch):
    clock = [0.0]

    class Codec(Bytes):
        seen = set()  # noqa: RUF012

        def encode(self, texts, key):
            clock[0] += 0.02 * len(set(texts) - self.seen)
            self.seen.update(texts)
            return super().encode(texts, key)

        def decode(self, soft, key):
            clock[0] += 0.03 * len(soft)
            return super().decode(soft, key)

    class Channel(Signs):
        def embed(self, images, payloads, psnr):
            clock[0] += 0.04 * len(images)
            return super().embed(images, payloads, psnr)

        def extract(self, images):
            clock[0] += 0.05 * len(images)
            return super().extract(images)

    channel = Channel(256)
    channel.network = torch.nn.Linear(10, 3)
    run = run_on({"mine": (Codec(PayloadSpec("bits", 256)), channel)}, [], TEXTS, runtime={"size": 64})
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    rows = run.table("runtime").set_index(["part", "stage"])
    assert rows["ms"].to_dict() == pytest.approx(
        {
            ("codec", "embed"): 20,
            ("codec", "extract"): 30,
            ("channel", "embed"): 40,
            ("channel", "extract"): 50,
        }
    )
    assert rows["parameters"]["channel", "embed"] == 33 and rows["parameters"]["codec"].isna().all()


def test_further_trainings_are_pooled_in_their_own_table_and_stay_out_of_the_others():
    methods = {"net": Signs(32), "net.seed1": Erased(32), "other": Signs(64)}
    run = evaluate(methods, COVERS, attacks=[], seeds=[0, 1], progress=False)
    scores = 100 * run.trials.groupby(["method", "seed"])["bit_accuracy"].mean()
    assert scores["net", 0] == 100 and 80 < scores["net", 1] < 95
    table = run.table("seeds").set_index("method")
    assert table.loc["net", "bit_accuracy"].tolist() == pytest.approx([*scores["net"], scores["net"].mean()])
    assert table.loc["net", "bit_accuracy_sd"].iloc[-1] == pytest.approx(scores["net"].std())
    assert table.loc["other", "seeds"].tolist() == [1, 1]
    accuracy = run.table("bit_accuracy").query("attack == 'identity'")
    assert accuracy.set_index("channel")["bit_accuracy"].to_dict() == {"net": 100, "other": 100}
    with pytest.raises(LatentSealError, match="give the method 'net' too"):
        evaluate({"net.seed1": Signs(32)}, COVERS, seeds=[0, 1])
    with pytest.raises(LatentSealError, match="among them `seed`"):
        evaluate(methods, COVERS, seeds=[1, 2])


@pytest.mark.parametrize(
    ("studies", "words"),
    [
        ({"tradeoff": {}}, "needs the workflow"),
        ({"runtime": {"skip": ["sings"]}}, "Did you mean 'signs'"),
        ({"false_alarms": {"payload": "0x1f"}}, "payload"),
    ],
)
def test_a_mistake_in_the_studies_is_refused_before_any_trial(studies, words):
    with pytest.raises(LatentSealError, match=words):
        run_on(Signs(32), [], **studies)
