"""The lite autoencoder: tokens to slots of a unit vector, and back by search."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load_file, save

from latentseal.autoencoder.lite.codebook import Codebook
from latentseal.autoencoder.lite.prior import Bigram, ShortPrior
from latentseal.autoencoder.lite.search import Search
from latentseal.autoencoder.lite.vocabulary import Vocabulary
from latentseal.protocols import Payloads

WEIGHTS_FILE = "model.safetensors"
TOKENIZER_FILE = "tokenizer.json"
SHORT_PRIOR_FILE = "short_prior.safetensors"
BEAM = 32
"""How many hypotheses the search extends from each cell when in doubt; otherwise a quarter of it."""

_CLEAN = 1 - 1e-6
"""The highest cosine that the search assumes."""
_NEARLY_CLEAN = 0.99
_QUICK_BEAM = 2
_REFINEMENTS = 2
_LAYOUTS_TRIED = 3
_HEADER_SLACK = 9.0
"""A layout is tried if its header is within this many nats of the best."""
_CONVINCING = 15.0
"""Evidence, in nats, that ends the search for another layout."""
_DOUBTFUL = 10.0
"""A margin, in nats, below which the search widens."""
_LONGEST_TOKEN = 32
"""Characters, generously: bounds the work that `fit` spends on a very long text."""
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


class Reading(NamedTuple):
    tokens: list[int]
    layout: int
    assumed_cosine: float
    beam: int
    cosine: float
    """Between the latent and what these tokens would have sent."""
    evidence: float
    """Roughly the log-odds of these tokens against pure noise."""
    margin: float
    """The log-odds of these tokens against the best rival that the search met."""


class LiteAutoencoder:
    def __init__(
        self,
        vocabulary: Vocabulary,
        codebook: Codebook,
        prior: Bigram,
        beam: int = BEAM,
        short: ShortPrior | None = None,
    ) -> None:
        self.vocabulary, self.codebook, self.prior, self.beam = vocabulary, codebook, prior, beam
        self.short = short
        self._search = Search(codebook, prior)

    def count_lengths(self) -> int:
        """How many numbers of tokens a text can have, summed over the priors."""
        longest = [self.codebook.layouts[-1], *([self.short.cells] if self.short else [])]
        return sum(cells // self.codebook.cells[0] + 1 for cells in longest)

    @classmethod
    def load(cls, folder: Path, beam: int = BEAM) -> Self:
        arrays, short = _load_arrays(folder / WEIGHTS_FILE), None
        codebook = Codebook(*(arrays[name] for name in Codebook._fields))
        prior = Bigram(*(arrays[name] for name in Bigram._fields))
        if (folder / SHORT_PRIOR_FILE).exists():
            arrays = _load_arrays(folder / SHORT_PRIOR_FILE)
            short = ShortPrior(arrays["cells"].item(), Bigram(*(arrays[name] for name in Bigram._fields)))
        return cls(Vocabulary((folder / TOKENIZER_FILE).read_text("utf-8")), codebook, prior, beam, short)

    def save(self, folder: Path) -> None:
        _save_arrays(self.codebook._asdict() | self.prior._asdict(), folder / WEIGHTS_FILE)
        (folder / TOKENIZER_FILE).write_text(self.vocabulary.definition, "utf-8")
        if self.short:
            cells = np.array([self.short.cells], np.int32)
            _save_arrays({"cells": cells} | self.short.bigram._asdict(), folder / SHORT_PRIOR_FILE)

    def prior_for(self, layout: int | None) -> Bigram:
        """`layout` is None for a text that fits none."""
        if self.short and layout is not None and self.codebook.layouts[layout] <= self.short.cells:
            return self.short.bigram
        return self.prior

    def surprisal(self, text: str) -> float:
        tokens = self.vocabulary.tokens(text)
        return self.prior_for(self.codebook.layout_for(tokens)).surprisal(tokens)

    def fit(self, text: str) -> str:
        room = int(self.codebook.layouts[-1])
        text = _LONE_SURROGATE.split(text[: room * _LONGEST_TOKEN], maxsplit=1)[0]
        tokens = self.vocabulary.tokens(text)
        # A longer prefix can take fewer cells than a shorter one, so count down from safely past the limit.
        overflow = int(np.cumsum(self.codebook.cells[tokens]).searchsorted(room))
        text = text[: len(self.vocabulary.text(tokens[:overflow])) + _LONGEST_TOKEN]
        while text and ((latent := self._whole(text)) is None or self.decode(latent[None]) != [text]):
            text = text[:-1]
        return text

    def encode(self, texts: Sequence[str]) -> Payloads:
        latents = np.empty((len(texts), self.codebook.dimension), np.float32)
        # A batch often repeats itself: a message is judged once for each attack that it came through.
        first_rows: dict[str, int] = {}
        for row, text in enumerate(texts):
            first = first_rows.setdefault(text, row)
            whole = self._whole(text) if first == row else latents[first]
            latents[row] = self._whole(self.fit(text)) if whole is None else whole
        return latents

    def decode(self, latents: Payloads) -> list[str]:
        distinct = {latent.tobytes(): latent for latent in latents}
        texts = {key: self.vocabulary.text(self.read(latent).tokens) for key, latent in distinct.items()}
        return [texts[latent.tobytes()] for latent in latents]

    def read(self, latent: NDArray) -> Reading:
        """The likeliest message, knowing neither its layout nor the noise."""
        header_cosines = self.codebook.header_cosines(latent)
        first, *others = np.argsort(-header_cosines, kind="stable")[:_LAYOUTS_TRIED].tolist()
        # A quick pass finds a clean message, and tells roughly how noisy any other is.
        guess = float(np.clip(header_cosines[first], _NEARLY_CLEAN, _CLEAN))
        quick = self._attempt(latent, first, guess, _QUICK_BEAM)
        if quick.cosine == quick.assumed_cosine == _CLEAN:
            return quick
        narrow = max(1, self.beam // 4)
        cosine = quick.cosine if quick.evidence > _CONVINCING else self.codebook.hardest_cosine(first)
        best = self._attempt(latent, first, cosine, narrow)
        for layout in others:
            gap = (header_cosines[first] - header_cosines[layout]) * self.codebook.headers.shape[1]
            if best.evidence > _CONVINCING or gap * best.cosine / (1 - best.cosine**2) > _HEADER_SLACK:
                break
            rival = self._attempt(latent, layout, self.codebook.hardest_cosine(layout), narrow)
            best = max(best, rival, key=lambda reading: reading.evidence)
        return self._refine(latent, best) if best.evidence > 0 else best

    def _refine(self, latent: NDArray, best: Reading) -> Reading:
        """Search again at the noise that was found, since only then is the margin true log-odds."""
        for _ in range(_REFINEMENTS):
            beam = self.beam if best.margin < _DOUBTFUL else best.beam
            if beam == best.beam and 0.8 < (1 - best.cosine**2) / (1 - best.assumed_cosine**2) < 1.25:
                break
            again = self._attempt(latent, best.layout, best.cosine, beam)
            if again.evidence < best.evidence:
                return best._replace(margin=min(best.margin, best.evidence - again.evidence))
            best = again
        return best

    def _attempt(self, latent: NDArray, layout: int, assumed_cosine: float, beam: int) -> Reading:
        prior = self.prior_for(layout)
        tokens, margin = self._search.run(latent, layout, assumed_cosine, beam, prior)
        cosine = float(np.clip((self.codebook.write(tokens, layout) * latent).sum(), 0, _CLEAN))
        evidence = -(len(latent) - 1) / 2 * np.log1p(-(cosine**2)) - prior.surprisal(tokens)
        return Reading(tokens, layout, assumed_cosine, beam, cosine, evidence, margin)

    def _whole(self, text: str) -> Payloads | None:
        """The latent of all of `text`, if it is Unicode and has room."""
        if len(text) > self.codebook.layouts[-1] * _LONGEST_TOKEN or _LONE_SURROGATE.search(text):
            return None
        tokens = self.vocabulary.tokens(text)
        layout = self.codebook.layout_for(tokens)
        return None if layout is None else self.codebook.write(tokens, layout).astype(np.float32)


def _load_arrays(path: Path) -> dict[str, NDArray]:
    return {name: _recast(array, np.float32) for name, array in load_file(path).items()}


def _save_arrays(arrays: dict[str, NDArray], path: Path) -> None:
    path.write_bytes(save({name: _recast(array, np.float16) for name, array in arrays.items()}))


def _recast(array: NDArray, float_type: type[np.floating]) -> NDArray:
    return np.ascontiguousarray(array, float_type if array.dtype.kind == "f" else array.dtype)
