"""A few sentences on a run's failed trials and jobs, for the top of the report and for the console."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from latentseal.bench.results.layout import METRIC_FAILURE, PAYLOAD_TRIALS, SAMPLES
from latentseal.bench.results.reader import Results
from latentseal.bench.results.records import FailedJob, missing_results

_KINDS = {SAMPLES: "trials", PAYLOAD_TRIALS: "trials on random payloads"}
_IN_STUDIES = "trials in studies"
_MOST_CAUSES, _MOST_PHOTOS, _LONGEST_CAUSE = 3, 5, 200


@dataclass
class _Tally:
    """One method's."""

    trials: Counter[str] = field(default_factory=Counter)
    failed: Counter[str] = field(default_factory=Counter)
    causes: Counter[str] = field(default_factory=Counter)
    photos: Counter[str] = field(default_factory=Counter)


def trouble_lines(results: Results | Path) -> list[str]:
    """A line for each method or metric that failed on trials, and each cause of failed jobs."""
    results = results if isinstance(results, Results) else Results(Path(results))
    return [*failure_lines(results), *missing_lines(missing_results(results.results))]


def failure_lines(results: Results) -> Iterator[str]:
    for method, tally in _tallies(results.over_seeds()).items():
        kinds = [kind for kind in (*_KINDS.values(), _IN_STUDIES) if tally.failed[kind]]
        if not kinds:
            continue
        counts = _listed([f"{tally.failed[kind]:,} of {tally.trials[kind]:,} {kind}" for kind in kinds])
        causes = [f"{_cut(cause)} ({count:,})" for cause, count in tally.causes.most_common()]
        line = f"{method} failed {counts}, which count against it. Why: {_some(causes, _MOST_CAUSES, '; ')}."
        photos = [photo for photo, _ in tally.photos.most_common()]
        yield f"{line} Photos: {_some(photos, _MOST_PHOTOS, ', ')}." if photos else line
    yield from _metric_lines(results)


def _metric_lines(results: Results) -> Iterator[str]:
    causes: dict[str, Counter[str]] = defaultdict(Counter)
    for name in results.row_files():
        for column in (each for each in results.columns(name) if each.endswith(METRIC_FAILURE)):
            rows = results.rows(name, [column])
            causes[column.removesuffix(METRIC_FAILURE)].update(rows[column].dropna())
    for metric, counts in causes.items():
        if counts:
            told = [
                f"{_cut(cause.removeprefix('metric: '))} ({count:,})" for cause, count in counts.most_common()
            ]
            yield (
                f"The metric {metric} gave no number for {counts.total():,} trials, which its means leave "
                f"out. Why: {_some(told, _MOST_CAUSES, '; ')}."
            )


def missing_lines(failures: Iterable[FailedJob]) -> Iterator[str]:
    alike = defaultdict(list)
    for failure in failures:
        alike[failure.cause].append(failure)
    for cause, same in alike.items():
        log = f" See {same[0].log}." if same[0].log else ""
        yield f"The results lack {_listed([failure.what for failure in same])}. {cause.rstrip('.')}.{log}"


def _tallies(results: Results) -> dict[str, _Tally]:
    tallies: dict[str, _Tally] = defaultdict(_Tally)
    for name in results.row_files():
        columns, kind = results.columns(name), _KINDS.get(name, _IN_STUDIES)
        who = "method" if "method" in columns else "channel"
        if not {who, "failure"} <= set(columns):
            continue
        rows = results.rows(name, [who, "failure", "cover"])
        for method, count in rows[who].value_counts(sort=False).items():
            tallies[str(method)].trials[kind] += count
        for row in rows.dropna(subset="failure").to_dict("records"):
            tally = tallies[row[who]]
            tally.failed[kind] += 1
            tally.causes[row["failure"]] += 1
            tally.photos.update([row["cover"]] if isinstance(row.get("cover"), str) else [])
    return tallies


def _cut(cause: str) -> str:
    return cause.rstrip(".") if len(cause) <= _LONGEST_CAUSE else f"{cause[:_LONGEST_CAUSE]}…"


def _some(items: Sequence[str], most: int, separator: str) -> str:
    return separator.join(
        [*items[:most], *([f"and {len(items) - most:,} more"] if len(items) > most else [])]
    )


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
