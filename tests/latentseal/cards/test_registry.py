import hashlib

import pytest

from latentseal.cards.building import build_method
from latentseal.cards.registry import Registry, read_card
from latentseal.cards.schema import Card, Part
from latentseal.errors import LatentSealError
from latentseal.keys import expand_key
from latentseal.support.files import atomic_path

BIT_CHANNEL = 'payload: {kind: bits, size: 100}\nchannel: {class: "mine:Channel"}\n'


def test_a_bit_channel_gets_llmzip_and_joins_every_experiment(tmp_path):
    (tmp_path / "mine.yaml").write_text(BIT_CHANNEL)
    registry = Registry([tmp_path])
    assert registry.method("mine").codec == registry.method("llmzip-lite").codec
    assert registry.method("mine").joins("coco-cpu")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("llmzip-lite", BIT_CHANNEL, "is taken"),
        ("mine", BIT_CHANNEL + "chanel: 1", "Did you mean 'channel'"),
        ("mine", 'channel: {class: "mine:Channel"}', "payload"),
        ("mine", BIT_CHANNEL.replace(":Channel", ""), "channel.class"),
    ],
)
def test_a_bad_card_is_named(tmp_path, name, text, words):
    (tmp_path / f"{name}.yaml").write_text(text)
    with pytest.raises(LatentSealError, match=rf"{name}\.yaml: .*{words}"):
        Registry([tmp_path])


def test_a_missing_extra_is_named_with_its_command(tmp_path):
    (tmp_path / "mine.yaml").write_text(BIT_CHANNEL + "requires: [not_installed]\ninstall: pip install it")
    with pytest.raises(LatentSealError, match=r"needs not_installed\. Install with: pip install it"):
        build_method(Registry([tmp_path]).method("mine"))


def test_key_expansion_is_shake_256_of_the_composed_key():
    expected = hashlib.shake_256(b"latentseal\0purpose\0caf\xc3\xa9").digest(40)
    assert expand_key("cafe\u0301", "purpose", 40) == expand_key(b"caf\xc3\xa9", "purpose", 40) == expected


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(OSError, match="disk full"), atomic_path(tmp_path / "file") as scratch:
        scratch.write_text("ne")
        raise OSError("disk full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("attack: {command: 'tool {in} {out}'}", "list of words"),
        ("attack: {command: [tool, {in}, {out}]}", "put quotes"),
        ("attack: {command: [tool, '{in}', '{outt}']}", "Did you mean 'out'"),
        ("attack: {command: [tool, '{in}']}", "must name {out}"),
        ("attack: {command: [tool, '{in}', '{out}', '{key}']}", "has no {key}"),
        ("attack: {command: [tool, '{in}', '{out}'], args: {seed: 1}}", "cannot set 'seed'"),
        ("attack: {command: ['{in}', '{out}']}", "start with a program"),
        ("attack: {command: [tool, '{in}', '{out}'], class: 'a:B'}", "either `class` or `command`"),
        ("attack: {class: 'a:B', timeout: 5}", "`timeout` needs"),
        ("method: {command: [tool, '{in}', '{out}']}", "`embed`, `extract`"),
        ("payload: {kind: bits, size: 8}\nchannel: {command: [tool, '{in}', '{out}']}", "only a whole"),
        (
            "method: {command: {embed: &a [tool, '{in}', '{out}', '{messages}'], extract: *a, max_bytes: 9}}",
            "extract command has no {messages}",
        ),
    ],
)
def test_a_bad_command_is_refused(tmp_path, text, words):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(LatentSealError, match=words):
        read_card(tmp_path / "mine.yaml")


def test_a_parts_json_has_only_the_outside_keys_that_are_set():
    for given in ({"class": "a:B"}, {"command": ["tool", "{in}", "{out}"], "timeout": 2}):
        dumped = Part.model_validate(given).model_dump(mode="json", by_alias=True)
        assert dumped == given | {"args": {}, "folder": None, "gpu": False}


def test_a_broken_card_can_be_ignored(tmp_path):
    (tmp_path / "draft.yaml").write_text("channel: [")
    (tmp_path / "mine.yaml").write_text(BIT_CHANNEL)
    assert "mine" in Registry([tmp_path], ignore=lambda stem: True).methods
    with pytest.raises(LatentSealError, match="draft"):
        Registry([tmp_path], ignore=lambda stem: stem == "mine")


def test_a_namespace_does_not_pass_for_a_package_in_it(tmp_path, monkeypatch):
    (tmp_path / "some_vendor").mkdir()
    (tmp_path / "some_vendor/here.py").write_text("raise SystemExit")
    monkeypatch.syspath_prepend(tmp_path)
    card = Card(name="mine", requires=["some_vendor.here.inner", "some_vendor.absent"])
    assert card.missing_modules() == ["some_vendor.absent"]
