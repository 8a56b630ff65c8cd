"""Run the workflow in the current folder, and print its headline."""

import subprocess
import sys
from pathlib import Path

from latentseal.bench.configuration.config import find_config
from latentseal.bench.report.sidecar import print_table
from latentseal.bench.storage.layout import workflow_root


def print_headline(experiment: str) -> None:
    results = Path("results") / find_config(experiment).stem
    print_table(results, "headline")
    print(f"Report: {(results / 'report.html').absolute()}")


def run_workflow(experiment: str, cores: int, arguments: list[str]) -> int:
    """`arguments` are further targets and flags for Snakemake. Returns its exit code."""
    find_config(experiment)
    arguments = list(arguments)
    if "--config" not in arguments:
        arguments.append("--config")
    arguments.insert(arguments.index("--config") + 1, f"experiment={experiment}")
    snakefile = workflow_root() / "Snakefile"
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--cores",
        str(cores),
        f"--snakefile={snakefile}",
        *arguments,
    ]
    code = subprocess.run(command).returncode
    asked_for_all = arguments[0] in ("all", "--config") and not any(
        flag.startswith("-") for flag in arguments if flag != "--config"
    )
    if code == 0 and asked_for_all:
        print_headline(experiment)
    return code


if __name__ == "__main__":
    print_headline(sys.argv[1])
