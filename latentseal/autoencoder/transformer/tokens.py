"""Messages as tokens: ModernBERT's, or those learnt from a corpus."""

from collections.abc import Sequence
from pathlib import Path

import torch
from tokenizers import Tokenizer
from torch import Tensor

from latentseal.errors import LatentSealError

START, END, PAD = "[CLS]", "[SEP]", "[PAD]"
TOKENIZER_FILE = "tokenizer.json"


class MessageTokens:
    """The backbone's tokenizer, cutting at `limit` tokens of message."""

    def __init__(self, backbone: Path, limit: int) -> None:
        if not (path := backbone / TOKENIZER_FILE).is_file():
            raise LatentSealError(f"{backbone} is not a ModernBERT folder: it has no tokenizer.json.")
        try:
            self._tokenizer = Tokenizer.from_file(str(path))
        except Exception as error:  # tokenizers raises nothing narrower
            raise LatentSealError(f"{path} is damaged: {error}") from error
        self._tokenizer.no_padding()
        self._tokenizer.enable_truncation(limit)
        # A message that says "[SEP]" is spelled out, and does not end there.
        self._tokenizer.encode_special_tokens = True
        start, end, pad = map(self._tokenizer.token_to_id, (START, END, PAD))
        if start is None or end is None or pad is None:
            raise LatentSealError(f"{path} is not ModernBERT's: it lacks {START}, {END} or {PAD}.")
        self.start, self.end, self.pad = start, end, pad
        self.vocabulary = self._tokenizer.get_vocab_size()
        self.steps = limit + 1  # To decode the longest message and its end token.

    def save(self, folder: Path) -> None:
        self._tokenizer.save(str(folder / TOKENIZER_FILE), pretty=False)

    def encode(self, texts: Sequence[str]) -> Tensor:
        """(batch, longest): the start token, the message, the end token, padding."""
        return self.frame(self.spell(texts))

    def spell(self, texts: Sequence[str]) -> list[list[int]]:
        encodings = self._tokenizer.encode_batch_fast(list(map(_encodable, texts)), add_special_tokens=False)
        return [encoding.ids for encoding in encodings]

    def frame(self, messages: Sequence[list[int]]) -> Tensor:
        rows = [[self.start, *message, self.end] for message in messages]
        longest = max(map(len, rows))
        return torch.tensor([row + [self.pad] * (longest - len(row)) for row in rows])

    def decode(self, tokens: Tensor) -> list[str]:
        return self._tokenizer.decode_batch(tokens.tolist(), skip_special_tokens=True)

    def prefixes(self, text: str) -> list[str]:
        """The prefixes that end with one of the tokens within the limit, longest first."""
        offsets = self._tokenizer.encode(_encodable(text), add_special_tokens=False).offsets
        return [text[:end] for end in sorted({end for _, end in offsets}, reverse=True)]


def _encodable(text: str) -> str:
    """Lone surrogates, which the tokenizer refuses, become question marks."""
    return text.encode(errors="replace").decode()
