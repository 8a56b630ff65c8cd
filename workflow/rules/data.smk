# Downloads, photos, text and trained models.

FETCH = jobs_of(preparation.fetch)


rule fetch:
    """Download and verify an asset, on the machine that has the network."""
    input:
        unpack(FETCH.named),
    output:
        out="<results>/assets/{asset}.json",
    log:
        "<results>/logs/fetch/{asset}.log",
    priority: FETCH.priority
    localrule: True
    params:
        job=FETCH.context,
    shell:
        JOB


LIST_COVERS = jobs_of(preparation.list_covers)


rule list_covers:
    """List a set of photos."""
    input:
        unpack(LIST_COVERS.named),
    output:
        out="<results>/covers/{covers}.parquet",
    log:
        "<results>/logs/list_covers/{covers}.log",
    priority: LIST_COVERS.priority
    resources:
        **LIST_COVERS.resources(mem_mb=8_000, runtime=240),
    params:
        job=LIST_COVERS.context,
    shell:
        JOB


SPLIT = jobs_of(preparation.split)


rule split:
    """Cut a corpus into messages, and split it by document."""
    input:
        unpack(SPLIT.named),
    output:
        out=folder("<results>/corpora/{corpus}"),
    log:
        "<results>/logs/split/{corpus}.log",
    priority: SPLIT.priority
    resources:
        **SPLIT.resources(mem_mb=16_000, runtime=240),
    params:
        job=SPLIT.context,
    shell:
        JOB


PAIR = jobs_of(preparation.pair)


rule pair:
    """Pair messages with covers, once for all methods."""
    input:
        unpack(PAIR.named),
    output:
        out="<results>/pairs/{corpus}.parquet",
    log:
        "<results>/logs/pair/{corpus}.log",
    priority: PAIR.priority
    resources:
        **PAIR.resources(mem_mb=8_000, runtime=120, with_gpu=(16_000, 120)),
    params:
        job=PAIR.context,
    shell:
        JOB


TRAIN = jobs_of(preparation.train)


rule train:
    """Build a model from its recipe. A job that is stopped resumes from its checkpoint."""
    input:
        unpack(TRAIN.named),
    output:
        out=folder("<results>/models/{model}"),
    log:
        "<results>/logs/train/{model}.log",
    priority: TRAIN.priority
    threads: TRAIN.threads
    resources:
        **TRAIN.resources(mem_mb=16_000, runtime=240, with_gpu=(32_000, 1440)),
    params:
        job=TRAIN.context,
    shell:
        JOB


EXPORT_METHOD = jobs_of(preparation.export_method)


rule export_method:
    """Write a card that names this run's trained models."""
    input:
        unpack(EXPORT_METHOD.named),
    output:
        out="<results>/methods/{method}.yaml",
    log:
        "<results>/logs/export_method/{method}.log",
    localrule: True
    params:
        job=EXPORT_METHOD.context,
    shell:
        JOB
