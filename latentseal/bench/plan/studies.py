"""The jobs that measure the studies."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from latentseal.bench.evaluation.protocol import UNMARKED, WRONG_KEY
from latentseal.bench.plan.conditions import (
    attack_plugins,
    optional_assets,
    plugins_of,
    protocol_of,
    quality_settings,
)
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.job import ALL_THREADS, Job
from latentseal.bench.studies.settings import CodecRun, CodecStudy, MethodStudy, Study
from latentseal.cards.references import find_references

DECODED = "/decoded"
"""After a part's name, the job without a GPU that decodes its trials."""


class Part(NamedTuple):
    """One of a study's jobs. It has a `method` and a `corpus` only in a study of methods."""

    job: Job
    method: str = ""
    corpus: str = ""
    takes_pairs: bool = False
    uses_channel: bool = False


def measure(experiment: Experiment, study: str, part: str) -> Job:
    return parts(experiment, study)[part].job


def last_parts(experiment: Experiment, study: str) -> list[str]:
    """Return the parts whose rows are the study's."""
    names = parts(experiment, study)
    return [name for name in names if name + DECODED not in names]


@cache
def parts(experiment: Experiment, name: str) -> dict[str, Part]:
    study, found = experiment.config.studies.enabled(on_demand=True)[name], {}
    for (label, context, gpu), share in product(_contexts(experiment, study), _shares(experiment, study)):
        part = "/".join(filter(None, [_file_name(label), share.name, share.shard]))
        job = _job(experiment, name, study, label, context | share.context, share, gpu or share.wants_gpu)
        if not isinstance(study, MethodStudy):
            found[part] = Part(job)
            continue
        found[part] = Part(job, label, context["corpus"], label in experiment.methods, study.uses_channel)
        if context.get("decodes_later"):
            decoding = Job(
                "stages.studies:decode_study",
                {"card": context["card"], "seed": experiment.config.seed},
                what=job.what,
                plugins=plugins_of(context["card"], "codec"),
                counts=job.counts,
                costs_like=f"decode {name}",
            )
            found[part + DECODED] = Part(decoding)
    return found


def _job(
    experiment: Experiment,
    name: str,
    study: Study,
    label: str,
    context: dict[str, Any],
    share: "_Share",
    wants_gpu: bool,
) -> Job:
    any_gpu = any(part.gpu for card in experiment.methods.values() for part in card.parts().values())
    gpus = int(wants_gpu or study.asks_for_gpu() or (study.follows_gpus and any_gpu))
    arguments = {
        "study": name,
        # Runs reach the job resolved, in its context.
        "settings": study.model_dump(mode="json", exclude={"skip", "runs"}) | share.settings,
        "context": {"protocol": protocol_of(experiment.config), **context},
    }
    words = [f"the study {name}", share.name and f"({share.name})", label and f"for {label}"]
    job = Job(
        "stages.studies:measure",
        arguments,
        what=" ".join(filter(None, words)),
        optional_assets=optional_assets(experiment, [context.get("tokenizer"), context.get("quality")]),
        gpus=gpus,
        threads=ALL_THREADS if study.timed else 1,
        runs_alone=study.timed,
        attack_cards=share.attack_cards,
        counts=_counts(experiment, study, share),
        costs_like=f"{name} {share.name} on {gpus} GPUs",
    )
    if isinstance(study, MethodStudy):
        roles = ["codec", "channel", "method"] if study.uses_channel else ["codec"]
        plugins = [*plugins_of(context["card"], *roles), *attack_plugins(experiment, share.attack_cards)]
        return replace(job, plugins=plugins, feeds_gpu=study.uses_channel)
    codecs = [{"name": run["method"], "codec": run["codec"]} for run in context.get("runs", {}).values()]
    return replace(job, plugins=[plugin for card in codecs for plugin in plugins_of(card, "codec")])


class _Share(NamedTuple):
    """What sets one of a study's jobs for a method apart from the others."""

    name: str
    settings: dict[str, Any]
    context: dict[str, Any]
    shard: str = ""
    attack_cards: Sequence[str] = ()
    wants_gpu: bool = False


def _shares(experiment: Experiment, study: Study) -> list[_Share]:
    shares = [_Share(name, changes, {}) for name, changes in study.parts().items()]
    if study.takes_attacks:
        shares = []
        for group, planned in experiment.attack_groups.items():
            attacks = [
                each.model_dump(mode="json", by_alias=True)
                for each in planned
                if each.name not in (UNMARKED, WRONG_KEY)
            ]
            cards = {name: part for each in planned for name, part in each.parts.items()}
            wants_gpu = any(part.gpu for part in cards.values())
            shares.append(_Share(group, {}, {"attacks": attacks}, "", [*cards], wants_gpu))
    if not isinstance(study, MethodStudy):
        return shares
    for editor in experiment.editors if study.takes_editors else ():
        context = {"editor": editor.model_dump(mode="json", by_alias=True)}
        shares.append(
            _Share(editor.name, shares[0].settings, context, "", [editor.name], editor.parts[editor.name].gpu)
        )
    if not study.is_sharded:
        return shares
    shards = experiment.config.shards
    return [
        share._replace(context=share.context | {"shard": [number, shards]}, shard=f"photos-{number}")
        for share in shares
        for number in range(shards)
    ]


def _counts(experiment: Experiment, study: Study, share: _Share) -> dict[str, float]:
    counts = study.model_dump(include={"pairs", "messages", "repeats"})
    if share.shard:
        counts["pairs"] /= experiment.config.shards
    return counts | ({"trials": counts["pairs"]} if share.attack_cards else {})


def _file_name(label: str) -> str:
    """A run's label may hold any character."""
    plain = re.sub(r"[^A-Za-z0-9_.-]+", "-", label).lstrip(".")
    return (label or "all") if plain == label else f"{plain}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"


def _contexts(experiment: Experiment, study: Study) -> Iterator[tuple[str, dict[str, Any], bool]]:
    """For each job of the study: its method or run, its context, and whether it wants a GPU."""
    tokenizer = {"tokenizer": experiment.config.tokenizer}
    if isinstance(study, MethodStudy):
        corpus = study.corpus or experiment.evaluated[0]
        text = {"corpora": {corpus: f"corpus:{corpus}"}}
        bare = {
            "covers": "covers:test",
            "pair_count": experiment.corpora[corpus].pairs or experiment.config.pairs,
        }
        for method, card in experiment.entrants_of(study).items():
            context: dict[str, Any] = {"corpus": corpus, "card": experiment.card(method, corpus)}
            context |= (text | tokenizer) if card.carries_text else {}
            context |= bare if study.takes_covers or not card.carries_text else {}
            context |= {"quality": quality_settings(experiment)} if study.takes_quality else {}
            if study.returns_trials and card.codec and card.channel and card.channel.gpu > card.codec.gpu:
                context["decodes_later"] = True
            used = [part for role, part in card.parts().items() if study.uses_channel or role == "codec"]
            yield method, context, any(part.gpu for part in used)
    elif isinstance(study, CodecStudy):
        for label, run in experiment.runs_of(study).items():
            resolved = _resolve(experiment, run)
            if study.varies_length:
                resolved["by_length"] = _codecs_by_length(experiment, run)
            yield label, {"runs": {label: resolved}, **tokenizer}, resolved["codec"]["gpu"]
    elif study.reads_corpora:
        yield "", {"corpora": {corpus: f"corpus:{corpus}" for corpus in experiment.evaluated}}, False
    elif study.reads_covers:
        yield "", {"covers": "covers:test", "quality": quality_settings(experiment)}, False
    elif study.reads_models:
        for kind, name in find_references(experiment.cards(experiment.entrants)):
            if kind == "model":
                yield name, {"models": {name: f"model:{name}"}}, False
    else:
        yield "", {}, False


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


def _codecs_by_length(experiment: Experiment, run: CodecRun) -> list[tuple[int | None, dict[str, Any]]]:
    """The run's codec, and for longer messages the same with the adapter of the run's own corpus."""
    codecs = []
    for choice in (run, run.model_copy(update={"trained_on": None})):
        codec = experiment.codec_for(choice, run.method)
        most = _longest_training_text(experiment, codec["args"].get("adapter"))
        codecs.append((most, codec))
        if most is None:
            break
    return codecs


def _longest_training_text(experiment: Experiment, adapter: str | None) -> int | None:
    """In tokens. None unless the experiment trains the adapter on one of its corpora."""
    models = [experiment.models[name].settings for kind, name in find_references(adapter) if kind == "model"]
    corpora = [experiment.corpora[name] for kind, name in find_references(models) if kind == "corpus"]
    return max((corpus.max_tokens or experiment.config.max_tokens for corpus in corpora), default=None)
