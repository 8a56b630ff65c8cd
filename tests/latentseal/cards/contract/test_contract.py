import operator
from pathlib import Path

import pytest
from PIL import Image

from latentseal import embed, extract
from latentseal.assets.entries import Packaged, entry
from latentseal.cards.contract import check_attack, check_method
from latentseal.cards.references import find_references
from latentseal.cards.registry import Registry, read_card
from latentseal.cards.schema import AttackCard, MethodCard
from latentseal.errors import LatentSealError
from latentseal.protocols import PayloadSpec

HERE = Path(__file__).parent
ALWAYS_CHECKED = ("latentseal-lite",)  # the guide's own baseline takes LLMZip through every rule


def needs_only_pip(card):
    references = find_references([part.args for part in card.parts().values()])
    return all(kind == "asset" and isinstance(entry(name).source, Packaged) for kind, name in references)


def failures(outcomes):
    return {outcome.rule: outcome.problem for outcome in outcomes if not outcome.passed}


def toy(flaw, roles=("codec", "channel")):
    parts = {
        role: {"class": f"flawed:{role.title()}", "args": {"flaw": flaw}, "folder": HERE} for role in roles
    }
    return MethodCard.model_validate({"name": "toy", "payload": {"kind": "bits", "size": 256}, **parts})


@pytest.fixture
def few_processes(flaw, monkeypatch):
    """A new process takes a second to start, and only one flaw needs it."""
    if flaw != "remembering":
        for module in ("method", "channel"):
            monkeypatch.setattr(f"latentseal.cards.contract.{module}.in_new_process", operator.call)


@pytest.mark.slow
@pytest.mark.parametrize(
    "card",
    [
        pytest.param(card, marks=() if card.name in ALWAYS_CHECKED else pytest.mark.full)
        for card in Registry().methods.values()
        if needs_only_pip(card)
    ],
    ids=lambda card: card.name,
)
def test_every_method_that_needs_only_pip_keeps_the_contract(card):
    if missing := card.missing_modules():
        pytest.skip(f"needs {missing}")
    assert failures(check_method(card)) == {}


def test_a_sound_toy_passes_every_rule():
    assert [outcome.problem for outcome in check_method(toy(None))] == [None] * 12


@pytest.mark.parametrize(
    ("flaw", "rule"),
    [
        ("lowercase", "fit returns"),
        ("zero-one", "the codec makes"),
        ("brittle", "the codec decodes"),
        ("unit-scale", "embed marks"),
        ("cropping", "embed marks"),
        ("in-place", "embed marks"),
        ("probabilities", "the channel returns"),
        ("unseeded", "embed gives the same"),
        ("inverted", "at least half"),
        ("remembering", "a new process"),
        ("remembering", "no image's result"),
        ("keyless", "the wrong key"),
        ("credulous", "unmarked images"),
        ("no-minimum", "a tiny cover"),
    ],
)
@pytest.mark.usefixtures("few_processes")
def test_each_rule_catches_its_flaw(flaw, rule):
    assert not next(outcome for outcome in check_method(toy(flaw)) if outcome.rule.startswith(rule)).passed


@pytest.mark.parametrize(
    ("flaw", "rule"),
    [
        ("unit-scale", "embed marks"),
        ("probabilities", "the channel returns"),
        ("short", "the channel returns"),
        ("unseeded", "embed gives the same"),
        ("inverted", "unattacked payloads"),
        ("remembering", "a new process"),
        ("normalising", "unmarked images"),
        ("no-minimum", "a tiny cover"),
    ],
)
@pytest.mark.usefixtures("few_processes")
def test_each_rule_of_a_bare_channel_catches_its_flaw(flaw, rule):
    assert next(
        outcome for outcome in check_method(toy(flaw, ["channel"])) if not outcome.passed
    ).rule.startswith(rule)


@pytest.mark.parametrize("kind", ["bits", "vector"])
def test_a_sound_bare_channel_passes_every_rule(kind):
    card = toy(None, ["channel"])
    card = card.model_copy(update={"payload": PayloadSpec(kind, 256)})
    assert [outcome.problem for outcome in check_method(card)] == [None] * 8


def test_a_small_card_without_a_codec_keeps_llmzip_but_is_checked_offline(tmp_path, monkeypatch):
    monkeypatch.setenv("LATENTSEAL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.delenv("LATENTSEAL_DATA", raising=False)
    monkeypatch.syspath_prepend(HERE)
    text = "payload: {kind: bits, size: 32}\nchannel: {class: 'flawed:Stripes'}\n"
    (tmp_path / "small.yaml").write_text(text)
    card = read_card(tmp_path / "small.yaml")
    assert card.carries_text
    assert card.codec == Registry().method("llmzip-lite").codec
    assert [outcome.problem for outcome in check_method(card)] == [None] * 8
    assert not (tmp_path / "cache").exists()


def test_a_bare_channel_refuses_text():
    assert not Registry().method("rivagan").carries_text
    photo = Image.new("RGB", (300, 300))
    with pytest.raises(LatentSealError, match="'rivagan' is a bare channel"):
        embed(photo, "hi", key="key", method="rivagan")
    with pytest.raises(LatentSealError, match="'rivagan' is a bare channel"):
        extract(photo, key="key", method="rivagan")


@pytest.mark.parametrize(
    ("name", "result", "rule"),
    [
        ("floats", "image / 2", "it returns an 8-bit RGB array"),
        ("unseeded", "numpy.random.default_rng().permutation(image)", "the same seed gives the same image"),
    ],
)
def test_a_flawed_attack_is_caught(tmp_path, name, result, rule):
    (tmp_path / f"{name}_attack.py").write_text(f"import numpy\nAttack = lambda: lambda image, rng: {result}")
    card = AttackCard.model_validate(
        {"name": name, "attack": {"class": f"{name}_attack:Attack", "folder": tmp_path}}
    )
    assert list(failures(check_attack(card))) == [rule]
