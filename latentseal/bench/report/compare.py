"""`latentseal compare`: each run's means, and the differences between runs, as tables."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from latentseal.bench.drawing.captions import presented_table
from latentseal.bench.drawing.formats import WRITERS
from latentseal.bench.drawing.table import (
    INTERVALS,
    MISSING,
    Cell,
    Column,
    Row,
    Table,
    formatted,
    list_sheets,
    number,
    pivot_sheet,
    split,
    summary_of,
)
from latentseal.bench.drawing.trials import NO_ATTACK, averaged_suites, pool_suites
from latentseal.bench.report.pooling import (
    METRICS,
    TRIAL,
    ComparedRun,
    Pool,
    differing,
    pool_seeds,
    read_runs,
)
from latentseal.bench.results.reader import Results, in_order
from latentseal.bench.results.troubles import trouble_lines
from latentseal.bench.stats.differences import paired_difference, unpaired_difference
from latentseal.bench.stats.intervals import ALPHA, COSINE, PERCENT, Scale
from latentseal.bench.stats.paired import holm
from latentseal.bench.stats.seeds import estimate_over_seeds, with_seed_spread
from latentseal.support.files import write_text

TABLES = ("settings", "runs", "differences", "runs_by_attack", "differences_by_attack")
SCALES: dict[str, Scale] = {**dict.fromkeys(METRICS, PERCENT), "cosine": COSINE, "psnr": None}
_SEEDS = " Over several seeds they also cover the spread between trainings."
_SUITES = " A suite's mean leaves out identity, and any attack that one of the runs lacks."


class Comparison(NamedTuple):
    notes: list[str]
    tables: list[Table]
    """The tables of `TABLES` that have rows."""

    def save(self, out: Path) -> None:
        made = {table.name: table for table in self.tables}
        for name in TABLES:
            for suffix, writer in WRITERS.items():
                if name in made:
                    write_text(out / f"{name}.{suffix}", writer(made[name]))
                else:  # It would be an earlier comparison's.
                    (out / f"{name}.{suffix}").unlink(missing_ok=True)
        write_text(out / "notes.txt", "".join(f"{note}\n" for note in self.notes))


def compare_runs(
    folders: Sequence[Path], by_attack: bool = True, ignored: Collection[str] = ()
) -> Comparison:
    """Runs are pooled even if they differ in the `ignored` settings."""
    runs = read_runs([*map(Path, folders)])
    pools = pool_seeds(runs, ignored)
    by_suite = differences(pools, "suite")
    tables = [_settings_table(runs), _means_table("runs", pools, "suite")]
    tables.append(_differences_table("differences", by_suite, "suite"))
    if by_attack:
        tables.append(_means_table("runs_by_attack", pools, "attack"))
        tables.append(_differences_table("differences_by_attack", differences(pools, "attack"), "attack"))
    tables = [_with_caveats(table, runs) for table in tables]
    notes = [*_run_notes(runs), *_pool_notes(pools), *_pairing_notes(pools, by_suite)]
    return Comparison(notes, [table for table in tables if table.sheets])


def _with_caveats(table: Table, runs: Sequence[ComparedRun]) -> Table:
    """Add the caveats of all the runs to the table's caption."""
    together = {
        key: {name: card for run in runs for name, card in run.provenance.get(key, {}).items()}
        for key in ("methods", "attacks", "corpora")
    }
    is_meaningless = any(run.provenance.is_meaningless for run in runs)
    return presented_table(
        table, Results.in_memory({}, runs[0].provenance.changed(**together, meaningless=is_meaningless))
    )


def _run_notes(runs: Sequence[ComparedRun]) -> Iterator[str]:
    for run in runs:
        if run.provenance.is_meaningless:
            yield f"{run.name} used miniature models and data, so its numbers mean nothing."
        if run.provenance.is_unfinished:
            yield f"{run.name} is unfinished."
        yield from (f"In {run.name}: {line}" for line in trouble_lines(run.results))
    cards = {name: card for run in runs for name, card in run.provenance.methods.items()}
    if stand_ins := [
        f"{name} for {real}" for name, card in cards.items() if (real := card.get("stands_in_for"))
    ]:
        yield f"Stand-ins: {', '.join(stand_ins)}."
    if lacking := [run.name for run in runs if not run.photos]:
        yield f"Photos are matched by source and name: there are no hashes in {', '.join(lacking)}."


