"""Photos sealed by earlier releases must stay readable. If this fails, mend the reader, never the photos."""

import json
from pathlib import Path

import pytest

import latentseal
from latentseal.cards.registry import Registry

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    "card", [card for card in Registry().methods.values() if card.format_version], ids=lambda card: card.name
)
def test_every_promised_format_has_a_frozen_set(card):
    manifest = HERE / f"{card.name}-v{card.format_version}" / "manifest.json"
    assert manifest.is_file(), "run tests/marks/make_marks.py, and commit what it writes"


@pytest.mark.parametrize("path", sorted(HERE.glob("*/manifest.json")), ids=lambda path: path.parent.name)
def test_frozen_photos_still_read(path):
    manifest = json.loads(path.read_text("utf-8"))
    if missing := Registry().method(manifest["method"]).missing_modules():
        pytest.skip(f"needs {missing}")
    assert manifest["photos"]
    for photo in manifest["photos"]:
        found = latentseal.extract(
            path.parent / photo["file"], key=manifest["key"], method=manifest["method"]
        )
        assert (found.text, found.trusted) == (photo["text"], True)


@pytest.mark.parametrize("name", ["bigram-ecc-v2", "latentseal-lite-v1", "latentseal-lite-v2"])
def test_the_marks_of_every_default_read_with_no_method_named(name):
    manifest = json.loads((HERE / name / "manifest.json").read_text("utf-8"))
    for photo in manifest["photos"]:
        found = latentseal.extract(HERE / name / photo["file"], key=manifest["key"])
        assert (found.text, found.trusted) == (photo["text"], True)
