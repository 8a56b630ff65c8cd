"""The conditions that all jobs are given alike, and the assets, models and plug-ins behind their settings."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from latentseal.bench.config import Config
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.layout import PACKAGES
from latentseal.cards.references import asset_named, find_references
from latentseal.metrics.catalog import PERCEPTUAL, assets_of, built_in

EXAMPLE_PHOTOS = "asset:skimage-photos"
_CLASS = re.compile(r"([\w.]+):[A-Za-z_]\w*")


def protocol_of(config: Config) -> dict[str, Any]:
    shared = config.model_dump(mode="json", include={"seed", "psnr", "cover_size"})
    if config.budget is None:
        return shared
    if config.budget.metric == "psnr":
        return shared | {"psnr": config.budget.target}
    return shared | {
        "budget": config.budget.model_dump(),
        "assets": _assets(filter(None, [config.budget.metric])),
    }


def _assets(metrics: Iterable[str]) -> dict[str, str]:
    return {name: f"asset:{name}" for metric in metrics for name in assets_of(metric)}


def quality_settings(experiment: Experiment) -> dict[str, Any]:
    wanted = experiment.config.visibility.metrics
    metrics = [name for name in PERCEPTUAL if name in wanted and name not in unmeasured(experiment)]
    return {"metrics": metrics, "pairs": experiment.config.visibility.pairs, "assets": _assets(metrics)}


def unmeasured(experiment: Experiment) -> list[str]:
    """The metrics that a run on random models downloads nothing for, unless its config names them."""
    config = experiment.config
    if not config.meaningless or config.pilot_of or "metrics" in config.visibility.model_fields_set:
        return []
    return [name for name in PERCEPTUAL if assets_of(name)]


def side_measures(experiment: Experiment) -> dict[str, str]:
    """The assets of the metrics that a run can do without, each with what the results would then lack."""
    config = experiment.config
    is_named = "metrics" in config.visibility.model_fields_set
    lacks = {
        asset: f"the metric {built_in(name).heading}"
        for name in PERCEPTUAL
        for asset in assets_of(name)
        if (not is_named or asset in config.optional_assets)
        and asset not in protocol_of(experiment.config).get("assets", ())
    }
    if (sbert := asset_named(config.sbert)) in config.optional_assets:
        lacks[str(sbert)] = "the SBERT similarity"
    return lacks


def optional_assets(experiment: Experiment, settings: Any) -> list[str]:
    """Return the assets in these settings that the run can do without."""
    optional = {*experiment.config.optional_assets, *side_measures(experiment)}
    return [name for kind, name in find_references(settings) if kind == "asset" and name in optional]


def essential_assets(experiment: Experiment) -> set[str]:
    """Return the assets without which the run does not start. Attacks, studies and metrics have none."""
    config = experiment.config
    settings = [
        experiment.cards(experiment.entrants),
        [f"corpus:{name}" for name in experiment.evaluated],
        ["covers:test", config.sbert, EXAMPLE_PHOTOS, protocol_of(config), quality_settings(experiment)],
    ]
    return behind(experiment, settings, "asset") - {*config.optional_assets, *side_measures(experiment)}


def behind(experiment: Experiment, settings: Any, wanted: str) -> set[str]:
    """Return the assets or the models that these settings name, directly or through what they name."""
    config, found = experiment.config, find_references(settings)
    for kind, name in found:
        further: Any = None
        if kind == "model":
            further = experiment.models[name].settings
        elif kind == "corpus":
            further = [experiment.corpora[name].source, config.tokenizer]
        elif kind == "covers":
            further = config.covers[name].sources
        found += [each for each in find_references(further) if each not in found]
    return {name for kind, name in found if kind == wanted}


def plugins_of(card: dict[str, Any], *roles: str) -> list[str]:
    """Return `CARD/ROLE` for each of these parts that runs other code than the project's."""
    return [f"{card['name']}/{role}" for role in roles if card.get(role) and _is_plugin(card[role])]


def attack_plugins(experiment: Experiment, names: Iterable[str]) -> list[str]:
    cards = (experiment.attack_cards[name].model_dump(mode="json", by_alias=True) for name in names)
    return [plugin for card in cards for plugin in plugins_of(card, "attack")]


def _is_plugin(part: dict[str, Any]) -> bool:
    packages = {module.partition(".")[0] for module in _modules_named(part)}
    return bool(part.get("command") or part.get("python") or packages - {*PACKAGES})


def _modules_named(value: Any) -> Iterator[str]:
    """A part of ours may wrap a user's class, which its arguments then name."""
    if isinstance(value, dict):
        for item in value.values():
            yield from _modules_named(item)
    elif isinstance(value, str) and not find_references(value) and (match := _CLASS.fullmatch(value)):
        yield match[1]


def described_strength(config: Config) -> dict[str, Any]:
    """Describe the strength for the provenance. A run not held to a PSNR has none to compare."""
    shared = protocol_of(config)
    return {
        "psnr": None if "budget" in shared else shared["psnr"],
        "budget": config.budget.label if config.budget else f"{config.psnr:g} dB",
    }
