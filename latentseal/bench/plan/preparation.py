"""Jobs that fetch, split, train and pair."""

from typing import Any

from latentseal import assets
from latentseal.bench.data.settings import CorpusSettings
from latentseal.bench.plan import functions
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job, Jobs, side_measures, spare_records
from latentseal.bench.results.layout import Layout, job_name
from latentseal.bench.studies.settings import CodecStudy
from latentseal.cards.migration import first_path
from latentseal.cards.references import find_references
from latentseal.errors import LatentSealError


def jobs(experiment: Experiment, layout: Layout) -> Jobs:
    config = experiment.config
    extras = side_measures(experiment)
    for name in [*assets.names(), *experiment.hub_models]:
        options = experiment.asset_options(name)
        arguments = {"name": job_name(name), **options, "out": layout.referenced("asset", name)}
        job = Job(functions.prepare.fetch, arguments, watched=[options["path"]], what=extras.get(name, ""))
        yield "fetch", job_name(name), job

    for name, covers in config.covers.items():
        arguments = {
            "settings": covers.model_dump(mode="json"),
            "seed": config.seed,
            "out": layout.output("list_covers", name),
        }
        yield "list_covers", name, Job(functions.covers.list_covers, arguments, watched=covers.sources)

    for name, corpus in experiment.corpora.items():
        arguments = {**_source(experiment, name), "seed": config.seed, "out": layout.output("split", name)}
        yield (
            "split",
            name,
            Job(
                functions.corpora.split_corpus,
                arguments,
                watched=[corpus.source, config.tokenizer],
                optional=spare_records(experiment, layout, config.tokenizer),
            ),
        )

    _refuse_training_on_tests(experiment)
    for name, model in experiment.models.items():
        arguments = {
            "recipe": first_path(model.recipe),
            "settings": model.settings,
            "inputs": [layout.referenced(*found) for found in find_references(model.settings)],
            "checkpoints": layout.file(f"checkpoints/{name}"),
            "out": layout.output("train", name),
        }
        if folder := experiment.code_folder(model):
            arguments["folder"] = folder
        watched = list(model.settings.values())
        yield "train", name, Job(functions.prepare.train, arguments, (), watched, model.gpus, model.threads)

    for name in experiment.evaluated:
        yield "pair", name, _pair_job(experiment, layout, name)


def _source(experiment: Experiment, name: str) -> dict[str, Any]:
    corpus, config = experiment.corpora[name], experiment.config
    return {
        "settings": corpus.model_dump(
            mode="json", include=set(CorpusSettings.model_fields), exclude_unset=True
        ),
        "tokenizer": config.tokenizer,
        "max_tokens": corpus.max_tokens or config.max_tokens,
    }


def _refuse_training_on_tests(experiment: Experiment) -> None:
    """`NAME-{corpus}` stands for a model of every corpus, so it counts only where something names it."""
    config = experiment.config
    studies = [study for study in config.studies.enabled().values() if isinstance(study, CodecStudy)]
    users = [
        *(
            experiment.card(method, corpus)
            for method in experiment.entrants
            for corpus in experiment.evaluated
        ),
        *(
            experiment.codec_for(run, "studies")
            for study in studies
            for run in experiment.runs_of(study).values()
        ),
    ]
    waiting = {name for kind, name in find_references(users) if kind == "model"}
    waiting |= config.models.keys() & experiment.models.keys()
    seen = set()
    while waiting:
        seen.add(model := min(waiting))
        for kind, name in find_references(experiment.models[model].settings):
            if kind == "model":
                waiting.add(name)
            elif kind == "corpus" and experiment.corpora[name].test_only:
                raise LatentSealError(
                    f"models.{model}: the corpus '{name}' is `test_only`, so it has no text to train on. "
                    "Train on another corpus, or let this one be split."
                )
        waiting -= seen


def _pair_job(experiment: Experiment, layout: Layout, name: str) -> Job:
    corpus, config = experiment.corpora[name], experiment.config
    count = corpus.pairs or config.pairs
    is_whole = corpus.test_only and not corpus.pairs and "pairs" not in config.model_fields_set
    arguments: dict[str, Any] = {
        "name": name,
        "corpus": f"corpus:{name}",
        "covers": "covers:test",
        "count": None if is_whole else count,
        "derived_count": config.derived_pairs or count,
        "out": layout.output("pair", name),
    }
    gpus = 0
    if corpus.test_only:
        arguments["test_only"] = True
    if corpus.keeps_pairs:
        arguments["photo_sources"] = config.covers["test"].sources
    if corpus.long:
        card = experiment.card(corpus.long.method, name)
        arguments |= {
            "long_codec": card["codec"],
            "long_payload": card["payload"],
            "long_bits": corpus.long.bits,
            "long_source": _source(experiment, name),
        }
        gpus = int(bool(card["codec"] and card["codec"]["gpu"]))
    spare = spare_records(experiment, layout, arguments.get("long_source", {}).get("tokenizer"))
    return Job(functions.pairs.pair, arguments, gpus=gpus, optional=spare)
