"""One run in which much goes wrong, and the rest is still reported."""

import re

import pandas as pd
import pytest
from PIL import Image

from latentseal.bench.results.records import missing_results
from tests.workflow.conftest import TINY, Folder

pytestmark = pytest.mark.slow

METHOD = (
    'payload: {kind: bits, size: 256}\ncodec: {class: "toy_method:Bytes"}\nchannel: {class: "%s", args: %s}'
)
CARDS = {
    "toy": (METHOD % ("troubled:Picky", "{bits: 256}")).replace(
        '"toy_method:Bytes"', '"troubled:Trained", args: {weights: null}'
    ),
    "broken": METHOD % ("troubled:Broken", "{bits: 256}"),
    "untrained": METHOD % ("troubled:Counted", '{model: "model:diverging"}'),
    "exhausted": METHOD % ("troubled:Exhausted", "{bits: 256}"),
    "probable": METHOD % ("troubled:Probabilities", "{bits: 256}"),
    "draft": METHOD % ("no_such:Module", "{}"),
    "draft-2": "channel: [half written",
    "killed": 'attack: {class: "troubled:killed"}',
    "useless": 'attack: {class: "troubled:useless"}',
    "uninstalled": 'attack: {class: "troubled:killed"}\nrequires: [no_such_module]',
    "gated": 'attack: {class: "troubled:killed", args: {weights: "asset:modernbert-large"}}',
}
CONFIG = {
    "shards": 1,
    "exclude": ["dra*"],
    "studies": {
        "sweep": {
            "messages": 4,
            "runs": {
                label: {"method": "toy", "corpus": "notes", "codec": {"weights": f"model:{label}"}}
                for label in ("sound", "diverging")
            },
        }
    },
    "models": {
        "sound": {"recipe": "plugins.recipes:Model", "settings": {"corpus": "corpus:notes"}},
        "diverging": {
            "recipe": "plugins.recipes:Model",
            "settings": {"corpus": "corpus:notes", "diverges": True},
        },
    },
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("troubled")).furnish()
    for name, card in CARDS.items():
        (folder.path / f"plugins/{name}.yaml").write_text(card)
    with Image.open(
        min((folder.path / "photos").glob("*.*"), key=lambda path: "broken" in path.name)
    ) as photo:
        photo.resize((72, 64)).save(folder.path / "photos/wide.png")
    folder.configure(**CONFIG)
    folder.first_run = folder.bench()
    assert folder.first_run.returncode == 1, folder.first_run.stderr
    return folder


def test_a_bad_photo_or_reading_loses_its_own_trials_and_counts_against_the_method(run):
    rows = pd.read_parquet(run.results / "samples.parquet")
    assert set(rows["method"]) == {"toy"}
    assert set(rows["attack"]) == {*TINY["attacks"], "identity", "unmarked", "wrong_key"}
    unmarkable = rows["cover"].str.contains("wide") & (rows["attack"] != "unmarked")
    assert set(rows.loc[unmarkable, "failure"]) == {"embed: ValueError: too wide"}
    unreadable = rows[rows["failure"].notna() & ~unmarkable]
    assert set(unreadable["attack"]) == {"crop_90"}
    assert unreadable["failure"].str.startswith("extract: The soft values hold NaN").all()
    assert not rows.loc[rows["failure"].notna(), ["exact", "trusted", "bleu4"]].any(axis=None)
    table = pd.read_csv(run.results / "tables/robustness.csv").query(
        "attack == 'identity' and corpus == 'notes'"
    )
    expected = rows.query("attack == 'identity' and corpus == 'notes'")["exact"]
    assert (table["n"].item(), table["exact"].item()) == (6, pytest.approx(100 * expected.mean(), abs=0.01))


def test_each_gap_has_its_cause(run):
    causes = {gap.what: gap.cause for gap in missing_results(run.results)}
    expected = {
        "the method broken": "RuntimeError: no weights",
        "the method probable": "subtract the midpoint",
        "the method exhausted": "CUDA out of memory",
        "the method untrained": "The model diverging failed. FloatingPointError: the loss is NaN",
        "the study sweep for diverging": "the loss is NaN",
        "the attack killed": "out of memory or time",
        "the attack useless": "fails on any picture",
        "the attack uninstalled": "needs no_such_module",
        "the attack gated": "modernbert-large",
    }
    assert causes.keys() == expected.keys()
    assert all(words in causes[what] for what, words in expected.items()), causes
    assert not [path for path in run.results.rglob("*.parquet") if not path.stat().st_size]


def test_a_sweep_keeps_its_other_models(run):
    assert set(pd.read_csv(run.results / "tables/sweep.csv")["label"]) == {"sound"}


def test_a_method_that_fails_everywhere_stops_early(run):
    # Each of the five covers once, though there are twelve pairs.
    assert (run.path / "calls.log").read_text().split().count("broken") == 5


def test_the_console_and_the_top_of_the_report_say_so(run):
    report = (run.results / "report.html").read_text()
    for text in (run.first_run.stdout + run.first_run.stderr, report[: report.index('id="findings"')]):
        assert all(
            words in text for words in ("too wide", "wide.png", "the method broken", "the attack killed")
        )
    assert "Exact match" in run.first_run.stdout


def test_the_next_run_tries_the_gaps_again_and_one_that_is_asked_for_by_name_fails(run):
    plan = run.run("-n", "all")
    assert "trials/marked/broken" in plan
    assert "output: results/tiny/trials/marked/toy" not in plan
    assert "the loss is NaN" in run.run("results/tiny/models/diverging", succeeds=False)


def test_the_run_fails_after_reporting_all_that_it_can_unless_it_is_told_not_to_be_strict(run):
    assert "jobs failed or lacked an input" in run.first_run.stderr
    (run.results / "report.html").unlink()
    done = run.bench("--config", "strict=false")
    assert done.returncode == 0, done.stderr
    assert (run.results / "report.html").is_file()
    assert "too wide" in done.stderr


def test_the_target_main_ends_with_the_same_summary(run, tmp_path):
    copy = run.copied(tmp_path / "project")
    (copy.results / "samples.parquet").unlink()
    output = copy.run("main", succeeds=False)
    assert re.search(r"Warning: toy failed \d+ of \d+ trials.*too wide", output)
    assert "Warning: The results lack the method broken" in output
    assert (copy.results / "main/tables/robustness.csv").is_file()


def test_a_missing_optional_asset_is_no_failure(folder):
    card = METHOD % ("troubled:Modelled", '{model: "asset:modernbert-large"}')
    (folder.path / "plugins/absent.yaml").write_text(card)
    folder.configure(optional_assets=["modernbert-large"], shards=1)
    output = folder.run("results/tiny/samples.parquet")
    assert "The results lack the method absent" in output
