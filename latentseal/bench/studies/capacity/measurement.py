"""How many real bits a method carries."""

import pandas as pd

from latentseal.bench.studies.capacity import Capacity
from latentseal.bench.studies.context import MethodContext


def measure(settings: Capacity, context: MethodContext) -> pd.DataFrame:
    evaluator, seed = context.build_evaluator(), context.protocol.seed
    covers = context.first_pairs(settings.pairs)
    pairs = pd.concat(
        covers.assign(
            sample=[f"{bits}/{sample}" for sample in covers["sample"]],
            message=[
                context.rng("id", bits, sample).bytes(bits).hex()[: bits // 4] for sample in covers["sample"]
            ],
        )
        for bits in settings.id_bits
    )
    sent = evaluator.encode(pairs, seed)
    trials = evaluator.transmit(sent, settings.attacks, context.protocol, look=lambda cover, marked: {})
    samples = evaluator.score(trials, sent, seed)
    return samples.assign(id_bits=4 * samples["message"].str.len())
