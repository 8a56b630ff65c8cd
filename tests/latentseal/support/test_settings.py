from pathlib import Path

import pytest

from latentseal.bench.config import Config
from latentseal.cards.schema import MethodCard, Part
from latentseal.errors import LatentSealError
from latentseal.support.settings import Settings
from latentseal.support.yamlfile import check


class Numbers(Settings):
    levels: tuple[float, ...] = ()
    by_name: dict[str, list[int]] | None = None
    either: int | bool = 0


@pytest.mark.parametrize(
    ("model", "content", "key"),
    [
        (Config, {"pairs": True}, "pairs"),
        (Config, {"seed": False}, "seed"),
        (Config, {"corpora": {"a": {"source": "a", "max_test": True}}}, "corpora.a: max_test"),
        (
            MethodCard,
            {"name": "a", "channel": {"class": "a:B"}, "payload": {"kind": "bits", "size": True}},
            "size",
        ),
        (Numbers, {"levels": [0.5, True]}, "levels"),
        (Numbers, {"by_name": {"a": [False]}}, "by_name.a"),
    ],
)
def test_a_boolean_is_no_number(model, content, key):
    with pytest.raises(LatentSealError, match=f"{key}: expected a number"):
        check(model, content, "a.yaml")


def test_a_boolean_stays_where_one_is_allowed():
    assert check(Numbers, {"either": True}, "").either is True
    part = check(Part, {"class": "a:B", "args": {"steps": 3, "fast": False}}, "")
    assert part.with_args({"fast": True}, "here").args["fast"] is True
    with pytest.raises(LatentSealError, match=r"here\.steps: expected a number"):
        part.with_args({"steps": True}, "here")


def test_the_home_folder_is_spelt_out_in_every_path(monkeypatch):
    monkeypatch.setenv("HOME", "/home/ann")
    content = {
        "description": "~/a",
        "tokenizer": "~/a",
        "sbert": "~/a",
        "data": "~/a",
        "plugins": ["~/a"],
        "assets": {"minilm": "~/a"},
        "covers": {"test": {"sources": ["~/a"]}},
        "corpora": {"c": {"source": "~/a"}},
        "models": {"m": {"recipe": "a:B", "settings": {"from": ["~/a"]}}},
        "methods": {"m": {"codec": {"x": "~/a"}}},
    }
    config = check(Config, content, "")
    assert config.description == "~/a"
    assert config.model_dump_json().count('"/home/ann/a"') == 9
    part = check(Part, {"class": "a:B", "folder": "~", "args": {"weights": "~/w", "about": "~5 dB"}}, "")
    assert (part.folder, part.args) == (Path("/home/ann"), {"weights": "/home/ann/w", "about": "~5 dB"})
