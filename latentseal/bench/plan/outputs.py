"""Jobs that turn samples into tables, figures and the report."""

import json
from typing import Any

from latentseal.bench.catalog import CATALOG, SCORECARD
from latentseal.bench.configuration.experiment import Experiment
from latentseal.bench.exhibits.group import Exhibits
from latentseal.bench.plan import payloads, preparation, shards, studies, trials
from latentseal.bench.plan.jobs import Job, Jobs
from latentseal.bench.storage.layout import Layout
from latentseal.cards.references import find_references

EXAMPLE_FILES = ["examples/examples.json", "figures/examples.pdf", "figures/examples.png"]


def _trial_files(experiment: Experiment) -> dict[str, bool]:
    """Whether this experiment has each."""
    return {"samples.parquet": bool(experiment.methods), "payloads.parquet": bool(experiment.channels())}


def exhibit_groups(experiment: Experiment, on_demand: bool = False) -> list[Exhibits]:
    """Those of the report, and if asked those that are built only when named as targets."""
    studied, files = experiment.config.studies.enabled(on_demand), _trial_files(experiment)
    return [
        group
        for group in CATALOG
        if group.study in (None, *studied) and all(files.get(file, True) for file in group.reads)
    ]


def named_targets(experiment: Experiment) -> dict[str, list[str]]:
    """`tables/NAME` and `figures/NAME`, each with its files in every format."""
    files = [
        file for group in [*exhibit_groups(experiment, on_demand=True), SCORECARD] for file in group.outputs()
    ]
    targets: dict[str, list[str]] = {}
    for file in [*files, *EXAMPLE_FILES]:
        if file.startswith(("tables/", "figures/")):
            targets.setdefault(file.rpartition(".")[0], []).append(file)
    return targets


def jobs(experiment: Experiment, layout: Layout) -> Jobs:
    groups = exhibit_groups(experiment)
    provenance = layout.file("provenance.json")
    arguments: dict[str, Any]
    for group in exhibit_groups(experiment, on_demand=True):
        arguments = {"group": group.name, "results": layout.results}
        yield (
            "exhibits",
            group.name,
            Job("stages.exhibits:build_exhibits", arguments, [*map(layout.file, group.inputs())]),
        )

    yield from _method_jobs(experiment, layout)
    yield "provenance", "", _provenance_job(experiment, layout)
    folders = [layout.output("example", method) for method in experiment.entrants]
    arguments = {"folders": folders, "results": layout.results}
    yield "examples", "", Job("stages.examples:gather_examples", arguments, folders)

    arguments = {"results": layout.results, "groups": [group.name for group in groups]}
    shown = [provenance, *(layout.file(file) for group in groups for file in group.outputs())]
    yield "scorecard", "", Job("report.scorecard:build_scorecard", arguments, shown)
    shown = [*shown, *map(layout.file, [*SCORECARD.outputs(), *EXAMPLE_FILES])]
    yield "report", "", Job("report.build:build_report", arguments, shown)
    arguments = {
        "files": [file for file in shown if not file.endswith(".json")] + [provenance],
        "results": layout.results,
        "out": "results/reference",
    }
    yield "reference", "", Job("stages.reference:publish", arguments, shown)


def _method_jobs(experiment: Experiment, layout: Layout) -> Jobs:
    for method, described in experiment.entrants.items():
        card = experiment.card(method, experiment.evaluated[0])
        arguments = {"card": card, "out": layout.output("export_method", method)}
        yield "export_method", method, Job("stages.prepare:export_method", arguments)
        arguments = {
            "card": card,
            "photos": "asset:skimage-photos",
            "protocol": shards.protocol(experiment),
            "out": layout.output("example", method),
        }
        gpus = int(any(part.gpu for part in described.parts().values()))
        yield "example", method, Job("stages.examples:make_examples", arguments, gpus=gpus)


def _used_assets(experiment: Experiment, layout: Layout) -> list[str]:
    """The assets that the samples and the studies depend on, directly or through a model or a corpus."""
    made = {layout.output(stage, name): job for stage, name, job in preparation.jobs(experiment, layout)}
    planned = [
        *trials.jobs(experiment, layout),
        *payloads.jobs(experiment, layout),
        *studies.jobs(experiment, layout, on_demand=False),
    ]
    pending = [job for _, _, job in planned]
    used = set()
    while pending:
        job = pending.pop()
        used |= {name for kind, name in find_references(job.arguments) if kind == "asset"}
        pending += [made.pop(path) for path in job.all_inputs(layout) if path in made]
    return sorted(used)


def _provenance_job(experiment: Experiment, layout: Layout) -> Job:
    config = experiment.config
    described = {
        "experiment": experiment.name,
        **config.model_dump(include={"meaningless", "seed", "max_tokens"}),
        # A run that is not held to a PSNR has none to set against the paper's.
        "psnr": None if "budget" in (protocol := shards.protocol(experiment)) else protocol["psnr"],
        "budget": config.budget.label if config.budget else f"{config.psnr:g} dB",
        "channels": experiment.channels(),
        "bare_channels": [name for name in experiment.entrants if name not in experiment.methods],
        # Where this machine keeps its copies is no part of the experiment; the assets' hashes are.
        "config": config.model_dump(mode="json", exclude={"data", "assets", "plugins"}),
        "methods": {
            name: card.model_dump(include={"description", "stands_in_for"})
            for name, card in experiment.entrants.items()
        },
        "suites": experiment.suites,
        "attacks": {
            name: card.model_dump(include={"stands_in_for"}) for name, card in experiment.attack_cards.items()
        },
    }
    records = {name: layout.output("fetch", name) for name in _used_assets(experiment, layout)}
    # As a string, so that the references in it stay as they are.
    arguments = {
        "described": json.dumps(described),
        "records": records,
        "corpora": experiment.evaluated,
        "out": layout.file("provenance.json"),
    }
    trials_made = [layout.file(file) for file, made in _trial_files(experiment).items() if made]
    return Job("stages.provenance:record", arguments, [*trials_made, *records.values()])
