"""One attempt at a job. Its outputs replace the last ones only when whole, and then it is recorded.

Snakemake also starts a job when only the date of an input has changed. Such a job ends at once.
"""

import os
import pkgutil
import resource
import shutil
import sys
import time
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import validate_call

from latentseal.bench.results.digests import exists, of_bytes
from latentseal.bench.results.files import digest, read_parquets, write_parquet
from latentseal.bench.results.layout import COMPLETE, Layout
from latentseal.bench.results.records import (
    VERSION,
    JobRecord,
    failed_jobs,
    is_ours,
    jobs_behind,
    locate,
    read_record,
)
from latentseal.bench.results.references import find_photos_in, resolved
from latentseal.bench.runner.checkpoints import checkpoint_folder, prepare_checkpoint
from latentseal.bench.runner.context import JobContext
from latentseal.bench.runner.dependencies import dependencies, loaded_modules
from latentseal.bench.runner.gpus import require_usable_gpu, require_world_size, take_free_gpu
from latentseal.bench.runner.staleness import Fingerprints
from latentseal.cards import registry  # noqa: F401 (loaded before a job starts, so that none depends on it)
from latentseal.cards.references import find_references, map_references, spelt
from latentseal.support import reuse
from latentseal.support.machine import hardware, job_threads


class Attempt:
    def __init__(self, context: JobContext) -> None:
        self._context, self._job, self._layout = context, context.job, Layout(context.results)
        self._results, self._plumbing = Path(context.results), set(loaded_modules().values())
        self._is_first = os.environ.get("RANK", "0") == "0"
        self._fingerprints = Fingerprints(context.results, context.ignores_code)
        inputs = map(self._layout.within, context.input_files())
        self._now = self._fingerprints.of_job(context.rule, self._job, inputs)
        self._last = read_record(self._results, context.rule, context.name)
        self._outputs = [*map(Path, context.output_files())]

    def run(self) -> None:
        if self._is_up_to_date():
            self._keep()
        else:
            self._work()
        if self._is_first and self._context.folder:
            Path(self._context.folder, COMPLETE).touch()
        self._fingerprints.digests.save()

    def _changes(self) -> set[str]:
        """The kinds of change since the job's outputs were made."""
        if not self._last or not all(map(exists, self._outputs)):
            return {"record"}
        if self._context.is_forced and self._last.ticket != self._context.run:
            return {"record"}
        changes = set(self._fingerprints.changes(self._last, self._now))
        if self._context.rule == "train" or "record" in changes:
            return changes
        # By content alone, since an input may now come from another method with the same channel.
        is_same = [*self._last.grounds["inputs"].values()] == [*self._now["inputs"].values()]
        return changes if is_same else changes | {"inputs"}

    def _is_up_to_date(self) -> bool:
        if self._changes() or not self._last:
            return False
        return not self._job.reads_records or self._last.steady == self._steady()

    def _keep(self) -> None:
        assert self._last
        if self._is_first:
            replace(self._last, grounds=self._now, absent=self._absent()).save(self._results)

    def accept(self) -> None:
        """Record that the outputs which are there were made from what is there, as `--touch` asks."""
        if not any(map(exists, self._outputs)):
            return
        last = self._last or JobRecord.unmeasured(*self._context.key)
        of_path = self._fingerprints.digests.of_path
        used = {name: of_path(locate(name)) for name in last.used if locate(name).exists()}
        replace(last, **self._made_from(), used=used, is_migrated=False).save(self._results)

    def _absent(self) -> list[str]:
        return [*map(self._layout.within, self._context.absent)]

    def _steady(self) -> str:
        grows_by, context = self._job.grows_by, self._context
        settings = {name: value for name, value in self._now["settings"].items() if name not in grows_by}
        inputs = context.input_files([name for name in context.inputs if name not in grows_by])
        digests = [self._now["inputs"].get(self._layout.within(file)) for file in inputs]
        return digest([settings, digests, self._history if self._job.reads_records else None])

    @cached_property
    def _history(self) -> list[Any]:
        """What a job that reports on others may read: their failures, their files, and when they ran."""
        history: list[Any] = [*failed_jobs(self._results)]
        for record in jobs_behind(self._results, map(Path, self._context.input_files())):
            if record.stage == "train" or self._context.rule == "projection":
                history.append(record.ticket)
            history += record.user_files.items()
        return sorted(set(map(str, history)))

    def _only_grows(self) -> bool:
        """Whether nothing has changed but what leaves the job's rows valid."""
        is_steady = self._last is not None and self._last.steady == self._steady()
        return bool(self._job.grows_by) and is_steady and self._changes() <= {"settings", "inputs"}

    def _given(self) -> dict[str, Any]:
        """Its settings, with None for each optional asset that could not be had."""
        return map_references(
            self._job.arguments,
            lambda *named: None if self._layout.referenced(*named) in self._context.absent else spelt(*named),
        )

    def _assets(self) -> Iterable[Path]:
        named = {name: spelt(kind, name) for kind, name in find_references(self._given()) if kind == "asset"}
        return map(Path, resolved(self._layout, named).values())

    def _take_gpus(self) -> None:
        require_world_size(self._context.processes)
        if self._context.local_gpus:
            take_free_gpu(self._context.local_gpus)
        if self._job.gpus:
            require_usable_gpu()

    def _work(self) -> None:
        context, started, out = self._context, time.time(), self._outputs[0]
        self._take_gpus()
        find_photos_in(self._layout, context.photo_sources)
        arguments = resolved(self._layout, self._given()) | context.file_arguments()
        if context.folder:
            arguments["out"] = _beside(out, "staged") / out.name
            if self._is_first:
                shutil.rmtree(_beside(out, "staged"), ignore_errors=True)
        if context.rule == "train":
            checkpoints = Path(arguments["checkpoints"])
            arguments["scratch"] = checkpoint_folder(checkpoints, self._now)
            if self._is_first:
                prepare_checkpoint(checkpoints, self._now)
        before = self._last if self._only_grows() else None
        if before:
            arguments["earlier"] = _gather_earlier(out)
        if context.is_timed_twice:
            reuse.keep_what_is_built()
        function = validate_call(pkgutil.resolve_name(f"latentseal.bench.{self._job.function}"))
        function(**arguments)
        ended, repeat = time.time(), None
        if context.is_timed_twice:
            function(**arguments)
            repeat = time.time() - ended + ((before and before.repeat_seconds) or 0)
        if not self._is_first:
            return
        inputs = [self._results, *self._assets()]
        used = dependencies(arguments, self._plumbing, inputs, started, self._fingerprints.digests)
        if context.folder:
            self._replace_folder(out, arguments["out"])
        if self._job.grows_by:
            _keep_unnamed(out, arguments.get("earlier"))
        if before:
            self._record(used | before.used, ended - started + before.seconds, repeat)
        else:
            self._record(used, ended - started, repeat)

    def _replace_folder(self, out: Path, staged: Path) -> None:
        """A model that is replaced is kept, since it may have taken days."""
        staged.mkdir(parents=True, exist_ok=True)
        is_model = self._context.rule == "train" and exists(out)
        old = self._results / "replaced" / out.name if is_model else staged.with_name(".old")
        if out.exists():
            shutil.rmtree(old, ignore_errors=True)
            old.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(out, old)
        shutil.move(staged, out)
        shutil.rmtree(staged.parent)

    def _made_from(self) -> dict[str, Any]:
        of_path = self._fingerprints.digests.of_path
        return {
            "version": VERSION,
            "ticket": self._context.run,
            "grounds": self._now,
            "absent": self._absent(),
            "steady": self._steady(),
            "outputs": {self._layout.within(path): of_path(path) for path in self._outputs},
        }

    def _record(self, used: dict[str, str | None], seconds: float, repeat: float | None) -> None:
        files = [name for name in {**used, **self._now["sources"]} if not is_ours(name)]
        theirs = [] if self._context.rule in ("fetch", "list_covers") else files
        of_file = self._fingerprints.digests.of_file
        JobRecord(
            *self._context.key,
            seconds=seconds,
            repeat_seconds=repeat,
            threads=job_threads(),
            gpus=self._context.resources.get("gpu", 0),
            processes=self._context.processes,
            peak_memory_gb=_peak_memory_gb(),
            peak_gpu_memory_gb=_peak_gpu_memory_gb(),
            hardware=hardware(),
            counts=dict(self._job.counts),
            costs_like=self._job.costs_like,
            used=used,
            user_files={name: of_file(locate(name), of_bytes) for name in theirs if locate(name).is_file()},
            **self._made_from(),
        ).save(self._results)


