"""The studies that `evaluate` offers. They run the same measurements as the workflow's jobs."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from itertools import product
from pkgutil import resolve_name
from typing import Any

import pandas as pd
from pydantic import ConfigDict

from latentseal import assets
from latentseal.bench.data.pairs import make_pairs
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.protocol import QualitySettings
from latentseal.bench.studies.catalog import Studies
from latentseal.bench.studies.context import MethodContext, bit_pairs
from latentseal.bench.studies.settings import Study
from latentseal.cards.references import map_references
from latentseal.errors import LatentSealError, must_be_known
from latentseal.metrics.catalog import PERCEPTUAL, assets_of

_OFFERED = ("false_alarms", "runtime", "equal_payload", "attack_cost")


class MemoryContext(MethodContext):
    """Holds what a job builds from its card or reads from its files. Make it with `model_construct`."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    evaluator: Evaluator
    photos: pd.DataFrame
    texts: Sequence[str] = ()
    """Empty for a bare channel."""
    own_attacks: Mapping[str, Any] | None = None

    @property
    def built_attacks(self) -> Mapping[str, Any]:
        return self.own_attacks or {}

    @property
    def has_own_process(self) -> bool:
        return False

    def build_evaluator(self) -> Evaluator:
        return self.evaluator

    def read_covers(self) -> pd.DataFrame:
        return self.photos

    def messages(self, count: int, split: str = "test") -> list[str]:
        return list(self.texts[:count])

    def first_pairs(self, count: int) -> pd.DataFrame:
        count = min(count, self.pair_count)
        if self.texts:
            return make_pairs(self.corpus, list(self.texts), self.photos, count)
        assert self.evaluator.payload
        return bit_pairs(self.corpus, self.photos, count, self.evaluator.payload, self.protocol.seed)


def check_offered(studies: Studies, methods: Collection[str]) -> None:
    for name, study in studies.enabled().items():
        if name not in _OFFERED:
            raise LatentSealError(
                f"studies: `evaluate` offers {', '.join(_OFFERED)}; {name} needs the workflow."
            )
        if getattr(study, "corpus", None):
            raise LatentSealError(f"studies.{name}.corpus: `evaluate` takes the first corpus of `texts`.")
        for method in getattr(study, "skip", ()):
            must_be_known(method, methods, "method", f"studies.{name}.skip")


def offered_studies(
    studies: Studies, contexts: Sequence[MemoryContext], metrics: Collection[str]
) -> dict[str, Callable[[], pd.DataFrame]]:
    """Return what gives each study's rows, by the file that would hold them."""
    settings = studies.enabled(on_demand=True)
    offered = {name: partial(run_study, settings[name], contexts) for name in _OFFERED}
    offered["attack_cost"] = partial(_attack_cost, settings["attack_cost"], contexts[0], metrics)
    return {f"studies/{name}.parquet": rows for name, rows in offered.items()}


def run_study(study: Study, contexts: Sequence[MemoryContext]) -> pd.DataFrame:
    # By name, since the timings import torch, which `evaluate` otherwise does without.
    measure = resolve_name(study.measurement())
    entering = [each for each in contexts if each.evaluator.name not in getattr(study, "skip", ())]
    frames = []
    for context, changes in product(entering, study.parts().values()):
        located = map_references(study.model_dump() | changes, lambda _, name: str(assets.locate(name)))
        frames.append(measure(study.model_validate(located), context))
    return pd.concat(frames or [pd.DataFrame()], ignore_index=True)


def _attack_cost(study: Study, context: MemoryContext, metrics: Collection[str]) -> pd.DataFrame:
    """It needs no method, so it runs once, with the perceptual scores among the run's `metrics`."""
    perceptual = tuple(name for name in PERCEPTUAL if name in metrics)
    located = {asset: assets.locate(asset) for name in perceptual for asset in assets_of(name)}
    quality = QualitySettings(metrics=perceptual, assets=located)
    return run_study(study, [context.model_copy(update={"quality": quality})])