def _pool_notes(pools: Sequence[Pool]) -> Iterator[str]:
    for pool in pools:
        if pool.runs[1:]:
            seeds = ", ".join(str(run.settings.get("seed")) for run in pool.runs)
            yield (
                f"{pool.name} differ only in {' and '.join(differing(pool.runs))}, and are pooled (seeds "
                f"{seeds}). A photo or message that recurs counts as one unit."
            )
    for a, b in combinations([run for pool in pools for run in pool.runs], 2):
        if not differing([a, b]):
            why = (
                "are the same run"
                if a.trials.equals(b.trials)
                else "have one config and seed, but other results"
            )
            yield f"{a.name} and {b.name} {why}, and are not pooled."


def _pairing_notes(pools: Sequence[Pool], by_suite: pd.DataFrame) -> Iterator[str]:
    found = dict(split(by_suite, ["run_a", "run_b"])) if len(by_suite) else {}
    for a, b in combinations([pool.name for pool in pools], 2):
        if (rows := found.get((a, b))) is None:
            yield f"{b} cannot be tested against {a}: they have no corpus and attack in common."
        elif rows["paired"].all():
            yield f"{b} is paired with {a}, on the trials that they share."
        elif rows["paired"].any():
            yield f"{b} is paired with {a} on the trials that they share, and unpaired where those are few."
        else:
            yield f"{b} and {a} share no trial (photo, message and attack), so they are compared unpaired."


def _settings_table(runs: Sequence[ComparedRun]) -> Table:
    def shown(value: object) -> str:
        return ", ".join(map(str, value)) if isinstance(value, list) else str(value)

    data = pd.DataFrame(
        [
            (name, run.name, shown(run.settings.get(name, MISSING)))
            for name in differing(runs)
            for run in runs
        ],
        columns=["setting", "run", "value"],
    )
    ordered = data.assign(run=in_order(data["run"]))
    sheet = pivot_sheet("", ordered, {"Setting": "setting"}, "run", lambda row: Cell(row["value"]))
    caption = "From each run's config, with the commit of its code and the hashes of its assets."
    sheet = sheet._replace(labels=list(range(len(sheet.header))))
    return Table("settings", "The settings that differ", caption, data, [sheet])


def _means_table(name: str, pools: Sequence[Pool], condition: str) -> Table:
    data = means(pools, condition)
    shown, rows = data.assign(run=in_order(data["run"])), {"Corpus": "corpus", "Method": "method"}
    sheets = [
        pivot_sheet(
            title, shown.dropna(subset=metric), rows | {condition.title(): condition}, "run", number(metric)
        )
        for metric, title in METRICS.items()
    ]
    marks = shown[shown[condition] == NO_ATTACK].dropna(subset="psnr")
    sheets.append(pivot_sheet("PSNR of the marks (dB)", marks, rows, "run", number("psnr")))
    caption = (
        f"Means over all of each run's trials.{_SUITES if condition == 'suite' else ''} {INTERVALS}{_SEEDS}"
    )
    return _one_measure_in_latex(Table(name, f"The runs side by side, by {condition}", caption, data, sheets))


def _differences_table(name: str, data: pd.DataFrame, condition: str) -> Table:
    columns: dict[str, str | Column] = {
        "Corpus": "corpus",
        "Method": "methods",
        condition.title(): condition,
        "A": number("a"),
        "B": number("b"),
        "B − A": number("difference", "+.1f"),
        "p": lambda row: Cell(formatted(row["p_holm"], ".2g"), bold=bool(row["p_holm"] < ALPHA)),
        "Trials": "trials",
    }
    sheets = []
    if len(data):
        shown = data.assign(measure=data["metric"].map(METRICS), trials=data.apply(_trial_count, axis=1))
        shown = shown.assign(methods=shown.apply(_methods, axis=1))
        sheets = list_sheets(shown, columns, ["measure", "run_a", "run_b"], "{}: A is {}, B is {}")
    caption = (
        "Paired rows are over the trials that both runs made with the same photo, message and attack. An "
        "unpaired row, over all trials, is given where they share fewer than half."
        f"{_SUITES if condition == 'suite' else ''} {INTERVALS}{_SEEDS} "
        "Bold: Holm-corrected p < 0.05."
    )
    title = f"Differences between the runs, by {condition}"
    return _one_measure_in_latex(Table(name, title, caption, data, sheets))


def _one_measure_in_latex(table: Table) -> Table:
    """A float has one page. A sheet's title starts with its measure."""
    measures = [sheet.title.partition(":")[0] for sheet in table.sheets]
    first = [sheet for sheet, measure in zip(table.sheets, measures, strict=True) if measure == measures[0]]
    return replace(table, summary=summary_of(replace(table, sheets=first)))


def _methods(row: Row) -> str:
    return " → ".join(dict.fromkeys([row["method_a"], row["method_b"]]))


def _trial_count(row: Row) -> str:
    return f"{row['shared']:,} paired" if row["paired"] else f"{row['n_a']:,} and {row['n_b']:,} unpaired"


def _in_suites(run: ComparedRun, pools: Sequence[Pool]) -> pd.DataFrame:
    """Each suite's trials, under those of its attacks that all `pools` ran on their corpus."""
    members: dict[str, list[str]] = {}
    for suite, attacks in (item for pool in pools for item in pool.runs[0].suites.items()):
        members[suite] = list(dict.fromkeys([*members.get(suite, ()), *attacks]))
    trials = run.trials
    for other in (other for pool in pools for other in pool.runs):
        for corpus, ran in other.trials.groupby("corpus")["attack"].unique().items():
            trials = trials[(trials["corpus"] != corpus) | trials["attack"].isin(ran)]
    return pool_suites(trials, averaged_suites(members, trials))


def by_condition(pool: Pool, condition: str, beside: Sequence[Pool]) -> pd.DataFrame:
    """The pool's trials, ready to be grouped by `attack` or by `suite`."""
    parts = [_in_suites(run, beside) if condition == "suite" else run.trials for run in pool.runs]
    return pd.concat(parts, ignore_index=True)


def means(pools: Sequence[Pool], condition: str) -> pd.DataFrame:
    """A row for each run, and for each pool of several, by corpus, method and `condition`."""
    shown = [each for pool in pools for each in [*(Pool([run]) for run in pool.runs if pool.runs[1:]), pool]]
    keys = ["corpus", "method", condition]
    tables = []
    for pool in shown:
        trials = by_condition(pool, condition, pools)
        order = {key: pd.Categorical(trials[key], trials[key].unique().tolist()) for key in keys}
        table = estimate_over_seeds(trials.assign(**order), keys, SCALES).astype(dict.fromkeys(keys, "str"))
        tables.append(table.assign(run=pool.name))
    table = pd.concat(tables, ignore_index=True)
    return table[["run", "seeds", *table.columns.drop(["run", "seeds"])]]


def differences(pools: Sequence[Pool], condition: str) -> pd.DataFrame:
    """Each later pool less each earlier one. Holm's family is all the tests of one corpus and metric."""
    table = pd.DataFrame([row for pair in combinations(pools, 2) for row in _between(pair, condition)])
    if table.empty:
        return table
    return table.assign(p_holm=table.groupby(["corpus", "metric"])["p"].transform(holm))


def _between(pair: tuple[Pool, Pool], condition: str) -> Iterator[dict[str, Any]]:
    ours, theirs = (dict(split(by_condition(pool, condition, pair), ["corpus", "method"])) for pool in pair)
    for (corpus, a), (other, b) in product(ours, theirs):
        # A method that only one run has is set against each of the other's.
        if corpus == other and (a == b or (corpus, a) not in theirs or (corpus, b) not in ours):
            names = {
                "run_a": pair[0].name,
                "run_b": pair[1].name,
                "corpus": corpus,
                "method_a": a,
                "method_b": b,
            }
            for row in _compare(ours[corpus, a], theirs[corpus, b], condition):
                yield names | row


def _compare(first: pd.DataFrame, second: pd.DataFrame, condition: str) -> Iterator[dict[str, Any]]:
    keys = list(dict.fromkeys([condition, *TRIAL]))
    a, b = (rows.groupby(keys, observed=True, sort=False)[[*METRICS]].mean() for rows in (first, second))
    both = a.add_suffix("_a").join(b.add_suffix("_b"), how="inner")
    parts = [dict(split(rows, [condition])) for rows in (first, second, both.reset_index())]
    sizes = [rows.groupby(level=condition, observed=True).size() for rows in (a, b)]
    metrics = [metric for metric in METRICS if a[metric].notna().any() and b[metric].notna().any()]
    for key, metric in product((key for key in parts[0] if key in parts[1]), metrics):
        shared = parts[2].get(key, ())
        names = {condition: key[0], "metric": metric, "shared": len(shared)}
        seed_means = [side[key].groupby("seed")[metric].mean() for side in parts[:2]]
        if len(shared):
            columns = {f"{metric}_a": "a", f"{metric}_b": "b"}
            paired = paired_difference(parts[2][key].rename(columns=columns), metric)
            yield names | {"paired": True} | with_seed_spread(paired, seed_means)
        # A few shared trials must not speak for all the rest.
        if 2 * len(shared) < min(size[key[0]] for size in sizes):
            unpaired = unpaired_difference(parts[0][key], parts[1][key], metric)
            yield names | {"paired": False} | with_seed_spread(unpaired, seed_means)
