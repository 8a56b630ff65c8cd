"""Jobs that measure the studies."""

import json
from collections.abc import Iterator
from typing import Any

from latentseal.bench.configuration.experiment import Experiment
from latentseal.bench.plan.jobs import ALL_THREADS, Job, Jobs
from latentseal.bench.plan.shards import looks, protocol
from latentseal.bench.storage.layout import Layout
from latentseal.bench.studies.settings import CodecRun, CodecStudy, MethodStudy, Study
from latentseal.cards.references import find_references


def jobs(experiment: Experiment, layout: Layout, on_demand: bool = True) -> Jobs:
    shared: dict[str, Any] = {"protocol": protocol(experiment)}
    any_gpu = any(part.gpu for card in experiment.methods.values() for part in card.parts().values())
    for name, study in experiment.config.studies.enabled(on_demand).items():
        parts = []
        for part, context, gpu in _contexts(experiment, layout, study):
            parts.append(layout.output("measure", f"{name}/{part}"))
            arguments = {
                "study": name,
                # Runs reach the job resolved, in its context.
                "settings": study.model_dump(mode="json", exclude={"skip", "runs"}),
                "context": shared | context,
                "out": parts[-1],
            }
            job = Job(
                "studies.measure:measure",
                arguments,
                inputs=[context["pairs"]] if "pairs" in context else [],
                gpus=int(gpu or (study.follows_gpus and any_gpu)),
                threads=ALL_THREADS if study.timed else 1,
            )
            yield "measure", f"{name}/{part}", job
        arguments = {"parts": parts, "out": layout.output("gather_study", name)}
        yield "gather_study", name, Job("storage.store:gather", arguments, parts)


def _contexts(
    experiment: Experiment, layout: Layout, study: Study
) -> Iterator[tuple[str, dict[str, Any], bool]]:
    """For each job of the study: its name, its context, and whether it wants a GPU."""
    tokenizer = {"tokenizer": experiment.config.tokenizer}
    if isinstance(study, MethodStudy):
        corpus = study.corpus or experiment.evaluated[0]
        text = {"pairs": layout.output("pair", corpus), "corpora": {corpus: f"corpus:{corpus}"}}
        bare = {
            "covers": "covers:test",
            "pair_count": experiment.corpora[corpus].pairs or experiment.config.pairs,
        }
        for method, card in experiment.entrants_of(study).items():
            context: dict[str, Any] = {"corpus": corpus, "card": experiment.card(method, corpus)}
            context |= (text | tokenizer) if card.carries_text else bare
            context |= {"looks": looks(experiment)} if study.takes_looks else {}
            yield method, context, any(part.gpu for part in card.parts().values())
    elif isinstance(study, CodecStudy):
        runs = {label: _resolve(experiment, run) for label, run in experiment.runs_of(study).items()}
        yield "all", {"runs": runs, **tokenizer}, any(run["codec"]["gpu"] for run in runs.values())
    elif study.reads_corpora:
        yield "all", {"corpora": {corpus: f"corpus:{corpus}" for corpus in experiment.evaluated}}, False
    else:
        yield "all", {}, False


def _resolve(experiment: Experiment, run: CodecRun) -> dict[str, Any]:
    codec = experiment.codec_for(run, run.method)
    payload = experiment.card(run.method, run.corpus)["payload"]
    models = [experiment.models[name] for kind, name in find_references(codec["args"]) if kind == "model"]
    return {
        "method": run.method,
        "codec": codec,
        "payload": payload | {"size": run.dimension or payload["size"]},
        "corpus": run.trained_on or run.corpus,
        "folder": f"corpus:{run.corpus}",
        "split": run.split,
        "recipe_settings": json.dumps(models[0].settings if models else {}),
    }
