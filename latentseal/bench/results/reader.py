"""The one class that reads a run's results: from a folder of any release, finished or not, or from memory."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from latentseal.bench.results.files import has_content, read_json, read_parquets
from latentseal.bench.results.layout import (
    CLAIM,
    JPEG_SCORES,
    MESSAGE_CODE,
    PAYLOAD_TRIALS,
    PROVENANCE,
    SAMPLES,
)
from latentseal.bench.results.provenance import Provenance, corpus_and_split, seed_of_copy
from latentseal.bench.results.records import read_failure, without_lost_attacks
from latentseal.bench.results.selection import CONTROLS, Selection
from latentseal.errors import LatentSealError, one_line

UNATTACKED = "identity"

_NAMES = ("method", "corpus", "attack", "suite", "cover", "sample", "fold")
_NUMBERS = ("bleu4", "sbert", "cosine", "confidence", "psnr", "ssim", "attack_psnr", "bits")
_CHOSEN_BY = ("method", "channel", "corpus", "attack", "suite")
_FLAGS = ("exact", "trusted")
TRIAL_COLUMNS = [*_NAMES, *_FLAGS, "bleu4"]
"""Every trial on text has these."""
_UNFINISHED = "This run is unfinished: only the methods and studies that it has completed are shown."


class Entrants(list[str]):
    """Names in the order in which they are shown. Each keeps its colour and marker by its `places`."""

    def __init__(self, names: Iterable[str], whole_run: Iterable[str]) -> None:
        super().__init__(names)
        self.places = {name: place for place, name in enumerate(dict.fromkeys([*whole_run, *self]))}


@dataclass
class Results:
    """A file is named by its path within the folder `results`. `held` has the rows that are not on disk."""

    results: Path
    study_name: str | None = None
    held: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    selection: Selection = field(default_factory=Selection)
    only: Collection[str] = ()
    """The tables and figures that are asked for, if not all."""
    all_seeds: bool = False
    """Whether `rows` has the further seeds' trials too, under their method's name, with their `seed`."""

    @classmethod
    def open(cls, folder: Path) -> Self:
        """Refuses a folder that is damaged or has no trials. An unfinished run gives what it has scored."""
        if not (folder := Path(folder)).is_dir():
            raise LatentSealError(f"{folder} is not a folder.")
        scored = [] if has_content(folder / SAMPLES) else folder.glob("trials/scored/[!.]*.parquet")
        parts = sorted(filter(has_content, scored))
        files = [folder / SAMPLES, folder / PAYLOAD_TRIALS, *folder.glob("studies/[!.]*.parquet"), *parts]
        if not any(map(has_content, files)):
            raise LatentSealError(f"{folder} holds no rows: it has no {SAMPLES}, {PAYLOAD_TRIALS} or study.")
        opened = cls(folder)
        _require_whole([folder / PROVENANCE, folder / CLAIM])
        _require_whole([*(folder / name for name in opened.row_files()), *parts])
        if parts:
            opened.held[SAMPLES] = without_lost_attacks(read_parquets(parts), folder)
        if parts or not has_content(folder / PROVENANCE):
            run = opened.provenance or _claimed(folder)
            opened.provenance = run.changed(unfinished=True, notes=[_UNFINISHED, *run.notes])
        return opened

    @classmethod
    def in_memory(cls, rows: Mapping[str, pd.DataFrame], provenance: Provenance) -> Self:
        results = cls(Path(os.devnull), held=dict(rows))
        results.provenance = provenance
        return results

    def selected(self, selection: Selection) -> Self:
        """With only the rows that the user has chosen. Refuses a name that the run does not have."""
        known: dict[str, dict[str, None]] = {
            "method": dict.fromkeys(self.entrants),
            "corpus": {},
            "attack": {},
        }
        suites = self.provenance
        for name in self.row_files() if selection.changes_rows else ():
            columns = [*known, "suite"]
            rows = self.rows(name, columns, coded=columns).drop_duplicates()
            rows = rows[rows["suite"] != CONTROLS] if "suite" in rows else rows
            for column in rows.columns.intersection([*known]):
                known[column] |= dict.fromkeys(rows[column].dropna().unique())
            if name in (SAMPLES, PAYLOAD_TRIALS):
                suites = suites.changed(suites=suite_members(rows, suites))
        other = type(self)(self.results, held=self.held, selection=selection.checked(known, suites.suites))
        other._whole_run, other.provenance = self.provenance, other.selection.of_provenance(self.provenance)
        return other

    def wants(self, *items: str) -> bool:
        """Whether any of these is asked for, such as `tables/roc`. A section may skip what is not."""
        return not self.only or not set(items).isdisjoint(self.only)

    def for_study(self, name: str | None, only: Collection[str] = ()) -> Self:
        """With that `study`, and all that has been read so far."""
        other = copy(self)
        other.study_name, other.only = name, only
        vars(other).pop("study", None)
        return other

    def over_seeds(self) -> Self:
        """Return the same results with `all_seeds`, for use through `rows`."""
        other = copy(self)
        other.all_seeds = True
        return other

    @cached_property
    def provenance(self) -> Provenance:
        return Provenance.read(self.results)

    @cached_property
    def _whole_run(self) -> Provenance:
        return self.provenance

    def has(self, name: str) -> bool:
        """False for rows that an earlier run left, if the last one did not ask for them or failed on them."""
        if name in self.held:
            return not (self.selection.methods and self.provenance.is_set_aside(name))
        path = Path(name)
        job = ("gather_study", path.stem) if path.parent.name == "studies" else ("yardstick", "")
        has_failed = (name == JPEG_SCORES or path.parent.name == "studies") and read_failure(
            self.results, *job
        )
        return has_content(self.results / name) and not (has_failed or self.provenance.is_set_aside(name))

    def row_files(self) -> list[str]:
        """The names of all that it `has`."""
        found = [*self.results.glob("[!.]*.parquet"), *self.results.glob("studies/[!.]*.parquet")]
        return sorted(
            filter(self.has, {*self.held, *(str(path.relative_to(self.results)) for path in found)})
        )

    def columns(self, name: str) -> list[str]:
        if name in self.held:
            return list(self.held[name])
        if not (path := self.results / name).is_file():
            raise LatentSealError(f"{path} is missing; run the evaluation first.")
        return pq.read_schema(path).names

    def rows(
        self,
        name: str,
        columns: Collection[str] | None = None,
        where: Mapping[str, Any] | None = None,
        coded: Collection[str] = (),
    ) -> pd.DataFrame:
        """Return those of the `columns` that the file has, and the rows with the values `where`.

        The `coded` columns may come as categories, which spares spelling out repeated text row by row.
        """
        kept = [each for each in self.columns(name) if columns is None or each in columns]
        deciding = _CHOSEN_BY if self.selection.changes_rows or self._whole_run.seeds else ()
        read = [each for each in self.columns(name) if each in kept or each in deciding]
        if name in self.held:
            rows = self.held[name]
            for column, value in (where or {}).items():
                rows = rows[rows[column] == value]
        else:
            filters = [(column, "==", value) for column, value in (where or {}).items()] or None
            as_codes = [each for each in read if each in coded]
            rows = pd.read_parquet(
                self.results / name, columns=read, filters=filters, read_dictionary=as_codes
            )
        if self._whole_run.seeds and (
            who := next((each for each in ("method", "channel") if each in rows), None)
        ):
            rows = self._by_seed(rows, who)
            kept += ["seed"] if self.all_seeds else []
        if self.selection.changes_rows:
            rows = self.selection.of_rows(name, rows.reset_index(drop=True), self._whole_run)
        return rows.filter(kept).reset_index(drop=True)  # A stored index is not among the columns.

    def _by_seed(self, rows: pd.DataFrame, who: str) -> pd.DataFrame:
        """The column `who` names each row's method, which may be a further seed's copy."""
        run, names = self._whole_run, rows[who].astype(object)
        copies = {name: found for name in names.dropna().unique() if (found := seed_of_copy(name, run.seeds))}
        originals = names.replace({name: original for name, (original, _) in copies.items()}).astype("str")
        rows = rows.assign(**{who: originals})
        if not self.all_seeds:
            return rows[~names.isin(copies)]
        seeds = names.map({name: seed for name, (_, seed) in copies.items()})
        return rows.assign(seed=seeds.fillna(run.seed).astype(int))

    def read(self, name: str, columns: Sequence[str]) -> pd.DataFrame:
        """These columns, all of which the file must have."""
        rows = _with_message(self.rows(name, [*columns, MESSAGE_CODE]))
        if missing := [column for column in columns if column not in rows]:
            raise LatentSealError(f"{name} lacks the columns {', '.join(missing)}; run the evaluation again.")
        return rows[list(columns)]

    @cached_property
    def samples(self) -> pd.DataFrame:
        """samples.parquet, as `as_trials` gives it, with a code in place of each `message`.

        A run with one message in all can only speak for that message, so it has no such column.
        """
        wanted = set(self.columns(SAMPLES)) - {"decoded"}
        samples = _with_message(self.rows(SAMPLES, wanted, coded=(*_NAMES, "message")))
        if "message" in samples:
            codes, messages = pd.factorize(samples.pop("message"))
            if len(messages) > 1:
                samples["message"] = pd.Categorical.from_codes(codes, range(len(messages)))
        samples = as_trials(samples)
        return samples.assign(
            corpus=as_chosen(samples["corpus"], [*map(self.selection.label, self.selection.corpora)]),
            attack=as_chosen(samples["attack"], self.selection.attacks),
        )

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The samples without the controls."""
        return self.samples[self.samples["suite"] != CONTROLS]

    @cached_property
    def study(self) -> pd.DataFrame:
        """studies/NAME.parquet, as it was written."""
        return _with_message(self.rows(f"studies/{self.study_name}.parquet"))

    @cached_property
    def methods(self) -> list[str]:
        """The methods that have trials on text, in the run's order."""
        return self._with_places(self.samples["method"].cat.categories)

    @cached_property
    def entrants(self) -> list[str]:
        """The methods, then the bare channels; or else in the order that the user chose."""
        run = self.provenance
        return self._with_places(
            run.methods if self.selection.methods else [*run.text_methods, *run.bare_channels]
        )

    def _with_places(self, names: Iterable[str]) -> Entrants:
        run = self._whole_run
        return Entrants(names, map(self.selection.label, [*run.text_methods, *run.bare_channels]))

    @cached_property
    def suites(self) -> dict[str, list[str]]:
        """The attacks of each suite, as `suite_members` gives them."""
        return suite_members(self.trials, self.provenance)


