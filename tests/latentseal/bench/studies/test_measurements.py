"""The studies on a toy method, of whose photos one cannot be read."""

import json
import sys
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from latentseal.bench.arguments import covers_from
from latentseal.bench.catalog import find_section
from latentseal.bench.data.pairs import given_pairs
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.protocol import Protocol
from latentseal.bench.plan import studies
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.reader import Results
from latentseal.bench.stages.studies import measure
from latentseal.bench.studies.context import Context, MethodContext
from latentseal.miniatures.data import MiniTokenizer

PROTOCOL = Protocol(seed=0, psnr=42)
TOYS = Path(__file__).parents[3] / "workflow" / "plugins"
PAYLOAD = {"kind": "bits", "size": 256}
STUDIES = {
    "breaking_points": {"families": ["jpeg"]},
    "tradeoff": {"psnrs": [40], "attacks": ["identity"]},
    "variants": {"cosine_psnrs": [], "sweep_psnrs": [], "attacks": [], "size_attacks": [], "cover_size": 64},
    "capacity": {"id_bits": [32]},
    "key_attacks": {},
}


@pytest.mark.parametrize("study", STUDIES)
def test_one_bad_photo_loses_only_its_own_trials(study, tmp_path):
    names = ["a", "broken", "b"]
    for name in names:
        Image.new("RGB", (64, 64), "grey").save(tmp_path / f"{name}.png")
    (tmp_path / "broken.png").write_text("no photo")
    pairs = pd.DataFrame({"corpus": "c", "cover": names, "sample": names, "message": names, "fold": "report"})
    pairs.assign(path=[str(tmp_path / f"{name}.png") for name in names]).to_parquet(tmp_path / "pairs")
    card = {
        "name": "toy",
        "payload": PAYLOAD,
        "codec": {"class": "toy_method:Bytes", "folder": TOYS},
        "channel": {"class": "toy_method:Signs", "folder": TOYS, "args": {"bits": 256}},
    }
    context = MethodContext(protocol=PROTOCOL, card=card, corpus="c", pairs=tmp_path / "pairs")
    measure(study, STUDIES[study], context, tmp_path / "rows")
    rows = pd.read_parquet(tmp_path / "rows")
    if study == "key_attacks":
        assert list(rows["exact"]) == [True, True]
    else:
        assert list(rows["failure"].notna()) == list(rows["cover"] == "broken")
        assert set(rows["cover"]) == set(names)
        measure(study, STUDIES[study], context.model_copy(update={"decodes_later": True}), tmp_path / "later")
        later = Evaluator(context.card).score_later(pd.read_parquet(tmp_path / "later"), PROTOCOL.seed)
        pd.testing.assert_frame_equal(later, rows, check_like=True, check_dtype=False)


def context_on_three_covers(folder, **channel):
    """Its corpus is paired, and has a text for the last cover alone."""
    for shade in (60, 120, 180):
        Image.new("RGB", (64, 64), (shade,) * 3).save(folder / f"{shade}.png")
    (covers := covers_from(folder, 0)).to_parquet(folder / "covers")
    given_pairs("c", ["a text"], [2], covers, 3).to_parquet(folder / "pairs")
    card = {
        "name": "toy",
        "payload": PAYLOAD,
        "codec": {"class": "toy_method:Bytes", "folder": TOYS},
        "channel": {"class": "toy_method:Signs", "folder": TOYS, "args": {"bits": 256}, **channel},
    }
    files = {"pairs": folder / "pairs", "covers": folder / "covers"}
    return MethodContext(
        protocol=PROTOCOL, card=card, corpus="c", pair_count=3, attacks=[{"name": "noise_20"}], **files
    )


def test_a_channel_meets_the_same_trials_at_an_equal_payload_whatever_its_methods_corpus(tmp_path):
    context = context_on_three_covers(tmp_path)
    bare = context.model_copy(update={"card": context.card.model_copy(update={"codec": None})})
    measure("equal_payload", {}, context, tmp_path / "with text")
    measure("equal_payload", {}, bare, tmp_path / "bare")
    rows = pd.read_parquet(tmp_path / "with text")
    assert rows["cover"].nunique() == 3
    pd.testing.assert_frame_equal(rows, pd.read_parquet(tmp_path / "bare"))


