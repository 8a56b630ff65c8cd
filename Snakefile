"""snakemake --cores 8 all [--config experiment=NAME]

NAME is a file in config/, or a path. The graph is in workflow/rules/; docs/architecture.md has its picture.
"""

from latentseal.bench.runner.run import Run

run = Run(workflow)
experiment = run.experiment


pathvars:
    results=experiment.results,


include: "workflow/rules/common.smk"


rule all:
    """The report, with every table and figure, and a card for each trained method."""
    input:
        run.target("all", [REPORT, *(MAIN_FILES if experiment.puts_main_first else [])]),
        lambda _: unless_lost(run, [f"methods/{name}.yaml" for name in experiment.entrants]),
    default_target: True


include: "workflow/rules/data.smk"
include: "workflow/rules/trials.smk"
include: "workflow/rules/scores.smk"
include: "workflow/rules/report.smk"


# A target is also known by a name: `main`, `review`, `table2`, `tables/roc`, or the folder of a model.
for target, files in named_targets():

    rule:
        name:
            target
        input:
            run.target(target, files),


onstart:
    run.start(log)


onsuccess:
    run.finish(True)


onerror:
    run.finish(False)
