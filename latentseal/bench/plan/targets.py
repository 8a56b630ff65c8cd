"""The targets that an experiment offers by name, each with its files within the results folder."""

from functools import cache

from latentseal.bench.catalog import CATALOG, MAIN_SECTIONS, PROJECTION, REVIEW, SCORECARD, find_section
from latentseal.bench.drawing.section import Section
from latentseal.bench.paper.items import ITEMS
from latentseal.bench.plan import studies
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.layout import MAIN, PAYLOAD_TRIALS, PROVENANCE, SAMPLES
from latentseal.errors import LatentSealError, suggest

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


def trial_files(experiment: Experiment) -> list[str]:
    is_made = {SAMPLES: experiment.methods, PAYLOAD_TRIALS: experiment.channels()}
    return [file for file in is_made if is_made[file]]


def sections_of(experiment: Experiment, on_demand: bool = False) -> list[Section]:
    """Return the report's sections, and if asked those that are built only when named as targets."""
    studied = [
        name for name in experiment.config.studies.enabled(on_demand) if studies.parts(experiment, name)
    ]
    lacking = {SAMPLES, PAYLOAD_TRIALS} - {*trial_files(experiment)}
    possible = [each for each in CATALOG if each.study in (None, *studied) and lacking.isdisjoint(each.reads)]
    return [each for each in possible if on_demand or each.is_in_report(dict(experiment.config))]


@cache
def targets(experiment: Experiment) -> dict[str, list[str]]:
    sections = [*sections_of(experiment, on_demand=True), SCORECARD]
    sections += [PROJECTION] if experiment.config.pilot_of else []
    files = [file for section in sections for file in section.outputs()]
    files += [*EXAMPLE_FILES, *(EDITED_FILES if experiment.editors else ())]
    named: dict[str, list[str]] = {}
    for file in files:
        if file.startswith(("tables/", "figures/")):
            named.setdefault(file.rpartition(".")[0], []).append(file)
    named["review"] = [file for name in REVIEW for file in named.get(name, ())]
    if experiment.main_methods:
        named["main"] = MAIN_FILES
    # Where `all` builds main/ on its way, that is the short way to its items. It has no bare channel.
    is_short = experiment.puts_main_first and len(experiment.methods) == len(experiment.entrants)
    for item in ITEMS.values():
        if item.file in named:
            in_main = [f"{MAIN}/{file}" for file in named[item.file]]
            named[item.name] = in_main if is_short and in_main[0] in MAIN_FILES else named[item.file]
    return named


def files_of(experiment: Experiment, target: str) -> list[str]:
    if target in (named := targets(experiment)):
        return named[target]
    if target == "main":
        raise LatentSealError("The target `main` compares methods on text, and this experiment has none.")
    if target in ITEMS:
        raise LatentSealError(ITEMS[target].why_not)
    raise LatentSealError(f"{experiment.name} has no target '{target}'. {suggest(target, named)}")
