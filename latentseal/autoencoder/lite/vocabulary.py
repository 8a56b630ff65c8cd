"""A byte-level BPE vocabulary: every UTF-8 text has tokens, and nothing is normalised."""

import json
from collections.abc import Iterable, Sequence
from typing import Self

from tokenizers import Tokenizer

from latentseal.autoencoder.bpe import learn_bpe


class Vocabulary:
    def __init__(self, definition: str) -> None:
        """`definition` is the content of a tokenizer.json."""
        self.definition = definition
        try:
            self._tokenizer = Tokenizer.from_str(definition)
        except Exception as error:  # The library raises nothing narrower.
            raise ValueError(f"the tokenizer is damaged ({error})") from error
        self.size: int = self._tokenizer.get_vocab_size()

    @classmethod
    def learn(cls, texts: Iterable[str], size: int) -> Self:
        tokenizer = learn_bpe(map(_spaced, texts), size, min_frequency=2)
        return cls(tokenizer.to_str())

    def renumbered(self, order: Iterable[int]) -> Self:
        """The same tokens, numbered as they come in `order`."""
        content = json.loads(self.definition)
        content["model"]["vocab"] = {self._tokenizer.id_to_token(old): new for new, old in enumerate(order)}
        return type(self)(json.dumps(content, separators=(",", ":")))

    def tokens(self, text: str) -> list[int]:
        return self._tokenizer.encode(_spaced(text)).ids

    def text(self, tokens: Sequence[int]) -> str:
        """Bytes that are not UTF-8 become U+FFFD."""
        return self._tokenizer.decode(tokens).removeprefix(" ")


def _spaced(text: str) -> str:
    """With a space in front, the first word takes the tokens that it has anywhere else."""
    return text and f" {text}"
