"""An experiment: its config joined with the cards that it names, and checked as a whole."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import attacks
from latentseal import assets
from latentseal.assets.entries import entry
from latentseal.bench.config import Config, CorpusConfig, ModelConfig, find_config, load_config, overlay
from latentseal.bench.data.layouts import check_columns
from latentseal.bench.evaluation.protocol import UNMARKED, WRONG_KEY, PlannedAttack
from latentseal.bench.plan.attacks import DISTORTIONS, list_suites, plan_attacks, with_adversarial_study
from latentseal.bench.plan.methods import chosen_methods, for_corpus, with_networks
from latentseal.bench.plan.seeds import seed_copies
from latentseal.bench.results.ownership import last_config, results_folder, shared_a_codec
from latentseal.bench.results.provenance import SPLITS, concerns_paper
from latentseal.bench.studies.learning_curves import LearningCurves
from latentseal.bench.studies.settings import CodecRun, CodecStudy, MethodStudy, Study
from latentseal.cards.building import import_object
from latentseal.cards.codecs import with_codecs
from latentseal.cards.programs import holds_module
from latentseal.cards.references import asset_named, find_references
from latentseal.cards.registry import Registry, plugin_folders
from latentseal.cards.schema import MethodCard, MetricCard
from latentseal.cards.training import NETWORK_RECIPE
from latentseal.errors import LatentSealError, must_be_known
from latentseal.metrics.catalog import BIT_METRICS
from latentseal.support.yamlfile import check


def _check_asset(name: str, where: str) -> None:
    if not name.startswith("hub:"):
        return must_be_known(name, assets.names(), "asset", where)
    try:
        entry(name)
    except LatentSealError as error:
        raise LatentSealError(f"{where}: {error}") from error


class Experiment:
    """Building one raises LatentSealError for any mistake that can be seen without running a job."""

    def __init__(
        self, name: str, config: Config, file: Path | None = None, *, shares_codec: bool = True
    ) -> None:
        self.name, self.config, self.file = name, config, file
        self.results = results_folder(name, config.results)
        registry = Registry(
            config.plugins,
            lambda name: config.excludes(name) and name not in [*config.methods, *config.metrics],
        )
        self.config = config = with_adversarial_study(config, registry)
        self.corpora = {name: corpus for name, corpus in config.corpora.items() if self._is_at_hand(corpus)}
        self.evaluated = [name for name, corpus in self.corpora.items() if corpus.evaluate]
        cards, self.left_out = chosen_methods(name, config, registry, self.corpora)
        cards, networks = with_networks(cards, config)
        if networks and not config.studies.learning_curves:
            studies = config.studies.model_copy(update={"learning_curves": LearningCurves()})
            self.config = config = config.model_copy(update={"studies": studies})
        self.entrants = with_codecs(cards, registry, config.codec) if shares_codec else cards
        """Every method, and every bare channel."""
        self.methods = {name: card for name, card in self.entrants.items() if card.carries_text}
        for skipped in config.main.skip:
            must_be_known(skipped, [*self.entrants, *registry.methods], "method", "main.skip")
        self.attack_groups, self.attack_cards = plan_attacks(name, config, registry)
        self.attack_names = [attack.name for group in self.attack_groups.values() for attack in group]
        self.suites = list_suites(config, registry)
        self.metrics = chosen_metrics(name, config, registry)
        self.models = self._models(networks)
        self._check_data()
        self._add_seed_copies()
        self._check_studies()
        self._check_references()

    @classmethod
    def load(cls, options: Mapping[str, Any], known_as: Path | None = None) -> "Experiment":
        """From Snakemake's `--config`: `experiment` selects the file, and other keys replace its own.

        With `known_as`, the file that those keys came from, it is a variant under that file's name.
        """
        overrides = dict(options)
        path = find_config(str(overrides.pop("experiment", "default")))
        config = load_config(path, overrides)
        if known_as:
            config, path = config.model_copy(update={"extends": [*config.extends, path.stem]}), known_as
        try:
            return cls(path.stem, config, path)
        except LatentSealError as error:
            raise LatentSealError(f"{path}: {error}") from error

    @classmethod
    def of_results(cls, folder: Path) -> "Experiment":
        """The one that last ran in this folder. Its relative paths start from today's working folder."""
        name, given = last_config(Path(folder))
        config = check(Config, given | {"results": folder}, str(folder))
        return cls(name, config, shares_codec=shared_a_codec(Path(folder)))

    def card(self, method: str, corpus: str) -> dict[str, Any]:
        """What builds the method for this corpus, as plain data."""
        needed = {"name", "payload", "codec", "channel", "method"}
        return for_corpus(
            self.entrants[method].model_dump(mode="json", by_alias=True, include=needed), corpus
        )

    def cards(self, methods: Iterable[str]) -> list[dict[str, Any]]:
        """Return the card of each of these methods for each evaluated corpus."""
        return [self.card(name, corpus) for name in methods for corpus in self.evaluated]

    def channels(self) -> dict[str, list[str]]:
        """The entrants that share each channel, under the first one's name."""
        sharing: dict[str, list[str]] = {}
        for name in self.entrants if self.config.payloads.pairs != 0 else ():
            if (card := self.card(name, self.evaluated[0]))["channel"]:
                sharing.setdefault(repr([card["channel"], card["payload"]]), []).append(name)
        return {names[0]: names for names in sharing.values()}

    @cached_property
    def editors(self) -> list[PlannedAttack]:
        """The diffusion editors among its attacks."""
        cards = self.attack_cards
        planned = (attack for group in self.attack_groups.values() for attack in group)
        return [
            attack for attack in planned if attack.name in cards and cards[attack.name].suite == "editors"
        ]

    @cached_property
    def main_methods(self) -> list[str]:
        return [name for name in self.methods if name not in [*self.config.main.skip, *self.seed_copies]]

    @cached_property
    def main_attacks(self) -> list[str]:
        """The experiment's attacks that the paper's Table 2 has, and the controls."""
        wanted = {"identity", UNMARKED, WRONG_KEY, *attacks.SUITES["paper"], *attacks.SUITES["extra"]}
        return [attack.name for attack in self.attack_groups[DISTORTIONS] if attack.name in wanted]

    @cached_property
    def puts_main_first(self) -> bool:
        """Whether `all` builds `main` on its way. A run on a CPU is over too soon to gain from that."""
        return any(part.gpu for name in self.main_methods for part in self.methods[name].parts().values())

    @property
    def concerns_paper(self) -> bool:
        """False for a run on the user's own data."""
        return concerns_paper(self.config.model_dump(mode="json"))

    @property
    def payload_pairs(self) -> int:
        """Beside text they are a side measurement, and for a bare channel the only one."""
        is_all_text = len(self.methods) == len(self.entrants)
        return self.config.payloads.pairs or min(self.config.pairs, 12 if is_all_text else self.config.pairs)

    def entrants_of(self, study: MethodStudy) -> dict[str, MethodCard]:
        cards = self.entrants if study.takes_channels else self.methods
        return {name: card for name, card in cards.items() if name not in [*study.skip, *self.seed_copies]}

    def runs_of(self, study: CodecStudy) -> dict[str, CodecRun]:
        """Less those on an optional corpus that is absent."""
        return {label: run for label, run in study.runs.items() if run.corpus in self.corpora}

    def codec_for(self, run: CodecRun, where: str) -> dict[str, Any]:
        """What builds the codec of a study's run, as plain data."""
        must_be_known(run.method, self.methods, "method", where)
        if (codec := self.methods[run.method].codec) is None:
            raise LatentSealError(f"{where}: '{run.method}' has no codec of its own.")
        changed = codec.with_args(run.codec, f"{where}.codec").model_dump(mode="json", by_alias=True)
        return for_corpus(changed, run.trained_on or run.corpus)

    def codecs_of(self, study: Study) -> list[dict[str, Any]]:
        """Return the codecs of its runs, if it is a study of codecs."""
        runs = self.runs_of(study).values() if isinstance(study, CodecStudy) else ()
        return [self.codec_for(run, "studies") for run in runs]

    def asset_options(self, name: str) -> dict[str, Any]:
        return {"path": self.config.assets.get(name), "data": self.config.data}

    def _is_at_hand(self, corpus: CorpusConfig) -> bool:
        if not corpus.optional:
            return True
        if not (name := asset_named(corpus.source)):
            return Path(corpus.source).exists()
        return assets.can_fetch(name) or assets.is_local(name, **self.asset_options(name))

    def code_folder(self, model: ModelConfig, name: str = "") -> Path | None:
        """The folder of cards that holds the model's recipe or network, if that is not installed."""
        owner = self.other_ways[name][0] if name in self.other_ways else name
        # A network's own card comes first, since another's folder may have a module of the same name.
        cards = sorted(self.entrants.values(), key=lambda card: card.name != owner)
        beside = [part.folder for card in cards for part in card.parts().values()]
        network = model.settings.get("network") if model.recipe == NETWORK_RECIPE else None
        target = network.get("class") if isinstance(network, dict) else model.recipe
        folders = filter(None, [*beside, *plugin_folders(), *self.config.plugins])
        return next((folder.resolve() for folder in folders if holds_module(folder, target)), None)

    def _models(self, networks: dict[str, ModelConfig]) -> dict[str, ModelConfig]:
        models = {}
        for name, given in (self.config.models | networks).items():
            model = self._with_defaults(given, f"models.{name}")
            if "{corpus}" not in name:
                models[name] = model
                continue
            for corpus in self.corpora:
                filled = model.model_copy(update={"settings": for_corpus(model.settings, corpus)})
                models.setdefault(name.replace("{corpus}", corpus), filled)
        for name, (original, _, changes) in self.other_ways.items():
            must_be_known(original, models, "model", "also_time")
            changed = ModelConfig(**overlay(models[original].model_dump(), changes))
            models[name] = self._with_defaults(changed, f"also_time.{name}")
        return models

    def _with_defaults(self, model: ModelConfig, where: str) -> ModelConfig:
        """The recipe's defaults hold references too."""
        settings = {"seed": self.config.seed, **model.settings}
        recipe = check(import_object(model.recipe, self.code_folder(model)), settings, f"{where}.settings")
        return model.model_copy(update={"settings": recipe.model_dump(mode="json")})

    @cached_property
    def other_ways(self) -> dict[str, tuple[str, str, dict[str, Any]]]:
        """The trainings that a pilot only times. Each has its model, the way's name, and what differs."""
        return {
            f"{model}.{name}": (model, name, way.model_dump(exclude_defaults=True))
            for model, ways in self.config.also_time.items()
            for name, way in ways.items()
            if way
        }

    def _add_seed_copies(self) -> None:
        """They meet the trials, and stay out of the studies and of `main`."""
        self.seed_copies, models = seed_copies(self.config, self.entrants, self.models)
        self.entrants |= self.seed_copies
        self.methods |= {name: card for name, card in self.seed_copies.items() if card.carries_text}
        self.models |= models

    def _check_data(self) -> None:
        if not self.evaluated:
            raise LatentSealError("corpora: there is no corpus to evaluate.")
        if self.config.payloads.pairs == 0 and (bare := self.entrants.keys() - self.methods.keys()):
            raise LatentSealError(
                f"payloads.pairs: at 0 nothing would judge '{min(bare)}', which carries no text."
            )
        for name in self.config.payloads.attacked:
            must_be_known(name, self.channels(), "channel", "payloads.attacked")
        if "test" not in self.config.covers:
            raise LatentSealError("covers: the set `test` is missing.")
        for key in ("assets", "optional_assets"):
            for name in getattr(self.config, key):
                _check_asset(name, key)
        paths = [("tokenizer", self.config.tokenizer), ("sbert", self.config.sbert)]
        paths += [
            (f"covers.{name}.sources", path)
            for name, covers in self.config.covers.items()
            for path in covers.sources
        ]
        for name, corpus in self.corpora.items():
            paths.append((f"corpora.{name}.source", corpus.source))
            check_columns(corpus, f"corpora.{name}")
            if name.endswith(SPLITS):
                raise LatentSealError(
                    f"corpora.{name}: names that end in -C or -long are kept for derived splits."
                )
            if corpus.long:
                must_be_known(corpus.long.method, self.methods, "method", f"corpora.{name}.long.method")
        for where, path in paths:
            if path is not None and not find_references(str(path)) and not Path(path).exists():
                raise LatentSealError(f"{where}: {path} does not exist.")
        for suite, limit in self.config.limits.items():
            for corpus_name in limit.corpora or ():
                must_be_known(corpus_name, self.config.corpora, "corpus", f"limits.{suite}.corpora")

    def _check_studies(self) -> None:
        for name, study in self.config.studies.enabled().items():
            where = f"studies.{name}"
            if isinstance(study, MethodStudy):
                if study.corpus:
                    must_be_known(study.corpus, self.evaluated, "evaluated corpus", f"{where}.corpus")
                for method in study.skip:
                    must_be_known(method, self.entrants, "method", f"{where}.skip")
            if isinstance(study, CodecStudy):
                for label, run in study.runs.items():
                    must_be_known(run.corpus, self.config.corpora, "corpus", f"{where}.runs.{label}")
                    self.codec_for(run, f"{where}.runs.{label}")
                    if run.split != "test" and self.config.corpora[run.corpus].test_only:
                        raise LatentSealError(
                            f"{where}.runs.{label}: a `test_only` corpus has no {run.split} split."
                        )
            try:
                for attack in study.attack_names():
                    attacks.distortion(attack)
            except attacks.UnknownAttackError as error:
                raise LatentSealError(f"{where}: {error}") from error

    def _check_references(self) -> None:
        known: dict[str, Any] = {"model": self.models, "corpus": self.corpora, "covers": self.config.covers}
        users: dict[str, Any] = self.config.model_dump(mode="json", include={"tokenizer", "sbert", "covers"})
        users |= {f"corpora.{name}": corpus.source for name, corpus in self.corpora.items()}
        users |= {f"models.{name}": model.settings for name, model in self.models.items()}
        users |= {f"methods.{name}": self.cards([name]) for name in self.entrants}
        users |= {f"attack_cards.{name}": card.attack.args for name, card in self.attack_cards.items()}
        users |= {f"metrics.{name}": card.metric.args for name, card in self.metrics.items()}
        for name, study in self.config.studies.enabled().items():
            users[f"studies.{name}"] = [study.model_dump(exclude={"runs"}), self.codecs_of(study)]
        for where, value in users.items():
            for kind, name in find_references(value):
                if kind == "asset":
                    _check_asset(name, where)
                else:
                    must_be_known(name, known[kind], kind, where)


def chosen_metrics(experiment: str, config: Config, registry: Registry) -> dict[str, MetricCard]:
    """Return the metrics that the config names or that join it, less those that every run takes."""
    joining = [name for name, card in registry.metrics.items() if config.admits(card, experiment)]
    taken = {"exact", "bleu4", "psnr", "ssim", *BIT_METRICS, *(["sbert"] if config.sbert else [])}
    try:
        return {name: registry.metric(name) for name in [*config.metrics, *joining] if name not in taken}
    except LatentSealError as error:
        raise LatentSealError(f"metrics: {error}") from error
