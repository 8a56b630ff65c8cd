"""What the key withstands. The attacker has the method, and not the key."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import orthogonal_procrustes

from latentseal.autoencoder.codec import LatentCodec
from latentseal.autoencoder.noise import at_cosine
from latentseal.bench.drawing.trials import failed
from latentseal.bench.evaluation.adapters import ChannelAdapter
from latentseal.bench.evaluation.coding import row_cosines
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.scoring import scored
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.key_attacks import KeyAttacks

_OUTCOMES = ["exact", "bleu4", "cosine", "trusted"]


def estimate_inverse(extracted: NDArray, latents: NDArray) -> NDArray:
    """The orthogonal matrix that best takes extracted rows back to their latents."""
    return orthogonal_procrustes(extracted.astype(np.float64), latents.astype(np.float64))[0]


def _known_pairs(settings: KeyAttacks, context: MethodContext, codec: LatentCodec) -> list[pd.DataFrame]:
    """From marked photos whose messages are known, read others."""
    known = context.messages(max(settings.known_pairs), "train")
    secret = context.messages(settings.messages)
    known_latents, secret_latents = (codec.autoencoder.encode(texts) for texts in (known, secret))
    known_seen, secret_seen = (
        at_cosine(codec.encode(texts, context.key), settings.cosine, context.rng("known pairs", place))
        for place, texts in enumerate((known, secret))
    )
    frames = []
    for count in (count for count in settings.known_pairs if count <= len(known)):
        guessed = secret_seen @ estimate_inverse(known_seen[:count], known_latents[:count])
        rows = scored(secret, codec.autoencoder.decode(guessed.astype(np.float32)))
        frames.append(
            rows.assign(threat="known_pairs", known_pairs=count, cosine=row_cosines(guessed, secret_latents))
        )
    return frames


def _copy(settings: KeyAttacks, context: MethodContext, evaluator: Evaluator) -> pd.DataFrame:
    """Extract each photo's payload, embed it in the next photo, and let the key's owner read that one."""
    protocol = context.protocol
    sent = evaluator.encode(context.first_pairs(settings.pairs), protocol.seed)
    readings = evaluator.transmit(sent, ["identity"], protocol, lambda cover, marked: {})
    read = ~failed(readings).to_numpy()
    if read.sum() < 2:
        return pd.DataFrame(columns=_OUTCOMES)
    sent, stolen = sent[read], np.stack(readings["soft"][read].tolist())
    if context.card.payload and context.card.payload.kind == "bits":
        stolen = np.where(stolen > 0, 1.0, -1.0)
    else:
        stolen /= np.linalg.norm(stolen, axis=1, keepdims=True).clip(1e-12)
    forged = sent.assign(
        payload=list(stolen),
        **{column: np.roll(sent[column], -1) for column in sent.filter(["cover", "path", "sha256"])},
    )
    trials = evaluator.transmit(forged, ["identity"], protocol, lambda cover, marked: {})
    samples = evaluator.score(trials, sent, protocol.seed)
    return samples.filter([*_OUTCOMES, "failure"]).assign(
        threat="copy", item=pd.factorize(samples["cover"])[0]
    )


def measure(settings: KeyAttacks, context: MethodContext) -> pd.DataFrame:
    evaluator = context.build_evaluator()
    if not isinstance(evaluator.adapter, ChannelAdapter):
        return pd.DataFrame()
    frames = [_copy(settings, context, evaluator).assign(known_pairs=0)]
    if isinstance(evaluator.codec, LatentCodec):
        frames += _known_pairs(settings, context, evaluator.codec)
    return context.labelled(pd.concat(frames, ignore_index=True).astype({"trusted": float}))
