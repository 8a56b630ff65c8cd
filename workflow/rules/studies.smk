rule measure:
    """Run a study, or one method's part of it."""
    input:
        plan.inputs("measure"),
    output:
        layout.output("measure"),
    log:
        layout.log("measure"),
    wildcard_constraints:
        name=plan.pattern("measure"),
    threads: plan.threads("measure", runtime.limit_threads)
    params:
        job=plan.command("measure"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


use rule measure as measure_gpu with:
    wildcard_constraints:
        name=plan.pattern("measure", gpu=True),
    resources:
        gpu=plan.gpus("measure", runtime.limit_gpus),
        gpu_jobs=1,


rule gather_study:
    """Join a study's parts."""
    input:
        plan.inputs("gather_study"),
    output:
        layout.output("gather_study"),
    log:
        layout.log("gather_study"),
    wildcard_constraints:
        name=plan.pattern("gather_study"),
    localrule: True
    params:
        job=plan.command("gather_study"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB
