from pathlib import Path

import pytest

from latentseal.assets.entries import Installed, Wheel, entry
from latentseal.cards.references import find_references
from latentseal.cards.registry import AttackCard, MethodCard, Registry
from latentseal.contract import check_attack, check_method

HERE = Path(__file__).parent


def needs_only_pip(card):
    references = find_references([part.args for part in card.parts().values()])
    return all(
        kind == "asset" and isinstance(entry(name).source, Wheel | Installed) for kind, name in references
    )


def failures(outcomes):
    return {outcome.rule: outcome.problem for outcome in outcomes if not outcome.passed}


def toy(flaw):
    parts = {
        role: {"class": f"flawed:{role.title()}", "args": {"flaw": flaw}, "folder": HERE}
        for role in ("codec", "channel")
    }
    return MethodCard.model_validate({"name": "toy", "payload": {"kind": "bits", "size": 256}, **parts})


@pytest.mark.slow
@pytest.mark.parametrize(
    "card",
    [card for card in Registry().methods.values() if needs_only_pip(card)],
    ids=lambda card: card.name,
)
def test_every_method_that_needs_only_pip_keeps_the_contract(card):
    if missing := card.missing_modules():
        pytest.skip(f"needs {missing}")
    assert failures(check_method(card)) == {}


def test_a_sound_toy_passes_every_rule():
    assert [outcome.problem for outcome in check_method(toy(None))] == [None] * 11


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
        ("keyless", "the wrong key"),
        ("credulous", "unmarked images"),
        ("no-minimum", "a tiny cover"),
    ],
)
def test_each_rule_catches_its_flaw(flaw, rule):
    assert not next(outcome for outcome in check_method(toy(flaw)) if outcome.rule.startswith(rule)).passed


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
