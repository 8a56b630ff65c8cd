"""A small copy of a run that anyone may see: its rows without text, and what is drawn from them."""

import json
import re
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from latentseal.bench.drawing.themes import styled
from latentseal.bench.report.redraw import draw_photos, redraw
from latentseal.bench.results.files import message_code, read_json, write_json
from latentseal.bench.results.layout import COVERS, MESSAGE_CODE, METRIC_FAILURE, PROVENANCE, REPORT
from latentseal.bench.results.ownership import require_apart
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import Results
from latentseal.bench.results.records import missing_results
from latentseal.bench.results.troubles import missing_lines
from latentseal.errors import LatentSealError, suggest

MOST_BYTES = 10_000_000

_NAMES = {
    *("method", "channel", "kind", "corpus", "split", "attack", "suite", "cover", "sample", "fold", "sha256"),
    *("variant", "family", "axis", "label", "threat", "stage", "generator", "device", "hardware", "metric"),
}
"""The columns of words that are published as they are. Any other might hold corpus text."""
_PATH_START = r"(?:~|\.\.)?/"
_PATH = re.compile(rf"(?<![\w./~…}})*-])(?<!:(?=//)){_PATH_START}[^\s'\",;:)]+")
_STEP = re.compile(r"\w+(?=: )")
_ERROR = re.compile(r"(?:^|(?<=[:.] ))\w*(?:Error|Exception|Exit)(?=:|$)")


def publish_results(results: Path, out: Path, items: Sequence[str] = ()) -> None:
    """Replace the folder `out`, which stays as it was if anything fails. Runs published within it stay.

    With `items`, only the tables and figures of these names are kept.
    """
    results, out = Path(results), Path(out)
    require_apart(out, results)
    replaced = [entry for entry in out.glob("*") if not _is_published(entry)]
    if replaced and not _is_published(out):
        raise LatentSealError(
            f"{out} would be replaced, but it holds something other than published results."
        )
    run = Results.open(results).provenance
    with TemporaryDirectory() as scratch:
        if run.is_meaningless:
            raise LatentSealError("This experiment's numbers mean nothing, so they cannot be the reference.")
        if run.is_unfinished:
            raise LatentSealError(f"The run in {results} is unfinished, so it cannot be the reference.")
        public, drawn = Path(scratch, "public"), Path(scratch, "drawn")
        write_public_rows(results, public)
        with styled(None):
            draw_photos(Results(results), public)
        if failed := redraw(public, drawn):
            raise LatentSealError(next(missing_lines(failed)))
        # LaTeX only repeats the Markdown, and the paired tests are too many to read.
        skipped = shutil.ignore_patterns(
            "*.tex", "wilcoxon.md", "bit_tests.md", "metric_tests.md", "exhibits", REPORT
        )
        shutil.copytree(drawn, public, ignore=skipped, dirs_exist_ok=True)
        made = [*public.glob("tables/*"), *public.glob("figures/*")]
        names = {file.stem for file in made}
        if unknown := [name for name in items if name not in names]:
            raise LatentSealError(
                f"reference_items: the run has no '{unknown[0]}'. {suggest(unknown[0], names)}"
            )
        for file in (file for file in made if items and file.stem not in items):
            file.unlink()
        if (size := sum(file.stat().st_size for file in public.rglob("*.*"))) > MOST_BYTES:
            raise LatentSealError(
                f"The published results would take {size:,} bytes; the limit is {MOST_BYTES:,}."
            )
        for entry in replaced:
            (shutil.rmtree if entry.is_dir() and not entry.is_symlink() else Path.unlink)(entry)
        shutil.copytree(public, out, dirs_exist_ok=True)


def _is_published(folder: Path) -> bool:
    """The first release published no rows, and did not say so in the provenance."""
    if not (folder / PROVENANCE).is_file():
        return False
    return not (there := Results(folder)).row_files() or there.provenance.is_published


def write_public_rows(results: Path, out: Path) -> None:
    """All that `redraw` and `compare` read."""
    run = Results(results)
    Provenance(without_paths(run.provenance), published=True).save(out)
    for name in filter(run.has, [*run.row_files(), COVERS]):
        _write_small(public_rows(pd.read_parquet(results / name).reset_index(drop=True)), out / name)
        # A study may have been run at another commit than the trials.
        if (study := (results / name).with_suffix(".json")).is_file() and name.startswith("studies/"):
            write_json(without_paths(read_json(study)), (out / name).with_suffix(".json"))
    for failure in missing_results(results):
        replace(failure, cause=error_type(failure.cause), log="", outputs=[]).save(out)


def _write_small(rows: pd.DataFrame, path: Path) -> None:
    """Without loss, so that the tables come out the same to the last digit."""
    varied = [name for name in rows.select_dtypes("float") if rows[name].nunique() > rows[name].count() / 2]
    path.parent.mkdir(exist_ok=True)
    rows.to_parquet(
        path,
        index=False,
        compression="zstd",
        compression_level=15,
        use_dictionary=[name for name in rows if name not in varied],
        use_byte_stream_split=varied,
        dictionary_pagesize_limit=2**24,
    )


def public_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Numbers and names, with a code for each message and only the kind of each failure."""
    rewritten: dict[str, Callable[[str], str]] = {
        "message": message_code,
        MESSAGE_CODE: str,
        "failure": _failure_kind,
        "settings": lambda text: json.dumps(without_paths(json.loads(text))),
    }
    rewritten |= {name: _failure_kind for name in rows if name.endswith(METRIC_FAILURE)}
    columns = {}
    for name, values in rows.items():
        if name in rewritten:
            known = {value: rewritten[name](value) for value in values.dropna().unique()}
            columns[MESSAGE_CODE if name == "message" else name] = values.map(known).astype("str")
        elif name in _NAMES or _holds_numbers(values):
            columns[name] = values
    return pd.DataFrame(columns)


def error_type(cause: str) -> str:
    """The type of the error in a cause, if it names one. An error's own words may quote a message."""
    return found[0] if (found := _ERROR.search(cause)) else "(cause not published)"


def without_paths(value: Any) -> Any:
    """JSON in which each path outside the working folder is cut to its last name."""
    if isinstance(value, dict):
        return {without_paths(key): without_paths(item) for key, item in value.items()}
    if isinstance(value, list):
        return [*map(without_paths, value)]
    if not isinstance(value, str):
        return value
    # A value that is one path may have spaces in it.
    return _last_name(value) if re.match(_PATH_START, value) else _PATH.sub(lambda m: _last_name(m[0]), value)


def _last_name(path: str) -> str:
    return f"…/{PurePosixPath(path).name}"


def _failure_kind(failure: str) -> str:
    step = _STEP.match(failure)
    return f"{step[0]}: {error_type(failure)}" if step else error_type(failure)


def _holds_numbers(values: pd.Series) -> bool:
    kinds = ("floating", "integer", "mixed-integer-float", "boolean", "empty")
    return pd.api.types.infer_dtype(values) in kinds
