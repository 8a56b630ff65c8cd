"""Jobs that measure the studies."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from latentseal.bench.evaluation.protocol import UNMARKED, WRONG_KEY
from latentseal.bench.plan import functions
from latentseal.bench.plan.builder import JobBuilder
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import ALL_THREADS, Job, Jobs, protocol_of, quality_settings, spare_records
from latentseal.bench.results.layout import Layout
from latentseal.bench.studies.settings import CodecRun, CodecStudy, MethodStudy, Study
from latentseal.cards.references import find_references


def jobs(experiment: Experiment, layout: Layout, on_demand: bool = True) -> Jobs:
    arguments: dict[str, Any]
    shared: dict[str, Any] = {"protocol": protocol_of(experiment.config)}
    any_gpu = any(part.gpu for card in experiment.methods.values() for part in card.parts().values())
    for name, study in experiment.config.studies.enabled(on_demand).items():
        parts = []
        for (label, context, gpu), share in product(
            _contexts(experiment, layout, study), _shares(experiment, study)
        ):
            part = "/".join(filter(None, [_file_name(label), share.name, share.shard]))
            context, gpu = context | share.context, gpu or share.wants_gpu
            parts.append(layout.output("measure", f"{name}/{part}"))
            arguments = {
                "study": name,
                # Runs reach the job resolved, in its context.
                "settings": study.model_dump(mode="json", exclude={"skip", "runs"}) | share.settings,
                "context": shared | {key: value for key, value in context.items() if key != "tried"},
                "out": parts[-1],
            }
            job = Job(
                functions.studies.measure,
                arguments,
                inputs=[context[key] for key in ("pairs", "tried") if key in context],
                gpus=(gpus := int(gpu or (study.follows_gpus and any_gpu))),
                counts=(counts := _counts(experiment, study, share)),
                costs_like=("measure", name, bool(gpus), *filter(None, [share.name])),
                attack_cards=share.attack_cards,
                threads=ALL_THREADS if study.timed else 1,
                runs_alone=study.timed,
                what=" ".join(
                    filter(
                        None,
                        [f"the study {name}", share.name and f"({share.name})", label and f"for {label}"],
                    )
                ),
                optional=spare_records(
                    experiment, layout, [context.get("tokenizer"), context.get("quality")]
                ),
                feeds_gpu=isinstance(study, MethodStudy) and study.uses_channel,
            )
            yield "measure", f"{name}/{part}", job
            if context.get("decodes_later"):
                trials, decoding = parts.pop(), f"{name}/{part}/decoded"
                parts.append(layout.output("measure", decoding))
                arguments = {
                    "card": context["card"],
                    "trials": trials,
                    "seed": experiment.config.seed,
                    "out": parts[-1],
                }
                yield (
                    "measure",
                    decoding,
                    Job(
                        functions.studies.decode_study,
                        arguments,
                        [trials],
                        what=job.what,
                        counts=counts,
                        costs_like=("measure", name, False),
                    ),
                )
        arguments = {"parts": parts, "out": layout.output("gather_study", name)}
        yield (
            "gather_study",
            name,
            Job(functions.studies.gather_study, arguments, what=f"the study {name}", optional=parts),
        )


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


def _contexts(
    experiment: Experiment, layout: Layout, study: Study
) -> Iterator[tuple[str, dict[str, Any], bool]]:
    """For each job of the study: its method or run, its context, and whether it wants a GPU."""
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
            context |= (text | tokenizer) if card.carries_text else {}
            context |= bare if study.takes_covers or not card.carries_text else {}
            context |= {"quality": quality_settings(experiment)} if study.takes_quality else {}
            if study.returns_trials and card.codec and card.channel and card.channel.gpu > card.codec.gpu:
                context["decodes_later"] = True
            builder = JobBuilder(experiment, layout, method, corpus, "")
            context |= {"tried": builder.tried} if study.uses_channel else {}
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
        cards = [
            experiment.card(name, corpus) for name in experiment.entrants for corpus in experiment.evaluated
        ]
        for kind, name in find_references(cards):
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
