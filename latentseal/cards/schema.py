"""What a card may say. A card is a YAML file that names a method, an attack or a metric."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    PositiveFloat,
    PositiveInt,
    Tag,
    field_validator,
    model_serializer,
    model_validator,
)

from latentseal.cards import programs
from latentseal.cards.commands import MethodCommands, Words, check_placeholders, placeholders
from latentseal.cards.network import NETWORK_CHANNEL
from latentseal.errors import LatentSealError, suggest
from latentseal.protocols import PayloadSpec
from latentseal.support.settings import Settings

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.-]*$"
ROLES = ("codec", "channel", "method", "attack", "metric")
_TRIAL_COLUMNS = {
    *("method", "channel", "kind", "size", "corpus", "attack", "suite", "cover", "sample", "fold", "message"),
    *(
        "message_code",
        "decoded",
        "confidence",
        "trusted",
        "attack_psnr",
        "bits",
        "failure",
        "payload",
        "soft",
    ),
}
_OPTIONAL_KEYS = {"class", "target", "python", "command", "timeout", "batch_size"}
_Command = Annotated[
    Annotated[Words, Tag("words")] | Annotated[MethodCommands, Tag("steps")],
    Discriminator(lambda given: "steps" if isinstance(given, dict | MethodCommands) else "words"),
]


class Part(Settings):
    """A class or a command, and its arguments."""

    target: str = Field(default="", alias="class", pattern=r"^[\w.]+:\w+$")
    """`module:Class`."""
    args: dict[str, Any] = Field(default_factory=dict)
    """Every argument that a config may set. `asset:NAME` and `model:NAME` become paths."""
    folder: Path | None = None
    """Where to look for the module if it is not installed, or to run the command; by default, the card's."""
    gpu: bool = False
    """Whether its jobs ask a cluster for a GPU."""
    python: str | None = Field(default=None, min_length=1)
    """Another interpreter, or its environment's folder."""
    command: _Command | None = None
    """In place of `class`: an attack's words, or a method's `embed`, `extract` and `max_bytes`."""
    timeout: PositiveFloat | None = None
    """Seconds for one run of the command, or for one call to the other interpreter."""
    batch_size: PositiveInt | None = None
    """The most images for one run of the command."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if bool(self.target) == bool(self.command):
            raise ValueError("give either `class` or `command`")
        if self.timeout and not (self.command or self.python):
            raise ValueError("`timeout` needs `command` or `python`")
        if self.batch_size and not self.command:
            raise ValueError("`batch_size` needs `command`; a class has it as an attribute")
        for step, words in self.commands().items():
            check_placeholders(step, words, self.args)
            if placeholders(words[:1]) - {"python", *self.args}:
                raise ValueError(f"the {step} command must start with a program")
        return self

    @model_serializer(mode="wrap")
    def _without_unset(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """A job reruns when its parts' JSON changes."""
        return {key: value for key, value in dump(self).items() if value or key not in _OPTIONAL_KEYS}

    def commands(self) -> dict[str, list[str]]:
        if isinstance(self.command, MethodCommands):
            return {"embed": self.command.embed, "extract": self.command.extract}
        return {"attack": self.command} if self.command else {}

    def missing_programs(self) -> list[str]:
        named = [words[0] for words in self.commands().values() if not placeholders(words[:1])]
        needed = dict.fromkeys(filter(None, [self.python, *named]))
        return [name for name in needed if not programs.find_program(name, self.folder, self.python)]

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

    def parts(self) -> dict[str, Part]:
        return {role: part for role in ROLES if (part := getattr(self, role, None))}

    def missing_programs(self) -> list[str]:
        return [*dict.fromkeys(name for part in self.parts().values() for name in part.missing_programs())]

    def missing_modules(self) -> list[str]:
        """If its parts name interpreters, the modules that none of those has; a class there needs numpy."""
        outside = [(part.python, part) for part in self.parts().values() if part.python]
        if not outside:
            return [name for name in self.requires if not programs.is_installed(name)]
        missing, lacks_numpy = self.requires, False
        for python, part in outside:
            found = programs.installed_in(python, ["numpy", *missing], part.folder)
            missing = [name for name in missing if name not in found]
            lacks_numpy |= bool(part.target) and "numpy" not in found
        return [*dict.fromkeys((["numpy"] if lacks_numpy else []) + missing)]

    def lack(self) -> tuple[str, str | None] | None:
        """The programs or modules that it still needs, and the command that installs them, if known."""
        if missing := self.missing_programs():
            return f"the program {', '.join(missing)}", self.install
        if missing := self.missing_modules():
            python = next((part.python for part in self.parts().values() if part.python), None)
            pip = f"{python} -m pip" if python else "pip"
            where = f" in {python}" if python else ""
            return ", ".join(missing) + where, self.install or f"{pip} install {' '.join(missing)}"
        return None

    def require_modules(self) -> None:
        if lack := self.lack():
            what, command = lack
            advice = f" Install with: {command}" if command else ""
            raise LatentSealError(f"'{self.name}' needs {what}.{advice}")


class MethodCard(Card):
    """Either `channel` with `payload` and `codec` (LLMZip if left out, none if null), or a whole `method`."""

    payload: PayloadSpec | None = None
    codec: Part | None = None
    channel: Part | None = None
    method: Part | None = None
    codec_of: str | None = Field(default=None, exclude=True)
    """The method whose codec the card takes, or `UNNAMED`. Until then, `codec` is the default one."""
    format_version: PositiveInt | None = None
    """The version of the mark that it writes, if the project promises to keep reading it."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.method and (self.codec or self.channel):
            raise ValueError("give either `method`, or `channel` and `codec`, not both")
        if not self.method and not (self.channel and self.payload and self.payload.size > 0):
            raise ValueError("give `channel` and `payload: {kind: bits, size: N}`, or `method`")
        if any(part.command for part in (self.codec, self.channel) if part):
            raise ValueError("only a whole `method` or an attack can be a command")
        if self.method and "attack" in self.method.commands():
            raise ValueError("a method's `command` has the keys `embed`, `extract` and `max_bytes`")
        return self

    @property
    def carries_text(self) -> bool:
        """False for a bare channel, which is judged on its payloads alone."""
        return bool(self.codec or self.method)

    @property
    def network(self) -> Part | None:
        """The channel, if the card gave it as a `network`."""
        return self.channel if self.channel and self.channel.target == NETWORK_CHANNEL else None

    @property
    def awaits_training(self) -> bool:
        """Whether it is a `network` with `train`, for which no experiment has yet planned a model."""
        return bool(self.network and self.network.args.get("train") is not None)


class AttackCard(Card):
    """An instance of `attack` takes an image and a `numpy.random.Generator`, and returns an image."""

    attack: Part
    suite: str = Field(default="custom", pattern=NAME_PATTERN)
    memory_gb: PositiveFloat | None = None
    """What its jobs ask a cluster for, if they need more than most."""

    @model_validator(mode="after")
    def _has_one_command(self) -> Self:
        if isinstance(self.attack.command, MethodCommands):
            raise ValueError("an attack's `command` is one list of words")
        return self


class MetricPart(Part):
    """An instance is called with two batches, and returns a number for each pair."""

    kind: Literal["text", "image", "bits"]
    """It takes `(sent, read)` texts, `(covers, marked)` images, or `(sent, soft)` rows of a payload."""
    higher_is_better: bool
    range: tuple[float | None, float | None] = (None, None)
    """Its lowest and highest value; null where it has no bound."""
    if_failed: float | None = None
    """What a failed trial scores. By default the worse end of `range`, or else an empty reading."""
    smallest_side: PositiveInt = 1
    """A smaller image gets no score."""
    heading: str = ""
    """In tables; by default the card's name."""
    unit: str = ""
    format: str = Field(default=".4g", pattern=r"^\.\d[efg]$")

    @field_validator("range", mode="before")
    @classmethod
    def _infinity_is_no_bound(cls, given: Any) -> Any:
        is_pair = isinstance(given, list | tuple)
        return [None if end in (math.inf, -math.inf) else end for end in given] if is_pair else given

    @model_validator(mode="after")
    def _is_a_class_with_a_range(self) -> Self:
        if self.command:
            raise ValueError("a metric is a `class`, not a `command`")
        if self.ends[0] >= self.ends[1]:
            raise ValueError("give `range` as [lowest, highest], whichever is better")
        return self

    @property
    def ends(self) -> tuple[float, float]:
        low, high = self.range
        return -math.inf if low is None else low, math.inf if high is None else high

    @property
    def perfect(self) -> float:
        return self.ends[self.higher_is_better]

    @property
    def failed_score(self) -> float | None:
        return self.range[not self.higher_is_better] if self.if_failed is None else self.if_failed


class MetricCard(Card):
    """Its name is that of its column in the trials."""

    metric: MetricPart
    experiments: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_a_free_column(self) -> Self:
        if self.name in _TRIAL_COLUMNS or self.name.endswith("_failure"):
            raise ValueError(f"'{self.name}' is kept for another column of the trials; rename the metric")
        return self

    @property
    def heading(self) -> str:
        return self.metric.heading or self.name
