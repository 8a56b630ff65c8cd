"""A few sentences on a run's failed trials and gaps, for the top of the report and for the console."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from latentseal.bench.results.layout import PAYLOAD_TRIALS, SAMPLES
from latentseal.bench.results.reader import row_files
from latentseal.bench.results.records import Gap, read_gaps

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


def trouble_lines(results: Path) -> list[str]:
    """A line for each method with failed trials, and for each cause of gaps. Empty for a clean run."""
    return [*failure_lines(results), *gap_lines(read_gaps(Path(results)))]


def failure_lines(results: Path) -> Iterator[str]:
    for method, tally in _tallies(Path(results)).items():
        kinds = [kind for kind in (*_KINDS.values(), _IN_STUDIES) if tally.failed[kind]]
        if not kinds:
            continue
        counts = _listed([f"{tally.failed[kind]:,} of {tally.trials[kind]:,} {kind}" for kind in kinds])
        causes = [f"{_cut(cause)} ({count:,})" for cause, count in tally.causes.most_common()]
        line = f"{method} failed {counts}, which count against it. Why: {_some(causes, _MOST_CAUSES, '; ')}."
        photos = [photo for photo, _ in tally.photos.most_common()]
        yield f"{line} Photos: {_some(photos, _MOST_PHOTOS, ', ')}." if photos else line


def gap_lines(gaps: Iterable[Gap]) -> Iterator[str]:
    alike = defaultdict(list)
    for gap in gaps:
        alike[gap.cause].append(gap)
    for cause, same in alike.items():
        log = f" See {same[0].log}." if same[0].log else ""
        yield f"The results lack {_listed([gap.what for gap in same])}. {cause.rstrip('.')}.{log}"


def _tallies(results: Path) -> dict[str, _Tally]:
    import pyarrow.parquet as pq  # here, since the console imports this module at its start

    tallies: dict[str, _Tally] = defaultdict(_Tally)
    for path in row_files(results):
        file, kind = pq.ParquetFile(path), _KINDS.get(path.name, _IN_STUDIES)
        names = file.schema_arrow.names
        who = "method" if "method" in names else "channel"
        if not {who, "failure"} <= set(names):
            continue
        rows = file.read([who, "failure", *["cover"] * ("cover" in names)])
        for method, count in Counter(rows[who].to_pylist()).items():
            tallies[method].trials[kind] += count
        for row in rows.filter(rows["failure"].is_valid()).to_pylist():
            tally = tallies[row[who]]
            tally.failed[kind] += 1
            tally.causes[row["failure"]] += 1
            tally.photos.update(filter(None, [row.get("cover")]))
    return tallies


def _cut(cause: str) -> str:
    return cause.rstrip(".") if len(cause) <= _LONGEST_CAUSE else f"{cause[:_LONGEST_CAUSE]}…"


def _some(items: Sequence[str], most: int, separator: str) -> str:
    return separator.join([*items[:most], *[f"and {len(items) - most:,} more"] * (len(items) > most)])


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
