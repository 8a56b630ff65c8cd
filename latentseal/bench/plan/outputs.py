"""Jobs that turn samples into tables, figures and the report."""

import json
from collections.abc import Iterable
from typing import Any

from latentseal.bench.catalog import CATALOG, MAIN_SECTIONS, PROJECTION, SCORECARD, find_section
from latentseal.bench.drawing.section import Section
from latentseal.bench.plan import functions, preparation, studies, trials
from latentseal.bench.plan.builder import JobBuilder, decode_job, score_job, shard_jobs
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job, Jobs, described_strength, protocol_of, unmeasured
from latentseal.bench.plan.sizes import trial_count
from latentseal.bench.results.layout import MAIN, PAYLOAD_TRIALS, PROVENANCE, SAMPLES, Layout
from latentseal.bench.results.provenance import described_method, described_metric
from latentseal.bench.results.records import the_method
from latentseal.cards.references import find_references
from latentseal.metrics.catalog import built_in

EXAMPLE_FILES = ["examples/examples.json", "figures/examples.pdf", "figures/examples.png"]
EDITED_FILES = ["figures/edited.pdf", "figures/edited.png"]

MAIN_FILES = [
    f"{MAIN}/{file}"
    for file in (
        SAMPLES,
        PROVENANCE,
        *(file for name in MAIN_SECTIONS for file in find_section(name).outputs()),
    )
]


def _trial_files(experiment: Experiment) -> dict[str, bool]:
    """Whether this experiment has each."""
    return {SAMPLES: bool(experiment.methods), PAYLOAD_TRIALS: bool(experiment.channels())}


def sections_of(experiment: Experiment, on_demand: bool = False) -> list[Section]:
    """Return the report's sections, and if asked those that are built only when named as targets."""
    studied, files = experiment.config.studies.enabled(on_demand), _trial_files(experiment)
    return [
        group
        for group in CATALOG
        if group.study in (None, *studied) and all(files.get(file, True) for file in group.reads)
        if on_demand or group.is_in_report(dict(experiment.config))
    ]


def named_targets(experiment: Experiment) -> dict[str, list[str]]:
    """`tables/NAME` and `figures/NAME`, each with its files in every format."""
    files = [
        file for group in [*sections_of(experiment, on_demand=True), SCORECARD] for file in group.outputs()
    ]
    files += PROJECTION.outputs() if experiment.config.pilot_of else []
    targets: dict[str, list[str]] = {}
    for file in [*files, *EXAMPLE_FILES, *(EDITED_FILES if experiment.editors else ())]:
        if file.startswith(("tables/", "figures/")):
            targets.setdefault(file.rpartition(".")[0], []).append(file)
    return targets


def jobs(experiment: Experiment, layout: Layout) -> Jobs:
    groups = sections_of(experiment)
    provenance = layout.file(PROVENANCE)
    arguments: dict[str, Any]
    for group in sections_of(experiment, on_demand=True):
        arguments = {"group": group.name, "results": layout.results}
        inputs, what = [*map(layout.file, group.inputs())], f"the section '{group.title}'"
        job = Job(
            functions.drawing.draw_section,
            arguments,
            inputs,
            what=what,
            files=group.outputs(),
            counts={"trials": trial_count(experiment, experiment.evaluated)},
        )
        yield "exhibits", group.name, job

    yield from _method_jobs(experiment, layout)
    yield "provenance", "", _provenance_job(experiment, layout)
    folders = [
        layout.output("example", method)
        for method in experiment.entrants
        if method not in experiment.seed_copies
    ]
    stand_ins = {name: card.stands_in_for for name, card in experiment.entrants.items() if card.stands_in_for}
    arguments = {"folders": folders, "stand_ins": stand_ins, "results": layout.results}
    # If no method can run at all, the run stops here, and the last figure is not replaced by an empty one.
    tried = [_tried(experiment, layout, method) for method in experiment.entrants]
    job = Job(
        functions.drawing.gather_examples,
        arguments,
        what="the examples",
        optional=[*folders, *tried],
        files=EXAMPLE_FILES,
    )
    yield "examples", "", job
    yield from (edits := [*_edit_jobs(experiment, layout)])
    folders = [job.arguments["out"] for _, _, job in edits]
    editors = [name for name, card in experiment.attack_cards.items() if card.stands_in_for]
    arguments = {"folders": folders, "stand_ins": editors, "results": layout.results}
    job = Job(
        functions.drawing.draw_edited,
        arguments,
        what="the edited photos",
        optional=folders,
        files=EDITED_FILES,
    )
    yield "edited", "", job

    arguments = {
        "results": layout.results,
        "groups": {group.name: layout.file(group.sidecar) for group in groups},
    }
    built = [layout.file(group.sidecar) for group in groups]
    job = Job(functions.drawing.scorecard, arguments, [provenance], optional=built, files=SCORECARD.outputs())
    yield "scorecard", "", job
    built = [*built, *map(layout.file, EDITED_FILES if edits else ())]
    if experiment.config.pilot_of:
        earlier = [*built, *map(layout.file, EXAMPLE_FILES)]
        earlier += [layout.output("train", name) for name in experiment.other_ways]
        function, only = functions.projection.build_projection, {"results": layout.results}
        job = Job(
            function, only, [provenance], what="the projection", optional=earlier, files=PROJECTION.outputs()
        )
        yield "projection", "", job
        built = [*built, layout.file(PROJECTION.sidecar)]
        arguments = arguments | {"groups": {PROJECTION.name: built[-1], **arguments["groups"]}}
    verdicts = SCORECARD.outputs() if experiment.concerns_paper else []
    needed = [provenance, *map(layout.file, [*verdicts, *EXAMPLE_FILES])]
    yield (
        "report",
        "",
        Job(functions.drawing.report, arguments, needed, optional=built, files=["report.html"]),
    )
    shown = [*needed, *built]
    arguments = {
        "files": [file for file in shown if not file.endswith(".json")] + [provenance],
        "results": layout.results,
        "out": str(experiment.config.reference),
        "items": experiment.config.reference_items,
    }
    yield "reference", "", Job(functions.drawing.publish, arguments, shown, files=["reference.done"])


