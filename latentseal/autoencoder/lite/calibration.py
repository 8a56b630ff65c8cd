"""Choose the trust rule from trials on a simulated channel."""

from collections.abc import Iterable
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from latentseal.autoencoder.lite.autoencoder import LiteAutoencoder, Reading
from latentseal.autoencoder.lite.search import SLACK
from latentseal.autoencoder.lite.settings import LiteSettings
from latentseal.autoencoder.lite.trust import TrustRule
from latentseal.autoencoder.noise import at_cosine

_HEADROOM = 1.0, 2.0
"""Trials span this ratio of capacity to message size, where errors are common but not certain."""
_MARGINS = np.arange(5.0, SLACK, 0.25)
"""Candidates: at least odds of 150 to 1, however few the trials, and less than a clean latent has."""


class Trial(NamedTuple):
    reading: Reading
    exact: bool


def run_trials(autoencoder: LiteAutoencoder, texts: Iterable[str], rng: np.random.Generator) -> list[Trial]:
    """Send each text through about as much noise as a message of its size can bear."""
    book, trials = autoencoder.codebook, []
    for text in map(autoencoder.fit, texts):
        (latent,) = autoencoder.encode([text])
        cosine = book.hardest_cosine(int(book.header_cosines(latent).argmax()), rng.uniform(*_HEADROOM))
        reading = autoencoder.read(at_cosine(latent, cosine, rng))
        trials.append(Trial(reading, autoencoder.vocabulary.text(reading.tokens) == text))
    return trials


def least_evidence(autoencoder: LiteAutoencoder, false_accept_rate: float) -> float:
    # Noise gives a text a p-value below e times its prior with probability e times that prior, and each prior
    # sums to 1 over the texts with one number of tokens. So false accepts need no trials, only a union bound.
    return round(float(np.log10(autoencoder.count_lengths() / false_accept_rate)), 2)


def calibrate(autoencoder: LiteAutoencoder, texts: list[str], recipe: LiteSettings) -> TrustRule:
    count = recipe.calibration_trials
    progress = tqdm(islice(cycle(texts), count), "Calibrating", count, mininterval=2)
    trials = run_trials(autoencoder, progress, np.random.default_rng(recipe.seed))
    margins = np.array([trial.reading.margin for trial in trials])
    wrong = np.array([not trial.exact for trial in trials])
    for min_margin in _MARGINS:
        passed = margins > min_margin
        if wrong[passed].sum() <= recipe.wrong_share * passed.sum():
            break
    counts = {
        "trials": count,
        "wrong": wrong.sum(),
        "passed": passed.sum(),
        "passed_wrong": wrong[passed].sum(),
    }
    return TrustRule(
        min_evidence=least_evidence(autoencoder, recipe.false_accept_rate),
        min_margin=max(float(min_margin), recipe.least_margin),
        clean_margin=float(min_margin),
        calibration={name: int(value) for name, value in counts.items()},
    )
