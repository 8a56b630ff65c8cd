"""Which jobs a whole run has, and how much work each is."""

import math
import re
from collections.abc import Iterable
from typing import Any

from latentseal.bench.config import SuiteLimit
from latentseal.bench.plan import Plan
from latentseal.bench.plan.experiment import DISTORTIONS, Experiment
from latentseal.bench.plan.jobs import Job, Jobs
from latentseal.bench.results.layout import PAYLOADS
from latentseal.cards.references import find_references

SHARDED = ("encode", "mark", "read_covers", "attack", "transmit", "send_payloads", "decode")
# Seconds on an H100. The paper's sweep took about 10.3, 6.9 and 4 x 1.45 hours at batch sizes of 128, 256 and
# 512. The text's line fits those, if they are for 100 epochs of its 1.8 million texts. PHOTO is a guess.
TEXT_STEP, TEXT, TEXTS, PHOTO = 0.015, 85e-6, 1_800_000, 0.01


def jobs_of_all(plan: Plan, target: str = "all") -> Jobs:
    """Those that the target needs. The plan also has assets, models and studies that nothing names."""
    needed = set(plan.needed_for(plan.files_of(target)))
    for stage, jobs in plan.stages.items():
        yield from ((stage, name, job) for name, job in jobs.items() if (stage, name) in needed)


def without_shard(stage: str, name: str) -> str:
    return re.sub(r"[-/]\d+$", "", name) if stage in SHARDED else name


def sizes(experiment: Experiment, stage: str, name: str, job: Job) -> dict[str, float]:
    """The counts that the job's time or memory grows with, by what they count. Empty if there are none."""
    config, arguments = experiment.config, job.arguments
    is_main = "only" in arguments or job.function.startswith("stages.main_result")
    first, corpus, *_ = [*name.split("/")[is_main:], "", ""]
    counts: dict[str, float] = {}
    match stage:
        case "encode" | "mark":
            counts = {"pairs": _pairs(experiment, corpus)}
        case "read_covers":
            counts = {"pairs": arguments["count"]}
        case "transmit" | "send_payloads" if "photos" in arguments:
            limits = [
                config.limits.get(attack["suite"], SuiteLimit()).pairs for attack in arguments["attacks"]
            ]
            counts = {"trials": sum(_pairs(experiment, corpus, limit) for limit in limits)}
        case "attack" | "transmit" | "send_payloads":
            counts = {
                "trials": len(arguments["attacks"]) * _pairs(experiment, corpus, arguments["pair_limit"])
            }
        case "look":
            counts = {"pairs": (pairs := _pairs(experiment, corpus))}
            if arguments["looks"].get("metrics"):
                counts["scored"] = min(pairs, config.visibility.pairs)
        case "yardstick":
            counts = {"scored": arguments["looks"]["pairs"]}
        case "decode" | "score" | "main_result" if is_main:
            corpora = [corpus] if stage == "decode" else experiment.evaluated
            counts = {
                "trials": len(experiment.main_attacks) * sum(_pairs(experiment, each) for each in corpora)
            }
        case "decode":
            known = len(experiment.main_attacks) * _pairs(experiment, corpus) * ("known" in arguments)
            counts = {"trials": max(1, _trials(experiment, [corpus]) - known)}
        case "score" | "samples" | "exhibits":
            counts = {"trials": _trials(experiment, experiment.evaluated)}
        case "payloads":
            counts = {"trials": _trials(experiment, [PAYLOADS])}
        case "measure":
            study = config.studies.enabled(on_demand=True)[first]
            counts = study.model_dump(include={"pairs", "messages", "repeats"})
    return {unit: count / (config.shards if stage in SHARDED else 1) for unit, count in counts.items()}


def is_timed_twice(experiment: Experiment, stage: str, name: str, job: Job) -> bool:
    """Whether a pilot does the job again. On a few rows, exhibits would only time their drawing."""
    return bool(
        experiment.config.pilot_of
        and stage not in ("exhibits", "main_result")
        and sizes(experiment, stage, name, job)
    )


def _pairs(experiment: Experiment, corpus: str, limit: int | None = None) -> float:
    """With those of the derived splits. A limit holds for each split."""
    counts = [experiment.payload_pairs]
    if corpus != PAYLOADS:
        given = experiment.corpora[corpus]
        count = given.pairs or experiment.config.pairs
        counts = [count, *[experiment.config.derived_pairs or count] * (2 if given.long else 1)]
    return sum(min(count, limit or count) for count in counts)


def _trials(experiment: Experiment, corpora: Iterable[str]) -> float:
    total = 0.0
    for group, attacks in experiment.attack_groups.items():
        limits = {} if group == DISTORTIONS else experiment.config.limits
        limit = limits.get(attacks[0].suite, SuiteLimit())
        total += len(attacks) * sum(
            _pairs(experiment, each, limit.pairs) for each in filter(limit.allows, corpora)
        )
    return total


class Schedule:
    """What a training job's settings say of its length. A recipe may have no steps at all."""

    def __init__(self, job: Job) -> None:
        settings = job.arguments["settings"]
        self._given: dict[str, Any] = settings.get("training", settings)
        self.batch_per_process: float = self._given.get("batch_size", 1) / max(1, job.gpus)
        self.reads = dict(find_references(settings))
        """A name for each kind of reference."""
        self.corpus = self.reads.get("corpus", "")

    def steps(self, samples: float) -> int:
        given = self._given
        return given.get("steps") or math.ceil(given.get("epochs", 0) * samples / given.get("batch_size", 1))

    def assumed_seconds(self, experiment: Experiment) -> float:
        """On H100s, where no pilot has measured it."""
        corpus, batch = experiment.corpora.get(self.corpus), self.batch_per_process
        step = PHOTO * batch if "covers" in self.reads else TEXT_STEP + TEXT * batch
        return step * self.steps((corpus and corpus.max_train) or TEXTS)

    def later_validations(self, samples: float) -> int:
        """Beyond the one at the end."""
        return max(0, self.steps(samples) - 1) // self._given.get("validate_every", 2**63)
