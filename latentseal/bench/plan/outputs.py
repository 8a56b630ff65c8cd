"""The jobs that turn rows into tables, figures and the report."""

import json
from typing import Any

from latentseal.bench.catalog import find_section
from latentseal.bench.plan.conditions import (
    EXAMPLE_PHOTOS,
    attack_plugins,
    described_strength,
    plugins_of,
    protocol_of,
    unmeasured,
)
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.job import Job
from latentseal.bench.plan.preparation import MAIN_PRIORITY
from latentseal.bench.plan.sizes import trial_count
from latentseal.bench.results.provenance import described_method, described_metric
from latentseal.metrics.catalog import built_in

_PLOTTING = ["matplotlib.figure", "matplotlib.backends.backend_pdf", "matplotlib.backends.backend_agg"]
EDITED = "_edited/"
"""Before an editor's name, in place of a method's among the examples."""


def provenance(experiment: Experiment, scope: str) -> Job:
    return Job(
        "stages.provenance:record",
        {"described": described_run(experiment, scope), "results": experiment.results},
        reads_records=True,
        is_essential=True,
        priority=MAIN_PRIORITY if scope else 0,
    )


def gather_study(experiment: Experiment, study: str) -> Job:
    return Job(
        "stages.studies:gather_study",
        {"described": described_run(experiment), "results": experiment.results},
        what=f"the study {study}",
        reads_records=True,
    )


def draw(experiment: Experiment, scope: str, section: str) -> Job:
    found = find_section(section)
    if found.study:
        experiment.config.studies.enabled(on_demand=True)[found.study]  # The config may not have it.
    return Job(
        "stages.drawing:draw_section",
        {"group": section, "results": f"{experiment.results}/{scope}".rstrip("/")},
        what=f"the section '{found.title}'",
        is_essential=bool(scope),
        libraries=_PLOTTING,
        priority=MAIN_PRIORITY if scope else 0,
        counts={"trials": trial_count(experiment, experiment.evaluated, for_main=bool(scope))},
    )


def example(experiment: Experiment, method: str) -> Job:
    if method.startswith(EDITED):
        return _edit_photos(experiment, method.removeprefix(EDITED))
    card = experiment.card(method, experiment.evaluated[0])
    return Job(
        "stages.examples:make_examples",
        {"card": card, "photos": EXAMPLE_PHOTOS, "protocol": protocol_of(experiment.config)},
        what=f"the examples of {method}",
        plugins=plugins_of(card, "codec", "channel", "method"),
        gpus=int(any(part.gpu for part in experiment.entrants[method].parts().values())),
    )


def _edit_photos(experiment: Experiment, editor: str) -> Job:
    attack = {each.name: each for each in experiment.editors}[editor]
    arguments = {
        "attack": attack.model_dump(mode="json", by_alias=True),
        "photos": EXAMPLE_PHOTOS,
        "seed": experiment.config.seed,
    }
    return Job(
        "stages.examples:edit_photos",
        arguments,
        what=f"the photos edited by {editor}",
        plugins=attack_plugins(experiment, [editor]),
        gpus=int(attack.parts[editor].gpu),
        attack_cards=[editor],
    )


def draw_examples(experiment: Experiment) -> Job:
    stand_ins = {name: card.stands_in_for for name, card in experiment.entrants.items() if card.stands_in_for}
    arguments = {"stand_ins": stand_ins, "results": experiment.results}
    return Job(
        "stages.drawing:draw_examples", arguments, what="the examples", is_essential=True, libraries=_PLOTTING
    )


def draw_edited(experiment: Experiment) -> Job:
    stand_ins = [name for name, card in experiment.attack_cards.items() if card.stands_in_for]
    arguments = {"stand_ins": stand_ins, "results": experiment.results}
    return Job("stages.drawing:draw_edited", arguments, what="the edited photos")


def scorecard(experiment: Experiment) -> Job:
    return Job("stages.drawing:scorecard", {"results": experiment.results}, is_essential=True)


def projection(experiment: Experiment) -> Job:
    arguments = {"results": experiment.results}
    return Job("cluster.projection:build_projection", arguments, what="the projection", reads_records=True)


def report(experiment: Experiment) -> Job:
    arguments = {"results": experiment.results}
    return Job("stages.drawing:report", arguments, reads_records=True, is_essential=True)


def reference(experiment: Experiment) -> Job:
    config = experiment.config
    arguments = {"results": experiment.results, "out": str(config.reference), "items": config.reference_items}
    return Job("report.publish:publish_results", arguments, reads_records=True, is_essential=True)


def described_run(experiment: Experiment, scope: str = "") -> str:
    """As JSON, so that the references in it stay as they are. With a `scope`, it describes `main`."""
    config = experiment.config
    described: dict[str, Any] = {
        "experiment": experiment.name,
        **config.model_dump(include={"meaningless", "seed", "max_tokens"}),
        **described_strength(config),
        "evaluated": experiment.evaluated,
        "channels": experiment.channels(),
        "bare_channels": [name for name in experiment.entrants if name not in experiment.methods],
        # Where this machine keeps its copies is no part of the experiment; the assets' hashes are.
        "config": config.model_dump(
            mode="json", exclude={"data", "assets", "plugins", "results", "reference", "reference_items"}
        ),
        "methods": {name: described_method(card) for name, card in experiment.entrants.items()},
        "suites": experiment.suites,
        "metrics": {name: described_metric(card) for name, card in experiment.metrics.items()},
        "notes": [
            f"{built_in(name).heading} is not measured, since a run on random models downloads nothing."
            for name in unmeasured(experiment)
        ],
        "attacks": {
            name: card.model_dump(include={"stands_in_for"}) for name, card in experiment.attack_cards.items()
        },
    }
    if scope:
        only, attacks = experiment.main_methods, experiment.main_attacks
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
