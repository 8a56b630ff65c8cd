"""What provenance.json says of a run, and what a corpus's name says of its split."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Self

from latentseal.bench.results.files import has_content, read_json, write_json
from latentseal.bench.results.layout import PAYLOAD_NULLS, PAYLOAD_TRIALS, PROVENANCE, SAMPLES
from latentseal.cards.codecs import language_model
from latentseal.cards.schema import MethodCard, MetricCard

HARD, LONG = SPLITS = ("-C", "-long")
"""What the name of a corpus ends in for its most novel messages, and for its longest."""
PAPER_CORPORA = {"coco-captions": "coco", "pixmo-cap": "pixmo-cap", "wikitext-103": "wikitext"}
"""The paper's corpora, by the asset that holds each."""
_PAPER_LAYOUTS = ("coco-captions", "pixmo-cap", "wikitext")

_SOURCES = ("assets", "user_files", "trained_by_other_code")

Cards = dict[str, dict[str, Any]]


def described_method(card: MethodCard) -> dict[str, Any]:
    described = card.model_dump(include={"description", "stands_in_for"})
    return described | {"language_model": language_model(card.codec)}


def described_metric(card: MetricCard) -> dict[str, Any]:
    """Enough to draw its table where its card is not."""
    return card.metric.model_dump(mode="json", by_alias=True, exclude={"folder", "python", "timeout"})


def corpus_and_split(name: str) -> tuple[str, str]:
    """`coco-C` gives `coco` and `-C`. A whole corpus has the split ""."""
    split = next((suffix for suffix in SPLITS if name.endswith(suffix)), "")
    return name.removesuffix(split), split


def seed_copy(name: str, seed: int) -> str:
    """Return the name of a method's or a model's copy for a further seed."""
    return f"{name}.seed{seed}"


def seed_of_copy(name: str, seeds: Collection[int]) -> tuple[str, int] | None:
    """The reverse of `seed_copy`. None for a name that is no copy for one of these `seeds`."""
    original, _, ending = name.rpartition(".seed")
    return next(((original, seed) for seed in seeds if original and ending == str(seed)), None)


