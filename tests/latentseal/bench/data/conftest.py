import pytest

from latentseal.miniatures.data import MiniTokenizer


@pytest.fixture(scope="session")
def tokenizer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tokenizer")
    MiniTokenizer().build(folder, folder)
    return folder


@pytest.fixture(scope="session")
def token_ids(tokenizer):
    from tokenizers import Tokenizer

    loaded = Tokenizer.from_file(str(tokenizer / "tokenizer.json"))
    return lambda text: loaded.encode(text, add_special_tokens=False).ids
