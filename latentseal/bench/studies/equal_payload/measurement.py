"""Send the same bits through each channel, with a polar code in place of its method's codec."""

import pandas as pd

from latentseal.bench.data.pairs import with_random_payloads
from latentseal.bench.evaluation.adapters import spell_bits
from latentseal.bench.results.layout import RANDOM
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.equal_payload import EqualPayload
from latentseal.bench.studies.subject import Subject
from latentseal.cards.registry import Part
from latentseal.protocols import PayloadSpec

_CODEC = "baselines.ecc.fixed:FixedBitsCodec"


def measure(settings: EqualPayload, context: MethodContext) -> pd.DataFrame:
    return equal_payload(settings, Subject.of_job(context, settings.pairs))


def equal_payload(settings: EqualPayload, subject: Subject) -> pd.DataFrame:
    """A method whose channel is too small, or that has none, gets one row without a trial."""
    payload, seed = subject.evaluator.payload, subject.protocol.seed
    described = {"method": subject.evaluator.name, "bits": settings.bits}
    if payload is None or payload.size < settings.bits:
        return pd.DataFrame([described])
    pairs = subject.pairs.head(settings.pairs)
    # A sample's name decides its bits and its attacks' draws, so it must not depend on the method's corpus.
    pairs = pairs.assign(sample=pairs["number"].map(f"{RANDOM}/{{:05d}}".format))
    pairs = with_random_payloads(pairs, PayloadSpec("bits", settings.bits), seed)
    pairs = pairs.assign(message=[*map(spell_bits, pairs.pop("payload"))])
    codec = Part.model_validate({"class": _CODEC, "args": {"bits": settings.bits}})
    evaluator = subject.evaluator.channel_alone(codec)
    sent = evaluator.encode(pairs, seed)
    trials = evaluator.transmit(
        sent,
        subject.attacks,
        subject.protocol,
        lambda cover, marked: {},
        subject.built_attacks,
        progress=False,
    )
    read = evaluator.decode(trials, sent, seed)
    rows = read[["attack", "suite", "cover", "sample", "failure"]]
    return rows.assign(exact=read["decoded"] == read["message"], size=payload.size, **described)
