"""The jobs that mark, attack and read, whether they send text or random payloads."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from latentseal.bench.config import SuiteLimit
from latentseal.bench.evaluation.protocol import WRONG_KEY, PlannedAttack
from latentseal.bench.plan.experiment import DISTORTIONS, Experiment
from latentseal.bench.plan.jobs import Job, Jobs, looks, protocol, spare_records
from latentseal.bench.results.layout import MAIN, PAYLOADS, Layout
from latentseal.bench.results.records import placeless, the_attack

_OTHER_DISTORTIONS, _ATTACKED = "other-distortions", "attacked"


def _named_after(layout: Layout, part: dict[str, Any], *more: Any) -> str:
    """So that all the methods and corpora that share a part share its job."""
    digest = hashlib.sha256(
        json.dumps(placeless([part, *more], layout.results), sort_keys=True).encode()
    ).hexdigest()[:8]
    return f"{part.get('class', 'command').rpartition(':')[2]}-{digest}"


class Route:
    """One entrant's way through the photos: with a corpus's messages, or with PAYLOADS."""

    def __init__(self, experiment: Experiment, layout: Layout, method: str, corpus: str, what: str) -> None:
        self._experiment, self.layout, self._corpus, self.what = experiment, layout, corpus, what
        self.has_text = corpus != PAYLOADS
        self.name = f"{method}/{corpus}"
        self.card = experiment.card(method, corpus if self.has_text else experiment.evaluated[0])
        self.shares = [[number, experiment.config.shards] for number in range(experiment.config.shards)]
        self.looks = layout.output("look", self.name)
        self.pairs = layout.output("pair", corpus)
        self.coding = {
            "codec": self.card["codec"],
            "payload": self.card["payload"],
            "seed": experiment.config.seed,
        }
        self.codec_gpus = int(bool(self.card["codec"] and self.card["codec"]["gpu"]))
        self.puts_main_first = (
            self.has_text and experiment.puts_main_first and method in experiment.main_methods
        )
        self._stage = "transmit" if self.has_text else "send_payloads"
        self._part = self.card["channel"] or self.card["method"]
        self._shared = {
            "carrier": {"part": self._part, "payload": self.card["channel"] and self.card["payload"]},
            "protocol": protocol(experiment),
        }
        self._tried = _named_after(
            layout, self._part, self.card["payload"] if self.card["channel"] else corpus
        )
        self.tried = layout.output("try_method", self._tried)

    def marks(self, shard: int) -> str:
        return self.layout.output("mark", f"{self.name}/{shard}")

    def sent(self, shard: int) -> str:
        """The pairs, with their payloads if the method has a codec."""
        return self.layout.output("encode", f"{self.name}/{shard}") if self.card["codec"] else self.pairs

    def main_name(self, shard: int) -> str:
        """Of the job that decodes the shard for the target `main`."""
        return f"{MAIN}/{self.name}/{shard}"

    def distortions(self, shard: int) -> str:
        """The shard's trials that `main` needs."""
        return self._trials(DISTORTIONS, shard)

    def received(self, shard: int) -> tuple[list[str], list[str]]:
        """The files of the shard's trials: those that the results need, and those of single attack cards."""
        needed = [group for group, attacks in self._groups.items() if not attacks[0].parts]
        cards = [group for group in self._groups if group not in [*needed, *self._attacked_apart]]
        needed += [_ATTACKED] * bool(self._attacked_apart)
        return [self._trials(group, shard) for group in needed], [
            self._trials(group, shard) for group in cards
        ]

    def _trials(self, group: str, shard: int) -> str:
        return self.layout.output(self._stage, f"{self.name}/{group}-{shard}")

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
            "stages.marks:try_method", arguments | {"out": self.tried}, pairs, gpus=int(self._part["gpu"])
        )
        yield "try_method", self._tried, job

    def mark(
        self, share: list[int], function: str, arguments: dict[str, Any], inputs: Iterable[str] = ()
    ) -> Jobs:
        arguments = self._shared | arguments | {"share": share, "out": self.marks(share[0])}
        gpus = int(self._part["gpu"])
        job = Job(f"stages.marks:{function}", arguments, [self.tried, *inputs], gpus=gpus, what=self.what)
        yield "mark", f"{self.name}/{share[0]}", job

    def look(self, perceptual: bool = True) -> Jobs:
        marks = [self.marks(number) for number, _ in self.shares]
        arguments = {
            "marks": marks,
            "corpus": self._corpus if self.has_text else "random",
            "protocol": self._shared["protocol"],
            "looks": looks(self._experiment) if perceptual else {},
            "out": self.looks,
        }
        what = f"the visibility scores of {self.name.partition('/')[0]}"
        spare = spare_records(self._experiment, self.layout, arguments["looks"])
        yield "look", self.name, Job("stages.scores:look", arguments, marks, what=what, optional=spare)

    def transmit(self, share: list[int], **more: Any) -> Jobs:
        for group, attacks in self._groups.items():
            if group in self._attacked_apart:
                continue
            is_card, inputs = bool(attacks[0].parts), [self.marks(share[0])]
            arguments = self._shared | more | self._attacking(attacks, share[0])
            arguments["out"] = self._trials(group, share[0])
            if group == DISTORTIONS and self.card["channel"]:
                name, covers = self._read_covers(share)
                yield "read_covers", name, covers
                inputs.append(covers.arguments["out"])
                arguments["unmarked"] = inputs[-1]
            job = Job(
                "stages.trials:transmit",
                arguments,
                inputs,
                gpus=int(self._part["gpu"] or any(part.gpu for part in attacks[0].parts.values())),
                what=self._lack_of(attacks[0]) if is_card else self.what,
                attack_cards=[*attacks[0].parts],
                grows_by=[] if is_card else ["attacks"],
                feeds_gpu=not is_card,
            )
            yield self._stage, f"{self.name}/{group}-{share[0]}", job
        if self._attacked_apart:
            yield from self._attack_then_read(share[0], more.get("attacked"))

    def _attacking(self, attacks: list[PlannedAttack], shard: int) -> dict[str, Any]:
        return {
            "marks": self.marks(shard),
            "attacks": [attack.model_dump(mode="json", by_alias=True) for attack in attacks],
            "pair_limit": self._limit(attacks[0]).pairs,
        }

    def _lack_of(self, attack: PlannedAttack) -> str:
        return the_attack(attack.name, on_payloads=not self.has_text)

    def _attack_then_read(self, shard: int, most_pairs: int | None) -> Jobs:
        """A job without a GPU for each attack, and one job with a GPU that reads what they all leave."""
        seed, named, folders = self._experiment.config.seed, [], []
        for group in self._attacked_apart:
            (attack,), name = self._groups[group], f"{self.name}/{group}-{shard}"
            named.append({"name": attack.name, "suite": attack.suite})
            folders.append(self.layout.output("attack", name))
            most = min(filter(None, [self._limit(attack).pairs, most_pairs]), default=None)
            arguments = self._attacking([attack], shard) | {
                "pair_limit": most,
                "seed": seed,
                "out": folders[-1],
            }
            what, cards = self._lack_of(attack), [*attack.parts]
            yield (
                "attack",
                name,
                Job("stages.trials:attack", arguments, [self.marks(shard)], what=what, attack_cards=cards),
            )
        arguments = {
            "carrier": self._shared["carrier"],
            "attacks": named,
            "photos": folders,
            "seed": seed,
            "out": self._trials(_ATTACKED, shard),
        }
        job = Job(
            "stages.trials:extract",
            arguments,
            [self.marks(shard)],
            gpus=1,
            what=self.what,
            optional=folders,
        )
        yield self._stage, f"{self.name}/{_ATTACKED}-{shard}", job

    def _read_covers(self, share: list[int]) -> tuple[str, Job]:
        experiment, name = self._experiment, f"{_named_after(self.layout, self._part)}-{share[0]}"
        config = experiment.config
        counts = [experiment.corpora[corpus].pairs or config.pairs for corpus in experiment.evaluated]
        arguments = {
            "part": self._part,
            "covers": "covers:test",
            "count": max(*counts, config.derived_pairs or 0, experiment.payload_pairs),
            "size": config.cover_size,
            "share": share,
            "out": self.layout.output("read_covers", name),
        }
        return name, Job("stages.trials:read_covers", arguments, gpus=int(self._part["gpu"]))


