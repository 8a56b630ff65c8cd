import hashlib

import pytest

from latentseal.cards.registry import Registry
from latentseal.errors import LatentSealError
from latentseal.keys import expand_key
from latentseal.method import build_method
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