class Provenance(dict[str, Any]):
    """The file's content. Each property also serves the folders of a release that lacked its key."""

    @classmethod
    def read(cls, results: Path) -> Self:
        """With what its studies were made from. A folder without trials has only theirs, or none."""
        files = [results / PROVENANCE, *sorted(results.glob("studies/[!.]*.json"))]
        run, *studies = [cls(read_json(file)) for file in files if has_content(file)] or [cls()]
        for study in studies:
            if study.config == run.config:
                run.update({key: study[key] | run.get(key, {}) for key in _SOURCES if study.get(key)})
                run["notes"] = [*dict.fromkeys([*run.notes, *study.notes])]
        return run

    def save(self, results: Path) -> None:
        write_json(self, results / PROVENANCE)

    def changed(self, **keys: Any) -> Self:
        return type(self)(self | keys)

    @property
    def experiment(self) -> str:
        return self.get("experiment", "")

    @property
    def config(self) -> dict[str, Any]:
        return self.get("config") or {}

    @property
    def seed(self) -> int:
        return self.get("seed", 0)

    @property
    def seeds(self) -> list[int]:
        """Those that the models were trained with, if the config named several."""
        return self.config.get("seeds") or []

    def is_seed_copy(self, method: str) -> bool:
        """Such a method is left out of `methods`, `bare_channels` and `channels`."""
        return seed_of_copy(method, self.seeds) is not None

    @property
    def psnr(self) -> float | None:
        """None if the marks were held to another budget."""
        return self.get("psnr")

    @property
    def budget(self) -> str | None:
        """In words that read well after "at"."""
        return self.get("budget")

    @property
    def max_tokens(self) -> int | None:
        return self.get("max_tokens")

    @property
    def methods(self) -> Cards:
        """The `description`, `stands_in_for` and `language_model` of each method and bare channel."""
        return {
            name: card for name, card in (self.get("methods") or {}).items() if not self.is_seed_copy(name)
        }

    @property
    def attacks(self) -> Cards:
        """The `stands_in_for` of each attack card."""
        return self.get("attacks") or {}

    @property
    def corpora(self) -> Cards:
        """For each, the `paper_corpus` that it is, and the one that it is `like`."""
        return self.get("corpora") or {}

    @property
    def metrics(self) -> dict[str, MetricCard]:
        """The metrics that the config added, as `described_metric` recorded them."""
        return {name: MetricCard(name=name, metric=part) for name, part in self.get("metrics", {}).items()}

    @property
    def assets(self) -> Cards:
        return self.get("assets") or {}

    @property
    def bare_channels(self) -> list[str]:
        return [name for name in self.get("bare_channels", []) if not self.is_seed_copy(name)]

    @property
    def text_methods(self) -> list[str]:
        return [name for name in self.methods if name not in self.bare_channels]

    @property
    def channels(self) -> dict[str, list[str]]:
        """The entrants that share each channel, under the name that its trials have."""
        return {
            channel: [name for name in sharing if not self.is_seed_copy(name)]
            for channel, sharing in (self.get("channels") or {}).items()
            if not self.is_seed_copy(channel)
        }

    @property
    def suites(self) -> dict[str, list[str]]:
        return self.get("suites") or {}

    @property
    def studies(self) -> list[str]:
        return [name for name, given in (self.config.get("studies") or {}).items() if given is not None]

    @property
    def notes(self) -> list[str]:
        return self.get("notes", [])

    @property
    def external(self) -> dict[str, str] | None:
        """If `latentseal score` wrote the run: its `attack`, and the folders `export` and `returned`."""
        return self.get("exchange")

    @property
    def has_paper_covers(self) -> bool:
        return bool(self.get("paper_covers"))

    @property
    def is_meaningless(self) -> bool:
        """True for a run on random models, and for a pilot."""
        return bool(self.get("meaningless"))

    @property
    def is_pilot(self) -> bool:
        return bool(self.config.get("pilot_of"))

    @property
    def is_published(self) -> bool:
        """True for a copy without text or paths."""
        return bool(self.get("published"))

    @property
    def is_unfinished(self) -> bool:
        return bool(self.get("unfinished"))

    @property
    def concerns_paper(self) -> bool:
        """Whether the run gets a scorecard. One that names no data might."""
        return not {"corpora", "covers"} <= self.config.keys() or concerns_paper(self.config)

    def channel_of(self, method: str) -> str:
        """The name under which its trials on random payloads are."""
        return next((name for name, sharing in self.channels.items() if method in sharing), method)

    def stands_in_for(self, method: str) -> str | None:
        return self.methods.get(method, {}).get("stands_in_for")

    def paper_corpus(self, corpus: str) -> str | None:
        """The paper's corpus of the same kind as ours, with the same split; None if ours is like none."""
        base, split = (corpus, "") if corpus in self.corpora else corpus_and_split(corpus)
        card = self.corpora.get(base) or {}
        kind = card.get("paper_corpus") or card.get("like")
        return f"{kind}{split}" if kind else None

    def is_set_aside(self, name: str) -> bool:
        """Whether a file of trials is an earlier run's, which this one did not ask for or failed to make."""
        # Not by today's failed jobs, since a run that failed altogether leaves the last one's rows in force.
        failed = self.get("failed_stages", ())
        if name == SAMPLES:
            return "samples" in failed or ("bare_channels" in self and not self.text_methods)
        if name in (PAYLOAD_TRIALS, PAYLOAD_NULLS):
            return "payloads" in failed or self.get("channels") == {}
        is_study = (
            name.startswith("studies/") and self.config.get("studies") is not None and not self.is_unfinished
        )
        return is_study and Path(name).stem not in self.studies


def concerns_paper(config: Mapping[str, Any]) -> bool:
    """Whether a run gets a scorecard. `config` is as provenance.json holds it."""
    supplied_photos = all(map(_is_supplied, config["covers"]["test"]["sources"]))
    return any(
        _answers_paper(corpus, supplied_photos)
        for corpus in config["corpora"].values()
        if corpus.get("evaluate", True)
    )


def _answers_paper(corpus: Mapping[str, Any], supplied_photos: bool) -> bool:
    if corpus["source"].removeprefix("asset:") in PAPER_CORPORA or corpus.get("format") in _PAPER_LAYOUTS:
        return True
    # The default text is `like` the paper's too, and a config that names only its own photos inherits it.
    return bool(corpus.get("like")) and (supplied_photos or not _is_supplied(corpus["source"]))


def _is_supplied(source: str) -> bool:
    return source.startswith(("asset:", "hub:", "model:"))
