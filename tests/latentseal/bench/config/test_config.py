import json
from pathlib import Path

import jsonschema
import pytest

from latentseal.bench.config import Config, find_config, load_config, overlay
from latentseal.bench.plan.experiment import Experiment
from latentseal.errors import LatentSealError
from latentseal.support.yamlfile import read_yaml

CONFIGS = Path(__file__).parents[4] / "config"


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.yaml").write_text(text, encoding=encoding)
    return Experiment.load({"experiment": str(tmp_path / "mine.yaml")})


def test_the_committed_schema_is_current():
    assert json.loads((CONFIGS / "schema.json").read_bytes()) == Config.model_json_schema()


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_built_in_configs_meet_the_schema(path):
    given = read_yaml(path)
    whole = overlay(read_yaml(find_config(given["pilot_of"])), given) if "pilot_of" in given else given
    jsonschema.validate(whole, Config.model_json_schema())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pair: 3", "unknown key 'pair'. Did you mean 'pairs'?"),
        ("pairs: many", "pairs: "),
        ("pairs: yes please\npairs: 2", "line 2"),
        ("psnr: .nan", "psnr: "),
        ("", "expected lines"),
        ("methods: [llmzip-lit]", "Did you mean 'llmzip-lite'?"),
        ("methods: []", "methods: "),
        ("methods: {llmzip-lite: {codec: {adaptor: x}}}", "methods.llmzip-lite.codec: unknown key 'adaptor'"),
        ("methods: [latentseal]", "unknown model 'autoencoder-wikipedia'"),
        ("attacks: [jpg_60]", "Did you mean 'jpeg_60'?"),
        ("attacks: [papr]", "Did you mean 'paper'?"),
        ("attacks: [crop_90+ip2q]", "Did you mean 'ip2p'?"),
        ("{attacks: [a], suites: {a: [b], b: [a]}}", "contains itself"),
        ("limits: {paper: {pairs: 2}}", "limits: 'paper'"),
        ("corpora: {mine: {source: nowhere.txt}}", "corpora.mine.source: nowhere.txt does not exist"),
        ("corpora: {mine: {source: 'asset:wikitext103'}}", "Did you mean 'wikitext-103'?"),
        (
            "corpora: {mine: {source: 'asset:wikitext-103', samplng: pack}}",
            "corpora.mine: unknown key 'samplng'",
        ),
        ("covers: {test: {sources: [nowhere]}}", "covers.test.sources: nowhere does not exist"),
        ("studies: {capacty: {}}", "Did you mean 'capacity'?"),
        ("studies: {capacity: {attacks: [jpg_60]}}", "studies.capacity: Unknown attack"),
        (
            "models: {m: {recipe: 'baselines.llmzip.recipes:LoraRecipe', settings: {step: 1}}}",
            "models.m.settings: unknown key 'step'. Did you mean 'steps'?",
        ),
    ],
)
def test_a_mistake_is_named(tmp_path, text, words):
    with pytest.raises(LatentSealError, match=r"mine\.yaml") as refusal:
        load(tmp_path, text)
    assert words in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_numbers_and_encodings_are_read_as_people_mean_them(tmp_path, encoding):
    text = "description: café\r\ncorpora:\r\n  w: {source: 'asset:wikitext-103', test_fraction: 1e-4}\r\n"
    config = load(tmp_path, text, encoding).config
    assert (config.description, config.corpora["w"].test_fraction) == ("café", 0.0001)


def test_an_override_replaces_a_whole_key():
    assert list(load_config(find_config("default"), {"methods": ["llmzip-lite"]}).methods) == ["llmzip-lite"]


def test_an_unknown_experiment_suggests_the_near_one():
    with pytest.raises(LatentSealError, match="Did you mean 'coco-cpu'"):
        find_config("coco_cpu")


def test_a_renamed_method_is_a_stand_in(tmp_path):
    methods = load(tmp_path, "methods: {mine: {card: latentseal-released}}").methods
    assert methods["mine"].stands_in_for == "latentseal-released"


def test_an_optional_corpus_that_is_absent_is_left_out(tmp_path):
    text = "corpora: {a: {source: 'asset:wikipedia-openings'}, b: {source: nowhere.txt, optional: true}}"
    assert load(tmp_path, text).evaluated == ["a"]
