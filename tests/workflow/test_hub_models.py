"""Runs whose models come from a hub on loopback, or find none."""

import hashlib
import json
import shutil

import pandas as pd
import pytest

from latentseal.assets.entries import entry
from latentseal.bench.config import find_config
from latentseal.bench.results.records import failed_jobs, missing_results
from latentseal.miniatures import data, models
from latentseal.support.yamlfile import read_yaml
from tests import hub
from tests.latentseal.assets.conftest import server  # noqa: F401
from tests.workflow.conftest import TINY

pytestmark = pytest.mark.slow


@pytest.fixture
def online(folder, server):  # noqa: F811
    folder.environment, folder.server = hub.environment(server, folder.path), server
    return folder


def provenance(results):
    return json.loads((results / "provenance.json").read_bytes())


def test_hub_names_serve_a_config_and_a_card_and_a_missing_metric_is_named(online):
    tokenizer = hub.files_of(online.path / "tokenizer")
    hub.add_repository(online.server, "o/tokens", tokenizer, revisions=["v1"])
    hub.add_repository(online.server, "o/weights", {"weights.txt": b"1"}, "d" * 40)
    codec = {"class": "troubled:Trained", "args": {"weights": "hub:o/weights"}}
    (card := online.path / "plugins/toy.yaml").write_text(json.dumps(read_yaml(card) | {"codec": codec}))
    online.configure(tokenizer="hub:o/tokens@v1", shards=1, pairs=2, visibility={"pairs": 1})
    online.run("results/tiny/corpora/notes/.complete", "results/tiny/assets/hub/o/weights.json")

    online.environment |= {"HF_HUB_OFFLINE": "1"}
    online.server.requests.clear()
    output = online.run("tables/fidelity")
    used = provenance(online.results)["assets"]
    assert (used["hub:o/tokens@v1"]["revision"], used["hub:o/weights"]["revision"]) == (hub.COMMIT, "d" * 40)
    assert not online.server.requests
    assert "The results lack the metric LPIPS" in output
    assert [gap.what for gap in missing_results(online.results)] == ["the metric LPIPS"]
    scores = pd.read_parquet(online.results / "samples.parquet")[["lpips", "cvvdp", "ssimulacra2"]]
    assert scores.notna().any().tolist() == [False, True, True]


@pytest.mark.full
def test_without_a_hub_default_runs_the_rest_and_says_what_to_supply(online):
    online.server.files.clear()
    default = read_yaml(find_config("default"))
    kept = {key: default[key] for key in ("tokenizer", "sbert", "optional_assets")}
    methods = ["latentseal-lite", "llmzip-gpt2", "llmzip-ecc-gpt2"]
    covers = {"test": {"sources": ["asset:skimage-photos"], "limit": 1}}
    online.configure(
        **kept, methods=methods, exclude=["*"], covers=covers, pairs=1, shards=1, attacks=["jpeg_60"]
    )
    done = online.bench()
    output = " ".join((done.stdout + done.stderr).split())
    assert done.returncode == 0, output
    for words in (
        "openai-community/gpt2",
        "at gpt2 in the folder that LATENTSEAL_DATA names",
        "own tokenizer",
    ):
        assert words in output
    lacking = {"the method llmzip-gpt2", "the method llmzip-ecc-gpt2", "the SBERT similarity"}
    assert {gap.what for gap in missing_results(online.results)} == lacking
    rows = pd.read_parquet(online.results / "samples.parquet")
    assert set(rows["method"]) == {"latentseal-lite"}
    assert rows.query("attack == 'identity'")["exact"].all()
    assert "gpt2" not in provenance(online.results)["config"]["tokenizer"]
    assert "gpt2 could not be had" in (online.results / "report.html").read_text()


@pytest.mark.full
def test_released_cpu_runs_on_miniatures_of_its_downloads(online):
    home, served = online.path / "data", {}
    data.MiniCocoCaptions().build(home / "coco/annotations", home)
    data.MiniPhotos(count=2, side=128).build(home / "coco/val2017", home)
    (home / "videoseal-1.0").mkdir()
    models.MiniatureVideoSealRecipe().build(home / "videoseal-1.0", home)
    shutil.move(next((home / "videoseal-1.0").iterdir()), home / "y_256b_img.pth")
    pd.DataFrame({"text": (online.path / "notes.txt").read_text().split("\n")}).to_parquet(
        home / "train.parquet"
    )
    backbone, release, opt = (online.path / name for name in ("backbone", "release", "opt"))
    models.MiniatureBackbone(corpus=str(home)).build(backbone, home)
    (backbone / "special_tokens_map.json").write_text("{}")
    # The authors' folder has no architecture.json, so the decoder has its full size.
    models.MiniatureRelease(backbone=str(backbone), hidden=512, layers=10).build(release, home)
    models.MiniatureReleaseRecipe().build(release, home)
    models.MiniatureLanguageModel(corpus=str(home)).build(opt, home)
    for name, made in {"modernbert-base": backbone, "latseal-release": release, "opt-125m": opt}.items():
        source, served[name] = entry(name).source, hub.files_of(made)
        hub.add_repository(online.server, source.repo, served[name], source.commit or hub.COMMIT)
    digests = [hashlib.sha256(content).hexdigest() for content in served["modernbert-base"].values()]
    online.environment |= {"LATENTSEAL_DATA": str(home), "LATENTSEAL_ACCEPT": ",".join(digests)}

    config = read_yaml(find_config("released-cpu"))
    config["models"]["opt-lora-{corpus}"]["settings"]["steps"] = 2
    smaller = {key: TINY[key] for key in ("sbert", "visibility")} | {
        "pairs": 2,
        "shards": 1,
        "exclude": ["*"],
    }
    (online.path / "tiny.yaml").write_text(json.dumps(config | smaller | {"attacks": ["jpeg_60"]}))
    online.run("tables/robustness")
    assert not failed_jobs(online.results)
    rows = pd.read_parquet(online.results / "samples.parquet")
    assert set(rows["method"]) == {"latentseal-released", "videoseal-llmzip"}
    assert rows["failure"].isna().all()
    used = provenance(online.results)["assets"]
    assert used["latseal-release"]["revision"] == hub.COMMIT
    assert not used["modernbert-base"]["official"]