def _method_jobs(experiment: Experiment, layout: Layout) -> Jobs:
    for method, described in experiment.entrants.items():
        card = experiment.card(method, experiment.evaluated[0])
        # A second time as a string, so that the references in it stay as they are.
        arguments = {
            "card": card,
            "as_named": json.dumps(card),
            "out": layout.output("export_method", method),
        }
        yield (
            "export_method",
            method,
            Job(functions.prepare.export_method, arguments, what=the_method(method)),
        )
        arguments = {
            "card": card,
            "photos": "asset:skimage-photos",
            "protocol": protocol_of(experiment.config),
            "out": layout.output("example", method),
        }
        gpus = int(any(part.gpu for part in described.parts().values()))
        tried = [_tried(experiment, layout, method)]
        what = f"the examples of {method}"
        yield "example", method, Job(functions.examples.make_examples, arguments, tried, gpus=gpus, what=what)


def _tried(experiment: Experiment, layout: Layout, method: str) -> str:
    """The file which says that the method works."""
    return JobBuilder(experiment, layout, method, experiment.evaluated[0], "").tried


def _edit_jobs(experiment: Experiment, layout: Layout) -> Jobs:
    """The example photos after each editor."""
    for attack in experiment.editors:
        name = f"_edited/{attack.name}"
        arguments = {
            "attack": attack.model_dump(mode="json", by_alias=True),
            "photos": "asset:skimage-photos",
            "seed": experiment.config.seed,
            "out": layout.output("example", name),
        }
        gpus, what = int(attack.parts[attack.name].gpu), f"the photos edited by {attack.name}"
        yield (
            "example",
            name,
            Job(functions.examples.edit_photos, arguments, gpus=gpus, what=what, attack_cards=[attack.name]),
        )


def _measuring_jobs(experiment: Experiment, layout: Layout) -> list[Job]:
    planned = [
        *trials.text_jobs(experiment, layout),
        *trials.payload_jobs(experiment, layout),
        *studies.jobs(experiment, layout, on_demand=False),
    ]
    return [job for _, _, job in planned]


def named_behind(kind: str, jobs: Iterable[Job], experiment: Experiment, layout: Layout) -> set[str]:
    """The assets or models that these jobs depend on, directly or through a model, a corpus or pairs."""
    made = {layout.output(stage, name): job for stage, name, job in preparation.jobs(experiment, layout)}
    pending, used = list(jobs), set()
    while pending:
        job = pending.pop()
        used |= {name for found, name in find_references(job.arguments) if found == kind}
        pending += [made.pop(path) for path in job.all_inputs(layout) if path in made]
    return used


def asset_records(jobs: Iterable[Job], experiment: Experiment, layout: Layout) -> dict[str, str]:
    names = sorted(named_behind("asset", jobs, experiment, layout))
    return {name: layout.referenced("asset", name) for name in names}


