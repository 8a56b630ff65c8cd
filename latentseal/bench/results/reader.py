"""Read a results folder, finished or not."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from latentseal.bench.results.files import (
    has_content,
    read_json,
    read_parquets,
    write_json,
    write_parquet,
)
from latentseal.bench.results.layout import CLAIM, MESSAGE_CODE, PAYLOAD_TRIALS, SAMPLES, Layout
from latentseal.bench.results.records import read_gap, without_lost_attacks
from latentseal.errors import LatentSealError, one_line

CONTROLS = "controls"
UNATTACKED = "identity"

_NAMES = ("method", "corpus", "attack", "suite", "cover", "sample", "fold")
_NUMBERS = ("bleu4", "sbert", "cosine", "confidence", "psnr", "ssim", "attack_psnr", "bits")
_FLAGS = ("exact", "trusted")

PROVENANCE = "provenance.json"
PUBLISHED = "published"
"""True in the provenance of a copy without text or paths."""
UNFINISHED = "unfinished"
"""True in the provenance that stands for a missing one."""


@dataclass
class Inputs:
    results: Path
    study_name: str | None = None

    @cached_property
    def samples(self) -> pd.DataFrame:
        """samples.parquet, as `as_trials` gives it, with a code in place of each `message`.

        A run with one message in all can only speak for that message, so it has no such column.
        """
        samples = _read(self.results / "samples.parquet", without=("decoded",), coded=(*_NAMES, "message"))
        if "message" in samples:
            codes, messages = pd.factorize(samples.pop("message"))
            if len(messages) > 1:
                samples["message"] = pd.Categorical.from_codes(codes, range(len(messages)))
        return as_trials(samples)

    @cached_property
    def trials(self) -> pd.DataFrame:
        """The samples without the controls."""
        return self.samples[self.samples["suite"] != CONTROLS]

    @cached_property
    def study(self) -> pd.DataFrame:
        """The group's studies/NAME.parquet, as it was written."""
        return _read(self.results / "studies" / f"{self.study_name}.parquet")

    @cached_property
    def methods(self) -> list[str]:
        """In the run's order, which gives each method the same colour in every figure."""
        return list(self.samples["method"].cat.categories)

    @cached_property
    def provenance(self) -> dict[str, Any]:
        """provenance.json, for a group that `reads` it; empty if the folder has none."""
        path = self.results / "provenance.json"
        return read_json(path) if path.is_file() else {}

    @cached_property
    def entrants(self) -> list[str]:
        """The methods, then the bare channels, so that a method keeps its colour among them."""
        bare = self.provenance.get("bare_channels", [])
        return [*(name for name in self.provenance.get("methods", ()) if name not in bare), *bare]

    @cached_property
    def suites(self) -> dict[str, list[str]]:
        """The attacks of each suite, as `suite_members` gives them."""
        return suite_members(self.trials, self.provenance)

    def read(self, name: str, columns: Sequence[str]) -> pd.DataFrame:
        """These columns of another Parquet file in the results folder."""
        rows = _read(self.results / name)
        if missing := [column for column in columns if column not in rows]:
            raise LatentSealError(f"{name} lacks the columns {', '.join(missing)}; run the evaluation again.")
        return rows[list(columns)]


def suite_members(trials: pd.DataFrame, provenance: Mapping[str, Any]) -> dict[str, list[str]]:
    """Each suite's attacks. A row names only its attack's first suite, and the provenance the others."""
    members = {suite: list(attacks) for suite, attacks in (provenance.get("suites") or {}).items()}
    for suite, attack in trials[["suite", "attack"]].drop_duplicates().itertuples(index=False):
        if attack not in members.setdefault(suite, []):
            members[suite].append(attack)
    return members


def as_trials(samples: pd.DataFrame) -> pd.DataFrame:
    """Names become categories in order of appearance, `exact` and `trusted` 0 or 100, and nulls NaN.

    A corpus sorts just before its splits.
    """
    if missing := [name for name in (*_NAMES, *_FLAGS, "bleu4") if name not in samples]:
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


def main_corpora(trials: pd.DataFrame) -> list[str]:
    """The corpora that are not a `-C` or `-long` split of another."""
    names = list(trials["corpus"].unique())
    return [name for name in names if _base_of(name, names) == name]


def _base_of(corpus: str, corpora: list[str]) -> str:
    return next((base for base in corpora if corpus in (f"{base}-C", f"{base}-long")), corpus)


