"""The scorecard of the experiment `paper`, fed the paper's own values."""

import json
from collections import defaultdict
from dataclasses import replace

import pandas as pd
import pytest
from scipy.stats import beta

from latentseal import assets
from latentseal.bench.catalog import CATALOG
from latentseal.bench.data.long_messages import WIDENED
from latentseal.bench.drawing.formats import read_table
from latentseal.bench.paper.published import paper, published
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.outputs import described_run
from latentseal.bench.report.scorecard import build_scorecard
from latentseal.bench.results.files import read_json, write_json
from latentseal.bench.results.records import JobRecord
from latentseal.bench.stages.provenance import record

H100 = {"device": "NVIDIA H100", "hardware": "Xeon with NVIDIA H100"}


def papers_tables():
    """Rates have the intervals of the paper's number of trials."""
    rows = defaultdict(list)
    for result in (result for result in paper().results.values() if not result.derive):
        for claim in result.records():
            row = result.where | {
                key: value[-1] if isinstance(value, list) else value for key, value in claim.items()
            }
            trials = result.samples_on.get(claim.get("corpus"), result.samples)
            rows[result.table].append(row | {"trials": trials})
    tables = {name: pd.DataFrame(records) for name, records in rows.items()}
    for table in tables.values():
        for column in table.columns.intersection(["exact", "bleu4"]):
            hits, misses = (share * table["trials"] / 100 for share in (table[column], 100 - table[column]))
            table[f"{column}_low"] = 100 * beta.ppf(0.025, hits + 1e-9, misses + 1)
            table[f"{column}_high"] = 100 * beta.ppf(0.975, hits + 1, misses)
    attacks = [*published("robustness").lookup("attack", "exact"), "hidream-e1", "ip2p"]
    tests = {"corpus": "pixmo-cap", "metric": "bleu4", "n": 2000, "winner": "latentseal"}
    return tables | {
        "wilcoxon": pd.DataFrame(
            {"attack": attacks, "method_a": "latentseal", "method_b": "videoseal-llmzip"} | tests
        ),
        "speed": tables["speed"].assign(**H100),
        "gpu_memory": tables["gpu_memory"].assign(hardware=H100["hardware"]),
        "rotation": tables["rotation"].assign(hardware="Xeon with Tesla T4"),
    }


TABLES = papers_tables()


@pytest.fixture(scope="module")
def provenance(tmp_path_factory):
    """As the workflow writes it when every asset is a whole copy, on a login node that has a T4."""
    folder = tmp_path_factory.mktemp("paper")
    files = [f"assets/{name}.json" for name in assets.names()]
    for name, file in zip(assets.names(), files, strict=True):
        write_json({"provenance": {"official": True}}, folder / file)
        replace(JobRecord.unmeasured("fetch", name), outputs={file: ""}, grounds={"inputs": {}}).save(folder)
    described = described_run(Experiment.load({"experiment": "paper"}))
    record(described, folder, [folder / file for file in files], folder / "provenance.json")
    return read_json(folder / "provenance.json") | {"hardware": {"gpus": ["Tesla T4"]}}


@pytest.fixture
def scorecard(provenance, tmp_path):
    def build(tables, **changes):
        (tmp_path / "provenance.json").write_text(json.dumps(provenance | changes))
        (tmp_path / "tables").mkdir(exist_ok=True)
        for name, table in tables.items():
            table.to_csv(tmp_path / f"tables/{name}.csv", index=False)
        build_scorecard(tmp_path, [group.name for group in CATALOG])
        return read_table(tmp_path, "scorecard")

    return build


def outcomes(card, table):
    rows = card[card["table"] == table]
    return list(rows["verdict"] + ": " + rows["reason"])


def test_everything_is_reproduced_but_the_sizes_that_the_config_caps(scorecard, tmp_path):
    card = scorecard(TABLES)
    others = card[card["verdict"] != "reproduced"]
    # One of the paper's own five ratios at this dimension is 1.47, and the others are near 1.
    assert others["claim"].iloc[0].startswith("dimension 64") and "too wide" in others["reason"].iloc[0]
    others = others[1:]
    assert list(zip(others["corpus"], others["verdict"], others["reason"], strict=True)) == [
        (corpus, "not comparable", f"capped by the config's max_{split}")
        for corpus in ("coco", "pixmo-cap")
        for split in ("train", "validation", "test")
    ]
    assert outcomes(card, "speed")[0].endswith("measured on Xeon with NVIDIA H100")
    assert "may have trained" not in (tmp_path / "tables/scorecard.md").read_text()