def _peak_memory_gb() -> float:
    most = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return most / (2**30 if sys.platform == "darwin" else 2**20)


def _peak_gpu_memory_gb() -> float | None:
    torch = sys.modules.get("torch")
    return torch.cuda.max_memory_reserved() / 2**30 if torch and torch.cuda.is_initialized() else None


def _beside(output: Path, kind: str) -> Path:
    return output.with_name(f".{kind}-{output.name}")


def _gather_earlier(output: Path) -> Path:
    """Write every trial that the job has made, also under attacks that the config no longer names."""
    rows = read_parquets([file for file in (output, _beside(output, "unnamed")) if file.is_file()])
    write_parquet(
        rows.drop_duplicates(["sample", "attack"]) if len(rows) else rows, _beside(output, "earlier")
    )
    return _beside(output, "earlier")


def _keep_unnamed(output: Path, earlier: Path | None) -> None:
    """Keep the `earlier` trials that the new output left out. Without any, the old ones are void."""
    if len(rows := read_parquets([earlier])):
        rows = rows[~rows["attack"].isin(read_parquets([output]).get("attack", []))]
    if len(rows):
        write_parquet(rows, _beside(output, "unnamed"))
    else:
        _beside(output, "unnamed").unlink(missing_ok=True)
    _beside(output, "earlier").unlink(missing_ok=True)
