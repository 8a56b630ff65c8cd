"""Score each attacked cover against the cover. A mark is too faint to change that, so no method is needed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from attacks import moves_pixels
from latentseal.bench.evaluation.adapters import Record
from latentseal.bench.evaluation.attacking import Chain
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.marking import Marked, cover_of
from latentseal.bench.evaluation.protocol import PlannedAttack, Protocol, QualitySettings
from latentseal.bench.evaluation.scoring import image_quality
from latentseal.bench.studies.attack_cost import AttackCost
from latentseal.bench.studies.context import Context


def measure(settings: AttackCost, context: Context) -> pd.DataFrame:
    covers = pd.read_parquet(str(context.covers)).head(settings.pairs)
    return pd.DataFrame(damage(covers, context.protocol, context.quality, context.attacks, {}))


def damage(
    covers: pd.DataFrame,
    protocol: Protocol,
    quality: QualitySettings,
    attacks: Sequence[PlannedAttack],
    built_attacks: Mapping[str, Any],
) -> Iterator[Record]:
    """Yield a row for each cover and attack. One that `moves` pixels has no scores."""
    chains = [Chain(each, built_attacks.get(each.name)) for each in attacks if each.name != "identity"]
    for pair in covers.assign(sample=covers["cover"]).to_dict("records"):
        cover = cover_of(pair, protocol.cover_size)
        if isinstance(cover, Failure):
            continue
        for chain in chains:
            row = {"attack": chain.name, "cover": pair["cover"], "moves": False, "failure": None}
            (attacked,) = chain.on_marks([Marked(pair, cover, cover)], protocol.seed)
            is_known_to_move = chain.name not in built_attacks and moves_pixels(chain.name)
            if isinstance(attacked, Failure):
                yield row | {"failure": attacked.cause}
            elif is_known_to_move or attacked.shape != cover.shape:
                yield row | {"moves": True}
            else:
                yield row | image_quality(cover, attacked, quality.metrics, quality.assets)
