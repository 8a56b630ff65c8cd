"""Ask Snakemake which jobs it would run, by a dry run that prints each one's command."""

import os
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence

from latentseal.bench.results.layout import workflow_root
from latentseal.bench.runner.context import JobContext
from latentseal.bench.runner.events import WATCHED
from latentseal.errors import LatentSealError

SNAKEMAKE = [sys.executable, "-m", "snakemake"]
_COMMAND = re.compile(r"-m latentseal\.bench\.job '(.*)' 2>&1")
_DRY_RUN = ["--executor=dryrun", "--printshellcmds", "--quiet=host"]


def own_snakefile() -> str:
    return f"--snakefile={workflow_root() / 'Snakefile'}"


def with_flags(words: Sequence[str], flags: Sequence[str]) -> list[str]:
    """Return Snakemake's command. The `flags` come last, so that they win."""
    end = words.index("--") if "--" in words else len(words)
    return [*SNAKEMAKE, *words[:end], *flags, *words[end:]]


def pending_jobs(
    words: Sequence[str], folder: str | None = None, variables: Mapping[str, str] | None = None
) -> list[JobContext]:
    """`words` are Snakemake's arguments. Each job comes after those that make its inputs."""
    environment = {name: value for name, value in os.environ.items() if name != WATCHED} | dict(
        variables or {}
    )
    done = subprocess.run(
        with_flags(words, _DRY_RUN), cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise LatentSealError(done.stderr.rpartition("\nError: ")[2].strip() or done.stdout.strip())
    return [JobContext.from_json(text) for text in _COMMAND.findall(done.stdout + done.stderr)]