@pytest.mark.parametrize("python", [None, sys.executable], ids=["here", "elsewhere"])
def test_no_peak_memory_is_given_for_a_method_that_runs_in_another_process(tmp_path, python):
    context = context_on_three_covers(tmp_path, python=python)
    measure("runtime", {"size": 64, "repeats": 1}, context, tmp_path / "rows")
    assert ("peak_gb" in pd.read_parquet(tmp_path / "rows")) == (python is None)


class Echo:
    """An autoencoder that remembers its messages."""

    def __init__(self, payload, weights):
        self.autoencoder = self

    def encode(self, messages):
        self.messages = messages
        return np.ones((len(messages), 4))

    def decode(self, latents):
        return self.messages


def test_the_sweep_joins_separate_jobs_and_gives_each_models_time(tmp_path, monkeypatch):
    module = "latentseal.bench.studies.reconstruction.measurement"
    monkeypatch.setattr(f"{module}.build_part", lambda part, payload: Echo(payload, **part.args))
    pd.DataFrame({"text": ["one two", "three"]}).to_parquet(tmp_path / "test.parquet")
    (tmp_path / "stats.json").write_text('{"max_tokens": 30}')
    (tmp_path / "timed").mkdir()
    cost = {"seconds": 9000, "device": "H100", "processes": 2, "peak_gpu_memory_gb": 3.5}
    (tmp_path / "timed" / "training.json").write_text(json.dumps(cost))
    for label, layers in (("timed", {"layers": 4}), ("released", {})):
        run = {"method": "m", "payload": PAYLOAD, "corpus": "c", "folder": tmp_path, "split": "test"}
        run["codec"] = {"class": "a:B", "args": {"weights": str(tmp_path / label)}}
        run["recipe_settings"] = json.dumps({"corpus": "c", "architecture": layers})
        measure("sweep", {}, Context(protocol=PROTOCOL, runs={label: run}), tmp_path / f"{label}.rows")
    (tmp_path / "studies").mkdir()
    pd.concat(map(pd.read_parquet, tmp_path.glob("*.rows"))).to_parquet(tmp_path / "studies/sweep.parquet")

    (table,) = resolve_name(find_section("sweep").function)(Results(tmp_path, "sweep"))
    assert [(line.section, [cell.text for cell in line.cells]) for line in table.summary.lines] == [
        (
            "Trained for 2 hours or more",
            ["timed", "512", "4", "256", "32", "5.0e-04", "256", "100.00", "–", "2.50"],
        ),
        ("Time not recorded", ["released", "512", "10", "256", "32", "5.0e-04", "256", "100.00", "–", "–"]),
    ]
    assert "2 × H100" in table.summary.caption


def test_bits_are_counted_with_an_adapter_that_was_trained_on_messages_as_long(tmp_path, monkeypatch, caplog):
    job = studies.measure(Experiment.load({"experiment": "paper"}), "bits_tokens", "wikitext")

    def build(part, payload):
        """A codec whose count tells which adapter it has."""
        limit = {"model:opt-lora-wikitext": 30, "model:opt-lora-wikitext-40": 40}[part.args["adapter"]]
        return SimpleNamespace(count_bits=lambda texts: [limit] * len(texts))

    monkeypatch.setattr("latentseal.bench.studies.bits_tokens.measurement.build_part", build)
    MiniTokenizer().build(tmp_path, tmp_path)
    pd.DataFrame({"text": ["a dog " * 40]}).to_parquet(tmp_path / "test.parquet")
    run = job.arguments["context"]["runs"]["wikitext"] | {"folder": tmp_path}
    context = Context(protocol=PROTOCOL, tokenizer=tmp_path, runs={"wikitext": run})
    measure("bits_tokens", {"tokens": [10, 30, 35, 40, 45]}, context, tmp_path / "rows")
    rows = pd.read_parquet(tmp_path / "rows")
    assert dict(zip(rows["tokens"], rows["bits"], strict=True)) == {10: 30, 30: 30, 35: 40, 40: 40}
    assert "leaves out 45 tokens" in caplog.text
