"""Messages as ModernBERT's tokens."""

from collections.abc import Sequence
from pathlib import Path

import torch
from tokenizers import Tokenizer
from torch import Tensor

from latentseal.errors import LatentSealError

START, END, PAD = "[CLS]", "[SEP]", "[PAD]"


class MessageTokens:
    """The backbone's tokenizer, cutting at `limit` tokens of message."""

    def __init__(self, backbone: Path, limit: int) -> None:
        if not (path := backbone / "tokenizer.json").is_file():
            raise LatentSealError(f"{backbone} is not a ModernBERT folder: it has no tokenizer.json.")
        self._tokenizer = Tokenizer.from_file(str(path))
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

    def encode(self, texts: Sequence[str]) -> Tensor:
        """(batch, longest): the start token, the message, the end token, padding."""
        encodings = self._tokenizer.encode_batch_fast(list(map(_encodable, texts)), add_special_tokens=False)
        rows = [[self.start, *encoding.ids, self.end] for encoding in encodings]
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