def _read(path: Path, without: tuple[str, ...] = (), coded: tuple[str, ...] = ()) -> pd.DataFrame:
    if not path.is_file():
        raise LatentSealError(f"{path} is missing; run the evaluation first.")
    columns = [name for name in pq.read_schema(path).names if name not in without]
    # As dictionaries, repeated strings are never spelt out row by row.
    rows = pd.read_parquet(path, columns=columns, read_dictionary=[name for name in coded if name in columns])
    return rows.rename(columns={MESSAGE_CODE: "message"}).reset_index(drop=True)


def row_files(results: Path) -> list[Path]:
    found = [*results.glob("[!.]*.parquet"), *results.glob("studies/[!.]*.parquet")]
    return sorted(set(filter(has_content, found)) - set_aside(results))


def set_aside(results: Path) -> set[Path]:
    """Rows of earlier runs that the last one did not name, or failed to make again. No report shows them."""
    try:
        run = json.loads((results / "provenance.json").read_bytes())
    except (OSError, ValueError):  # Whoever needs it will say what is wrong.
        return set()
    studies = (run.get("config") or {}).get("studies")
    found = {
        file
        for file in results.glob("studies/[!.]*.parquet")
        if (studies is not None and studies.get(file.stem) is None)
        or read_gap(results, "gather_study", file.stem)
    }
    has_no_text = "bare_channels" in run and len(run["bare_channels"]) == len(run["methods"])
    is_aside = {"samples": has_no_text, "payloads": run.get("channels") == {}}
    # Not by today's gaps, since a run that failed altogether leaves the last one's rows in force.
    stages = [stage for stage in is_aside if is_aside[stage] or stage in run.get("failed_stages", ())]
    stages += ["yardstick"] * bool(read_gap(results, "yardstick", ""))
    names = [f"{stage}.parquet" for stage in stages] + ["payload_nulls.parquet"] * ("payloads" in stages)
    return found | {results / name for name in names if (results / name).exists()}


@contextmanager
def opened(results: Path) -> Iterator[Path]:
    """`results`; or a scratch copy without the rows that are set aside, or with an unfinished run's."""
    if not results.is_dir():
        raise LatentSealError(f"{results} is not a folder.")
    gathered = has_content(results / SAMPLES)
    parts = (
        [] if gathered else sorted(filter(has_content, results.glob(Layout(".").output("score", "[!.]*"))))
    )
    if not (gathered or parts or has_content(results / PAYLOAD_TRIALS)):
        raise LatentSealError(f"{results} holds no rows: it has neither {SAMPLES} nor {PAYLOAD_TRIALS}.")
    _check_files(results, [*row_files(results), *parts])
    is_finished, hidden = not parts and has_content(results / PROVENANCE), set_aside(results)
    if is_finished and not hidden:
        yield results
        return
    with TemporaryDirectory() as scratch:
        view = Path(scratch)
        hidden |= {
            results / "studies",
            *[results / PROVENANCE] * (not is_finished),
            *[results / SAMPLES] * (not gathered),
        }
        (view / "studies").mkdir()
        for entry in {*results.iterdir(), *results.glob("studies/*")} - hidden:
            (view / entry.relative_to(results)).symlink_to(entry.absolute())
        if parts:
            write_parquet(without_lost_attacks(read_parquets(parts), results), view / SAMPLES)
        if not is_finished:
            write_json(_provenance_so_far(results), view / PROVENANCE)
        yield view


def require_apart(out: Path, results: Path) -> None:
    """Refuse to write within a folder that is being read."""
    if out.resolve().is_relative_to(results.resolve()):
        raise LatentSealError(f"{results} is never changed; give an output folder outside it.")
    if out.exists() and not out.is_dir():
        raise LatentSealError(f"{out} is not a folder.")


def _check_files(results: Path, rows: list[Path]) -> None:
    try:
        for path in rows:
            pq.read_schema(path)
        for path in filter(has_content, [results / PROVENANCE, results / CLAIM]):
            read_json(path)
    except (pa.ArrowException, ValueError) as error:
        raise LatentSealError(f"{path} is damaged. {one_line(error)}") from error


def _provenance_so_far(results: Path) -> dict[str, Any]:
    if has_content(results / PROVENANCE):
        run = read_json(results / PROVENANCE)
    else:
        claim = read_json(results / CLAIM) if has_content(results / CLAIM) else {}
        config = claim.get("config", {})
        run = {key: config[key] for key in ("meaningless", "seed", "max_tokens") if key in config}
        run |= {"experiment": claim.get("name", results.resolve().name), "config": config}
    note = "This run is unfinished: only the methods and studies that it has completed are shown."
    return run | {UNFINISHED: True, "notes": [note, *run.get("notes", ())]}
