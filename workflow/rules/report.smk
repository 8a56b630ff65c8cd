from latentseal.bench.catalog import SCORECARD
from latentseal.bench.plan.outputs import EXAMPLE_FILES, exhibit_groups, named_targets

for group in exhibit_groups(plan.experiment):

    rule:
        name:
            f"exhibits_{group.name}"
        input:
            plan.inputs("exhibits", group.name),
        output:
            [layout.file(file) for file in group.outputs()],
        log:
            layout.log("exhibits", group.name),
        params:
            job=plan.command("exhibits", group.name),
        conda:
            ENVIRONMENT
        shell:
            RUN_JOB


# `snakemake tables/robustness` or `figures/roc` builds one item in all its formats.
for target, files in named_targets(plan.experiment).items():

    rule:
        name:
            target
        input:
            [layout.file(file) for file in files],


rule example:
    """Mark a few public-domain photos."""
    input:
        plan.inputs("example"),
    output:
        directory(layout.output("example")),
    log:
        layout.log("example"),
    wildcard_constraints:
        name=plan.pattern("example"),
    params:
        job=plan.command("example"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


use rule example as example_gpu with:
    wildcard_constraints:
        name=plan.pattern("example", gpu=True),
    resources:
        gpu=plan.gpus("example", runtime.limit_gpus),
        gpu_jobs=1,


rule examples:
    """Draw the examples."""
    input:
        plan.inputs("examples"),
    output:
        [layout.file(file) for file in EXAMPLE_FILES],
    log:
        layout.log("examples", "examples"),
    params:
        job=plan.command("examples"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


rule provenance:
    """Record the config, commit, versions, asset hashes and hardware."""
    input:
        plan.inputs("provenance"),
    output:
        layout.file("provenance.json"),
    log:
        layout.log("provenance", "provenance"),
    localrule: True
    params:
        job=plan.command("provenance"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


rule scorecard:
    """Set each claim of the paper against our figure."""
    input:
        plan.inputs("scorecard"),
    output:
        [layout.file(file) for file in SCORECARD.outputs()],
    log:
        layout.log("scorecard", "scorecard"),
    params:
        job=plan.command("scorecard"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


rule report:
    """Put everything in one HTML file."""
    input:
        plan.inputs("report"),
    output:
        layout.file("report.html"),
    log:
        layout.log("report", "report"),
    params:
        job=plan.command("report"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


rule reference:
    """Copy the tables, figures and provenance to results/reference/."""
    input:
        plan.inputs("reference"),
    output:
        touch(layout.file("reference.done")),
    log:
        layout.log("reference", "reference"),
    localrule: True
    params:
        job=plan.command("reference"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB
