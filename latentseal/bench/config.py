"""The schema of an experiment's config file. Run as a module, this prints it as JSON Schema."""

import json
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveInt, StringConstraints, model_validator

from latentseal.bench.data.settings import CorpusSettings, CoverSettings
from latentseal.bench.results.layout import REFERENCE, workflow_root
from latentseal.bench.studies.catalog import Studies
from latentseal.cards.schema import NAME_PATTERN, Card
from latentseal.errors import LatentSealError, suggest
from latentseal.metrics import Budget
from latentseal.metrics.catalog import PERCEPTUAL, Perceptual
from latentseal.support.settings import Settings
from latentseal.support.yamlfile import check, read_yaml

_MOST_PAIRS = 1_000_000
Name = Annotated[str, StringConstraints(pattern=NAME_PATTERN)]
ModelName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9]([\w.-]|\{corpus\})*$")]
Pairs = Annotated[int, Field(ge=1, le=_MOST_PAIRS)]


class LongSplit(Settings):
    """The split `<corpus>-long`: test messages that a method's codec compresses to more than `bits`."""

    method: str
    bits: PositiveInt = 256


class CorpusConfig(CorpusSettings):
    like: Literal["coco", "pixmo-cap", "wikitext"] | None = None
    """The corpus of the paper that this one is, or resembles."""
    long: LongSplit | None = None
    evaluate: bool = True
    """False for a corpus that serves only training or a study."""
    max_tokens: PositiveInt | None = None
    """Replaces the experiment's limit."""
    pairs: Pairs | None = None
    """Replaces the experiment's number of pairs."""


class ModelConfig(Settings):
    recipe: str = Field(pattern=r"^[\w.]+:\w+$")
    """`module:Class` of a Recipe."""
    settings: dict[str, Any] = Field(default_factory=dict)
    gpus: NonNegativeInt = 0
    threads: PositiveInt = 1


class TrainingWay(Settings):
    """What differs in another way to train a model, which a pilot times too."""

    settings: dict[str, Any] = Field(default_factory=dict)
    gpus: NonNegativeInt | None = None
    threads: PositiveInt | None = None


class MethodConfig(Settings):
    """Arguments that replace those on the card."""

    card: str | None = None
    """The card to start from, if the method has another name. It then counts as a stand-in."""
    codec: dict[str, Any] | str = Field(default_factory=dict)
    """The codec's arguments, or the name of the method whose codec to take."""
    channel: dict[str, Any] = Field(default_factory=dict)
    method: dict[str, Any] = Field(default_factory=dict)


class AttackConfig(Settings):
    """An attack card with other arguments."""

    card: str | None = None
    args: dict[str, Any] = Field(default_factory=dict)


class SuiteLimit(Settings):
    """Run a costly suite on less data."""

    corpora: list[str] | None = None
    pairs: PositiveInt | None = None

    def allows(self, corpus: str) -> bool:
        return self.corpora is None or corpus in self.corpora


class VisibilityConfig(Settings):
    """Perceptual scores. Each costs more than most methods' embedding, so they are taken on a sample."""

    metrics: list[Perceptual] = Field(default=list(PERCEPTUAL))
    pairs: PositiveInt = 16
    """Of each corpus, and of a bare channel's random payloads."""


class PayloadConfig(Settings):
    """Each channel alone, on random payloads."""

    pairs: int | None = Field(default=None, ge=0, le=_MOST_PAIRS)
    """0 leaves these trials out. By default the experiment's `pairs`, with each cover at most once, and no
    more than 12 unless it has a bare channel."""
    attacked: dict[str, PositiveInt] = Field(default_factory=dict)
    """For a slow channel: how many of the pairs meet the attacks. The rest are only read unattacked."""


class MainConfig(Settings):
    """The target `main`."""

    skip: list[str] = Field(default_factory=list)
    """Methods that it leaves out."""


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given or []


def _names_or_mapping(given: Any) -> Any:
    if isinstance(given, list) and all(isinstance(name, str) for name in given):
        return {name: {} for name in given}
    return {name: value or {} for name, value in given.items()} if isinstance(given, dict) else given


Methods = Annotated[
    dict[Name, MethodConfig],
    BeforeValidator(_names_or_mapping, json_schema_input_type=list[str] | dict[str, MethodConfig | None]),
]


class Config(Settings):
    """One experiment. Relative paths start from the working folder."""

    description: str = ""
    extends: Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | list[str])] = Field(
        default_factory=list
    )
    """The experiment or config file that the other keys are laid over; or several, in order."""
    strict: bool = True
    """Whether the run ends with an error if any job failed. It finishes all that it can first.
    A missing optional asset is no failure."""
    meaningless: bool = False
    """True if models or data are random, and in a pilot; the report then says so on top."""
    pilot_of: str | None = None
    """The experiment that this one rehearses and projects. The other keys are then laid over that one's."""
    seed: NonNegativeInt = 0
    seeds: list[NonNegativeInt] = Field(default_factory=list)
    """Every model is trained with each of these, `seed` among them. The data follow `seed` alone."""
    psnr: float = Field(default=42.0, ge=20, le=60)
    """The strength, unless `budget` is given; then only what a method is asked for first."""
    budget: Budget | None = None
    """The one score that every marked image is held to, or `native` for each method's own strength."""
    visibility: VisibilityConfig = VisibilityConfig()
    payloads: PayloadConfig = PayloadConfig()
    max_tokens: PositiveInt = 30
    tokenizer: str = "asset:smollm2-135m"
    """The one tokenizer that cuts every message."""
    pairs: Pairs = 64
    """Cover-message pairs per corpus."""
    derived_pairs: Pairs | None = None
    """Pairs per `-C` and `-long` split, if not as many as for their corpus."""
    cover_size: int | None = Field(default=None, ge=32, le=8192)
    """Resize covers to this square; by default they keep their size."""
    shards: int = Field(default=2, ge=1, le=256)
    """Jobs per method and corpus, split by cover. Results do not depend on it."""
    covers: dict[Name, CoverSettings] = Field(default={"test": CoverSettings()})
    """Sets of photos. `test` is evaluated; recipes name others as `covers:NAME`."""
    corpora: dict[Name, CorpusConfig] = Field(
        default={"wikipedia": CorpusConfig(source="asset:wikipedia-openings", like="wikitext")}
    )
    models: dict[ModelName, ModelConfig] = Field(default_factory=dict)
    """What to train. One is built only if something names it as `model:NAME`."""
    also_time: dict[str, dict[Name, TrainingWay | None]] = Field(default_factory=dict)
    """For a pilot: by model, other ways to train it. The projection says which to use. Null removes one."""
    methods: Methods = Field(default=["latentseal-lite", "llmzip-lite"], validate_default=True, min_length=1)
    codec: str | None = None
    """The method whose codec a card takes if it names none. By default the first LLMZip method, or else
    `llmzip-gpt2`."""
    attacks: list[str] = Field(default=["paper"])
    """Suites, attacks and chains. `identity` and the two controls always run."""
    suites: dict[Name, list[str]] = Field(default_factory=dict)
    attack_cards: dict[Name, AttackConfig] = Field(default_factory=dict)
    limits: dict[str, SuiteLimit] = Field(default_factory=dict)
    """By suite, for suites of attack cards."""
    sbert: str | None = "asset:minilm"
    """A sentence-transformers folder, or null to leave the similarity out."""
    metrics: Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | list[str])] = Field(
        default_factory=list
    )
    """Further metrics, by their cards' names. Each is taken on every trial, or on every marked image."""
    main: MainConfig = MainConfig()
    studies: Studies = Studies()
    assets: dict[str, Path] = Field(default_factory=dict)
    """Your own copy of an asset, by name."""
    optional_assets: list[str] = Field(default_factory=list)
    """Assets that the run goes on without if they cannot be had. It names what it then lacks."""
    data: Path | None = None
    """A folder of local copies, preferred to any download; by default LATENTSEAL_DATA."""
    plugins: list[Path] = Field(default_factory=list)
    """More folders of cards."""
    exclude: list[str] = Field(default_factory=list)
    """Cards that do not join unless this config names them. `*` and `?` are wildcards."""
    results: Path | None = None
    """The results folder; by default results/NAME, after this file."""
    reference: Path = REFERENCE
    """Where the target `reference` publishes the run."""
    reference_items: list[str] = Field(default_factory=list)
    """The names of the only tables and figures that it keeps. The others can be redrawn from its rows."""

    @model_validator(mode="after")
    def _seeds_include_the_first(self) -> Self:
        if self.seeds and (self.seed not in self.seeds or len(set(self.seeds)) < len(self.seeds)):
            raise ValueError(f"`seeds` must hold each seed once, and among them `seed`, which is {self.seed}")
        return self

    def admits(self, card: Card, experiment: str) -> bool:
        """Whether a card that this config does not name joins the run."""
        names = [find_config(self.pilot_of).stem if self.pilot_of else experiment, *self.extends]
        return any(map(card.joins, names)) and not self.excludes(card.name)

    def excludes(self, name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in self.exclude)