def shard_jobs(route: Route, share: list[int]) -> Jobs:
    name, sent = f"{route.name}/{share[0]}", route.sent(share[0])
    if route.card["codec"]:
        arguments = {**route.coding, "pairs": route.pairs, "share": share, "out": sent}
        yield (
            "encode",
            name,
            Job("stages.marks:encode", arguments, [route.pairs], gpus=route.codec_gpus, what=route.what),
        )
    yield from route.mark(share, "mark", {"pairs": sent}, [sent])
    yield from route.transmit(share)
    needed, cards = route.received(share[0])
    more = (
        {"known": route.layout.output("decode", route.main_name(share[0]))} if route.puts_main_first else {}
    )
    yield "decode", name, decode_job(route, share, name, needed, cards, **more)


def decode_job(
    route: Route, share: list[int], name: str, needed: list[str], optional: Sequence[str] = (), **more: Any
) -> Job:
    """`needed` and `optional` hold the trials."""
    sent, out = route.sent(share[0]), route.layout.output("decode", name)
    return Job(
        "stages.trials:decode",
        {**route.coding, "sent": sent, "received": [*needed, *optional], **more, "out": out},
        [sent, *needed, *filter(None, [more.get("known")])],
        gpus=route.codec_gpus,
        what=route.what,
        optional=optional,
        grows_by=["received", "only", "known"],
    )
