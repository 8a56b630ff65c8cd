"""Cards: the YAML files that name a method or an attack and say how to build it."""

import importlib.util
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PositiveInt, model_validator

from latentseal.errors import LatentSealError, suggest
from latentseal.protocols import PayloadSpec
from latentseal.support.settings import Settings
from latentseal.support.yamlfile import check, read_yaml

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]*$"
_PACKAGE_ROOT = Path(__file__).parents[2]
_BUILT_IN_FOLDERS = [_PACKAGE_ROOT / folder for folder in ("latentseal/cards", "baselines", "attacks")]
_DEFAULT_CODEC_CARD = "llmzip-lite"


class Part(Settings):
    """A class and its arguments."""

    target: str = Field(alias="class", pattern=r"^[\w.]+:\w+$")
    """`module:Class`."""
    args: dict[str, Any] = Field(default_factory=dict)
    """Every argument that a config may set. `asset:NAME` and `model:NAME` become paths."""
    folder: Path | None = None
    """Where to look for the module if it is not installed; by default, beside the card."""
    gpu: bool = False
    """Whether its jobs ask a cluster for a GPU."""

    def with_args(self, args: Mapping[str, Any], where: str) -> Self:
        for name in args.keys() - self.args.keys():
            raise LatentSealError(f"{where}: unknown key '{name}'. {suggest(str(name), self.args)}")
        for name, value in args.items():
            if isinstance(value, bool) and type(self.args[name]) in (int, float):
                raise LatentSealError(f"{where}.{name}: expected a number, not true or false.")
        return self.model_copy(update={"args": {**self.args, **args}})


class Card(Settings):
    name: str = Field(pattern=NAME_PATTERN)
    description: str = ""
    requires: list[str] = Field(default_factory=list)
    """Modules that it needs beyond the base install."""
    install: str | None = None
    """The command that installs them."""
    experiments: list[str] = Field(default=["*"])
    """The experiments that it joins without being named in their configs."""
    stands_in_for: str | None = None
    """The paper's system whose place it takes; its results are never reported under that name."""

    def joins(self, experiment: str) -> bool:
        return "*" in self.experiments or experiment in self.experiments

    def renamed(self, name: str) -> Self:
        """A copy under another name, which stands in for this card."""
        if name == self.name:
            return self
        changes = {"name": name, "stands_in_for": self.stands_in_for or self.name}
        return self.model_copy(update={**changes, "description": f"A variant of {self.name}"})

    def missing_modules(self) -> list[str]:
        return [name for name in self.requires if importlib.util.find_spec(name.partition(".")[0]) is None]

    def require_modules(self) -> None:
        if missing := self.missing_modules():
            command = self.install or f"pip install {' '.join(missing)}"
            raise LatentSealError(f"'{self.name}' needs {', '.join(missing)}. Install with: {command}")


class MethodCard(Card):
    """Either `channel` with `payload` and `codec` (LLMZip if left out, none if null), or a whole `method`."""

    payload: PayloadSpec | None = None
    codec: Part | None = None
    channel: Part | None = None
    method: Part | None = None
    format_version: PositiveInt | None = None
    """The version of the mark that it writes, if the project promises to keep reading it."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.method and (self.codec or self.channel):
            raise ValueError("give either `method`, or `channel` and `codec`, not both")
        if not self.method and not (self.channel and self.payload and self.payload.size > 0):
            raise ValueError("give `channel` and `payload: {kind: bits, size: N}`, or `method`")
        return self

    @property
    def carries_text(self) -> bool:
        """False for a bare channel, which is judged on its payloads alone."""
        return bool(self.codec or self.method)

    def parts(self) -> dict[str, Part]:
        return {role: part for role in ("codec", "channel", "method") if (part := getattr(self, role))}


class AttackCard(Card):
    """An instance of `attack` takes an image and a `numpy.random.Generator`, and returns an image."""

    attack: Part
    suite: str = Field(default="custom", pattern=NAME_PATTERN)


def default_codec() -> dict[str, Any]:
    """The `codec` of a card that leaves it out."""
    return read_yaml(_PACKAGE_ROOT / "baselines" / f"{_DEFAULT_CODEC_CARD}.yaml")["codec"]


def read_card(path: Path) -> MethodCard | AttackCard:
    content = {"name": path.stem, **read_yaml(path)}
    if "channel" in content and "codec" not in content:
        content["codec"] = default_codec()
    for role in ("codec", "channel", "method", "attack"):
        if isinstance(part := content.get(role), dict) and str(part.get("class"))[:1].isidentifier():
            beside_card = path.parent / str(part.get("class")).partition(":")[0].partition(".")[0][:200]
            if Path(f"{beside_card}.py").is_file() or (beside_card / "__init__.py").is_file():
                part.setdefault("folder", path.parent.resolve())
    return check(AttackCard, content, path) if "attack" in content else check(MethodCard, content, path)


def plugin_folders() -> list[Path]:
    """The user's card folders: `plugins/` here, and those in LATENTSEAL_PLUGINS."""
    named = [
        Path(name).expanduser() for name in os.environ.get("LATENTSEAL_PLUGINS", "").split(os.pathsep) if name
    ]
    return [*filter(Path.is_dir, [Path("plugins")]), *named]


class Registry:
    """Every card in the project and in the user's folders. Reading one imports none of its code."""

    def __init__(self, folders: Iterable[Path] = ()) -> None:
        self.methods: dict[str, MethodCard] = {}
        self.attacks: dict[str, AttackCard] = {}
        seen: dict[str, Path] = {}
        for folder in dict.fromkeys(f.resolve() for f in [*_BUILT_IN_FOLDERS, *plugin_folders(), *folders]):
            if not folder.is_dir():
                raise LatentSealError(f"The plugin folder {folder} does not exist.")
            for path in sorted([*folder.glob("[!.]*.yaml"), *folder.glob("[!.]*.yml")]):
                card = read_card(path)
                if seen.setdefault(card.name, path) != path:
                    raise LatentSealError(f"{path}: the name '{card.name}' is taken by {seen[card.name]}.")
                if isinstance(card, MethodCard):
                    self.methods[card.name] = card
                else:
                    self.attacks[card.name] = card

    def method(self, name: str) -> MethodCard:
        """The card with this name, or in the YAML file at this path."""
        if name.endswith((".yaml", ".yml")):
            if isinstance(card := read_card(Path(name)), MethodCard):
                return card
            raise LatentSealError(f"{name} describes an attack, not a method.")
        if name not in self.methods:
            raise LatentSealError(f"Unknown method '{name}'. {suggest(name, self.methods)}")
        return self.methods[name]
