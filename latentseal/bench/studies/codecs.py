"""Codecs without an image."""

from pathlib import Path

import numpy as np
import pandas as pd

from latentseal.autoencoder.noise import at_cosine, unit
from latentseal.bench.data.sampling import Sampler
from latentseal.bench.evaluation.metrics import score_texts
from latentseal.bench.stages.pairs import read_messages
from latentseal.bench.storage.records import read_json
from latentseal.bench.studies.context import Context, MethodContext, ResolvedRun
from latentseal.bench.studies.settings import BitsTokens, CodecChannel, Reconstruction
from latentseal.errors import LatentSealError
from latentseal.method import build_part


def scored(messages: list[str], decoded: list[str]) -> pd.DataFrame:
    """`exact` and `bleu4` for each message, which `item` numbers."""
    rows = score_texts(pd.DataFrame({"message": messages, "decoded": decoded}))
    return rows[["exact", "bleu4"]].assign(item=pd.factorize(rows["message"])[0])


def measure_channel(settings: CodecChannel, context: MethodContext) -> pd.DataFrame:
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


def _labels(label: str, run: ResolvedRun) -> dict[str, str]:
    return {"label": label, "method": run.method, "corpus": run.corpus + "-C" * (run.split == "hard")}


def measure_bits(settings: BitsTokens, context: Context) -> pd.DataFrame:
    """At each length, the first messages that are at least so long, cut to it."""
    frames = []
    for label, run in context.runs.items():
        codec = build_part(run.codec, payload=run.payload)
        if not hasattr(codec, "count_bits"):
            raise LatentSealError(f"studies.bits_tokens.runs.{label}: '{run.method}' does not count bits.")
        pool = read_messages(run.folder, run.split)[: 100 * settings.messages]
        for tokens in settings.tokens:
            cut = Sampler(context.tokenizer, tokens).truncate(pool)
            texts = [sample.text for sample in cut if len(sample.ids) == tokens][: settings.messages]
            if texts:
                rows = {"tokens": tokens, "item": range(len(texts)), "bits": codec.count_bits(texts)}
                frames.append(pd.DataFrame(_labels(label, run) | rows))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _best_validation_loss(run: ResolvedRun) -> float:
    curves = Path(str(run.codec.args.get("weights")), "curves.csv")
    if not curves.is_file():
        return np.nan
    return pd.read_csv(curves).query("split == 'validation' and metric == 'loss'")["value"].min()


def measure_reconstruction(settings: Reconstruction, context: Context) -> pd.DataFrame:
    frames = []
    for label, run in context.runs.items():
        codec = build_part(run.codec, payload=run.payload)
        if not hasattr(codec, "autoencoder"):
            raise LatentSealError(f"The run '{label}' needs an autoencoder, and '{run.method}' has none.")
        messages = read_messages(run.folder, run.split)[: settings.messages]
        latents = codec.autoencoder.encode(messages)
        described = _labels(label, run) | {
            "max_tokens": read_json(run.folder / "stats.json")["max_tokens"],
            "settings": run.recipe_settings,
            "loss": _best_validation_loss(run),
            **getattr(codec.autoencoder, "parameter_counts", dict)(),
        }
        for sigma in settings.sigmas:
            noisy = unit(latents + sigma * context.rng("latent noise").standard_normal(latents.shape))
            decoded = codec.autoencoder.decode(noisy.astype(np.float32))
            frames.append(scored(messages, decoded).assign(sigma=float(sigma), **described))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
