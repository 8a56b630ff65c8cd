"""A results folder, opened to rebuild its images."""

from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from latentseal.bench.data.pairs import random_pairs
from latentseal.bench.evaluation.adapters import Link, Record, build_link
from latentseal.bench.evaluation.marking import Marked, cover_of, failure_of, kept_mark, mark_pairs
from latentseal.bench.evaluation.protocol import Carrier, PlannedAttack, Protocol
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import protocol
from latentseal.bench.results.files import has_content, read_parquets
from latentseal.bench.results.layout import Layout
from latentseal.bench.results.marks import marked_photos
from latentseal.bench.results.references import find_photos_in, resolved
from latentseal.cards.references import asset_named
from latentseal.cards.registry import MethodCard
from latentseal.errors import LatentSealError, suggest

RANDOM = "random"
"""The corpus of the trials on random payloads, as their samples' names have it."""


def require_known(name: str, known: Collection[str], what: str) -> None:
    if name not in known:
        raise LatentSealError(f"The run has no {what} '{name}'. {suggest(name, known)}")


def link_of(card: MethodCard) -> Link:
    card.require_modules()
    part = card.channel or card.parts()["method"]
    return build_link(Carrier(part=part, payload=card.payload if card.channel else None))


def _trial_files(results: Path) -> dict[str, Path]:
    """By the column that names the method."""
    if not (results / "provenance.json").is_file():
        raise LatentSealError(f"{results} is no finished results folder: it has no provenance.json.")
    files = {"method": results / "samples.parquet", "channel": results / "payloads.parquet"}
    if not (files := {column: file for column, file in files.items() if has_content(file)}):
        raise LatentSealError(f"{results} holds no trials.")
    return files


def methods_with_trials(results: Path) -> list[str]:
    columns = (pd.read_parquet(file, columns=[name])[name] for name, file in _trial_files(results).items())
    return [*dict.fromkeys(method for column in columns for method in column.unique())]


def recorded_trials(results: Path, method: str) -> pd.DataFrame:
    """Its trials `on_text`, then those on random payloads."""
    require_known(method, methods_with_trials(results), "trials of the method")
    frames = [
        rows.assign(on_text=column == "method", corpus=rows.get("corpus", RANDOM))
        for column, file in _trial_files(results).items()
        if len(rows := pd.read_parquet(file, filters=[(column, "==", method)]))
    ]
    return pd.concat(frames, ignore_index=True)


class SavedRun:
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
        return Protocol.model_validate(self._resolved(protocol(self._experiment)))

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
        return next(
            (name for name in evaluated if corpus in (name, f"{name}-C", f"{name}-long")), evaluated[0]
        )

    def card(self, method: str, corpus: str) -> MethodCard:
        """With the models that the run trained for this corpus."""
        require_known(method, self._experiment.entrants, "card for the method")
        needs = self._experiment.entrants[method].model_dump(include={"requires", "install"})
        parts = self._experiment.card(method, self._source(corpus))
        return MethodCard.model_validate(needs | self._resolved(parts))

    def attack(self, name: str) -> PlannedAttack:
        planned = {each.name: each for group in self._experiment.attack_groups.values() for each in group}
        require_known(name, planned, "card for the attack")
        for step in planned[name].parts:
            self._experiment.attack_cards[step].require_modules()
        return PlannedAttack.model_validate(
            self._resolved(planned[name].model_dump(mode="json", by_alias=True))
        )

    def pairs(self, method: str, trials: pd.DataFrame) -> list[Record]:
        """Those of some trials of one corpus. Each has the `file` of its mark, if the run kept it."""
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
            files = [Path(self._layout.output("pair", source))]
        else:
            whole = Path(self._layout.output("encode", f"{method}/{source}"))  # as the first release has it
            files = sorted(whole.with_suffix("").glob("[!.]*.parquet")) or [whole]
        return read_parquets([file for file in files if file.is_file()])

    def _drawn(self, method: str, samples: set[str]) -> pd.DataFrame:
        payload, count = self._experiment.entrants[method].payload, int(max(samples).partition("/")[2]) + 1
        assert payload is not None
        covers = Path(self._layout.output("list_covers", "test"))
        return random_pairs(covers, count, payload, self.protocol.seed)

    def marks(self, card: MethodCard, pairs: list[Record], link: Link | None = None) -> Iterator[Marked]:
        """The marks that the run kept; the others are embedded again, and come last."""
        for pair in filter(is_kept, pairs):
            yield Marked(pair, cover_of(pair, self.protocol.cover_size), kept_mark(pair))
        if left := [pair for pair in pairs if not is_kept(pair)]:
            yield from mark_pairs(link or link_of(card), left, self.protocol)


def is_kept(pair: Record) -> bool:
    """Whether the run kept its marked photo, or the failure to make one."""
    return bool(failure_of(pair) or (pair.get("file") and Path(pair["file"]).is_file()))