def _with_message(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.rename(columns={MESSAGE_CODE: "message"})


def _require_whole(files: Sequence[Path]) -> None:
    try:
        for path in filter(has_content, files):
            (read_json if path.suffix == ".json" else pq.read_schema)(path)
    except (pa.ArrowException, ValueError) as error:
        raise LatentSealError(f"{path} is damaged. {one_line(error)}") from error


def _claimed(folder: Path) -> Provenance:
    """What is known of a run that has not come as far as its provenance."""
    claim = read_json(folder / CLAIM) if has_content(folder / CLAIM) else {}
    config = claim.get("config", {})
    known = {key: config[key] for key in ("meaningless", "seed", "max_tokens") if key in config}
    return Provenance(known, experiment=claim.get("name", folder.resolve().name), config=config)


def suite_members(trials: pd.DataFrame, provenance: Provenance) -> dict[str, list[str]]:
    """Each suite's attacks. A row names only its attack's first suite, and the provenance the others."""
    members = {suite: list(attacks) for suite, attacks in provenance.suites.items()}
    for suite, attack in trials[["suite", "attack"]].drop_duplicates().itertuples(index=False):
        if attack not in members.setdefault(suite, []):
            members[suite].append(attack)
    return members


def as_trials(samples: pd.DataFrame) -> pd.DataFrame:
    """Names become categories in order of appearance, `exact` and `trusted` 0 or 100, and nulls NaN.

    A corpus sorts just before its splits.
    """
    if missing := [name for name in TRIAL_COLUMNS if name not in samples]:
        raise LatentSealError(f"The samples lack the columns {', '.join(missing)}; run the evaluation again.")
    names = {name: in_order(samples[name]) for name in _NAMES}
    corpora = list(names["corpus"].categories)
    bases = list(dict.fromkeys(_base_of(name, corpora) for name in corpora))
    corpora = sorted(corpora, key=lambda name: (bases.index(_base_of(name, corpora)), name))
    return samples.assign(
        **names | {"corpus": names["corpus"].reorder_categories(corpora)},
        **{name: samples[name].astype(float) if name in samples else np.nan for name in _NUMBERS},
        **{name: samples[name].astype(float) * 100 for name in _FLAGS},
    )


def in_order(names: pd.Series) -> pd.Categorical:
    """Categories that sort in order of appearance."""
    return pd.Categorical(names, categories=list(names.dropna().unique()))


def as_chosen(names: pd.Series, chosen: Sequence[str]) -> pd.Series:
    """If the user has `chosen` some, their categories are ordered, which tells a table to show just these."""
    if not chosen:
        return names
    return names.cat.set_categories(
        [*dict.fromkeys([*chosen, *names.cat.categories])], ordered=True
    ).cat.remove_unused_categories()


def is_chosen(names: pd.Series) -> bool:
    return isinstance(names.dtype, pd.CategoricalDtype) and bool(names.dtype.ordered)


def main_corpora(trials: pd.DataFrame) -> list[str]:
    """The corpora that are not a `-C` or `-long` split of another; or those that the user chose."""
    if is_chosen(trials["corpus"]):
        return list(trials["corpus"].drop_duplicates().sort_values())
    names = list(trials["corpus"].unique())
    return [name for name in names if _base_of(name, names) == name]


def _base_of(corpus: str, corpora: list[str]) -> str:
    return base if (base := corpus_and_split(corpus)[0]) in corpora else corpus


def without_signs(payloads: pd.DataFrame) -> pd.DataFrame:
    """A vector has no bit accuracy. Its small values flip their signs at no cost, where each bit counts."""
    return payloads.assign(bit_accuracy=payloads["bit_accuracy"].where(payloads["kind"] == "bits"))
