rule fetch:
    """Download and verify an asset, on the machine that has the network."""
    input:
        plan.inputs("fetch"),
    output:
        layout.output("fetch"),
    log:
        layout.log("fetch"),
    wildcard_constraints:
        name=plan.pattern("fetch"),
    localrule: True
    params:
        job=plan.command("fetch"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


rule list_covers:
    """List a set of photos."""
    input:
        plan.inputs("list_covers"),
    output:
        layout.output("list_covers"),
    log:
        layout.log("list_covers"),
    wildcard_constraints:
        name=plan.pattern("list_covers"),
    params:
        job=plan.command("list_covers"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


rule split:
    """Cut a corpus into messages and split it by document."""
    input:
        plan.inputs("split"),
    output:
        directory(layout.output("split")),
    log:
        layout.log("split"),
    wildcard_constraints:
        name=plan.pattern("split"),
    params:
        job=plan.command("split"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


rule pair:
    """Pair messages with covers, once for all methods."""
    input:
        plan.inputs("pair"),
    output:
        layout.output("pair"),
    log:
        layout.log("pair"),
    wildcard_constraints:
        name=plan.pattern("pair"),
    params:
        job=plan.command("pair"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


use rule pair as pair_gpu with:
    wildcard_constraints:
        name=plan.pattern("pair", gpu=True),
    resources:
        gpu=plan.gpus("pair", runtime.limit_gpus),
        gpu_jobs=1,
