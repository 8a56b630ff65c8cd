"""The beam search for the likeliest tokens in a noisy latent, compiled by numba.

A hypothesis ends at a cell in a state, and only the best one for each pair lives on. Its score is its
log prior plus the log-likelihood ratio of its slots against pure noise, which makes hypotheses of different
lengths comparable (Fano's metric). Where numba cannot write its cache, each process compiles this afresh.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from latentseal.autoencoder.lite.codebook import STATE_SHIFT, TAIL_CELLS, Codebook
from latentseal.autoencoder.lite.prior import Bigram
from latentseal.support.jit import jit

SLACK = 16.0
"""How far a hypothesis may trail the best one before it is dropped, in nats; so also the largest margin."""
_LOOK_AHEAD = 3
_HUGE = 1e30
_RUN = 256
"""Tokens that are sifted at once."""


class _Trellis(NamedTuple):
    """The search's tables, indexed by cell and state. Where `best` is -inf, the next three are unset."""

    best: NDArray[np.float64]
    lead: NDArray[np.float32]
    """Over the best hypothesis that lost here."""
    token: NDArray[np.uint16]
    parent: NDArray[np.uint16]
    """The state before `token`."""
    cut: NDArray[np.float64]
    """By cell alone: the best score that the beam had no room for."""


class _Received(NamedTuple):
    """A slot's log-likelihood ratio is its dot product with `pull`, plus the rise of `drift` along it."""

    pull: NDArray[np.float64]
    """By dimension."""
    drift: NDArray[np.float64]
    """By cell."""
    edges: NDArray[np.int64]


class _Tables(NamedTuple):
    scales: NDArray[np.float32]
    groups: NDArray[np.int64]
    """Where each run of tokens of one size begins, and where the last ends."""


class Search:
    def __init__(self, codebook: Codebook, prior: Bigram) -> None:
        self.codebook, self.prior = codebook, prior
        group_starts = np.unique(codebook.cells, return_index=True)[1]
        self._tables = _Tables(codebook.slot_scales(), np.append(group_starts, len(codebook.cells)))

    def run(
        self, latent: NDArray, layout: int, cosine: float, beam: int, prior: Bigram | None = None
    ) -> tuple[list[int], float]:
        """The best tokens if `latent` is at this cosine from what was sent, and their lead over any rival."""
        book = self.codebook
        edges = book.edges(layout)
        values, noise = latent.astype(np.float64) * np.sqrt(book.dimension), 1 - cosine**2
        drift = np.append(0, np.cumsum(-(cosine**2 * (values**2 + 1) / noise + np.log(noise)) / 2))
        received = _Received(values * cosine / noise, drift[edges], edges)
        shape = len(edges) - TAIL_CELLS, len(book.signs)
        trellis = _Trellis(
            best=np.full(shape, -np.inf),
            lead=np.zeros(shape, np.float32),
            token=np.empty(shape, np.uint16),
            parent=np.empty(shape, np.uint16),
            cut=np.full(shape[0], -np.inf),
        )
        trellis.best[0, 0], trellis.token[0, 0] = 0, len(book.cells)
        # numba takes a millisecond to find the types of named tuples, and no time for plain ones.
        _fill(*map(tuple, (trellis, received, book, self._tables, prior or self.prior)), beam)

        # The text ends where no layout with fewer cells would have held it.
        first_end = int(book.layouts[layout - 1]) - TAIL_CELLS + 1 if layout else 0
        ends, states = np.nonzero(trellis.best[first_end:] > -np.inf)
        if not len(ends):
            return [], 0.0
        ends += first_end
        places = np.arange(edges[first_end], book.dimension)
        tails = book.signs[states, places[0] :] * received.pull[places] * (places >= edges[ends, None])
        totals = trellis.best[ends, states] + tails.sum(axis=1) + received.drift[-1] - received.drift[ends]
        winner = totals.argmax()
        tokens, margin = self._trace(trellis, int(ends[winner]), int(states[winner]), totals[winner])
        return tokens, float(min(margin, totals[winner] - np.delete(totals, winner).max(initial=-np.inf)))

    def _trace(self, trellis: _Trellis, cell: int, state: int, total: float) -> tuple[list[int], float]:
        tokens, margin, scores = [], SLACK, [total] * _LOOK_AHEAD
        cuts = trellis.cut.tolist()
        while cell:
            tokens.append(trellis.token.item(cell, state))
            scores.append(trellis.best.item(cell, state))
            start = cell - self.codebook.cells.item(tokens[-1])
            # A rival that the beam cut might have caught up and rejoined a few tokens later.
            cut = max(cuts[start + 1 : cell + 1])
            margin = min(margin, trellis.lead.item(cell, state), scores[-1 - _LOOK_AHEAD] - cut)
            cell, state = start, trellis.parent.item(cell, state)
        return tokens[::-1], margin


# The kernels use plain loops, which compile in a fraction of the time that array expressions take.


