"""Jobs that fetch, split, train and pair."""

from latentseal import assets
from latentseal.bench.configuration.experiment import Experiment
from latentseal.bench.data.settings import CorpusSettings
from latentseal.bench.plan.jobs import Job, Jobs
from latentseal.bench.storage.layout import Layout
from latentseal.cards.references import find_references
from latentseal.moved import first_path


def jobs(experiment: Experiment, layout: Layout) -> Jobs:
    config = experiment.config
    for name in assets.names():
        options = experiment.asset_options(name)
        arguments = {"name": name, **options, "out": layout.output("fetch", name)}
        yield "fetch", name, Job("stages.prepare:fetch", arguments, watched=[options["path"]])

    for name, covers in config.covers.items():
        arguments = {
            "settings": covers.model_dump(mode="json"),
            "seed": config.seed,
            "out": layout.output("list_covers", name),
        }
        yield "list_covers", name, Job("data.covers:list_covers", arguments, watched=covers.sources)

    for name, corpus in experiment.corpora.items():
        arguments = {
            "settings": corpus.model_dump(
                mode="json", include=set(CorpusSettings.model_fields), exclude_unset=True
            ),
            "tokenizer": config.tokenizer,
            "max_tokens": corpus.max_tokens or config.max_tokens,
            "seed": config.seed,
            "out": layout.output("split", name),
        }
        yield (
            "split",
            name,
            Job("data.corpora:split_corpus", arguments, watched=[corpus.source, config.tokenizer]),
        )

    for name, model in experiment.models.items():
        arguments = {
            "recipe": first_path(model.recipe),
            "settings": model.settings,
            "inputs": [layout.referenced(*found) for found in find_references(model.settings)],
            "checkpoints": layout.file(f"checkpoints/{name}"),
            "out": layout.output("train", name),
        }
        watched = list(model.settings.values())
        yield "train", name, Job("stages.prepare:train", arguments, (), watched, model.gpus, model.threads)

    for name in experiment.evaluated:
        yield "pair", name, _pair_job(experiment, layout, name)


def _pair_job(experiment: Experiment, layout: Layout, name: str) -> Job:
    corpus, config = experiment.corpora[name], experiment.config
    count = corpus.pairs or config.pairs
    arguments = {
        "name": name,
        "corpus": f"corpus:{name}",
        "covers": "covers:test",
        "count": count,
        "derived_count": config.derived_pairs or count,
        "out": layout.output("pair", name),
    }
    if corpus.long is None:
        return Job("stages.pairs:pair", arguments)
    card = experiment.card(corpus.long.method, name)
    arguments |= {"long_codec": card["codec"], "long_payload": card["payload"], "long_bits": corpus.long.bits}
    return Job("stages.pairs:pair", arguments, gpus=int(bool(card["codec"] and card["codec"]["gpu"])))
