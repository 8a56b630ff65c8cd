"""The first pairs under every step of every ladder, at the experiment's budget."""

import pandas as pd

from attacks import LADDER_AXES, LADDERS
from latentseal.bench.studies.breaking_points import BreakingPoints
from latentseal.bench.studies.context import MethodContext


def measure(settings: BreakingPoints, context: MethodContext) -> pd.DataFrame:
    evaluator, protocol = context.build_evaluator(), context.protocol
    sent = evaluator.encode(context.first_pairs(settings.pairs), protocol.seed)
    trials = evaluator.transmit(sent, settings.attack_names(), protocol, look=lambda cover, marked: {})
    # Stored with the rows, so that they can still be drawn if a ladder changes.
    steps = pd.DataFrame(
        {
            "attack": attack,
            "family": family,
            "axis": LADDER_AXES[family].label,
            "step": step,
            "strength": float(strength),
        }
        for family in settings.families
        for step, (attack, strength) in enumerate(
            zip(LADDERS[family], LADDER_AXES[family].strengths, strict=True)
        )
    )
    return steps.merge(evaluator.score(trials, sent, protocol.seed), on="attack")
