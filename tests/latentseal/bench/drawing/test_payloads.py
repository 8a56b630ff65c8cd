"""The tables of channels on random payloads, from simulated readings."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from latentseal.bench import load
from latentseal.bench.catalog import find_section
from latentseal.bench.drawing.formats import read_table
from latentseal.bench.stages.drawing import draw_section
from latentseal.bench.stats.payloads import null_counts
from latentseal.errors import LatentSealError
from latentseal.metrics.bits import payload_scores

CHANNELS = {"short": ("bits", 16, 1.0), "long": ("bits", 96, 2.5), "sphere": ("vector", 64, 1.5)}
"""Kind, size and strength."""
ATTACKS = {"identity": ("paper", 3), "jpeg_40": ("paper", 1), "crop_90": ("paper", 0.4)}
ATTACKS |= {"unmarked": ("controls", 0)}


@pytest.fixture(scope="module")
def run():
    rng, rows, nulls = np.random.default_rng(0), [], []
    for channel, (kind, size, strength) in CHANNELS.items():
        sent = rng.normal(size=(40, size))
        sent = np.sign(sent) if kind == "bits" else sent
        shared = {"channel": channel, "kind": kind, "size": size, "psnr": 42.0}
        shared |= {"cover": np.arange(40) % 20, "sample": range(40)}
        for attack, (suite, kept) in ATTACKS.items():
            scores = payload_scores(sent, strength * kept * sent + rng.normal(size=sent.shape), kind)
            rows.append(pd.DataFrame({**shared, "attack": attack, "suite": suite, **scores}))
        nulls += [
            null_counts(sent[cover], kind, rng).assign(channel=channel, cover=cover) for cover in range(4)
        ]
    return pd.concat(rows), pd.concat(nulls)


def build(results, rows, nulls):
    rows.to_parquet(results / "payloads.parquet")
    nulls.to_parquet(results / "payload_nulls.parquet")
    draw_section("payloads", results)
    return results


@pytest.fixture(scope="module")
def results(run, tmp_path_factory):
    return build(tmp_path_factory.mktemp("payloads"), *run)


def test_means_are_taken_per_image_and_suites_leave_out_identity(run, results):
    accuracy = run[0].query("channel == 'long' and attack in ('jpeg_40', 'crop_90')")["bit_accuracy"]
    table = read_table(results, "bit_accuracy")
    (row,) = table.query("channel == 'long' and suite == 'paper'").to_dict("records")
    assert (row["attacks"], row["pairs"], row["covers"]) == (2, 40, 20)
    assert [row["bit_accuracy"], row["all_bits"]] == pytest.approx(
        [100 * accuracy.mean(), 100 * (accuracy == 1).mean()]
    )
    assert row["neg_log10_p"] == pytest.approx(
        -np.log10(stats.binom.sf((96 * accuracy).round() - 1, 96, 0.5)).mean()
    )
    assert row["capacity"] == pytest.approx(96 * (1 - stats.entropy([accuracy, 1 - accuracy], base=2)).mean())
    assert row["capacity_best"]
    assert set(table.dropna(subset="cosine")["channel"]) == {"sphere"}
    (perfect,) = table.query("channel == 'long' and attack == 'identity'").to_dict("records")
    assert perfect["bit_accuracy_low"] < 95 < perfect["bit_accuracy"] == 100


def test_channels_are_tested_in_pairs_by_cover(run, results):
    means = run[0].query("attack == 'crop_90'").groupby(["channel", "cover"])["bit_accuracy"].mean()
    tests = read_table(results, "bit_tests").query("attack == 'crop_90' and metric == 'bit_accuracy'")
    (row,) = tests.query("channel_a == 'short' and channel_b == 'long'").to_dict("records")
    assert row["mean_difference"] == pytest.approx(100 * (means["short"] - means["long"]).mean())
    assert (row["winner"], row["n"], row["pairs"]) == ("long", 20, 40)


def test_detection_follows_each_kinds_tail(run, results):
    rows, table = run[0].query("attack == 'crop_90'"), read_table(results, "detection")
    found = table.query("attack == 'crop_90' and level == 1e-4").set_index("channel")["detected"]
    bits = stats.binom.sf((96 * rows.query("channel == 'long'")["bit_accuracy"]).round() - 1, 96, 0.5)
    sphere = stats.beta.sf((1 + rows.query("channel == 'sphere'")["cosine"]) / 2, 31.5, 31.5)
    assert list(found[["long", "sphere"]]) == pytest.approx(
        [100 * (p <= 1e-4).mean() for p in (bits, sphere)]
    )
    assert 0 < found["sphere"] < 100
    assert set(table[table["detected"].isna()].groupby(["channel", "level"]).groups) == {
        ("short", 1e-5),
        ("short", 1e-6),
    }


def test_the_check_passes_sound_thresholds_and_fails_others(run, results, tmp_path):
    def checks(folder, channel):
        return list(read_table(folder, "detection").query(f"channel == '{channel}'")["check"].dropna())

    assert checks(results, "sphere") == ["not exceeded"] * 4 + ["too few trials"]
    assert checks(results, "short")[3:] == ["out of reach at size 16"] * 2
    rows, nulls = (part[part["channel"] == "sphere"] for part in run)
    build(tmp_path, rows, nulls.assign(accepted=2 * nulls["accepted"]))
    assert checks(tmp_path, "sphere")[:2] == ["exceeded"] * 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "kept", ["sample == 0 and attack == 'identity'", "attack == 'unmarked'", "size == 0"]
)
def test_odd_runs_build_without_nan(run, tmp_path, kept):
    build(tmp_path, run[0].query(kept), run[1][:0])
    for name in (name for name in find_section("payloads").outputs() if not name.endswith((".png", ".pdf"))):
        assert not re.findall(r"\b(?:nan|NaN|inf|None)\b|<NA>", (tmp_path / name).read_text("utf-8")), name


def test_a_missing_column_is_named(run, tmp_path):
    with pytest.raises(LatentSealError, match="lacks the columns size"):
        build(tmp_path, run[0].drop(columns="size"), run[1])


def test_a_failed_trial_scores_chance_and_a_failed_control_is_left_out(run, tmp_path):
    rows = run[0].query("channel != 'short'").reset_index(drop=True)
    clean = rows.query("attack == 'identity' and sample >= 10").groupby("channel").sum(numeric_only=True)
    rows.loc[rows["sample"] < 10, ["failure", "bit_accuracy", "cosine", "psnr"]] = "embed: no", *[np.nan] * 3
    table = read_table(build(tmp_path, rows, run[1]), "bit_accuracy").set_index(["channel", "attack"])
    assert table["n"]["sphere"][["identity", "unmarked"]].tolist() == [40, 30]
    assert table["bit_accuracy"]["long", "identity"] == pytest.approx(
        100 * (clean["bit_accuracy"]["long"] + 5) / 40
    )
    assert table.loc[("sphere", "identity"), ["cosine", "psnr"]].tolist() == pytest.approx(
        [clean["cosine"]["sphere"] / 40, 42]
    )


def test_a_vectors_signs_are_not_scored_as_bits(results):
    table, tests = read_table(results, "bit_accuracy"), read_table(results, "bit_tests")
    assert table.query("channel == 'sphere'")[["bit_accuracy", "all_bits", "capacity"]].isna().all(axis=None)
    with_vector = tests[(tests["channel_a"] == "sphere") | (tests["channel_b"] == "sphere")]
    assert not {"bit_accuracy", "all_bits", "capacity"} & set(with_vector["metric"])
    for file in ("tables/bit_accuracy.tex", "figures/bit_accuracy.tex"):
        assert "No bit accuracy is given for a vector (sphere)" in " ".join(
            (results / file).read_text().split()
        )


def test_bit_accuracy_is_drawn_against_strength_and_set_for_each_attack(run, results):
    means = 100 * run[0].groupby(["channel", "attack"])["bit_accuracy"].mean()
    loaded = load(results)
    panels = loaded.figure("bit_accuracy").axes
    for axes, attack in zip(panels, ["jpeg_40", "crop_90"], strict=True):
        curves = {line.get_label().strip(): list(line.get_ydata()) for line in axes.lines}
        assert curves == {
            name: pytest.approx(list(means[name][["identity", attack]])) for name in ("short", "long")
        }
    (row,) = re.findall(r"(?m)^.*JPEG 40.*$", (results / "tables/bit_accuracy.tex").read_text())
    assert f"{means['long', 'jpeg_40']:.1f}" in row
    drawn = {line.get_label().strip() for axes in loaded.figure("detection").axes for line in axes.lines}
    assert {"long", "sphere"} <= drawn
