"""Text to symbols and back, exactly, whatever the tokenizer drops or rewrites."""

import re
from functools import cached_property
from pathlib import Path

from tokenizers import Tokenizer

from latentseal.errors import LatentSealError
from latentseal.support.pretrained import read_config


def _byte_alphabet() -> dict[int, int]:
    """Byte-level BPE writes printable bytes as themselves, and the others from U+0100 on."""
    hidden = [*range(33), *range(127, 161), 173]
    return {256 + index: byte for index, byte in enumerate(hidden)}


def _read_tokenizer(model: Path) -> Tokenizer:
    if (model / "tokenizer.json").is_file():
        return Tokenizer.from_file(str(model / "tokenizer.json"))
    from transformers import AutoTokenizer

    try:
        return AutoTokenizer.from_pretrained(model, trust_remote_code=False).backend_tokenizer
    except (OSError, ValueError, AttributeError) as error:
        raise LatentSealError(f"{model} has no tokenizer that the tokenizers library can run.") from error


class Vocabulary:
    """The symbols are the model's tokens, then an escape for each byte, then `stop`."""

    def __init__(self, model: Path) -> None:
        config = read_config(model)
        config = config.get("text_config") or config
        self._tokenizer = _read_tokenizer(model)
        self._tokenizer.no_padding()
        self._tokenizer.no_truncation()
        self._tokenizer.encode_special_tokens = True
        self.size: int = config["vocab_size"]
        self.stop = self.size + 256
        end = config.get("eos_token_id") or 0
        self.end_token: int = end[0] if isinstance(end, list) else end
        self.pieces = self._spell_tokens() + [bytes([byte]) for byte in range(256)]
        self._longest = max(map(len, self.pieces))
        # SentencePiece puts a space before every text.
        self._lead = b" " if self._spell(self._tokenize("a")) == b" a" else b""
        start = config.get("bos_token_id")
        # A chat model expects a role after its start token; after a line break it expects prose.
        self.prompt = [self.end_token if start is None else start, *self._tokenize("\n")]

    @cached_property
    def _symbols(self) -> dict[bytes, int]:
        return {piece: symbol for symbol, piece in reversed(list(enumerate(self.pieces))) if piece}

    def _spell_tokens(self) -> list[bytes]:
        """Each token's bytes; none for special and unused tokens."""
        byte_level = "ByteLevel" in repr(self._tokenizer.decoder)
        alphabet = _byte_alphabet()
        added = self._tokenizer.get_added_tokens_decoder()
        pieces = [b""] * self.size
        for name, token in self._tokenizer.get_vocab().items():
            if token >= self.size or token == self.end_token or (token in added and added[token].special):
                continue
            if byte_level and token not in added:
                pieces[token] = name.translate(alphabet).encode("latin-1", "ignore")
            elif re.fullmatch("<0x[0-9A-F]{2}>", name):
                pieces[token] = bytes.fromhex(name[3:5])
            else:
                pieces[token] = name.replace("▁", " ").encode()
        return pieces

    def _tokenize(self, text: str) -> list[int]:
        tokens = self._tokenizer.encode(text, add_special_tokens=False).ids
        return [token for token in tokens if token < self.size and self.pieces[token]]

    def _spell(self, symbols: list[int]) -> bytes:
        return b"".join(self.pieces[symbol] for symbol in symbols)

    def encode(self, text: str) -> list[int]:
        """The tokenizer's tokens if they spell `text`, else the longest matching pieces in turn."""
        try:
            data = self._lead + text.encode() if text else b""
        except UnicodeEncodeError as error:
            raise LatentSealError(f"The message is not valid Unicode at character {error.start}.") from error
        if self._spell(symbols := self._tokenize(text)) == data:
            return symbols
        symbols, start = [], 0
        while start < len(data):
            pieces = (data[start : start + length] for length in range(self._longest, 0, -1))
            piece = next(piece for piece in pieces if piece in self._symbols)
            symbols.append(self._symbols[piece])
            start += len(piece)
        return symbols

    def decode(self, symbols: list[int]) -> tuple[str, bool]:
        """The whole characters that `symbols` begin with, and whether more symbols could add to them."""
        data = self._spell(symbols).removeprefix(self._lead)
        try:
            return data.decode(), True
        except UnicodeDecodeError as error:
            return data[: error.start].decode(), error.end == len(data)

    def model_input(self, symbol: int) -> int:
        """The token that the model reads for a symbol; it has none for an escape."""
        return symbol if symbol < self.size else self.prompt[-1]
