"""A plug-in's fingerprint: a digest of what it answers on a fixed photo, whatever that depends on."""

import json
import logging
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from latentseal.bench.results.files import write_json
from latentseal.support.machine import thread_variables

_log = logging.getLogger(__name__)
_SAME_EACH_TIME = {
    **thread_variables(1),
    "PYTHONHASHSEED": "0",
    "LATENTSEAL_JOB": "stages.fingerprint:write_answers",
}


def write_answers(role: str, part: dict[str, Any], payload: dict[str, Any] | None, out: Path) -> None:
    answers = answers_of(role, part, payload)
    if not re.search(r"\b[0-9a-f]{16}\b", answers):
        _log.warning(
            f"{out.parent.name}: its {role} gave no steady answer on this machine ({answers}). "
            "So it runs again only if its card, its code or a file that either names has changed."
        )
    write_json({"answers": answers}, out)


def answers_of(role: str, part: dict[str, Any], payload: dict[str, Any] | None) -> str:
    return _ask(json.dumps([role, part, payload]))


@cache
def _ask(question: str) -> str:
    """A plug-in may crash, so it gets a process of its own. Its other jobs will say why."""
    with TemporaryDirectory() as folder:
        out = Path(folder, "answers")
        command = [sys.executable, "-m", "latentseal.cards.answers", question, str(out)]
        done = subprocess.run(command, env=os.environ | _SAME_EACH_TIME, capture_output=True)
        return out.read_text() if out.is_file() else f"status {done.returncode}"
