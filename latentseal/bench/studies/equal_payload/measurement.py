"""Send the same bits through each channel, with a polar code in place of its method's codec."""

import pandas as pd

from latentseal.bench.results.layout import RANDOM
from latentseal.bench.studies.context import MethodContext, bit_pairs
from latentseal.bench.studies.equal_payload import EqualPayload
from latentseal.cards.schema import Part
from latentseal.protocols import PayloadSpec

_CODEC = "baselines.ecc.fixed:FixedBitsCodec"


def measure(settings: EqualPayload, context: MethodContext) -> pd.DataFrame:
    """A method whose channel is too small, or that has none, gets one row without a trial."""
    method, protocol = context.build_evaluator(), context.protocol
    payload, described = method.payload, {"method": method.name, "bits": settings.bits}
    if payload is None or payload.size < settings.bits:
        return pd.DataFrame([described])
    # Every channel must meet the same covers, bits and draws, so the pairs are not those of its corpus.
    count, message = min(settings.pairs, context.pair_count), PayloadSpec("bits", settings.bits)
    pairs = bit_pairs(RANDOM, context.read_covers(), count, message, protocol.seed)
    codec = Part.model_validate({"class": _CODEC, "args": {"bits": settings.bits}})
    evaluator = method.channel_alone(codec)
    sent = evaluator.encode(pairs, protocol.seed)
    trials = evaluator.transmit(
        sent, context.attacks, protocol, lambda cover, marked: {}, context.built_attacks, progress=False
    )
    read = evaluator.decode(trials, sent, protocol.seed)
    rows = read[["attack", "suite", "cover", "sample", "failure"]]
    return rows.assign(exact=read["decoded"] == read["message"], size=payload.size, **described)
