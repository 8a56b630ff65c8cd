"""Count the bits of messages cut to each length."""

import logging
from itertools import groupby

import pandas as pd

from latentseal.bench.data.sampling import Sampler
from latentseal.bench.results.files import read_messages
from latentseal.bench.studies.bits_tokens import BitsTokens
from latentseal.bench.studies.context import Context
from latentseal.cards.building import build_part
from latentseal.errors import LatentSealError


def measure(settings: BitsTokens, context: Context) -> pd.DataFrame:
    """At each length, the first messages that are at least so long, cut to it."""
    frames = []
    for label, run in context.runs.items():
        pool = read_messages(run.folder, run.split)[: 100 * settings.messages]
        for part, lengths in groupby(settings.tokens, run.codec_for_length):
            if part is None:
                message = "%s: bits_tokens leaves out %s tokens, since its adapter learned to stop sooner."
                logging.getLogger(__name__).warning(message, label, ", ".join(map(str, lengths)))
                continue
            codec = build_part(part, payload=run.payload)
            if not hasattr(codec, "count_bits"):
                raise LatentSealError(
                    f"studies.bits_tokens.runs.{label}: '{run.method}' does not count bits."
                )
            for tokens in lengths:
                cut = Sampler(context.tokenizer, tokens).truncate(pool)
                texts = [sample.text for sample in cut if len(sample.ids) == tokens][: settings.messages]
                if texts:
                    rows = {"tokens": tokens, "item": range(len(texts)), "bits": codec.count_bits(texts)}
                    frames.append(pd.DataFrame(run.labels(label) | rows))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
