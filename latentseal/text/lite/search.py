"""The beam search for the likeliest tokens in a noisy latent, compiled by numba.

A hypothesis ends at a cell in a state, and only the best one for each pair lives on. Its score is its
log prior plus the log-likelihood ratio of its slots against pure noise, which makes hypotheses of different
lengths comparable (Fano's metric).
"""

from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from latentseal.text.lite.codebook import TAIL_CELLS, Codebook
from latentseal.text.lite.prior import Bigram

SLACK = 14.0
"""How far a hypothesis may trail the best one before it is dropped, in nats; so also the largest margin."""


class _Trellis(NamedTuple):
    """Each array is (cell, state)."""

    best: NDArray[np.float64]
    second: NDArray[np.float64]
    """The score of the best hypothesis that lost here."""
    token: NDArray[np.int64]
    parent: NDArray[np.int64]
    """The state before `token`."""


def _compiled(function: Callable) -> Callable:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # No folder can hold the cache.
        return numba.njit(nogil=True)(function)


class Search:
    def __init__(self, codebook: Codebook, prior: Bigram) -> None:
        self.codebook, self.prior = codebook, prior
        self._scales = codebook.slot_scales()
        # Where each run of tokens of one size begins.
        self._groups = np.append(np.unique(codebook.cells, return_index=True)[1], len(codebook.cells))

    def run(self, latent: NDArray, layout: int, cosine: float, beam: int) -> tuple[list[int], float]:
        """The best tokens if `latent` is at this cosine from what was sent, and their lead over any rival."""
        book = self.codebook
        edges = book.edges(layout)
        received = latent.astype(np.float64) * np.sqrt(book.dimension)
        noise = 1 - cosine**2
        # The log-likelihood ratio of a dimension is `pull` times the value sent, plus its step of `drift`.
        pull = book.signs * (received * cosine / noise)
        drift = np.append(0, np.cumsum(-(cosine**2 * (received**2 + 1) / noise + np.log(noise)) / 2))[edges]
        shape = len(edges), len(book.signs)
        trellis = _Trellis(*np.full((2, *shape), -np.inf), *np.zeros((2, *shape), np.int64))
        trellis.best[0, 0], trellis.token[0, 0] = 0, len(book.cells)
        # The text ends where no layout with fewer cells would have held it.
        first_end = int(book.layouts[layout - 1]) - TAIL_CELLS + 1 if layout else 0
        _fill(trellis, pull, drift, edges, book, self._scales, self._groups, self.prior, beam)

        ends = np.arange(first_end, len(edges) - TAIL_CELLS)
        tails = np.cumsum(pull[:, ::-1], axis=1)[:, ::-1][:, edges[ends]].T
        totals = trellis.best[ends] + tails - drift[ends, None]
        if not np.isfinite(totals.max()):
            return [], 0.0
        end, state = np.unravel_index(totals.argmax(), totals.shape)
        runner_up, winner = np.sort(np.append(totals, -np.inf))[-2:]
        tokens, margin = self._trace(trellis, int(ends[end]), int(state))
        return tokens, float(min(margin, winner - runner_up))

    def _trace(self, trellis: _Trellis, cell: int, state: int) -> tuple[list[int], float]:
        tokens, margin = [], SLACK
        while cell:
            tokens.append(int(trellis.token[cell, state]))
            margin = min(margin, trellis.best[cell, state] - trellis.second[cell, state])
            cell, state = cell - self.codebook.cells[tokens[-1]], trellis.parent[cell, state]
        return tokens[::-1], margin


@_compiled
def _fill(
    trellis: _Trellis,
    pull: NDArray,
    drift: NDArray,
    edges: NDArray,
    book: Codebook,
    scales: NDArray,
    groups: NDArray,
    prior: Bigram,
    beam: int,
) -> None:
    best, second, token, parent = trellis
    unigram, backoff, row_starts, successors, seen = prior
    last = len(edges) - 1 - TAIL_CELLS
    states = best.shape[1]
    leader = best[:, 0].copy()  # The best score at each cell or beyond.
    waiting = best[0].copy()
    log_prior, match = unigram.copy(), unigram.copy()
    for cell in range(last):
        for state in range(states):
            waiting[state] = best[cell, state]
        for _ in range(beam):
            state = 0
            for other in range(states):
                if waiting[other] > waiting[state]:
                    state = other
            score, waiting[state] = waiting[state], -np.inf
            if score <= leader[cell] - SLACK:
                break
            context = token[cell, state]
            for t in range(len(unigram)):
                log_prior[t] = unigram[t] + backoff[context]
            for at in range(row_starts[context], row_starts[context + 1]):
                log_prior[successors[at]] = seen[at]
            for group in range(len(groups) - 1):
                low, high = groups[group], groups[group + 1]
                end = cell + book.cells[low]
                if end > last:
                    break
                gains = match[low:high]
                _correlate(pull[state, edges[cell] : edges[end]], book.codes, scales, log_prior, low, gains)
                base = score + drift[end] - drift[cell]
                top = leader[end]
                for t in range(len(gains)):
                    total = base + gains[t]
                    if total > top - SLACK:
                        top = max(top, total)
                        new = (low + t) % states
                        second[end, new] = max(second[end, new], min(total, best[end, new]))
                        if total > best[end, new]:
                            best[end, new], token[end, new], parent[end, new] = total, low + t, state
                for earlier in range(cell, end + 1):
                    leader[earlier] = max(leader[earlier], top)


@_compiled
def _correlate(
    slot: NDArray, codes: NDArray, scales: NDArray, log_prior: NDArray, low: int, gains: NDArray
) -> None:
    """Set `gains` to what each token from `low` on would add to a score. Plain loops vectorise best."""
    high = low + len(gains)
    for t in range(len(gains)):
        gains[t] = 0
    for row in range(min(len(slot), len(codes))):
        folded = 0.0
        for repeat in range(row, len(slot), len(codes)):
            folded += slot[repeat]
        weight, code = np.float32(folded), codes[row, low:high]
        for t in range(len(gains)):
            gains[t] += weight * code[t]
    scale, prior = scales[len(slot), low:high], log_prior[low:high]
    for t in range(len(gains)):
        gains[t] = gains[t] * scale[t] + prior[t]
