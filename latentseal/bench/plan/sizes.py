"""How much work each job is."""

import math
from collections.abc import Iterable
from typing import Any

from latentseal.bench.config import SuiteLimit
from latentseal.bench.plan.attacks import DISTORTIONS
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.layout import PAYLOADS
from latentseal.cards.references import find_references

# Seconds on an H100. The paper's sweep took about 10.3, 6.9 and 4 x 1.45 hours at batch sizes of 128, 256 and
# 512. The text's line fits those, if they are for 100 epochs of its 1.8 million texts.
TEXT_STEP, TEXT, TEXTS = 0.015, 85e-6, 1_800_000
HOST_STEP = 0.047
"""What the host takes to issue a step on text, as docs/training.md measures it. No step is shorter."""
PHOTO = 0.002
"""A guess: the 207 GFLOP of training on a photo, at a tenth of the card's peak in bf16."""


def pair_count(experiment: Experiment, corpus: str, limit: int | None = None) -> int:
    """With those of the derived splits. A limit holds for each split."""
    counts = [experiment.payload_pairs]
    if corpus != PAYLOADS:
        given = experiment.corpora[corpus]
        count = given.pairs or experiment.config.pairs
        counts = [count, *[experiment.config.derived_pairs or count] * (2 if given.long else 1)]
    return sum(min(count, limit or count) for count in counts)


def trial_count(experiment: Experiment, corpora: Iterable[str], for_main: bool = False) -> int:
    """Of one method."""
    if for_main:
        return len(experiment.main_attacks) * sum(pair_count(experiment, each) for each in corpora)
    total = 0
    for group, attacks in experiment.attack_groups.items():
        limits = {} if group == DISTORTIONS else experiment.config.limits
        limit = limits.get(attacks[0].suite, SuiteLimit())
        total += len(attacks) * sum(
            pair_count(experiment, each, limit.pairs) for each in filter(limit.allows, corpora)
        )
    return total


class Schedule:
    """What a recipe's settings say of its length. A recipe may have no steps at all."""

    def __init__(self, settings: dict[str, Any], gpus: int) -> None:
        self._given: dict[str, Any] = settings.get("training", settings)
        self.batch_per_process: float = self._given.get("batch_size", 1) / max(1, gpus)
        self.reads = dict(find_references(settings))
        """A name for each kind of reference."""
        self.corpus = self.reads.get("corpus", "")

    def steps(self, samples: float) -> int:
        given = self._given
        return given.get("steps") or math.ceil(given.get("epochs", 0) * samples / given.get("batch_size", 1))

    def assumed_seconds(self, experiment: Experiment) -> float:
        """On H100s, where no pilot has measured it."""
        corpus, batch = experiment.corpora.get(self.corpus), self.batch_per_process
        step = PHOTO * batch if "covers" in self.reads else max(HOST_STEP, TEXT_STEP + TEXT * batch)
        return step * self.steps((corpus and corpus.max_train) or TEXTS)

    def later_validations(self, samples: float) -> int:
        """Beyond the one at the end."""
        return max(0, self.steps(samples) - 1) // self._given.get("validate_every", 2**63)
