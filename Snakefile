"""snakemake --cores 8 all [--config experiment=NAME]

NAME is a file in config/, or a path. The rules are in workflow/rules/. The config decides which jobs each
rule has, and latentseal/bench/plan/ works them out.
"""

from latentseal.bench.runner.runtime import Runtime

runtime = Runtime(workflow)
jobs_of, files_of = runtime.rules.jobs_of, runtime.rules.files_of

# The profile's partition and type of GPU. A job that wants a GPU has a rule of its own, NAME_gpu.
GPU_NODE = runtime.rules.site.gpu_node


pathvars:
    results=runtime.plan.layout.results,


rule all:
    """The report, with every table and figure, and a card for each trained method."""
    input:
        files_of("all"),
    default_target: True


rule main:
    """The paper's Tables 2 to 4 and Figure 4, in main/, with no job that they do not need."""
    input:
        files_of("main"),


include: "workflow/rules/data.smk"
include: "workflow/rules/training.smk"
include: "workflow/rules/evaluation.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/report.smk"


onstart:
    runtime.start()


onsuccess:
    runtime.finish(succeeded=True)


onerror:
    runtime.finish(succeeded=False)
