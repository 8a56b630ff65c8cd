"""snakemake --cores 8 all [--config experiment=NAME]

NAME is a file in config/, or a path. Each rule takes its jobs from the plan in latentseal/bench/plan/.
"""

from snakemake.utils import min_version

from latentseal.bench.running.runtime import Runtime

min_version("9.27")

runtime = Runtime(workflow, config)
plan = runtime.plan
layout = plan.layout

ENVIRONMENT = f"{workflow.basedir}/environment.yml"
RUN_JOB = "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule all:
    input:
        layout.file("report.html"),
        [layout.output("export_method", method) for method in plan.experiment.methods],
    default_target: True


include: "workflow/rules/data.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/report.smk"


onstart:
    runtime.start()


onsuccess:
    print(f"Results: {layout.results}")
