"""A card's `network`, which is short for a channel."""

from pathlib import Path
from typing import Any

from latentseal.cards.programs import holds_module
from latentseal.errors import LatentSealError

NETWORK_CHANNEL = "latentseal.watermark.neural.channel:NetworkChannel"


def network_channel(card: dict[str, Any], path: Path) -> dict[str, Any]:
    """Return the `channel` for the card at `path`."""
    if "channel" in card or "method" in card:
        raise LatentSealError(f"{path}: give only one of `network`, `channel` and `method`.")
    if not (isinstance(card["network"], dict) and "payload" in card):
        raise LatentSealError(
            f"{path}: give `network: {{class: ...}}` and `payload: {{kind: bits, size: N}}`."
        )
    # A config may set only the arguments that are listed.
    args = {"args": {}, "weights": None, "batch_size": 16, **card["network"], "payload": card["payload"]}
    if "train" in args and (args["train"] is None or isinstance(args["train"], dict)):
        # This reference tells whatever reads the card that it has yet to be trained.
        args["train"] = {"covers": "covers:train", **(args["train"] or {})}
    channel = {"class": NETWORK_CHANNEL, "gpu": args.pop("gpu", False), "args": args}
    if holds_module(folder := path.parent.resolve(), args.get("class")):
        channel["folder"] = folder
    return channel
