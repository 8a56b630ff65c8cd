"""Build what a card describes: a method, one of its parts, an attack or a metric."""

import importlib
import math
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from latentseal import assets
from latentseal.cards.migration import current_path
from latentseal.cards.network import NETWORK_CHANNEL
from latentseal.cards.references import map_references
from latentseal.cards.schema import MethodCard, Part
from latentseal.errors import LatentSealError
from latentseal.method import JoinedMethod
from latentseal.protocols import Channel, Method
from latentseal.support import reuse

_card_folders: list[Path] = []


def add_to_path(folder: Path | None, target: str) -> None:
    """Let the module of `target` be imported from a card's folder, unless another card's has its name."""
    if folder is None:
        return
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
        _card_folders.append(folder)
    file = target.partition(":")[0].replace(".", "/") + ".py"
    # Python imports the first that it finds, which would give one card's results under the other's name.
    copies = [Path(place, file) for place in sys.path if Path(place) in _card_folders]
    first, own = next(filter(Path.is_file, copies), None), folder / file
    if first and own.is_file() and first.read_bytes() != own.read_bytes():
        raise LatentSealError(f"{first} and {own} are different modules of one name. Rename one.")


def import_object(target: str, folder: Path | None = None) -> Any:
    """The object that `module:name` names, looking in `folder` too."""
    add_to_path(folder, target)
    module, _, name = current_path(target).partition(":")
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise LatentSealError(f"Cannot load {target}: {error}") from error


def _locate(kind: str, name: str) -> str:
    if kind != "asset":
        needed = f"training on the covers '{name}'" if kind == "covers" else f"the trained {kind} '{name}'"
        raise LatentSealError(
            f"This method needs {needed}. Run an experiment that trains it, then name "
            "the card that the run writes: results/EXPERIMENT/methods/METHOD.yaml."
        )
    return str(assets.locate(name))


def located(args: Any) -> Any:
    """A copy with paths for references. Assets are fetched on first use."""
    return map_references(args, _locate)


def build_part(part: Part, **more: Any) -> Any:
    """An instance of the part's class, or a front for its process."""
    args = dict(**more, **located(part.args))
    return reuse.built(repr((part, more)), lambda: _new_part(part, args))


def _new_part(part: Part, args: dict[str, Any]) -> Any:
    # Imported here, since they load the image libraries, and most cards need neither.
    if part.command:
        from latentseal.cards.outside.command_parts import build_command

        return build_command(part, args)
    if part.python:
        from latentseal.cards.outside.interpreter import RemotePart

        return RemotePart(part, args)
    if part.target == NETWORK_CHANNEL:
        add_to_path(part.folder, str(args.get("class")))
    return import_object(part.target, part.folder)(**args)


def build_channel(card: MethodCard) -> Channel:
    """The card's channel alone; its codec is neither loaded nor fetched."""
    if card.channel is None:
        raise LatentSealError(f"'{card.name}' is a whole method, with no channel of its own.")
    card.require_modules()
    return build_part(card.channel)


def build_method(card: MethodCard) -> Method:
    if not card.carries_text:
        raise LatentSealError(
            f"'{card.name}' is a bare channel (codec: null), so it carries no text. "
            "Choose another method, or give its card a codec."
        )
    card.require_modules()
    if card.codec and card.channel:
        return JoinedMethod(build_part(card.codec, payload=card.payload), build_part(card.channel))
    return build_part(card.parts()["method"])


def call_metric(metric: Any, kind: str, pairs: Sequence[tuple[Any, Any]]) -> list[float]:
    """Call a metric with a batch of pairs. It gets copies, since it may work in place."""
    join: Any = {"text": list, "bits": np.stack, "image": lambda images: [*map(np.array, images)]}[kind]
    scores = metric(*map(join, zip(*pairs, strict=True)))
    scores = scores.tolist() if hasattr(scores, "tolist") else scores  # an array or a tensor, on any device
    if isinstance(scores, str) or not isinstance(scores, Iterable):
        raise LatentSealError(f"It must return a number for each pair, not one {type(scores).__name__}.")
    if len(scores := [math.nan if score is None else float(score) for score in scores]) != len(pairs):
        raise LatentSealError(f"It gave {len(scores)} numbers for {len(pairs)} pairs.")
    return scores
