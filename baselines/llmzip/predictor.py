"""Integer frequencies of the next symbol, for many messages at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from baselines.llmzip import exact, kernels
from baselines.llmzip.checkpoint import Checkpoint
from baselines.llmzip.engines import EXACT_BY_DEFAULT, Engine
from baselines.llmzip.vocabulary import Vocabulary
from latentseal.support.pretrained import read_config, wrong_architecture

_WINDOW = 256
_BATCH = 128
_BATCH_TOKENS = 4096
"""Long prefixes go in smaller batches, which bounds the key-value cache."""
_SWEEP_TOKENS = 48
"""A small batch is filled to so many rows with symbols that are known ahead."""
_USUAL_LENGTH = 30
_ESCAPE_FREQUENCY = 64
_UNTUNED_SHARPNESS = 0.9
"""A model is too sure of itself on text unlike its own."""


class Model(Protocol):
    def step(self, states: Sequence[Any], tokens: Sequence[int]) -> tuple[NDArray[np.float32], list[Any]]:
        """The logits and the state after one more token each. An empty prefix has the state None."""


class Cursor(Protocol):
    """A message being written or read."""

    def advance(self, cumulative: NDArray[np.int64]) -> int | None:
        """Take one symbol under these summed frequencies; None when no other will follow."""

    def upcoming(self, count: int) -> list[int]:
        """Up to `count` symbols that `advance` is likely to return next; it may only end sooner."""


class _Branch(NamedTuple):
    """The messages that share `length` symbols, of which the model has yet to read the last."""

    state: Any
    symbol: int
    length: int
    cursors: list[Cursor]


def load_model(model: Path, adapter: Path | None, window: int, engine: Engine = "auto") -> Model:
    config = read_config(model)
    is_wanted = engine == "exact" or config.get("model_type") in EXACT_BY_DEFAULT
    if (
        is_wanted
        and exact.is_supported(config)
        and (weights := Checkpoint(model, adapter)).has_plain_adapter()
    ):
        return exact.ExactModel(config, weights, window)
    if engine == "exact":
        needed = "the exact engine runs only the usual 'llama', 'opt' and 'gpt2', with a plain LoRA or none"
        raise wrong_architecture(model, f"{needed}; set `engine: auto`")
    from baselines.llmzip.generic import GenericModel

    return GenericModel(model, adapter)


def _stop_odds(length: int, last_piece: bytes) -> tuple[int, int]:
    """The odds of stopping that are added to the model's own, which are near zero unless it is tuned."""
    if length == _USUAL_LENGTH or last_piece.endswith((b".", b"!", b"?")):
        return 2, 1
    if length < _USUAL_LENGTH:
        return 1, 63
    return 1, 15


class Predictor:
    def __init__(self, model: Path, adapter: Path | None, engine: Engine = "auto") -> None:
        config = read_config(model)
        window = min(_WINDOW, config.get("max_position_embeddings") or config.get("n_positions") or _WINDOW)
        self._model = load_model(model, adapter, window, engine)
        self.vocabulary = Vocabulary(model)
        self._sharpness = np.float32(1 if adapter else _UNTUNED_SHARPNESS)
        self._span = window - len(self.vocabulary.prompt)
        self._start = None
        for token in self.vocabulary.prompt[:-1]:
            _, (self._start,) = self._model.step([self._start], [token])
        self._unused = np.flatnonzero([not piece for piece in self.vocabulary.pieces])
        self._frequencies = np.full(self.vocabulary.stop + 1, _ESCAPE_FREQUENCY, np.int32)
        self._frequencies[-1] = 0
        self._cumulative = np.zeros(self.vocabulary.stop + 2, np.int64)

    def _summed_frequencies(self, logits: NDArray[np.float32], symbol: int, length: int) -> NDArray[np.int64]:
        logits = logits[: self.vocabulary.size]
        kernels.count_frequencies(logits, logits.max(), self._sharpness, self._frequencies)
        end = int(self._frequencies[self.vocabulary.end_token])
        self._frequencies[self._unused] = 0
        kernels.accumulate(self._frequencies, self._cumulative)
        stop, go_on = _stop_odds(length, self.vocabulary.pieces[symbol])
        self._cumulative[-1] += end + int(self._cumulative[-1]) * stop // go_on
        return self._cumulative

    def _known_run(self, branch: _Branch, most: int) -> list[int]:
        """The branch's symbol, then those on which its cursors agree, as far as the window's end."""
        count = min(most, self._span - branch.length % self._span) - 1
        columns = zip(*(cursor.upcoming(count) for cursor in branch.cursors), strict=False)
        return [branch.symbol, *(same[0] for same in takewhile(lambda c: len(set(c)) == 1, columns))]

    def _read(self, batch: list[_Branch]) -> Iterator[list[tuple[int, NDArray[np.float32], Any]]]:
        """Run the model, and give each branch its symbols, each with the logits and the state after it."""
        model, states = self._model, [branch.state for branch in batch]
        if isinstance(model, exact.ExactModel):
            runs = [self._known_run(branch, max(1, _SWEEP_TOKENS // len(batch))) for branch in batch]
            logits, states = model.read(states, [[*map(self.vocabulary.model_input, run)] for run in runs])
        else:
            runs = [[branch.symbol] for branch in batch]
            logits, states = model.step(states, [self.vocabulary.model_input(run[0]) for run in runs])
        rows = zip(chain(*runs), logits, states, strict=True)
        return (list(islice(rows, len(run))) for run in runs)

    def _follow(self, branch: _Branch, rows: list[tuple[int, NDArray[np.float32], Any]]) -> list[_Branch]:
        """Advance the branch's cursors through the rows. Those that go on form new branches."""
        cursors, length = branch.cursors, branch.length
        for symbol, logits, _ in rows:
            cumulative = self._summed_frequencies(logits, symbol, length)
            followers = defaultdict(list)
            for cursor in cursors:
                if (following := cursor.advance(cumulative)) is not None:
                    followers[following].append(cursor)
            if not followers:
                return []
            cursors, length = list(chain(*followers.values())), length + 1
        context = rows[-1][2] if length % self._span else self._start  # A full window starts afresh.
        return [_Branch(context, symbol, length, group) for symbol, group in followers.items()]

    def run(self, cursors: Sequence[Cursor]) -> None:
        """Advance every cursor to its end, depth first, running the model once per distinct prefix."""
        pending = [_Branch(self._start, self.vocabulary.prompt[-1], 0, list(cursors))] if cursors else []
        with tqdm(
            total=len(cursors), desc="LLMZip", unit="message", delay=10, leave=False, disable=len(cursors) < 2
        ) as progress:
            while pending:
                pending.sort(key=lambda branch: branch.length)
                count = min(_BATCH, _BATCH_TOKENS // min(pending[-1].length + 1, self._span))
                batch, pending = pending[-count:], pending[:-count]
                for branch, rows in zip(batch, self._read(batch), strict=True):
                    pending += (grown := self._follow(branch, rows))
                    progress.update(len(branch.cursors) - sum(len(new.cursors) for new in grown))
