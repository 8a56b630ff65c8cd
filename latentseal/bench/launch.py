"""Run the workflow in the current folder, and print its headline."""

import sys
from pathlib import Path

from latentseal.bench.results.files import has_content
from latentseal.bench.runner.listing import SNAKEMAKE, own_snakefile
from latentseal.bench.runner.progress import troubles, watch
from latentseal.errors import LatentSealError
from latentseal.support.recorded import nearby


def print_headline(experiment: str, results: Path | None = None) -> None:
    # Here, so that Snakemake starts without waiting for them.
    from latentseal.bench.catalog import PROJECTION
    from latentseal.bench.report.console import closing_console, print_summary, print_table
    from latentseal.bench.results.provenance import Provenance
    from latentseal.bench.results.reader import Results

    if results is None:
        from latentseal.bench.config import find_config, load_config
        from latentseal.bench.results.ownership import results_folder

        file = find_config(experiment)
        results = Path(results_folder(file.stem, load_config(file).results))
    run = Provenance.read(results)
    if not run:
        raise LatentSealError(f"{results} holds no finished run; run the workflow first.")
    if not run.is_pilot:
        print_summary(Results(results))
    elif has_content(results / PROJECTION.sidecar):  # A pilot's other numbers are no results.
        print_table(results, "projection", closing_console())
    for line in troubles(results):
        print(line, file=sys.stderr)
    print(f"Report: {nearby(results / 'report.html')}")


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
        print_headline(experiment, outcome.results)
        return outcome.status
    # A dry run, a listing or a mistake is its own answer.
    for stream, line in outcome.unshown:
        if not line.startswith("Using workflow specific profile"):
            stream.write(line)
    return outcome.status


if __name__ == "__main__":
    print_headline(sys.argv[1])
