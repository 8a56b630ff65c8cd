"""How Snakemake was started. No other module touches `workflow`, and this one only reads it."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from latentseal.bench.plan.experiment import Experiment
from latentseal.errors import LatentSealError
from latentseal.support.yamlfile import read_value, read_yaml


class Invocation:
    """`workflow` is the Snakefile's. Its properties are known only once the Snakefile has been read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_main: bool = workflow.is_main_process
        """False in the Snakemake that a cluster's node starts for one job."""
        self.snakefile = str(workflow.main_snakefile)
        self.first_folder = str(workflow.workdir_init)
        """Where it was started, before --directory took effect."""
        self.config_files = [*map(str, workflow.config_settings.configfiles)]
        self.config_words = [*(workflow.config_settings.config_args or ())]
        """The words after --config, as they were typed."""
        resources = workflow.resource_settings
        self.cores: int | None = resources.cores
        self.default_resources = _as_typed(resources.default_resources)
        self.limits = _as_typed(resources.resources)

    @property
    def words(self) -> list[str] | None:
        """Its command line. None if a program started it through the API."""
        program = Path(sys.argv[0])
        return sys.argv[1:] if "snakemake" in (program.name, program.parent.name) else None

    @property
    def unknown_rules(self) -> list[str]:
        """Those that --set-resources or --set-threads names, which Snakemake would pass over in silence."""
        settings = self._workflow.resource_settings
        named = [*settings.overwrite_resources, *settings.overwrite_threads]
        return sorted(set(named) - {rule.name for rule in self._workflow.rules})

    @property
    def is_dry_run(self) -> bool:
        return self._workflow.dryrun

    @property
    def is_touch(self) -> bool:
        return self._workflow.touch

    @property
    def executes(self) -> bool:
        """False for a dry run, and for a listing such as --summary."""
        return self._workflow.executor_plugin is not None and not self.is_dry_run

    @property
    def runs_here(self) -> bool:
        """Whether the jobs run on this machine. A dry run goes by the profile's `jobs`."""
        is_cluster = self.is_dry_run and self._workflow.resource_settings.nodes is not None
        return self.is_main and self._workflow.local_exec and not is_cluster

    @property
    def ignores_code(self) -> bool:
        return "CODE" not in {trigger.name for trigger in self._workflow.dag_settings.rerun_triggers}

    @property
    def forces_all(self) -> bool:
        return self._workflow.dag_settings.forceall

    @property
    def forced(self) -> list[str]:
        """The rules and files that --forcerun or --force names."""
        settings = self._workflow.dag_settings
        return [*map(str, settings.forcerun), *map(str, settings.targets if settings.forcetargets else ())]


def _as_typed(resources: Any) -> dict[str, str]:
    words = (word.partition("=") for word in (resources.args if resources else ()))
    return {name: value.strip("'\"") for name, _, value in words}


def _given(words: Iterable[str]) -> dict[str, Any]:
    """Read as a config file is, where Snakemake would take `null` for a text and `1e-4` for anything."""
    pairs = (word.partition("=")[::2] for word in words)
    given = {key.strip(): read_value(value, f"--config {key}") for key, value in pairs}
    return {
        key: str(value) if key in ("experiment", "results") and value is not None else value
        for key, value in given.items()
    }


def chosen_experiment(words: Iterable[str], files: list[Path], first_folder: Path) -> Experiment:
    """A --configfile is an experiment of its own name, so that it never writes over another's results."""
    given = _given(words)
    if (named := given.get("experiment")) and not Path(named).is_file() and (first_folder / named).is_file():
        given["experiment"] = str(first_folder / named)  # as typed before --directory took effect
    if not files:
        return Experiment.load(given)
    changes = {key: value for file in files for key, value in read_yaml(file).items()}
    is_whole = changes.keys() >= {"methods", "corpora"} or not changes.keys().isdisjoint(
        {"extends", "pilot_of"}
    )
    if is_whole and "experiment" not in changes | given:
        return Experiment.load(
            changes | given | {"experiment": str(files[-1])}
            if files[1:]
            else given | {"experiment": str(files[-1])}
        )
    try:
        return Experiment.load({"results": None} | changes | given, known_as=files[-1])
    except LatentSealError as error:
        raise LatentSealError(f"With the keys of {files[-1]}: {error}") from error
