"""Fit a Snakemake run to this machine: its cores, its GPUs, and what a killed run left behind."""

import fcntl
import os
import shutil
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from latentseal import assets
from latentseal.bench.configuration.experiment import Experiment
from latentseal.bench.plan import Plan
from latentseal.bench.plan.stages import Stage
from latentseal.bench.running.events import report_events
from latentseal.errors import LatentSealError
from latentseal.support.forks import start_server
from latentseal.support.machine import available_cores, local_gpus


def _stop(error: LatentSealError) -> NoReturn:
    """Leave with the message alone; Snakemake would bury an exception under a traceback."""
    print(f"Error: {error}", file=sys.stderr, flush=True)
    os._exit(2)


class Runtime:
    """`workflow` and `options` are the Snakefile's `workflow` and `config`."""

    def __init__(self, workflow: Any, options: Mapping[str, Any]) -> None:
        self._workflow = workflow
        try:
            self.plan = Plan(Experiment.load(options))
        except LatentSealError as error:
            _stop(error)
        # Jobs must find this environment's Python even if it was never activated.
        os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        if workflow.is_main_process:
            self._clear_stale_locks()

    def _clear_stale_locks(self) -> None:
        """Snakemake's locks outlive a killed run. The kernel's do not, so one tells if a run is alive."""
        Path(".snakemake").mkdir(exist_ok=True)
        self._alive = Path(".snakemake/alive").open("w")  # noqa: SIM115 - held until the process ends
        try:
            try:
                fcntl.flock(self._alive, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(".snakemake/locks", ignore_errors=True)
            except BlockingIOError:
                pass
            fcntl.flock(self._alive, fcntl.LOCK_SH)
        except OSError:  # a file system without locks: `snakemake --unlock` remains
            pass

    @property
    def _runs_here(self) -> bool:
        return bool(self._workflow.is_main_process and self._workflow.local_exec)

    def limit_threads(self, wanted: int) -> int:
        return min(wanted, available_cores()) if self._runs_here else wanted

    def limit_gpus(self, wanted: int) -> int:
        return min(wanted, max(1, len(local_gpus()))) if self._runs_here else wanted

    def start(self, stages: Iterable[Stage] = ()) -> None:
        """Before the first job: stop if anything is missing, and use no more than the machine has."""
        experiment, workflow = self.plan.experiment, self._workflow
        to_fetch = [job.wildcards.name for job in workflow.dag.needrun_jobs() if job.rule.name == "fetch"]
        try:
            for card in [*experiment.entrants.values(), *experiment.attack_cards.values()]:
                card.require_modules()
            assets.require(to_fetch, paths=experiment.config.assets, data=experiment.config.data)
        except LatentSealError as error:
            _stop(error)
        for name in experiment.config.corpora.keys() - experiment.corpora.keys():
            print(f"Warning: The optional corpus '{name}' is not here, and is left out.", file=sys.stderr)
        os.environ.setdefault("TQDM_MININTERVAL", "10")  # several jobs share the terminal, and each has a log
        report_events(workflow.dag, stages)
        if self._runs_here:
            start_server()
            workflow.register_resource("_cores", self.limit_threads(workflow.cores))
            if local_gpus() and "gpu_jobs" not in workflow.global_resources:
                # Every job takes the first GPU that it sees, and a job on several takes all.
                workflow.register_resource("gpu_jobs", 1)
