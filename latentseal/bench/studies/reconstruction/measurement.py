"""Decode noisy latents."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from latentseal.autoencoder.noise import unit
from latentseal.bench.evaluation.scoring import scored
from latentseal.bench.results.files import read_json, read_messages
from latentseal.bench.studies.context import Context, ResolvedRun
from latentseal.bench.studies.reconstruction import Reconstruction
from latentseal.cards.building import build_part
from latentseal.errors import LatentSealError


def _model_file(run: ResolvedRun, name: str) -> Path:
    return Path(str(run.codec.args.get("weights")), name)


def _training_cost(run: ResolvedRun) -> dict[str, Any]:
    """Nothing for a model that was trained elsewhere, or by the first release."""
    if not (path := _model_file(run, "training.json")).is_file():
        return {}
    cost = read_json(path)
    return {
        "hours": cost["seconds"] / 3600,
        "device": (f"{cost['processes']} × " if cost["processes"] > 1 else "") + cost["device"],
        "peak_gpu_memory_gb": float(cost["peak_gpu_memory_gb"] or np.nan),
    }


def _best_validation_loss(run: ResolvedRun) -> float:
    curves = _model_file(run, "curves.csv")
    if not curves.is_file():
        return np.nan
    return pd.read_csv(curves).query("split == 'validation' and metric == 'loss'")["value"].min()


def measure(settings: Reconstruction, context: Context) -> pd.DataFrame:
    frames = []
    for label, run in context.runs.items():
        codec = build_part(run.codec, payload=run.payload)
        if not hasattr(codec, "autoencoder"):
            raise LatentSealError(f"The run '{label}' needs an autoencoder, and '{run.method}' has none.")
        messages = read_messages(run.folder, run.split)[: settings.messages]
        latents = codec.autoencoder.encode(messages)
        described = run.labels(label) | {
            "max_tokens": read_json(run.folder / "stats.json")["max_tokens"],
            "settings": run.recipe_settings,
            "loss": _best_validation_loss(run),
            **_training_cost(run),
            **getattr(codec.autoencoder, "parameter_counts", dict)(),
        }
        for sigma in settings.sigmas:
            noisy = unit(latents + sigma * context.rng("latent noise").standard_normal(latents.shape))
            decoded = codec.autoencoder.decode(noisy.astype(np.float32))
            frames.append(scored(messages, decoded).assign(sigma=float(sigma), **described))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
