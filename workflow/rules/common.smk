# What the rules share.
#
# Each rule has a function of the same name in latentseal/bench/plan/, which gives a job's settings from the
# config and the wildcards. `jobs_of` makes the rule's values from it. The `named` inputs are the assets,
# models, corpora, photos and plug-ins that those settings name. The other inputs and outputs are the job's
# arguments, but for `after`, `others` and `drawn`. Memory and minutes are for a cluster, and each retry
# asks for more.

from functools import partial
from pathlib import Path

from latentseal.bench.catalog import CATALOG, MAIN_SECTIONS, PROJECTION, SCORECARD
from latentseal.bench.paper.items import ITEMS
from latentseal.bench.plan import outputs, preparation, scores, studies, trials
from latentseal.bench.plan.entrant import ATTACKED, entrant
from latentseal.bench.plan.targets import EDITED_FILES, EXAMPLE_FILES, MAIN_FILES, sections_of, targets, trial_files
from latentseal.bench.results.layout import PAYLOADS, PROVENANCE, REPORT, SAMPLES
from latentseal.bench.runner.rules import Jobs, folder, unless_lost

jobs_of = partial(Jobs, run)
JOB = "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"
CORPORA = experiment.evaluated
SHARDS = range(experiment.config.shards)


# A job replaces its outputs itself, once the new ones are whole.
outputflags:
    update


# {scope} is "main/" for the jobs of the target `main`, which has only the paper's attacks, and else empty.
# {corpus} is "_payloads" for a channel's trials on random payloads.
# {attack} is "distortions" for all of those together, and SUITE/NAME for an attack from a card.
wildcard_constraints:
    scope="(?:main/)?",
    method="[^/]+",
    corpus="[^/]+",
    model="[^/]+",
    metric="[^/]+",
    study="[^/]+",
    shard=r"\d+",


def in_results(files):
    return [f"<results>/{file}" for file in files]


def shown(file, title):
    """An output. `snakemake --report` shows each table and figure that the run has kept, in one format."""
    is_shown = file.endswith((".csv", ".png")) and Path(experiment.results, file.format(scope="")).exists()
    return report(f"<results>/{file}", category=title) if is_shown else f"<results>/{file}"


def named_targets():
    """Each name with its files, or with None where `run.target` finds them or says why there are none."""
    names = dict.fromkeys(["main", *targets(experiment), *ITEMS])
    models = {f"{experiment.results}/models/{name}": [folder(f"models/{name}")] for name in experiment.models}
    return (names | models).items()


def entrant_of(wildcards):
    return entrant(experiment, wildcards.method, wildcards.corpus)


def tried(method, corpus):
    """The trial run of the method, or of the first one with the same channel."""
    first = entrant(experiment, method, corpus).first_alike("channel", "payload")
    return f"<results>/trials/tried/{first.method}/{first.corpus}.json"


def sent(wildcards):
    """The pairs, with their payloads if the method has a codec."""
    if wildcards.corpus == PAYLOADS:
        return []
    if entrant_of(wildcards).card["codec"]:
        return "<results>/trials/sent/{method}/{corpus}/{shard}.parquet"
    return "<results>/pairs/{corpus}.parquet"


def unmarked(wildcards):
    """The readings of the covers, which the control among the distortions takes."""
    if wildcards.attack != "distortions" or not entrant_of(wildcards).card["channel"]:
        return []
    first = entrant_of(wildcards).first_alike("channel")
    return f"<results>/trials/unmarked/{first.method}/{first.corpus}/{wildcards.shard}.parquet"


def marks_to_read(wildcards):
    """The job that reads what the rule `attack` has left does not open them."""
    name = "after" if wildcards.attack == ATTACKED else "marks"
    return {name: folder("<results>/trials/marked/{method}/{corpus}/{shard}")}


def attacked(wildcards):
    groups = entrant_of(wildcards).attacked_apart if wildcards.attack == ATTACKED else []
    return [folder(f"<results>/trials/attacked/{{method}}/{{corpus}}/{group}/{{shard}}") for group in groups]