@jit
def _fill(paths: tuple, signal: tuple, codebook: tuple, sizes: tuple, bigram: tuple, beam: int) -> None:
    trellis, received, book = _Trellis(*paths), _Received(*signal), Codebook(*codebook)
    tables, prior = _Tables(*sizes), Bigram(*bigram)
    cell_count = len(trellis.best)
    leader = trellis.best[:, 0].copy()  # The best score at each cell or beyond.
    log_prior, gains = prior.unigram.copy(), prior.unigram.copy()
    weights, near = np.empty(len(book.codes), np.float32), np.empty(_RUN, np.uint32)
    for cell in range(cell_count):
        ranked = _best_states(trellis.best[cell], leader[cell] - SLACK, beam + 1)
        if len(ranked) > beam:
            trellis.cut[cell] = trellis.best[cell, ranked[beam]]
        for state in ranked[:beam]:
            _predict(prior, trellis.token[cell, state], log_prior)
            for group in range(len(tables.groups) - 1):
                low, high = tables.groups[group], tables.groups[group + 1]
                end = cell + book.cells[low]
                if end >= cell_count:
                    break
                start, stop = received.edges[cell], received.edges[end]
                slot_gains = gains[low:high]
                folded = _fold(received.pull[start:stop], book.signs[state, start:stop], weights)
                _correlate(folded, book.codes, low, slot_gains)
                scale, slot_prior = tables.scales[stop - start, low:high], log_prior[low:high]
                for t in range(len(slot_gains)):
                    slot_gains[t] = slot_gains[t] * scale[t] + slot_prior[t]
                base = trellis.best[cell, state] + received.drift[end] - received.drift[cell]
                top = _offer(trellis, end, state, low, base, slot_gains, leader[end], near)
                for earlier in range(cell, end + 1):
                    leader[earlier] = max(leader[earlier], top)


@jit
def _best_states(scores: NDArray, floor: float, beam: int) -> NDArray:
    """At most `beam` states that score above `floor`, best first."""
    ranked, count = np.empty(beam + 1, np.int64), 0
    for state in range(len(scores)):
        if scores[state] > floor:
            place = count
            while place and scores[ranked[place - 1]] < scores[state]:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place] = state
            count = min(count + 1, beam)
    return ranked[:count]


@jit
def _predict(prior: Bigram, context: int, log_prior: NDArray) -> None:
    backoff = prior.backoff[context]
    for token in range(len(log_prior)):
        log_prior[token] = prior.unigram[token] + backoff
    for at in range(prior.row_starts[context], prior.row_starts[context + 1]):
        log_prior[prior.successors[at]] = prior.seen[at]


@jit
def _fold(slot: NDArray, signs: NDArray, weights: NDArray) -> NDArray:
    """The start of `weights`, set to what the slot gives each row of a code."""
    rows = min(len(slot), len(weights))
    for row in range(rows):
        folded = 0.0
        for repeat in range(row, len(slot), len(weights)):
            folded += slot[repeat] * signs[repeat]
        weights[row] = folded
    return weights[:rows]


@jit
def _correlate(weights: NDArray, codes: NDArray, low: int, dots: NDArray) -> None:
    """Set `dots` to the dot product of `weights` with the code of each token from `low` on."""
    high, odd_rows = low + len(dots), len(weights) % 4
    for t in range(len(dots)):
        dots[t] = 0
    for row in range(odd_rows):
        weight, code = weights[row], codes[row, low:high]
        for t in range(len(dots)):
            dots[t] += weight * code[t]
    # Four rows to a pass, since memory sets the pace.
    for row in range(odd_rows, len(weights), 4):
        w0, w1, w2, w3 = weights[row], weights[row + 1], weights[row + 2], weights[row + 3]
        c0, c1 = codes[row, low:high], codes[row + 1, low:high]
        c2, c3 = codes[row + 2, low:high], codes[row + 3, low:high]
        for t in range(len(dots)):
            dots[t] = dots[t] + w0 * c0[t] + w1 * c1[t] + w2 * c2[t] + w3 * c3[t]


@jit
def _offer(
    trellis: _Trellis, end: int, parent: int, low: int, base: float, gains: NDArray, top: float, near: NDArray
) -> float:
    """Enter the extensions that come near `top`, and return the new top score. `near` is scratch space."""
    best, lead, tokens, parents = (
        trellis.best[end],
        trellis.lead[end],
        trellis.token[end],
        trellis.parent[end],
    )
    cutoff = np.float32(top - SLACK - base)
    for first in range(0, len(gains), len(near)):
        # Listed without a branch, which would be mispredicted. Unsigned indices spare numba a check.
        count = np.uint64(0)
        for t in range(np.uint64(first), np.uint64(min(first + len(near), len(gains)))):
            near[count] = t
            count += np.uint64(gains[t] >= cutoff)
        for place in range(count):
            gain, token = gains[near[place]], np.uint32(low + near[place])
            if gain < cutoff:
                continue
            score = base + gain
            state = np.uint32(token + STATE_SHIFT * parent) % np.uint32(len(best))
            gap = score - best[state]
            wins = gap > 0  # as often as not, so it too is used without a branch
            lead[state] = min(abs(gap), max(lead[state], wins * _HUGE))
            best[state] = max(best[state], score)
            tokens[state] += wins * (token - tokens[state])
            parents[state] += wins * (parent - parents[state])
            if score > top:
                top, cutoff = score, np.float32(score - SLACK - base)
    return top