def test_a_size_below_its_cap_is_judged_and_the_papers_slips_are_not_held_against_a_run(scorecard):
    corpora = TABLES["corpora"].copy()
    corpora.loc[corpora["attack"] == "rotate_5", ["exact", "exact_low", "exact_high"]] = 84.4, 82.7, 86
    sizes = pd.DataFrame({"corpus": ["coco"], "train": [250_000]})
    card = scorecard({"corpora": corpora, "datasets": sizes}).set_index("claim")
    assert card["verdict"]["coco: training samples"] == "not reproduced"
    rotated = card.filter(like="rotate_5: exact", axis=0).query(
        "table == 'corpora' and method != 'latentseal'"
    )
    assert list(rotated["verdict"]) == ["not comparable", "not reproduced", "not reproduced"]
    assert "rotation of 10°" in rotated["reason"].iloc[0]


def test_the_released_weights_may_have_seen_the_test_text(scorecard, tmp_path):
    card = scorecard({"robustness": TABLES["robustness"].replace("latentseal", "latentseal-released")})
    rows = card[card["table"] == "robustness"]
    warned = rows["reason"].str.endswith("latentseal-released may have trained on our test text")
    assert warned.equals(rows["method"] == "latentseal-released") and warned.sum() == 48
    assert set(rows["verdict"]) == {"reproduced"}
    assert (
        "released weights may have trained on our test text" in (tmp_path / "tables/scorecard.md").read_text()
    )


@pytest.mark.parametrize("hardware", [{}, {"device": "CPU, 8 threads", "hardware": "Xeon with NVIDIA T400"}])
def test_a_timing_is_judged_by_its_own_jobs_hardware(scorecard, hardware):
    card = scorecard(
        {
            name: TABLES[name].drop(columns=list(H100), errors="ignore").assign(**hardware)
            for name in ("speed", "rotation")
        }
    )
    assert outcomes(card, "speed")[0].startswith("not comparable: not timed on a GPU")
    times = card[card["claim"].str.endswith("ms per matrix")]
    assert [each.startswith("not comparable: other hardware") for each in outcomes(times, "rotation")] == [
        True
    ] * 80


def test_the_numpy_ratio_is_judged_on_any_hardware_if_its_timings_are_reliable(scorecard):
    times = TABLES["rotation"].assign(hardware="EPYC", caveat=None)
    is_fast = times["generator"] == "np_fast"
    times.loc[is_fast & (times["dimension"] == 256), "ms"] *= 0.8
    times.loc[~is_fast & (times["dimension"] == 32) & (times["batch"] == 4), "caveat"] = "unreliable timing"
    card = scorecard({"rotation": times.query("dimension != 64 or batch != 64")})
    ratios = card[card["claim"].str.contains("time over")]
    assert ratios["ours"].tolist()[2:] == pytest.approx([0.968, 0.8 * 0.965], abs=1e-3)
    assert [each.partition(";")[0] for each in outcomes(ratios, "rotation")] == [
        "not comparable: unreliable timing",
        "not comparable: fewer than 5 batch sizes",
        "reproduced: agrees, with a tolerance of 0.02",
        "not reproduced: ours is lower",
    ]


def test_gaps_are_named_as_not_run(scorecard):
    card = scorecard(
        {
            "robustness": TABLES["robustness"].query("method == 'latentseal'"),
            "edit_psnr": TABLES["edit_psnr"].query("attack == 'ip2p'"),
            "sweep": TABLES["sweep"][1:],
            "cosine": pd.DataFrame(),
            "gpu_memory": TABLES["gpu_memory"].assign(peak_gpu_gb=None, caveat="not measured on a GPU"),
        }
    )
    absent = card[card["verdict"] == "not run"].groupby("table")["reason"].agg(set)
    assert absent["robustness"] == {"no results for method videoseal-llmzip"}
    assert absent["edit_psnr"] == {"no results for attack hidream-e1"}
    assert absent["sweep"] == {"no results for learning_rate 0.00025"}
    assert absent["cosine"] == {"no results in tables/cosine"}
    assert absent["roc"] == {"no results in tables/roc"}
    assert absent["gpu_memory"] == {"not measured on a GPU"}
    assert (card["verdict"] == "reproduced").sum() == 48 + 4 + 27


def test_a_long_split_that_took_other_text_is_not_comparable(scorecard):
    notes = [f"wikitext-long: 30 later passages. {WIDENED}", "coco: 2 covers get no pair."]
    card = scorecard({"corpora": TABLES["corpora"]}, notes=notes).query("table == 'corpora'")
    assert set(card["reason"][card["corpus"] == "wikitext-long"]) == {notes[0]}
    assert card["verdict"].value_counts().to_dict() == {"reproduced": 40, "not comparable": 20}


def test_only_a_rivals_win_refutes_a_lead(scorecard):
    tests = TABLES["wilcoxon"].set_index("attack")
    tests.loc[["jpeg_80", "hidream-e1", "ip2p"], "winner"] = [None, None, "videoseal-llmzip"]
    card = scorecard({"wilcoxon": tests.reset_index()})
    assert list(card["verdict"][card["table"] == "wilcoxon"]) == [
        "not comparable",
        "not comparable",
        "not reproduced",
    ]
