"""The studies that `evaluate` offers. Each runs when its table is first asked for."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from latentseal import assets
from latentseal.bench.evaluation.protocol import QualitySettings
from latentseal.bench.studies.attack_cost.measurement import damage
from latentseal.bench.studies.catalog import Studies
from latentseal.bench.studies.subject import Subject
from latentseal.errors import LatentSealError, suggest
from latentseal.metrics.catalog import PERCEPTUAL, assets_of

_ON_METHODS = ("false_alarms", "runtime", "equal_payload")
_OFFERED = (*_ON_METHODS, "attack_cost")


def check_offered(studies: Studies, methods: Collection[str]) -> None:
    for name, study in studies.enabled().items():
        if name not in _OFFERED:
            raise LatentSealError(
                f"studies: `evaluate` offers {', '.join(_OFFERED)}; {name} needs the workflow."
            )
        if getattr(study, "corpus", None):
            raise LatentSealError(f"studies.{name}.corpus: `evaluate` takes the first corpus of `texts`.")
        for method in set(getattr(study, "skip", ())).difference(methods):
            raise LatentSealError(
                f"studies.{name}.skip: unknown method '{method}'. {suggest(method, methods)}"
            )


def offered_studies(
    studies: Studies, subjects: Sequence[Subject], photos: pd.DataFrame, metrics: Collection[str]
) -> dict[str, Callable[[], pd.DataFrame]]:
    """Return what gives each study's rows, by the file that would hold them."""
    settings = studies.enabled(on_demand=True)
    offered = {name: partial(_on_methods, name, settings[name], subjects) for name in _ON_METHODS}
    offered["attack_cost"] = partial(_damage, settings["attack_cost"], subjects[0], photos, metrics)
    return {f"studies/{name}.parquet": rows for name, rows in offered.items()}


def _on_methods(name: str, settings: Any, subjects: Sequence[Subject]) -> pd.DataFrame:
    # By name, since the timings import torch, which `evaluate` otherwise does without.
    measure = resolve_name(f"{settings.__module__}.measurement:{name}")
    frames = [measure(settings, each) for each in subjects if each.evaluator.name not in settings.skip]
    return pd.concat(frames or [pd.DataFrame()], ignore_index=True)


def _damage(settings: Any, subject: Subject, photos: pd.DataFrame, metrics: Collection[str]) -> pd.DataFrame:
    perceptual = tuple(name for name in PERCEPTUAL if name in metrics)
    located = {asset: assets.locate(asset) for name in perceptual for asset in assets_of(name)}
    quality = QualitySettings(metrics=perceptual, assets=located)
    covers = photos.head(settings.pairs)
    return pd.DataFrame(damage(covers, subject.protocol, quality, subject.attacks, subject.built_attacks))
