rule encode:
    """Turn each message into a payload."""
    input:
        plan.inputs("encode"),
    output:
        layout.output("encode"),
    log:
        layout.log("encode"),
    wildcard_constraints:
        name=plan.pattern("encode"),
    params:
        job=plan.command("encode"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


use rule encode as encode_gpu with:
    wildcard_constraints:
        name=plan.pattern("encode", gpu=True),
    resources:
        gpu=plan.gpus("encode", runtime.limit_gpus),
        gpu_jobs=1,


rule transmit:
    """Embed, attack and extract, for one shard of the covers."""
    input:
        plan.inputs("transmit"),
    output:
        layout.output("transmit"),
    log:
        layout.log("transmit"),
    wildcard_constraints:
        name=plan.pattern("transmit"),
    params:
        job=plan.command("transmit"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


use rule transmit as transmit_gpu with:
    wildcard_constraints:
        name=plan.pattern("transmit", gpu=True),
    resources:
        gpu=plan.gpus("transmit", runtime.limit_gpus),
        gpu_jobs=1,


rule decode:
    """Turn soft values into text."""
    input:
        plan.inputs("decode"),
    output:
        layout.output("decode"),
    log:
        layout.log("decode"),
    wildcard_constraints:
        name=plan.pattern("decode"),
    params:
        job=plan.command("decode"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


use rule decode as decode_gpu with:
    wildcard_constraints:
        name=plan.pattern("decode", gpu=True),
    resources:
        gpu=plan.gpus("decode", runtime.limit_gpus),
        gpu_jobs=1,


rule score:
    """Compare decoded texts with their messages."""
    input:
        plan.inputs("score"),
    output:
        layout.output("score"),
    log:
        layout.log("score"),
    wildcard_constraints:
        name=plan.pattern("score"),
    params:
        job=plan.command("score"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB


rule samples:
    """Gather every method's trials."""
    input:
        plan.inputs("samples"),
    output:
        layout.file("samples.parquet"),
    log:
        layout.log("samples", "samples"),
    params:
        job=plan.command("samples"),
    conda:
        ENVIRONMENT
    shell:
        RUN_JOB
