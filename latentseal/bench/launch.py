"""Run the workflow in the current folder, and print its headline."""

import sys
from pathlib import Path

from latentseal.bench.results.files import has_content
from latentseal.bench.results.layout import REPORT
from latentseal.bench.runner.listing import SNAKEMAKE, own_snakefile
from latentseal.bench.runner.progress import troubles, watch
from latentseal.support.recorded import nearby


def _print_headline(results: Path) -> None:
    # Here, so that Snakemake starts without waiting for them.
    from latentseal.bench.catalog import PROJECTION
    from latentseal.bench.report.console import closing_console, print_summary, print_table
    from latentseal.bench.results.provenance import Provenance
    from latentseal.bench.results.reader import Results

    run = Provenance.read(results)
    if not run.is_pilot:
        print_summary(Results(results))
    elif has_content(results / PROJECTION.sidecar):  # A pilot's other numbers are no results.
        print_table(results, "projection", closing_console())
    for line in troubles(results):
        print(line, file=sys.stderr)
    print(f"Report: {nearby(results / REPORT)}")


def run_workflow(experiment: str, cores: int, arguments: list[str], results: Path | None = None) -> int:
    """`arguments` are further targets and flags for Snakemake, or `--full-output`. Returns its exit code."""
    full_output = not {"--full-output", "--verbose"}.isdisjoint(arguments)
    arguments = [argument for argument in arguments if argument != "--full-output"]
    is_in_file = experiment == "default" and any(word.startswith("--configfile") for word in arguments)
    settings = [f"results={results.absolute()}"] if results else []
    if not is_in_file:
        settings.append(f"experiment={experiment}")
    if settings:
        if "--config" not in arguments:
            arguments.append("--config")
        place = arguments.index("--config") + 1
        arguments[place:place] = settings
    command = [*SNAKEMAKE, f"--cores={cores}", own_snakefile(), *arguments]
    outcome = watch(command, shows_progress=not full_output)
    if outcome.results:
        _print_headline(outcome.results)
        return outcome.status
    # A dry run, a listing or a mistake is its own answer.
    for stream, line in outcome.unshown:
        if not line.startswith("Using workflow specific profile"):
            stream.write(line)
    return outcome.status