def _built_in_configs() -> dict[str, Path]:
    return {path.stem: path for path in sorted((workflow_root() / "config").glob("*.yaml"))}


def find_config(experiment: str) -> Path:
    """The file for a built-in experiment's name, or for a path."""
    known = _built_in_configs() | {path.stem: path for path in Path("config").glob("*.yaml")}
    if (path := Path(experiment)).is_file():
        return path
    if (name := experiment.removesuffix(".yaml")) in known:
        return known[name]
    raise LatentSealError(f"No experiment or config file is called '{experiment}'. {suggest(name, known)}")


def _base_file(name: str, heirs: list[Path]) -> Path:
    """Looked for beside the file that names it first. A file may extend the built-in of its own name."""
    beside = [heirs[-1].parent / Path(file).expanduser() for file in (name, f"{name}.yaml")]
    found = next((file for file in beside if file.is_file()), None)
    try:
        found = found or find_config(name)
    except LatentSealError as error:
        raise LatentSealError(f"{heirs[-1]}: extends: {error}") from error
    if found.samefile(heirs[-1]):
        found = _built_in_configs().get(name, found)
    if any(map(found.samefile, heirs)):
        raise LatentSealError(
            f"{heirs[0]}: extends: {' -> '.join(file.stem for file in [*heirs, found])} is a circle."
        )
    return found


def _extended(given: dict[str, Any], heirs: list[Path]) -> dict[str, Any]:
    """Laid over what it extends. `extends` then names every experiment that it has inherited from."""
    bases = _as_list(given.get("extends"))
    if not bases or not isinstance(bases, list) or not all(isinstance(name, str) for name in bases):
        return given  # The schema will name what is wrong.
    merged: dict[str, Any] = {}
    lineage = []
    for file in (_base_file(name, heirs) for name in bases):
        base = _extended(read_yaml(file), [*heirs, file])
        lineage += [*_as_list(base.get("extends")), file.stem]
        # A variant must not write over the results of its base.
        merged = overlay(
            merged,
            {
                key: value
                for key, value in base.items()
                if key not in ("results", "reference", "reference_items")
            },
        )
    if isinstance(given.get("methods"), dict) and "methods" in merged:
        merged["methods"] = _names_or_mapping(merged["methods"])
    return overlay(merged, given) | {"extends": lineage}


def load_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """The file's settings. Each override replaces a whole top-level key."""
    given, overrides = read_yaml(path), dict(overrides or {})
    given = _extended(
        given | ({"extends": overrides.pop("extends")} if "extends" in overrides else {}), [path]
    )
    if full := overrides.get("pilot_of", given.get("pilot_of")):
        base = _extended(read_yaml(file := find_config(str(full))), [file])
        if "pilot_of" in base:
            raise LatentSealError(f"{path}: pilot_of: '{full}' is a pilot itself.")
        given, overrides = overlay(base | {"results": None}, given), overrides | {"meaningless": True}
    return check(Config, given | overrides, path)


def known_corpora() -> dict[str, CorpusSettings]:
    """The real corpora that the built-in experiments evaluate."""
    configs = [load_config(path) for path in _built_in_configs().values()]
    return {
        name: corpus
        for config in configs
        for name, corpus in config.corpora.items()
        if corpus.evaluate and not config.meaningless
    }


def overlay(base: Any, changes: Any) -> Any:
    """Mappings are merged, and any other value is replaced.

    A key with `*` serves each name of `base` that it is the first to match, unless the name has a key of its
    own. Its null removes them.
    """
    if not isinstance(changes, dict):
        return changes
    base = base if isinstance(base, dict) else {}
    patterns = [key for key in changes if "*" in str(key)]
    merged = {}
    for name, value in base.items():
        pattern = next((each for each in patterns if fnmatchcase(str(name), each)), None)
        if name in changes:
            merged[name] = overlay(value, changes[name])
        elif pattern is None:
            merged[name] = value
        elif changes[pattern] is not None:
            merged[name] = overlay(value, changes[pattern])
    return merged | {name: overlay({}, changes[name]) for name in changes if name not in [*base, *patterns]}


if __name__ == "__main__":
    print(json.dumps(Config.model_json_schema(), indent=1))
