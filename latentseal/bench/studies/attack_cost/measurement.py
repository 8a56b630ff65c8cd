"""Score each attacked cover against the cover. A mark is too faint to change that, so no method is needed."""

import pandas as pd

from attacks import moves_pixels
from latentseal.bench.evaluation.attacking import Chain
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.marking import Marked, cover_of
from latentseal.bench.evaluation.scoring import image_quality
from latentseal.bench.studies.attack_cost import AttackCost
from latentseal.bench.studies.context import Context


def measure(settings: AttackCost, context: Context) -> pd.DataFrame:
    """Return a row for each cover and attack. One that `moves` pixels has no scores."""
    protocol, quality, built = context.protocol, context.quality, context.built_attacks
    chains = [Chain(each, built.get(each.name)) for each in context.attacks if each.name != "identity"]
    covers, rows = context.read_covers().head(settings.pairs), []
    for pair in covers.assign(sample=covers["cover"]).to_dict("records"):
        cover = cover_of(pair, protocol.cover_size)
        if isinstance(cover, Failure):
            continue
        for chain in chains:
            moves = _is_known_to_move(chain.name, built.get(chain.name))
            row = {"attack": chain.name, "cover": pair["cover"], "moves": moves, "failure": None}
            (attacked,) = chain.on_marks([Marked(pair, cover, cover)], protocol.seed)
            if isinstance(attacked, Failure):
                row["failure"] = attacked.cause
            elif moves or attacked.shape != cover.shape:
                row["moves"] = True
            else:
                row |= image_quality(cover, attacked, quality.metrics, quality.assets)
            rows.append(row)
    return pd.DataFrame(rows)


def _is_known_to_move(name: str, built: object) -> bool:
    """A user's function is unknown, whatever its name. A `Chain` is one of ours that the user has renamed."""
    if isinstance(built, Chain):
        return moves_pixels(built.name)
    return built is None and moves_pixels(name)
