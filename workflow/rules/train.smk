rule train:
    """Build a model from its recipe."""
    input:
        plan.inputs("train"),
    output:
        directory(layout.output("train")),
    log:
        layout.log("train"),
    wildcard_constraints:
        name=plan.pattern("train"),
    threads: plan.threads("train", runtime.limit_threads)
    params:
        job=plan.command("train"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


rule train_gpu:
    """The same, with one process per GPU."""
    input:
        plan.inputs("train"),
    output:
        directory(layout.output("train")),
    log:
        layout.log("train"),
    wildcard_constraints:
        name=plan.pattern("train", gpu=True),
    threads: plan.threads("train", runtime.limit_threads)
    resources:
        gpu=plan.gpus("train", runtime.limit_gpus),
        gpu_jobs=1,
    params:
        job=plan.command("train"),
    conda:
        ENVIRONMENT
    shell:
        "python -m torch.distributed.run --standalone --local-addr=127.0.0.1 --nproc-per-node={resources.gpu} "
        "-m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule export_method:
    """Write a card that names this run's trained models."""
    input:
        plan.inputs("export_method"),
    output:
        layout.output("export_method"),
    log:
        layout.log("export_method"),
    wildcard_constraints:
        name=plan.pattern("export_method"),
    localrule: True
    params:
        job=plan.command("export_method"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB
