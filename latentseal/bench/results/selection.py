"""The methods, corpora and attacks that a user wants shown, in which order and under which labels."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from latentseal.bench.results.provenance import Provenance, corpus_and_split
from latentseal.errors import LatentSealError, suggest

CONTROLS = "controls"
_WITH_OWN_ATTACKS = [f"studies/{name}.parquet" for name in ("breaking_points", "adversarial", "tamper")]
"""Their results hold only on all of their attacks."""


@dataclass(frozen=True)
class Selection:
    """An empty sequence stands for all. Rows get the labels of methods and corpora as their names."""

    methods: Sequence[str] = ()
    corpora: Sequence[str] = ()
    attacks: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    intervals: bool = True

    @property
    def is_partial(self) -> bool:
        return bool(self.methods or self.corpora or self.attacks)

    @property
    def changes_rows(self) -> bool:
        return self.is_partial or bool(self.labels)

    def checked(self, known: Mapping[str, Collection[str]], suites: Mapping[str, Sequence[str]]) -> Self:
        """With each suite's attacks in its place. `known` has the run's names for each column."""
        offered = {**known, "attack": [*known["attack"], *suites]}
        for column, chosen in (("method", self.methods), ("corpus", self.corpora), ("attack", self.attacks)):
            for name in (name for name in chosen if name not in offered[column]):
                raise LatentSealError(f"The run has no {column} '{name}'. {suggest(name, offered[column])}")
        names = [name for names in known.values() for name in names]
        for name, label in self.labels.items():
            if name not in names:
                raise LatentSealError(
                    f"The run has no method, corpus or attack '{name}'. {suggest(name, names)}"
                )
            if not label.strip():
                raise LatentSealError(f"The label of '{name}' is empty.")
        for each in known.values():
            if repeated := [
                label for label, count in Counter(map(self.label, set(each))).items() if count > 1
            ]:
                raise LatentSealError(f"Two names would both be shown as '{repeated[0]}'.")
        attacks = [
            attack
            for name in self.attacks
            for attack in ([name] if name in known["attack"] else suites[name])
        ]
        methods, corpora, attacks = ([*dict.fromkeys(each)] for each in (self.methods, self.corpora, attacks))
        return replace(self, methods=methods, corpora=corpora, attacks=attacks)

    def label(self, name: str) -> str:
        """A split follows its corpus, unless it has a label of its own."""
        base, split = corpus_and_split(name)
        return self.labels.get(name) or self.labels.get(base, base) + split

    def name_of(self, label: str) -> str:
        """The reverse of `label`."""
        names, (base, split) = {text: name for name, text in self.labels.items()}, corpus_and_split(label)
        return names.get(label) or names.get(base, base) + split

    def of_rows(self, file: str, rows: pd.DataFrame, run: Provenance) -> pd.DataFrame:
        """`run` is the whole run's provenance. The controls always stay."""
        if "channel" in rows and self.methods:
            rows = rows.assign(channel=rows["channel"].astype(str).map(self._channel_names(run)))
        chosen = {"method": self.methods, "channel": self.methods, "corpus": self.corpora}
        if self.attacks and "attack" in rows and file not in _WITH_OWN_ATTACKS:
            controls = rows["attack"][rows["suite"] == CONTROLS].unique() if "suite" in rows else []
            chosen["attack"] = [*self.attacks, *controls]
        places = pd.DataFrame(index=rows.index)
        for column, names in chosen.items():
            if names and column in rows:
                places[column] = (
                    rows[column].astype(object).map({name: place for place, name in enumerate(names)})
                )
        if len(places.columns):
            rows = rows.loc[places.dropna().sort_values([*places], kind="stable").index]
        named = rows.columns.intersection(["method", "channel", "corpus"])
        return rows.assign(**{column: self._labelled(rows[column]) for column in named})

    def _labelled(self, names: pd.Series) -> pd.Series:
        return (
            names.astype(object)
            .map({name: self.label(name) for name in names.dropna().unique()})
            .astype("str")
        )

    def _channel_names(self, run: Provenance) -> dict[str, str]:
        """A shared channel's trials go under the first chosen method that has it."""
        return {run.channel_of(name): name for name in reversed(self.methods)}

    def of_provenance(self, run: Provenance) -> Provenance:
        methods, channels = self.methods or [*run.methods], run.channels

        def relabelled(by_name: Mapping[str, Any]) -> dict[str, Any]:
            return {self.label(name): value for name, value in by_name.items()}

        if self.methods:
            shared = {
                name: [each for each in methods if each in sharing] for name, sharing in channels.items()
            }
            channels = {names[0]: names for names in shared.values() if names}
        changes = {
            "methods": relabelled({name: run.methods.get(name, {}) for name in methods}),
            "bare_channels": [self.label(name) for name in methods if name in run.bare_channels],
            "channels": relabelled({name: [*map(self.label, sharing)] for name, sharing in channels.items()}),
            "corpora": relabelled(run.corpora),
        }
        if self.attacks:
            suites = {
                suite: [name for name in names if name in self.attacks] for suite, names in run.suites.items()
            }
            changes["suites"] = {suite: names for suite, names in suites.items() if names}
        return run.changed(**{key: value for key, value in changes.items() if key in run})
