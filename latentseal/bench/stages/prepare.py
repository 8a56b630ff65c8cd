"""Fetch an asset, build a model, and hand a trained method on."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from latentseal import assets
from latentseal.bench.results.files import read_json
from latentseal.bench.results.layout import Layout, asset_name
from latentseal.cards.building import import_object
from latentseal.cards.references import CARD_FOLDER, asset_named
from latentseal.support.files import atomic_path, write_text
from latentseal.support.recorded import nearby
from latentseal.support.yamlfile import check


def fetch(name: str, path: Path | None, data: Path | None, out: Path) -> None:
    name = asset_name(name)
    found = assets.locate(name, path=path, data=data)
    record = {
        "path": path and nearby(path),
        "data": data and nearby(data),
        "provenance": assets.describe(name, found),
    }
    write_text(out, json.dumps(record, default=str, indent=1))


def train(
    recipe: str,
    settings: dict[str, Any],
    inputs: list[Path],
    checkpoints: Path,
    out: Path,
    scratch: Path,
    folder: Path | None = None,
) -> None:
    """The workflow chooses `scratch` among the `checkpoints`, by the settings and the `inputs`' content.

    `folder` holds the recipe or the network, if that lies beside a card.
    """
    for each in (out, scratch):
        each.mkdir(parents=True, exist_ok=True)
    check(import_object(recipe, folder), settings, recipe).build(out, scratch)
    if os.environ.get("RANK", "0") == "0":
        shutil.rmtree(scratch)


def export_method(card: dict[str, Any], out: Path, as_named: str) -> None:
    """Write a card with this run's trained models, for `latentseal embed --method CARD`.

    `as_named` is the card as JSON, with its references, so that the card can outlast a move of the folder.
    """
    card = _movable(card, json.loads(as_named), out.absolute().parent)
    with atomic_path(out) as scratch:
        # A channel without the key `codec` would get the default one.
        kept = {
            key: value
            for key, value in card.items()
            if value is not None or (key == "codec" and card["channel"])
        }
        YAML(typ="rt").dump(kept, scratch)


def _movable(value: Any, named: Any, home: Path) -> Any:
    """`value` is `named` with paths for references. `home` is the card's folder, within the results."""
    if isinstance(value, dict):
        return {key: _movable(item, named[key], home) for key, item in value.items()}
    if isinstance(value, list):
        return [_movable(item, name, home) for item, name in zip(value, named, strict=True)]
    if not (isinstance(value, str) and (path := Path(value)).is_absolute()):
        return value
    if asset := asset_named(named):
        record = read_json(Path(Layout(str(home.parent)).referenced("asset", asset)))
        if not (record["path"] or record["data"]):
            commit = record["provenance"].get("revision") if asset.startswith("hub:") else None
            return f"{asset.partition('@')[0]}@{commit}" if commit else named
    if path.is_relative_to(home.parent):
        return f"{CARD_FOLDER}/../{path.relative_to(home.parent)}"
    is_in_project = all(place.is_relative_to(Path.cwd()) for place in (path, home.resolve()))
    return f"{CARD_FOLDER}/{os.path.relpath(path, home.resolve())}" if is_in_project else value
