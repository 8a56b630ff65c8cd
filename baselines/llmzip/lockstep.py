"""LLMZip as it is usually run, for timing it on the device of a rival decoder.

The model runs in float32 through transformers, a whole batch in step over one key-value cache. Frequencies
are summed and searched on the device, so that only a few integers a message cross to the host at each step.
Float logits change with the batch and the device, so a codeword can be read only in the batch that it was
written in, on the same device. Marks use `Compressor`.
"""

from collections.abc import Generator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from baselines.llmzip.arithmetic import Bits, Interval
from baselines.llmzip.generic import cache_argument
from baselines.llmzip.loading import load_network
from baselines.llmzip.vocabulary import Vocabulary
from latentseal.errors import LatentSealError

_LARGEST_FREQUENCY = 2**30
_MOST_STEPS = 1024


class LockstepCoder:
    """The model's end token closes a message. A finished row stays in the batch, so that no shape changes."""

    def __init__(self, model: Path, adapter: Path | None, device: torch.device | str) -> None:
        self._vocabulary, self._device = Vocabulary(model), device
        self._network = load_network(model, adapter, torch.float32).to(device)
        if (name := cache_argument(self._network)) is None:
            raise LatentSealError(f"{model} has no plain key-value cache, so it cannot be timed in torch.")
        self._cache_argument = name
        window = getattr(self._network.config, "max_position_embeddings", _MOST_STEPS)
        self._steps = min(window, _MOST_STEPS) - len(self._vocabulary.prompt)

    @torch.inference_mode()
    def compress(self, texts: Sequence[str]) -> list[Bits]:
        end = self._vocabulary.end_token
        messages = [[*self._vocabulary.encode(text), end] for text in texts]
        if (steps := max(map(len, messages))) > self._steps:
            raise LatentSealError(f"A timed message has {steps} tokens; the model reads {self._steps}.")
        padded = [message + [end] * (steps - len(message)) for message in messages]
        intervals, model = [Interval()] * len(texts), self._predictions(len(texts))
        symbols = None
        for step, column in enumerate(torch.tensor(padded, device=self._device).T):
            cumulative, symbols = model.send(symbols), column[:, None]
            for row, (_, *share) in enumerate(_shares(cumulative, symbols)):
                if step < len(messages[row]):
                    intervals[row] = intervals[row].narrow(np.array(share), 0)
        return [interval.codeword() for interval in intervals]

    @torch.inference_mode()
    def decompress(self, words: Sequence[Bits]) -> list[str]:
        end = self._vocabulary.end_token
        messages: list[list[int]] = [[] for _ in words]
        going, model = dict.fromkeys(range(len(words)), Interval()), self._predictions(len(words))
        symbols = None
        for _ in range(self._steps):
            cumulative = model.send(symbols)
            places = [
                min(going[row].place(total, words[row]), total - 1) if row in going else -1
                for row, total in enumerate(cumulative[:, -1].tolist())
            ]
            wanted = torch.tensor(places, device=self._device)[:, None]
            symbols = (torch.searchsorted(cumulative, wanted, right=True) - 1).masked_fill(wanted < 0, end)
            for row, (symbol, *share) in enumerate(_shares(cumulative, symbols)):
                if symbol == end:
                    going.pop(row, None)
                else:
                    going[row] = going[row].narrow(np.array(share), 0)
                    messages[row].append(symbol)
            if not going:
                break
        return [self._vocabulary.decode(message)[0] for message in messages]

    @torch.inference_mode()
    def generate(self, texts: Sequence[str]) -> Tensor:
        """transformers' own greedy loop, for as many steps as reading `texts` takes. It decodes nothing."""
        steps = 1 + max(len(self._vocabulary.encode(text)) for text in texts)
        prompt = torch.tensor([self._vocabulary.prompt] * len(texts), device=self._device)
        return self._network.generate(
            prompt, attention_mask=torch.ones_like(prompt), do_sample=False, max_new_tokens=steps,
            eos_token_id=[], pad_token_id=self._vocabulary.end_token,
        )[:, prompt.shape[1] :]  # fmt: skip

    def _predictions(self, count: int) -> Generator[Tensor, Tensor | None, None]:
        """Each row's summed frequencies, from zero. Send None, and then a column of symbols each time."""
        size, prompt = self._vocabulary.size, self._vocabulary.prompt
        tokens, cache = torch.tensor([prompt] * count, device=self._device), None
        while True:
            output = self._network(tokens, use_cache=True, **{self._cache_argument: cache})
            logits, cache = output.logits[:, -1, :size], output[self._cache_argument]
            frequencies = (logits.softmax(1) * _LARGEST_FREQUENCY).long() + 1
            with_escapes = functional.pad(frequencies, (0, self._vocabulary.stop - size), value=1)
            symbols = yield functional.pad(with_escapes.cumsum(1), (1, 0))
            assert symbols is not None
            tokens = symbols.masked_fill(symbols >= size, prompt[-1])


def _shares(cumulative: Tensor, symbols: Tensor) -> list[list[int]]:
    """Fetch, in one transfer, each row's symbol, where its share starts and ends, and the total."""
    ends = cumulative.gather(1, torch.cat([symbols, symbols + 1], 1))
    return torch.cat([symbols, ends, cumulative[:, -1:]], 1).tolist()
