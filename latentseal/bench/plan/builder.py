"""The jobs that mark, attack and read, whether they send text or random payloads."""

import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from latentseal.bench.config import SuiteLimit
from latentseal.bench.evaluation.protocol import WRONG_KEY, PlannedAttack
from latentseal.bench.plan import functions
from latentseal.bench.plan.attacks import DISTORTIONS
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job, Jobs, protocol_of, quality_settings, spare_records
from latentseal.bench.plan.sizes import pair_count, trial_count
from latentseal.bench.results.layout import MAIN, PAYLOADS, Layout
from latentseal.bench.results.records import placeless, the_attack

_OTHER_DISTORTIONS, _ATTACKED = "other-distortions", "attacked"


def _named_after(layout: Layout, part: dict[str, Any], *more: Any) -> str:
    """So that all the methods and corpora that share a part share its job."""
    digest = hashlib.sha256(
        json.dumps(placeless([part, *more], layout.results), sort_keys=True).encode()
    ).hexdigest()[:8]
    return f"{part.get('class', 'command').rpartition(':')[2]}-{digest}"


class JobBuilder:
    """The jobs of one entrant: with a corpus's messages, or with PAYLOADS."""

    def __init__(self, experiment: Experiment, layout: Layout, method: str, corpus: str, what: str) -> None:
        self._experiment, self.layout, self._corpus, self.what = experiment, layout, corpus, what
        self.has_text = corpus != PAYLOADS
        self.method, self.name = method, f"{method}/{corpus}"
        self.card = experiment.card(method, corpus if self.has_text else experiment.evaluated[0])
        self.shards = [[number, experiment.config.shards] for number in range(experiment.config.shards)]
        self.quality = layout.output("look", self.name)
        self.pairs = layout.output("pair", corpus)
        self.coding = {
            "spec": {"codec": self.card["codec"], "payload": self.card["payload"]},
            "seed": experiment.config.seed,
        }
        self.codec_gpus = int(bool(self.card["codec"] and self.card["codec"]["gpu"]))
        self.puts_main_first = (
            self.has_text and experiment.puts_main_first and method in experiment.main_methods
        )
        self._stage = "transmit" if self.has_text else "send_payloads"
        self._part = self.card["channel"] or self.card["method"]
        roles = ("channel", "payload") if self.card["channel"] else ("method",)
        self._shared = {
            "spec": {role: self.card[role] for role in roles},
            "protocol": protocol_of(experiment.config),
        }
        self._tried = _named_after(
            layout, self._part, self.card["payload"] if self.card["channel"] else corpus
        )
        self.tried = layout.output("try_method", self._tried)

    def pair_count(self, limit: int | None = None) -> int:
        return pair_count(self._experiment, self._corpus, limit)

    def trial_count(self, for_main: bool = False) -> int:
        return trial_count(self._experiment, [self._corpus], for_main)

    def marks(self, number: int) -> str:
        return self.layout.output("mark", f"{self.name}/{number}")

    def sent(self, number: int) -> str:
        """The pairs, with their payloads if the method has a codec."""
        return self.layout.output("encode", f"{self.name}/{number}") if self.card["codec"] else self.pairs

    def main_name(self, number: int) -> str:
        """Of the job that decodes the shard for the target `main`."""
        return f"{MAIN}/{self.name}/{number}"

    def distortions(self, number: int) -> str:
        """The shard's trials that `main` needs."""
        return self._trials(DISTORTIONS, number)

    def received(self, number: int) -> tuple[list[str], list[str]]:
        """The files of the shard's trials: those that the results need, and those of single attack cards."""
        needed = [group for group, attacks in self._groups.items() if not attacks[0].parts]
        cards = [group for group in self._groups if group not in [*needed, *self._attacked_apart]]
        needed += [_ATTACKED] if self._attacked_apart else []
        return [self._trials(group, number) for group in needed], [
            self._trials(group, number) for group in cards
        ]

    def _trials(self, group: str, number: int) -> str:
        return self.layout.output(self._stage, f"{self.name}/{group}-{number}")

    @cached_property
    def _groups(self) -> dict[str, list[PlannedAttack]]:
        """Its attacks, one group to a job."""
        groups = {
            group: [attack for attack in attacks if self.has_text or attack.name != WRONG_KEY]
            for group, attacks in self._experiment.attack_groups.items()
            if group == DISTORTIONS or self._limit(attacks[0]).allows(self._corpus)
        }
        main, every = self._experiment.main_attacks, groups[DISTORTIONS]
        if self.puts_main_first and (others := [attack for attack in every if attack.name not in main]):
            groups |= {
                DISTORTIONS: [attack for attack in every if attack.name in main],
                _OTHER_DISTORTIONS: others,
            }
        return groups

    @cached_property
    def _attacked_apart(self) -> list[str]:
        """The groups whose cards would keep the reader's GPU waiting."""
        cards = {
            group: attacks[0].parts.values() for group, attacks in self._groups.items() if self._part["gpu"]
        }
        return [group for group, parts in cards.items() if parts and not any(part.gpu for part in parts)]

    def _limit(self, attack: PlannedAttack) -> SuiteLimit:
        return (
            self._experiment.config.limits.get(attack.suite, SuiteLimit()) if attack.parts else SuiteLimit()
        )

    def trial_run(self) -> Jobs:
        pairs = [] if self.card["channel"] else [self.pairs]
        arguments = self._shared | ({"pairs": pairs[0]} if pairs else {"covers": "covers:test"})
        job = Job(
            functions.marks.try_method, arguments | {"out": self.tried}, pairs, gpus=int(self._part["gpu"])
        )
        yield "try_method", self._tried, job

    def mark(
        self,
        shard: list[int],
        function: Callable[..., None],
        arguments: dict[str, Any],
        inputs: Iterable[str] = (),
    ) -> Jobs:
        arguments = self._shared | arguments | {"shard": shard, "out": self.marks(shard[0])}
        gpus = int(self._part["gpu"])
        job = Job(
            function,
            arguments,
            [self.tried, *inputs],
            gpus=gpus,
            what=self.what,
            feeds_gpu=True,
            counts={"pairs": self.pair_count()},
        )
        yield "mark", f"{self.name}/{shard[0]}", job

    def look(self, perceptual: bool = True) -> Jobs:
        marks = [self.marks(number) for number, _ in self.shards]
        arguments: dict[str, Any] = {
            "marks": marks,
            "corpus": self._corpus if self.has_text else "random",
            "protocol": self._shared["protocol"],
            "quality": quality_settings(self._experiment) if perceptual else {},
            "out": self.quality,
        }
        what = f"the image quality of {self.method}"
        spare = spare_records(self._experiment, self.layout, arguments["quality"])
        counts = {"pairs": self.pair_count()}
        if arguments["quality"].get("metrics"):
            counts["scored"] = min(counts["pairs"], self._experiment.config.visibility.pairs)
        job = Job(functions.scores.look, arguments, marks, what=what, optional=spare, counts=counts)
        yield "look", self.name, job

    def transmit(self, shard: list[int], **more: Any) -> Jobs:
        for group, attacks in self._groups.items():
            if group in self._attacked_apart:
                continue
            is_card, inputs = bool(attacks[0].parts), [self.marks(shard[0])]
            arguments = self._shared | more | self._attacking(attacks, shard[0])
            arguments["out"] = self._trials(group, shard[0])
            if group == DISTORTIONS and self.card["channel"]:
                name, covers = self._read_covers(shard)
                yield "read_covers", name, covers
                inputs.append(covers.arguments["out"])
                arguments["unmarked"] = inputs[-1]
            job = Job(
                functions.trials.transmit,
                arguments,
                inputs,
                gpus=int(self._part["gpu"] or any(part.gpu for part in attacks[0].parts.values())),
                what=self._lack_of(attacks[0]) if is_card else self.what,
                attack_cards=[*attacks[0].parts],
                grows_by=[] if is_card else ["attacks"],
                feeds_gpu=not is_card,
                counts={"trials": len(attacks) * self.pair_count(self._limit(attacks[0]).pairs)},
                costs_like=(self.method, group),
            )
            yield self._stage, f"{self.name}/{group}-{shard[0]}", job
        if self._attacked_apart:
            yield from self._attack_then_read(shard[0], more.get("attacked"))

    def _attacking(self, attacks: list[PlannedAttack], number: int) -> dict[str, Any]:
        return {
            "marks": self.marks(number),
            "attacks": [attack.model_dump(mode="json", by_alias=True) for attack in attacks],
            "pair_limit": self._limit(attacks[0]).pairs,
        }

    def _lack_of(self, attack: PlannedAttack) -> str:
        return the_attack(attack.name, on_payloads=not self.has_text)

    def _attack_then_read(self, number: int, most_pairs: int | None) -> Jobs:
        """A job without a GPU for each attack, and one job with a GPU that reads what they all leave."""
        seed, named, folders = self._experiment.config.seed, [], []
        for group in self._attacked_apart:
            (attack,), name = self._groups[group], f"{self.name}/{group}-{number}"
            named.append({"name": attack.name, "suite": attack.suite})
            folders.append(self.layout.output("attack", name))
            most = min(filter(None, [self._limit(attack).pairs, most_pairs]), default=None)
            arguments = self._attacking([attack], number) | {
                "pair_limit": most,
                "seed": seed,
                "out": folders[-1],
            }
            what, cards = self._lack_of(attack), [*attack.parts]
            yield (
                "attack",
                name,
                Job(
                    functions.trials.attack,
                    arguments,
                    [self.marks(number)],
                    what=what,
                    attack_cards=cards,
                    counts={"trials": self.pair_count(most)},
                    costs_like=("attack", group),
                ),
            )
        arguments = {
            "spec": self._shared["spec"],
            "attacks": named,
            "photos": folders,
            "seed": seed,
            "out": self._trials(_ATTACKED, number),
        }
        job = Job(
            functions.trials.extract,
            arguments,
            [self.marks(number)],
            gpus=1,
            what=self.what,
            optional=folders,
            counts={
                "trials": sum(
                    self.pair_count(self._limit(self._groups[group][0]).pairs)
                    for group in self._attacked_apart
                )
            },
            costs_like=(self.method, _ATTACKED),
        )
        yield self._stage, f"{self.name}/{_ATTACKED}-{number}", job

    def _read_covers(self, shard: list[int]) -> tuple[str, Job]:
        experiment, name = self._experiment, f"{_named_after(self.layout, self._part)}-{shard[0]}"
        config = experiment.config
        counts = [experiment.corpora[corpus].pairs or config.pairs for corpus in experiment.evaluated]
        arguments = {
            "spec": {"channel": self._part},
            "covers": "covers:test",
            "count": (count := max(*counts, config.derived_pairs or 0, experiment.payload_pairs)),
            "size": config.cover_size,
            "shard": shard,
            "out": self.layout.output("read_covers", name),
        }
        return name, Job(
            functions.trials.read_covers, arguments, gpus=int(self._part["gpu"]), counts={"pairs": count}
        )


