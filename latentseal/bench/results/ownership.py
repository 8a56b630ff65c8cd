"""An experiment's results folder: where it is, and which config it belongs to."""

import re
from pathlib import Path
from typing import Any

from latentseal.bench.results.files import read_json, write_json
from latentseal.bench.results.layout import CLAIM, PROVENANCE, REFERENCE, workflow_root
from latentseal.bench.results.provenance import Provenance
from latentseal.cards.schema import NAME_PATTERN
from latentseal.errors import LatentSealError

_CHOOSE = "Choose another folder with the config key `results`, or with `latentseal bench --results DIR`"


def results_folder(experiment: str, given: Path | None) -> str:
    if given is None:
        if experiment == "reference" or not re.fullmatch(NAME_PATTERN, experiment):
            raise LatentSealError(
                f"'{experiment}' cannot name a results folder. "
                "Rename the file: letters, digits, '.', '_' and '-'."
            )
        return f"results/{experiment}"
    if set("{}<>") & set(str(given)):
        raise LatentSealError(f"results: Snakemake would take the brackets in {given} for a wildcard.")
    # One spelling, since the paths are among the arguments whose change reruns a job.
    folder = given.resolve()
    return str(folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder)


def _known_as(file: Path) -> str:
    file = file.resolve()
    if file.parent == workflow_root().resolve() / "config":
        return f"the built-in {file.stem}"
    return str(file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file)


def check_owner(results: Path, file: Path, config: dict[str, Any]) -> None:
    """Refuse a folder whose files a run would overwrite unawares."""
    if results.resolve().is_relative_to(REFERENCE.resolve()):
        raise LatentSealError(f"{results} holds the published results. {_CHOOSE}.")
    if (results / CLAIM).is_file():
        owner = read_json(results / CLAIM)
        # A config that was only moved or copied is still the same experiment.
        if owner["file"] != _known_as(file) and owner["config"] != config:
            raise LatentSealError(
                f"{results} holds the results of {owner['file']}, not of {_known_as(file)}. "
                f"{_CHOOSE}; or delete {results / CLAIM} to take this one over."
            )
    elif results.is_file() or (any(results.glob("[!.]*")) and not _is_a_run(results)):
        raise LatentSealError(f"{results} is there already, and is no results folder. {_CHOOSE}.")


def _is_a_run(results: Path) -> bool:
    return results.parent == Path("results") or (results / "logs" / "list_covers").is_dir()


def claim(results: Path, name: str, file: Path, config: dict[str, Any], marks: list[str]) -> None:
    write_json({"name": name, "file": _known_as(file), "config": config, "marks": marks}, results / CLAIM)


def last_config(results: Path) -> tuple[str, dict[str, Any]]:
    """The experiment's name and config. The first release left them only in the provenance."""
    if (results / CLAIM).is_file():
        owner = read_json(results / CLAIM)
        return owner["name"], owner["config"]
    run = Provenance(read_json(results / PROVENANCE))
    return run.experiment, run.config


def shared_a_codec(results: Path) -> bool:
    """In a run from before the setting `codec`, a card that names none had the one that `embed` gives it."""
    file = results / PROVENANCE
    return not file.is_file() or "codec" in Provenance(read_json(file)).config


def require_apart(out: Path, results: Path) -> None:
    """Refuse to write within a folder that is being read."""
    if out.resolve().is_relative_to(results.resolve()):
        raise LatentSealError(f"{results} is never changed; give an output folder outside it.")
    if out.exists() and not out.is_dir():
        raise LatentSealError(f"{out} is not a folder.")
