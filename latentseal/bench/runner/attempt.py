"""One attempt at a job. Its outputs replace the last ones only when whole, and then it is recorded."""

import fcntl
import os
import pkgutil
import resource
import shutil
import sys
import time
import traceback
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import validate_call

from latentseal.bench.results.digests import Digests, exists, of_bytes, output_digests
from latentseal.bench.results.files import read_parquets, write_json, write_parquet
from latentseal.bench.results.layout import STAGES, Layout
from latentseal.bench.results.records import VERSION, JobRecord, failure_file, is_ours, locate, read_record
from latentseal.bench.results.references import find_photos_in, resolved
from latentseal.bench.runner.context import ERROR_FILE, LOCK_FILE, JobContext, context_folder
from latentseal.bench.runner.dependencies import dependencies
from latentseal.bench.runner.gpus import (
    UnusableGpuError,
    require_usable_gpu,
    require_world_size,
    take_free_gpu,
)
from latentseal.cards import registry  # noqa: F401 (loaded before a job starts, so that none depends on it)
from latentseal.cards.references import find_references, map_references, spelt
from latentseal.errors import LatentSealError, one_line
from latentseal.support import reuse, usage
from latentseal.support.machine import hardware, job_threads


def call(function: str, arguments: dict[str, Any]) -> None:
    validate_call(pkgutil.resolve_name(function))(**arguments)


def _without(value: Any, paths: list[str]) -> Any:
    if isinstance(value, dict):
        return {key: _without(item, paths) for key, item in value.items()}
    if isinstance(value, list):
        return [_without(item, paths) for item in value]
    return None if isinstance(value, str) and value in paths else value


class Attempt:
    def __init__(self, layout: Layout, job: dict[str, Any], context: JobContext) -> None:
        self._layout, self._job, self._context = layout, job, context
        self._results, self._out = Path(layout.results), Path(context.outputs[0])
        self._folder = context_folder(self._results, job)
        self._is_first = os.environ.get("RANK", "0") == "0"

    def run(self) -> None:
        with (self._folder / LOCK_FILE).open("a+") as lock:
            with suppress(OSError):  # a file system without locks
                fcntl.flock(lock, fcntl.LOCK_SH)
            try:
                self._work()
            except Exception as error:  # noqa: BLE001 (a job runs users' code)
                # Once one process has failed, the others fail for want of it.
                if not (self._folder / ERROR_FILE).exists():
                    is_fatal = isinstance(error, UnusableGpuError)
                    write_json({"cause": one_line(error), "is_fatal": is_fatal}, self._folder / ERROR_FILE)
                sys.exit(f"Error: {error}" if isinstance(error, LatentSealError) else traceback.format_exc())

    def _given(self) -> dict[str, Any]:
        """The arguments, with None for each input whose job failed."""
        context, layout = self._context, self._layout
        return map_references(
            _without(self._job["arguments"], context.absent),
            lambda *named: None if layout.referenced(*named) in context.absent else spelt(*named),
        )

    def _assets(self) -> Iterable[Path]:
        named = {name: spelt(kind, name) for kind, name in find_references(self._given()) if kind == "asset"}
        return map(Path, resolved(self._layout, named).values())

    def _work(self) -> None:
        context, started = self._context, time.time()
        require_world_size(context.processes)
        if context.local_gpus:
            take_free_gpu(context.local_gpus)
        if context.gpus:
            require_usable_gpu()
        find_photos_in(self._layout, context.photo_sources)
        arguments: dict[str, Any] = resolved(self._layout, self._given()) | context.more_arguments
        before = None
        if STAGES[context.stage].is_folder:
            arguments["out"] = staged = self._folder / "staged" / self._out.name
            if self._is_first:  # SLURM may have requeued it.
                shutil.rmtree(staged, ignore_errors=True)
        if context.earlier_rows_hold:
            arguments["earlier"] = with_last_output(self._out, self._folder / "earlier.parquet")
            before = read_record(self._results, context.stage, context.name)
        used = usage.watch()
        if context.is_timed_twice:
            reuse.keep_what_is_built()
        call(self._job["function"], arguments)
        ended, repeat = time.time(), None
        if context.is_timed_twice:
            call(self._job["function"], arguments)
            repeat = time.time() - ended + ((before and before.repeat_seconds) or 0)
        if not self._is_first:
            return
        digests = Digests(self._results)
        loaded = dependencies(used, arguments, self._results, started, digests, self._assets()) | (
            before.used if before else {}
        )
        if STAGES[context.stage].is_folder:
            self._replace_folder(staged)
        if context.grows:
            keep_unnamed(self._out, arguments.get("earlier"))
        self._record(loaded, digests, ended - started + (before.seconds if before else 0), repeat)

    def _replace_folder(self, staged: Path) -> None:
        """A model that is replaced is kept, since it may have taken days."""
        staged.mkdir(parents=True, exist_ok=True)
        is_model = self._context.stage == "train" and exists(self._out)
        old = self._results / "replaced" / self._context.name if is_model else self._folder / "replaced"
        if self._out.exists():
            shutil.rmtree(old, ignore_errors=True)
            old.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(self._out, old)
        self._out.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(staged, self._out)
        shutil.rmtree(self._folder / "replaced", ignore_errors=True)

    def _record(
        self, used: dict[str, str | None], digests: Digests, seconds: float, repeat: float | None
    ) -> None:
        context = self._context
        theirs = {name: file for name in used if not is_ours(name) and (file := locate(name)).is_file()}
        JobRecord(
            stage=context.stage,
            name=context.name,
            seconds=seconds,
            repeat_seconds=repeat,
            threads=job_threads(),
            gpus=context.gpus,
            processes=int(os.environ.get("WORLD_SIZE", "1")),
            peak_memory_gb=_peak_memory_gb(),
            peak_gpu_memory_gb=_peak_gpu_memory_gb(),
            hardware=hardware(),
            version=VERSION,
            ticket=context.number,
            grounds=context.grounds,
            used=used,
            user_files={name: digests.of_file(file, of_bytes) for name, file in theirs.items()},
            outputs={
                os.path.relpath(path, self._results): output_digests(context.stage, Path(path), digests)
                for path in context.outputs
            },
        ).save(self._results)
        failure_file(self._results, context.stage, context.name).unlink(missing_ok=True)
        digests.save()


def _peak_memory_gb() -> float:
    most = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return most / (2**30 if sys.platform == "darwin" else 2**20)


def _peak_gpu_memory_gb() -> float | None:
    torch = sys.modules.get("torch")
    return torch.cuda.max_memory_reserved() / 2**30 if torch and torch.cuda.is_initialized() else None


def _beside(output: Path) -> Path:
    return output.with_name(f".unnamed-{output.name}")


def with_last_output(output: Path, out: Path) -> Path:
    """Write every trial that the job has made and that still holds."""
    rows = read_parquets([file for file in (output, _beside(output)) if file.is_file()])
    write_parquet(rows.drop_duplicates(["sample", "attack"]) if len(rows) else rows, out)
    return out


def keep_unnamed(output: Path, earlier: Path | None) -> None:
    """Keep the `earlier` trials that the new output left out. Without any, the old ones are void."""
    if len(rows := read_parquets([earlier])):
        rows = rows[~rows["attack"].isin(read_parquets([output]).get("attack", []))]
    if len(rows):
        write_parquet(rows, _beside(output))
    else:
        _beside(output).unlink(missing_ok=True)