def marks(method, corpora):
    pattern = folder("<results>/trials/marked/{method}/{corpus}/{shard}")
    return expand(pattern, method=method, corpus=corpora, shard=SHARDS)


def received(method, corpus, shards, from_cards=False):
    """The trials that the results need, or else those under attack cards, which they can do without."""
    one = entrant(experiment, method, corpus)
    pattern = "<results>/trials/received/{method}/{corpus}/{attack}/{shard}.parquet"
    groups = one.card_groups if from_cards else one.needed_groups
    return expand(pattern, method=method, corpus=corpus, shard=shards, attack=groups)


def received_to_decode(wildcards):
    if wildcards.scope:
        return ["<results>/trials/received/{method}/{corpus}/distortions/{shard}.parquet"]
    return received(wildcards.method, wildcards.corpus, wildcards.shard)


def under_cards_to_decode(wildcards):
    return [] if wildcards.scope else received(wildcards.method, wildcards.corpus, wildcards.shard, True)


def decoded_for_main(wildcards):
    if wildcards.scope or not entrant_of(wildcards).puts_main_first:
        return []
    return "<results>/main/trials/decoded/{method}/{corpus}/{shard}.parquet"


def metric_sources(wildcards):
    method, kind = wildcards.method, experiment.metrics[wildcards.metric].metric.kind
    if kind == "image":
        return marks(method, PAYLOADS if wildcards.corpus == PAYLOADS else CORPORA)
    if kind == "bits":
        return received(method, PAYLOADS, SHARDS)
    return ["<results>/trials/scored/{method}.parquet"]


def under_cards_for_metric(wildcards):
    is_on_bits = experiment.metrics[wildcards.metric].metric.kind == "bits"
    return received(wildcards.method, PAYLOADS, SHARDS, True) if is_on_bits else []


def metric_values(methods, corpus):
    return [
        f"<results>/trials/metrics/{method}/{corpus}/{metric}.parquet"
        for method in methods
        for metric in scores.metrics_of(experiment, method, corpus)
    ]


def metric_values_on_text(wildcards):
    return [] if wildcards.scope else metric_values(experiment.methods, scores.TEXT)


def all_trials(wildcards):
    return in_results([wildcards.scope + SAMPLES] if wildcards.scope else trial_files(experiment))


def quality_of_marks(wildcards):
    corpora = [] if wildcards.scope else CORPORA
    return [f"<results>/trials/quality/{wildcards.method}/{corpus}.parquet" for corpus in corpora]


def scored_methods(wildcards):
    methods = experiment.main_methods if wildcards.scope else experiment.methods
    return [f"<results>/{wildcards.scope}trials/scored/{method}.parquet" for method in methods]


def study_parts(wildcards):
    parts = studies.last_parts(experiment, wildcards.study)
    return [f"<results>/trials/studies/{wildcards.study}/{part}.parquet" for part in parts]


def study_inputs(wildcards):
    if wildcards.part.endswith(studies.DECODED):
        part = wildcards.part.removesuffix(studies.DECODED)
        return {"trials": f"<results>/trials/studies/{wildcards.study}/{part}.parquet"}
    part = studies.parts(experiment, wildcards.study)[wildcards.part]
    return {
        "pairs": f"<results>/pairs/{part.corpus}.parquet" if part.takes_pairs else [],
        "after": tried(part.method, part.corpus) if part.uses_channel else [],
    }


def edited_examples():
    return [folder(f"<results>/examples/_edited/{editor.name}") for editor in experiment.editors]


def marked_examples():
    methods = [name for name in experiment.entrants if name not in experiment.seed_copies]
    return [folder(f"<results>/examples/{name}") for name in methods]


def sidecars():
    """They take each section's titles, captions and cells to the report."""
    return in_results(section.sidecar for section in sections_of(experiment))
