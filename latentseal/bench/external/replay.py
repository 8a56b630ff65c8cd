"""A results folder, opened to rebuild its images."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from latentseal.bench.data.pairs import random_pairs
from latentseal.bench.evaluation.adapters import Record
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.marking import Marked, cover_of, failure_of, kept_mark
from latentseal.bench.evaluation.protocol import PlannedAttack, Protocol
from latentseal.bench.plan.conditions import protocol_of
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.files import read_parquets
from latentseal.bench.results.layout import COVERS, PAYLOAD_TRIALS, PROVENANCE, RANDOM, SAMPLES, Layout
from latentseal.bench.results.marks import marked_photos
from latentseal.bench.results.provenance import corpus_and_split
from latentseal.bench.results.reader import Results
from latentseal.bench.results.references import find_photos_in, resolved
from latentseal.cards.references import asset_named
from latentseal.cards.schema import MethodCard
from latentseal.errors import LatentSealError, suggest

_TRIAL_FILES = {SAMPLES: "method", PAYLOAD_TRIALS: "channel"}
"""Each with the column that names the method."""


def require_known(name: str, known: Collection[str], what: str) -> None:
    if name not in known:
        raise LatentSealError(f"The run has no {what} '{name}'. {suggest(name, known)}")


def methods_with_trials(results: Results) -> list[str]:
    if not results.provenance:
        raise LatentSealError(f"{results.results} is no finished results folder: it has no {PROVENANCE}.")
    if not (files := {file: column for file, column in _TRIAL_FILES.items() if results.has(file)}):
        raise LatentSealError(f"{results.results} holds no trials.")
    named = (results.rows(file, [column])[column].unique() for file, column in files.items())
    found, run = [method for names in named for method in names], results.provenance
    return [*dict.fromkeys([*found, *(name for name in run.bare_channels if run.channel_of(name) in found)])]


def recorded_trials(results: Results, method: str) -> pd.DataFrame:
    """Its trials `on_text`, then those on random payloads."""
    require_known(method, methods_with_trials(results), "trials of the method")
    is_bare = method in results.provenance.bare_channels
    names = {"method": method, "channel": results.provenance.channel_of(method) if is_bare else method}
    frames = [
        rows.assign(on_text=file == SAMPLES, corpus=rows.get("corpus", RANDOM))
        for file, column in _TRIAL_FILES.items()
        if results.has(file) and len(rows := results.rows(file, where={column: names[column]}))
    ]
    return pd.concat(frames, ignore_index=True)


class Replay:
    """A run's methods, attacks and marked photos, built again from its config."""

    def __init__(self, results: Path) -> None:
        self.results, self._layout = results, Layout(str(results))
        if not (results / "covers").is_dir():
            raise LatentSealError(f"{results} does not list its covers, so its images cannot be rebuilt.")
        try:
            self._experiment = Experiment.of_results(results)
        except LatentSealError as error:
            advice = "Run this in the folder where the experiment ran, with its cards in place."
            raise LatentSealError(f"{results}: {error} {advice}") from error
        find_photos_in(self._layout, self._experiment.config.covers["test"].sources)

    @cached_property
    def protocol(self) -> Protocol:
        return Protocol.model_validate(self._resolved(protocol_of(self._experiment.config)))

    @property
    def sbert(self) -> str | None:
        sbert = self._experiment.config.sbert
        if (asset := asset_named(sbert)) and not Path(self._layout.referenced("asset", asset)).is_file():
            return None  # The run went on without it.
        named = self._resolved({"sbert": sbert})["sbert"]
        return named and str(Path(named).absolute())

    def _resolved(self, settings: dict[str, Any]) -> dict[str, Any]:
        return resolved(self._layout, settings)

    def _source(self, corpus: str) -> str:
        """The corpus that this one is, or is a split of."""
        evaluated = self._experiment.evaluated
        return base if (base := corpus_and_split(corpus)[0]) in evaluated else evaluated[0]

    def card(self, method: str, corpus: str) -> MethodCard:
        """With the models that the run trained for this corpus."""
        require_known(method, self._experiment.entrants, "card for the method")
        needs = self._experiment.entrants[method].model_dump(include={"requires", "install"})
        parts = self._experiment.card(method, self._source(corpus))
        return MethodCard.model_validate(needs | self._resolved(parts))

    def metrics(self) -> dict[str, Any]:
        """The cards of the config's `metrics`, as plain data, but for any whose assets could not be had."""
        cards = {}
        for name, card in self._experiment.metrics.items():
            with suppress(LatentSealError):
                cards[name] = self._resolved(card.model_dump(mode="json", by_alias=True))
        return cards

    def attack(self, name: str) -> PlannedAttack:
        planned = {each.name: each for group in self._experiment.attack_groups.values() for each in group}
        require_known(name, planned, "card for the attack")
        for step in planned[name].parts:
            self._experiment.attack_cards[step].require_modules()
        return PlannedAttack.model_validate(
            self._resolved(planned[name].model_dump(mode="json", by_alias=True))
        )

    def pairs(self, method: str, trials: pd.DataFrame) -> list[Record]:
        """Return the pairs behind some trials of one corpus, each with its mark's `file` if it was kept."""
        samples, first = set(trials["sample"]), trials.iloc[0]
        rows = marked_photos(self.results, method)
        if not (len(rows) and samples <= set(rows["sample"])):
            rows = self._sent(method, first["corpus"]) if first["on_text"] else self._drawn(method, samples)
        if lost := samples - set(rows.get("sample", ())):
            raise LatentSealError(f"{self.results} no longer holds the pair {min(lost)} of {method}.")
        return rows[rows["sample"].isin(samples)].drop_duplicates("sample").to_dict("records")

    def _sent(self, method: str, corpus: str) -> pd.DataFrame:
        source = self._source(corpus)
        if not self._experiment.entrants[method].codec:
            files = [Path(self._layout.file(f"pairs/{source}.parquet"))]
        else:
            # The first release had no shards.
            whole = Path(self._layout.file(f"trials/sent/{method}/{source}.parquet"))
            files = sorted(whole.with_suffix("").glob("[!.]*.parquet")) or [whole]
        return read_parquets([file for file in files if file.is_file()])

    def _drawn(self, method: str, samples: set[str]) -> pd.DataFrame:
        payload, count = self._experiment.entrants[method].payload, int(max(samples).partition("/")[2]) + 1
        assert payload is not None
        covers = pd.read_parquet(self.results / COVERS)
        return random_pairs(covers, count, payload, self.protocol.seed)

    def marks(self, evaluator: Evaluator, pairs: list[Record]) -> Iterator[Marked]:
        """The marks that the run kept; the others are embedded again, and come last."""
        for pair in filter(is_kept, pairs):
            yield Marked(pair, cover_of(pair, self.protocol.cover_size), kept_mark(pair))
        yield from evaluator.mark([pair for pair in pairs if not is_kept(pair)], self.protocol)


def is_kept(pair: Record) -> bool:
    """Whether the run kept its marked photo, or the failure to make one."""
    return bool(failure_of(pair) or (pair.get("file") and Path(pair["file"]).is_file()))
