"""One method with one corpus's messages, or one channel with random payloads: its card and its attacks."""

from functools import cache
from itertools import product
from typing import Any

from latentseal.bench.config import SuiteLimit
from latentseal.bench.evaluation.protocol import WRONG_KEY, PlannedAttack
from latentseal.bench.plan.attacks import DISTORTIONS
from latentseal.bench.plan.conditions import plugins_of
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.sizes import pair_count
from latentseal.bench.results.layout import PAYLOADS
from latentseal.bench.results.records import the_method

OTHER_DISTORTIONS = "other-distortions"
"""The group of the distortions that the target `main` does not need, where that is built first."""
ATTACKED = "attacked"
"""The group that reads the photos which the rule `attack` has left."""


class Entrant:
    def __init__(self, experiment: Experiment, method: str, corpus: str) -> None:
        if corpus not in (*experiment.evaluated, PAYLOADS):
            raise KeyError(corpus)
        self._experiment, self.method, self.corpus = experiment, method, corpus
        self.has_text = corpus != PAYLOADS
        self.card = experiment.card(method, corpus if self.has_text else experiment.evaluated[0])
        is_beside_text = not self.has_text and method in experiment.methods
        self.what = f"the random payloads of {method}" if is_beside_text else the_method(method)
        self.is_in_main = self.has_text and method in experiment.main_methods
        self.puts_main_first = self.is_in_main and experiment.puts_main_first

        role = "channel" if self.card["channel"] else "method"
        self.marker: dict[str, Any] = {role: self.card[role]}
        """The part that marks and reads, as a job's `spec`."""
        if role == "channel":
            self.marker["payload"] = self.card["payload"]
        self.gpus = int(self.card[role]["gpu"])
        self.plugins = plugins_of(self.card, role)
        self.groups = self._groups()
        """Its attacks, one group to a job. An attack from a card is a group of its own."""
        cards = {
            group: attacks[0].parts.values() for group, attacks in self.groups.items() if attacks[0].parts
        }
        on_cpu = [group for group, parts in cards.items() if not any(part.gpu for part in parts)]
        self.attacked_apart = on_cpu if self.gpus else []
        """The groups whose cards would keep the reader's GPU waiting."""
        self.card_groups = [group for group in cards if group not in self.attacked_apart]
        """The groups that the results can do without."""
        self.needed_groups = [group for group in self.groups if group not in cards]
        self.needed_groups += [ATTACKED] if self.attacked_apart else []

    def _groups(self) -> dict[str, list[PlannedAttack]]:
        groups = {
            group: [attack for attack in attacks if self.has_text or attack.name != WRONG_KEY]
            for group, attacks in self._experiment.attack_groups.items()
            if self.limit(attacks[0]).allows(self.corpus)
        }
        main, every = self._experiment.main_attacks, groups[DISTORTIONS]
        if self.puts_main_first and (others := [attack for attack in every if attack.name not in main]):
            groups[DISTORTIONS] = [attack for attack in every if attack.name in main]
            groups[OTHER_DISTORTIONS] = others
        return groups

    def limit(self, attack: PlannedAttack) -> SuiteLimit:
        limits = self._experiment.config.limits if attack.parts else {}
        return limits.get(attack.suite, SuiteLimit())

    def pairs_in_a_shard(self, limit: int | None = None) -> float:
        return pair_count(self._experiment, self.corpus, limit) / self._experiment.config.shards

    def first_alike(self, *parts: str) -> "Entrant":
        """Return the first entrant whose card has the same `parts`, since they share a job."""
        experiment = self._experiment
        for name, corpus in product(experiment.entrants, experiment.evaluated):
            other = entrant(experiment, name, corpus)
            if self.card["channel"] and all(other.card[part] == self.card[part] for part in parts):
                return other
        return self


entrant = cache(Entrant)


def marks_of(experiment: Experiment) -> list[str]:
    """Return the folders of marked photos that the experiment has, as METHOD/CORPUS/SHARD."""
    marked = [(method, corpus) for method in experiment.methods for corpus in experiment.evaluated]
    marked += [(channel, PAYLOADS) for channel in experiment.channels()]
    return [
        f"{method}/{corpus}/{shard}" for method, corpus in marked for shard in range(experiment.config.shards)
    ]
