"""Decode payloads after simulated noise."""

import numpy as np
import pandas as pd

from latentseal.autoencoder.noise import at_cosine
from latentseal.bench.evaluation.scoring import scored
from latentseal.bench.studies.codec_channel import CodecChannel
from latentseal.bench.studies.context import MethodContext


def measure(settings: CodecChannel, context: MethodContext) -> pd.DataFrame:
    if (codec := context.build_codec()) is None:
        return pd.DataFrame()
    messages = context.messages(settings.messages)
    sent = codec.encode(messages, context.key)
    received = np.concatenate(
        [at_cosine(sent, cosine, context.rng("channel", cosine)) for cosine in settings.cosines]
    )
    found = codec.decode(received.astype(np.float32), context.key)
    rows = scored(messages * len(settings.cosines), [each.text for each in found])
    return context.labelled(rows.assign(cosine=np.repeat(settings.cosines, len(messages))))
