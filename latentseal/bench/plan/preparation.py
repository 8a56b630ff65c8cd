"""The jobs that fetch, split, train and pair."""

import json
from typing import Any

from latentseal.assets.entries import entry
from latentseal.bench.data.settings import CorpusSettings
from latentseal.bench.plan.conditions import behind, optional_assets, side_measures
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.job import Job
from latentseal.bench.plan.sizes import Schedule
from latentseal.bench.results.layout import Layout, asset_name
from latentseal.bench.results.records import the_method
from latentseal.cards.migration import first_path
from latentseal.cards.references import find_references
from latentseal.errors import LatentSealError

MAIN_PRIORITY = 1000
"""The jobs of the target `main` go after its own trainings, and before the others."""
_FIRST = 3 * MAIN_PRIORITY


def fetch(experiment: Experiment, asset: str) -> Job:
    name = asset_name(asset)
    entry(name)  # It refuses a name that is no asset.
    options = experiment.asset_options(name)
    return Job(
        "stages.prepare:fetch",
        {"name": asset, **options},
        what=side_measures(experiment).get(name, ""),
        watched=[options["path"]],
        priority=_FIRST,
    )


def list_covers(experiment: Experiment, covers: str) -> Job:
    settings = experiment.config.covers[covers]
    return Job(
        "data.covers:list_covers",
        {"settings": settings.model_dump(mode="json"), "seed": experiment.config.seed},
        watched=settings.sources,
        is_essential=True,
        priority=_FIRST,
    )


def split(experiment: Experiment, corpus: str) -> Job:
    config = experiment.config
    return Job(
        "data.corpora:split_corpus",
        {**_source(experiment, corpus), "seed": config.seed},
        optional_assets=optional_assets(experiment, config.tokenizer),
        watched=[experiment.corpora[corpus].source, config.tokenizer],
        priority=_FIRST,
    )


def _source(experiment: Experiment, name: str) -> dict[str, Any]:
    corpus, config = experiment.corpora[name], experiment.config
    return {
        "settings": corpus.model_dump(
            mode="json", include=set(CorpusSettings.model_fields), exclude_unset=True
        ),
        "tokenizer": config.tokenizer,
        "max_tokens": corpus.max_tokens or config.max_tokens,
    }


def pair(experiment: Experiment, corpus: str) -> Job:
    given, config = experiment.corpora[corpus], experiment.config
    count = given.pairs or config.pairs
    is_whole = given.test_only and not given.pairs and "pairs" not in config.model_fields_set
    arguments: dict[str, Any] = {
        "name": corpus,
        "corpus": f"corpus:{corpus}",
        "covers": "covers:test",
        "count": None if is_whole else count,
        "derived_count": config.derived_pairs or count,
    }
    gpus = 0
    if given.test_only:
        arguments["test_only"] = True
    if given.keeps_pairs:
        arguments["photo_sources"] = config.covers["test"].sources
    if given.long:
        card = experiment.card(given.long.method, corpus)
        arguments |= {
            "long_codec": card["codec"],
            "long_payload": card["payload"],
            "long_bits": given.long.bits,
            "long_source": _source(experiment, corpus),
        }
        gpus = int(bool(card["codec"] and card["codec"]["gpu"]))
    return Job(
        "stages.pairs:pair",
        arguments,
        optional_assets=optional_assets(experiment, config.tokenizer if given.long else None),
        is_essential=True,
        gpus=gpus,
        priority=_FIRST,
    )


def train(experiment: Experiment, model: str) -> Job:
    """The arguments are a trained model's identity. Changing their form trains users' models again."""
    given, layout = experiment.models[model], Layout(experiment.results)
    arguments: dict[str, Any] = {
        "recipe": first_path(given.recipe),
        "settings": given.settings,
        "inputs": [layout.referenced(*found) for found in find_references(given.settings)],
        "checkpoints": layout.file(f"checkpoints/{model}"),
        "out": layout.referenced("model", model),
    }
    if folder := experiment.code_folder(given, model):
        arguments["folder"] = folder
    main = experiment.cards(experiment.main_methods)
    hours = Schedule(given.settings, given.gpus).assumed_seconds(experiment) / 3600
    return Job(
        "stages.prepare:train",
        arguments,
        watched=[value for value in given.settings.values() if isinstance(value, str)],
        gpus=given.gpus,
        threads=given.threads,
        priority=hours + (2 * MAIN_PRIORITY if model in behind(experiment, main, "model") else 0),
    )


def export_method(experiment: Experiment, method: str) -> Job:
    card = experiment.card(method, experiment.evaluated[0])
    # A second time as a string, so that the references in it stay as they are.
    arguments = {"card": card, "as_named": json.dumps(card)}
    return Job("stages.prepare:export_method", arguments, what=the_method(method))


def refuse_training_on_tests(experiment: Experiment) -> None:
    """`NAME-{corpus}` stands for a model of every corpus, so it counts only where something names it."""
    config = experiment.config
    named = [f"model:{name}" for name in config.models if name in experiment.models]
    studied = [experiment.codecs_of(study) for study in config.studies.enabled().values()]
    users = [experiment.cards(experiment.entrants), studied, named]
    for model in sorted(behind(experiment, users, "model")):
        for kind, name in find_references(experiment.models[model].settings):
            if kind == "corpus" and experiment.corpora[name].test_only:
                raise LatentSealError(
                    f"models.{model}: the corpus '{name}' is `test_only`, so it has no text to train on. "
                    "Train on another corpus, or let this one be split."
                )