def described_run(
    experiment: Experiment, layout: Layout, used: list[Job], only: list[str] | None = None
) -> str:
    """As JSON, so that the references in it stay as they are.

    `used` are the jobs that measure. With `only` these methods, it describes the target `main`.
    """
    config = experiment.config
    described: dict[str, Any] = {
        "experiment": experiment.name,
        **config.model_dump(include={"meaningless", "seed", "max_tokens"}),
        **described_strength(config),
        "channels": experiment.channels(),
        "bare_channels": [name for name in experiment.entrants if name not in experiment.methods],
        # Where this machine keeps its copies is no part of the experiment; the assets' hashes are.
        "config": config.model_dump(
            mode="json", exclude={"data", "assets", "plugins", "results", "reference", "reference_items"}
        ),
        "methods": {name: described_method(card) for name, card in experiment.entrants.items()},
        "suites": experiment.suites,
        "metrics": {name: described_metric(card) for name, card in experiment.metrics.items()},
        "trained_models": sorted(named_behind("model", used, experiment, layout)),
        "notes": [
            f"{built_in(name).heading} is not measured, since a run on random models downloads nothing."
            for name in unmeasured(experiment)
        ],
        "attacks": {
            name: card.model_dump(include={"stands_in_for"}) for name, card in experiment.attack_cards.items()
        },
    }
    if only is not None:
        attacks = experiment.main_attacks
        suites = {
            suite: [name for name in names if name in attacks] for suite, names in experiment.suites.items()
        }
        described["config"] |= {
            "studies": {},
            "methods": {name: described["config"]["methods"].get(name) for name in only},
        }
        described |= {
            "methods": {name: described["methods"][name] for name in only},
            "suites": {suite: names for suite, names in suites.items() if names == experiment.suites[suite]},
            **{"channels": {}, "bare_channels": [], "attacks": {}, "metrics": {}, "notes": []},
        }
    return json.dumps(described)


def _provenance_job(experiment: Experiment, layout: Layout) -> Job:
    used = _measuring_jobs(experiment, layout)
    records = asset_records(used, experiment, layout)
    trials_made = [layout.file(file) for file, made in _trial_files(experiment).items() if made]
    arguments = {
        "described": described_run(experiment, layout, used),
        "records": records,
        "corpora": experiment.evaluated,
        "trials": trials_made,
        "out": layout.file(PROVENANCE),
    }
    optional = [*trials_made, *records.values()]
    return Job(functions.provenance.record, arguments, optional=optional, files=[PROVENANCE])


def main_jobs(experiment: Experiment, layout: Layout) -> Jobs:
    attacks, used = experiment.main_attacks, []
    counts = {"trials": trial_count(experiment, experiment.evaluated, for_main=True)}
    for method in experiment.main_methods:
        scored: dict[str, list[str]] = {}
        marks = []
        for corpus in experiment.evaluated:
            builder = JobBuilder(experiment, layout, method, corpus, the_method(method))
            for shard in builder.shards:
                name, received = builder.main_name(shard[0]), [builder.distortions(shard[0])]
                yield "decode", name, decode_job(builder, shard, name, received, only=attacks)
                scoring = score_job(experiment, builder, name, for_main=True)
                yield "score", name, scoring
                scored.setdefault(corpus, []).append(layout.output("score", name))
                marks.append(builder.marks(shard[0]))
            used += [
                job for stage, _, job in shard_jobs(builder, builder.shards[0]) if stage in ("encode", "mark")
            ]
            used.append(scoring)
        arguments: dict[str, Any] = {
            "method": method,
            "scored": scored,
            "quality": {},
            "marks": marks,
            "attacks": attacks,
            "out": layout.output("gather_scores", f"{MAIN}/{method}"),
        }
        inputs = [*marks, *(file for files in scored.values() for file in files)]
        job = Job(functions.scores.gather_scores, arguments, inputs, what=the_method(method), counts=counts)
        yield "gather_scores", f"{MAIN}/{method}", job
    if not experiment.main_methods:
        return
    parts = [layout.output("gather_scores", f"{MAIN}/{method}") for method in experiment.main_methods]
    records = asset_records(used, experiment, layout)
    arguments = {
        "parts": parts,
        "described": described_run(experiment, layout, used, only=experiment.main_methods),
        "records": records,
        "corpora": experiment.evaluated,
        "results": layout.results,
    }
    optional = [*parts, *records.values()]
    yield (
        "main_result",
        "",
        Job(functions.drawing.gather_and_draw, arguments, optional=optional, files=MAIN_FILES, counts=counts),
    )