def shard_jobs(builder: JobBuilder, shard: list[int]) -> Jobs:
    name, sent = f"{builder.name}/{shard[0]}", builder.sent(shard[0])
    if builder.card["codec"]:
        arguments = {**builder.coding, "pairs": builder.pairs, "shard": shard, "out": sent}
        yield (
            "encode",
            name,
            Job(
                functions.marks.encode,
                arguments,
                [builder.pairs],
                gpus=builder.codec_gpus,
                what=builder.what,
                counts={"pairs": builder.pair_count()},
            ),
        )
    yield from builder.mark(shard, functions.marks.mark, {"pairs": sent}, [sent])
    yield from builder.transmit(shard)
    needed, cards = builder.received(shard[0])
    more = (
        {"known": builder.layout.output("decode", builder.main_name(shard[0]))}
        if builder.puts_main_first
        else {}
    )
    yield "decode", name, decode_job(builder, shard, name, needed, cards, **more)


def decode_job(
    builder: JobBuilder,
    shard: list[int],
    name: str,
    needed: list[str],
    optional: Sequence[str] = (),
    **more: Any,
) -> Job:
    """`needed` and `optional` hold the trials."""
    sent, out = builder.sent(shard[0]), builder.layout.output("decode", name)
    trials = builder.trial_count(for_main="only" in more)
    if "known" in more:
        trials = max(1, trials - builder.trial_count(for_main=True))
    return Job(
        functions.trials.decode,
        {**builder.coding, "sent": sent, "received": [*needed, *optional], **more, "out": out},
        [sent, *needed, *filter(None, [more.get("known")])],
        gpus=builder.codec_gpus,
        what=builder.what,
        optional=optional,
        grows_by=["received", "only", "known"],
        counts={"trials": trials},
    )


def score_job(experiment: Experiment, builder: JobBuilder, name: str, for_main: bool = False) -> Job:
    """It scores what the job `decode` of the same name has read."""
    layout, sbert = builder.layout, experiment.config.sbert
    decoded = layout.output("decode", name)
    return Job(
        functions.scores.score,
        {"decoded": decoded, "sbert": sbert, "out": layout.output("score", name)},
        [decoded],
        what=builder.what,
        optional=spare_records(experiment, layout, sbert),
        libraries=["sentence_transformers"] if sbert else [],
        counts={"trials": builder.trial_count(for_main)},
    )
