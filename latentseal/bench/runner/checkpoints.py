"""Give each set of settings and data a checkpoint of its own, so that training never resumes another's."""

import logging
from pathlib import Path

from latentseal.bench.results.files import digest, read_json, write_json
from latentseal.bench.results.records import Fingerprint
from latentseal.bench.runner.staleness import differences
from latentseal.training.settings import CHECKPOINT_FILE, IDENTITY_FILE

_log = logging.getLogger(__name__)


def checkpoint_folder(checkpoints: Path, fingerprint: Fingerprint) -> Path:
    return checkpoints / digest(fingerprint)


def prepare_checkpoint(checkpoints: Path, fingerprint: Fingerprint) -> None:
    """Say why training starts over, if another folder holds unfinished work."""
    folder = checkpoint_folder(checkpoints, fingerprint)
    others = [each for each in checkpoints.glob("[!.]*/") if each != folder and _holds_work(each)]
    if others and not _holds_work(folder):
        last = max(others, key=lambda each: each.stat().st_mtime)
        cause = "an earlier release wrote its checkpoint"
        if (last / IDENTITY_FILE).is_file():
            changes = differences(read_json(last / IDENTITY_FILE), fingerprint)
            cause = next(iter(changes.values()), "its inputs differ")
        elif (last / CHECKPOINT_FILE).is_file():
            # It is an earlier release's, and the training loop compares the settings itself.
            folder.mkdir(exist_ok=True)
            (last / CHECKPOINT_FILE).rename(folder / CHECKPOINT_FILE)
            cause = ""
        if cause:
            _log.warning(
                f"The training of {checkpoints.name} starts over, since {cause}. "
                f"The old checkpoint stays in {last}."
            )
    write_json(fingerprint, folder / IDENTITY_FILE)


def _holds_work(folder: Path) -> bool:
    return any(file.name != IDENTITY_FILE for file in folder.glob("[!.]*"))
