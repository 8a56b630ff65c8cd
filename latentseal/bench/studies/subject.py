"""One method with the pairs and attacks that it meets, whether a job or `evaluate` has set them up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.protocol import PlannedAttack, Protocol
from latentseal.bench.studies.context import MethodContext


@dataclass(frozen=True)
class Subject:
    evaluator: Evaluator
    pairs: pd.DataFrame
    protocol: Protocol
    attacks: Sequence[PlannedAttack]
    built_attacks: Mapping[str, Any] = field(default_factory=dict)
    """The attacks that the user gave as functions, by name."""
    has_own_process: bool = False

    @classmethod
    def of_job(cls, context: MethodContext, pairs: int) -> Self:
        evaluator, first = Evaluator(context.card), context.first_pairs(pairs)
        return cls(evaluator, first, context.protocol, context.attacks, has_own_process=True)

    @property
    def carries_text(self) -> bool:
        return self.evaluator.has("codec") or self.evaluator.has("method")
