"""Find and read the cards of the project and of its user."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from latentseal.cards.network import network_channel
from latentseal.cards.programs import holds_module, interpreter_path
from latentseal.cards.references import CARD_FOLDER
from latentseal.cards.schema import (
    ROLES,
    AttackCard,
    MethodCard,
    MetricCard,
    Part,
)
from latentseal.errors import LatentSealError, suggest
from latentseal.support.yamlfile import check, read_yaml

_PACKAGE_ROOT = Path(__file__).parents[2]
_BUILT_IN_FOLDERS = [
    _PACKAGE_ROOT / folder for folder in ("latentseal/cards", "latentseal/metrics", "baselines", "attacks")
]
_DEFAULT_CODEC_CARD = "llmzip-lite"
UNNAMED = "*"
"""In place of a method, for a card that leaves out its `codec`."""


def default_codec() -> dict[str, Any]:
    """The `codec` of a card that leaves it out, outside a benchmark. Users' marks were sealed with it."""
    return read_yaml(_PACKAGE_ROOT / "baselines" / f"{_DEFAULT_CODEC_CARD}.yaml")["codec"]


def _anchor(part: dict[str, Any], folder: Path) -> None:
    """Make what lies beside the card findable from anywhere."""
    if isinstance(python := part.get("python"), str) and python:
        part["python"] = interpreter_path(python, folder)
    if holds_module(folder, part.get("class")) or python or part.get("command"):
        part.setdefault("folder", folder)


def _from_folder(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _from_folder(item, folder) for key, item in value.items()}
    if isinstance(value, list):
        return [_from_folder(item, folder) for item in value]
    is_relative = isinstance(value, str) and value.startswith(f"{CARD_FOLDER}/")
    return os.path.normpath(value.replace(CARD_FOLDER, str(folder), 1)) if is_relative else value


def read_card(path: Path) -> MethodCard | AttackCard | MetricCard:
    content = {"name": path.stem, **_from_folder(read_yaml(path), path.resolve().parent)}
    if "network" in content:
        content["channel"] = network_channel(content, path)
        del content["network"]
    if "channel" in content and isinstance(named := content.get("codec", UNNAMED), str):
        content |= {"codec": default_codec(), "codec_of": named}
    for role in ROLES:
        if isinstance(part := content.get(role), dict):
            _anchor(part, path.parent.resolve())
    if "metric" in content:
        return check(MetricCard, content, path)
    return check(AttackCard, content, path) if "attack" in content else check(MethodCard, content, path)


def plugin_folders() -> list[Path]:
    """The user's card folders: `plugins/` here, and those in LATENTSEAL_PLUGINS."""
    named = [
        Path(name).expanduser() for name in os.environ.get("LATENTSEAL_PLUGINS", "").split(os.pathsep) if name
    ]
    return [*filter(Path.is_dir, [Path("plugins")]), *named]


class Registry:
    """Every card in the project and in the user's folders. Reading one imports none of its code."""

    def __init__(self, folders: Iterable[Path] = (), ignore: Callable[[str], bool] | None = None) -> None:
        """A card that cannot be read is passed over if `ignore` accepts its file's stem."""
        self.methods: dict[str, MethodCard] = {}
        self.attacks: dict[str, AttackCard] = {}
        self.metrics: dict[str, MetricCard] = {}
        seen: dict[tuple[bool, str], Path] = {}
        for folder in dict.fromkeys(f.resolve() for f in [*_BUILT_IN_FOLDERS, *plugin_folders(), *folders]):
            if not folder.is_dir():
                raise LatentSealError(f"The plugin folder {folder} does not exist.")
            for path in sorted([*folder.glob("[!.]*.yaml"), *folder.glob("[!.]*.yml")]):
                try:
                    card = read_card(path)
                except LatentSealError:
                    if ignore and ignore(path.stem):
                        continue
                    raise
                # A method or an attack may share its name with a metric, since no table mixes the two.
                if (first := seen.setdefault((isinstance(card, MetricCard), card.name), path)) != path:
                    raise LatentSealError(f"{path}: the name '{card.name}' is taken by {first}.")
                if isinstance(card, MethodCard):
                    self.methods[card.name] = card
                elif isinstance(card, AttackCard):
                    self.attacks[card.name] = card
                else:
                    self.metrics[card.name] = card

    def method(self, name: str) -> MethodCard:
        """The card with this name, or in the YAML file at this path, with the codec that it names."""
        card = self.card(name)
        return card.model_copy(update={"codec": self.codec_for(card.name, card.codec_of, {}) or card.codec})

    def codec_for(
        self, asker: str, name: str | None, entered: Mapping[str, MethodCard], unnamed: Part | None = None
    ) -> Part | None:
        """Follows the `codec: NAME` of `asker`, first among the methods that are `entered` in a benchmark.

        Where no method is named, the codec is `unnamed`, if there is one. None leaves `asker` its own.
        """
        passed, codec = [asker], None
        while name and name != UNNAMED:
            if name in passed:
                raise LatentSealError(f"codec: {' -> '.join([*passed, name])} is a circle.")
            try:
                card = entered.get(name) or self.card(name)
            except LatentSealError as error:
                raise LatentSealError(f"The codec of '{passed[-1]}': {error}") from error
            if not card.codec:
                raise LatentSealError(f"The codec of '{passed[-1]}': '{name}' has no codec of its own.")
            passed.append(name)
            name, codec = card.codec_of, card.codec
        return unnamed if unnamed and name else codec

    def card(self, name: str) -> MethodCard:
        """The method's card as it was read, before it takes another's codec."""
        if name.endswith((".yaml", ".yml")):
            if isinstance(card := read_card(Path(name)), MethodCard):
                return card
            kind = "an attack" if isinstance(card, AttackCard) else "a metric"
            raise LatentSealError(f"{name} describes {kind}, not a method.")
        if name not in self.methods:
            raise LatentSealError(f"Unknown method '{name}'. {suggest(name, self.methods)}")
        return self.methods[name]

    def metric(self, name: str) -> MetricCard:
        if name not in self.metrics:
            raise LatentSealError(f"Unknown metric '{name}'. {suggest(name, self.metrics)}")
        return self.metrics[name]
