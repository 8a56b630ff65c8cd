# Scores, and every method's rows in one file.

QUALITY = jobs_of(scores.quality)


rule quality:
    """Score the marked photos against their covers."""
    input:
        unpack(QUALITY.named),
        marks=lambda job: marks(job.method, job.corpus),
    output:
        out="<results>/trials/quality/{method}/{corpus}.parquet",
    log:
        "<results>/logs/quality/{method}/{corpus}.log",
    resources:
        **QUALITY.resources(mem_mb=8_000, runtime=240),
    params:
        job=QUALITY.context,
    shell:
        JOB


YARDSTICK = jobs_of(scores.yardstick)


rule yardstick:
    """Score the covers after JPEG 90, to set beside the marks."""
    input:
        unpack(YARDSTICK.named),
    output:
        out="<results>/yardstick.parquet",
    log:
        "<results>/logs/yardstick/yardstick.log",
    resources:
        **YARDSTICK.resources(mem_mb=8_000, runtime=60),
    params:
        job=YARDSTICK.context,
    shell:
        JOB


SCORE = jobs_of(scores.score)


rule score:
    """Compare the decoded texts with their messages."""
    input:
        unpack(SCORE.named),
        decoded="<results>/{scope}trials/decoded/{method}/{corpus}/{shard}.parquet",
    output:
        out="<results>/{scope}trials/compared/{method}/{corpus}/{shard}.parquet",
    log:
        "<results>/logs/score/{scope}{method}/{corpus}/{shard}.log",
    priority: SCORE.priority
    resources:
        **SCORE.resources(mem_mb=8_000, runtime=120),
    params:
        job=SCORE.context,
    shell:
        JOB


GATHER_SCORES = jobs_of(scores.gather_scores)


rule gather_scores:
    """Join a method's shards and corpora."""
    input:
        unpack(GATHER_SCORES.named),
        unpack(GATHER_SCORES.optional(quality=quality_of_marks)),
        scored=expand(
            "<results>/{{scope}}trials/compared/{{method}}/{corpus}/{shard}.parquet",
            corpus=CORPORA,
            shard=SHARDS,
        ),
        marks=lambda job: marks(job.method, CORPORA) if job.scope else [],
    output:
        out="<results>/{scope}trials/scored/{method}.parquet",
    log:
        "<results>/logs/gather_scores/{scope}{method}.log",
    priority: GATHER_SCORES.priority
    resources:
        **GATHER_SCORES.resources(mem_mb=16_000, runtime=30),
    params:
        job=GATHER_SCORES.context,
    shell:
        JOB


METRIC = jobs_of(scores.metric)


rule metric:
    """Take one of the config's `metrics`, so that it fails, and runs again, alone."""
    input:
        unpack(METRIC.named),
        unpack(METRIC.optional(under_cards=under_cards_for_metric)),
        sources=metric_sources,
    output:
        out="<results>/trials/metrics/{method}/{corpus}/{metric}.parquet",
    log:
        "<results>/logs/metric/{method}/{corpus}/{metric}.log",
    resources:
        **METRIC.resources(mem_mb=16_000, runtime=480, with_gpu=(16_000, 120)),
    params:
        job=METRIC.context,
    shell:
        JOB


SAMPLES_JOBS = jobs_of(scores.samples)


rule samples:
    """Join the methods' trials on text."""
    input:
        unpack(SAMPLES_JOBS.named),
        unpack(SAMPLES_JOBS.any_of(parts=scored_methods)),
        unpack(SAMPLES_JOBS.optional(values=metric_values_on_text)),
    output:
        out="<results>/{scope}samples.parquet",
    log:
        "<results>/logs/samples/{scope}samples.log",
    priority: SAMPLES_JOBS.priority
    resources:
        **SAMPLES_JOBS.resources(mem_mb=16_000, runtime=30),
    params:
        job=SAMPLES_JOBS.context,
    shell:
        JOB


SCORE_PAYLOADS = jobs_of(scores.score_payloads)


rule score_payloads:
    """Score a channel's trials on random payloads, and count its false alarms."""
    input:
        unpack(SCORE_PAYLOADS.named),
        unpack(
            SCORE_PAYLOADS.optional(
                under_cards=lambda job: received(job.method, PAYLOADS, SHARDS, True),
                quality=["<results>/trials/quality/{method}/_payloads.parquet"],
                values=lambda job: metric_values([job.method], PAYLOADS),
            )
        ),
        received=lambda job: received(job.method, PAYLOADS, SHARDS),
    output:
        out="<results>/trials/channels/{method}/trials.parquet",
        nulls="<results>/trials/channels/{method}/nulls.parquet",
    log:
        "<results>/logs/score_payloads/{method}.log",
    resources:
        **SCORE_PAYLOADS.resources(mem_mb=16_000, runtime=120),
    params:
        job=SCORE_PAYLOADS.context,
    shell:
        JOB


PAYLOADS_JOBS = jobs_of(scores.payloads)
CHANNELS = [*experiment.channels()]


rule payloads:
    """Join the channels' trials on random payloads."""
    input:
        unpack(PAYLOADS_JOBS.named),
        unpack(
            PAYLOADS_JOBS.any_of(
                parts=expand("<results>/trials/channels/{name}/trials.parquet", name=CHANNELS),
                null_parts=expand("<results>/trials/channels/{name}/nulls.parquet", name=CHANNELS),
            )
        ),
    output:
        out="<results>/payloads.parquet",
        nulls="<results>/payload_nulls.parquet",
    log:
        "<results>/logs/payloads/payloads.log",
    resources:
        **PAYLOADS_JOBS.resources(mem_mb=16_000, runtime=30),
    params:
        job=PAYLOADS_JOBS.context,
    shell:
        JOB


GATHER_STUDY = jobs_of(outputs.gather_study)


rule gather_study:
    """Join a study's parts, and record what they were made from."""
    input:
        unpack(GATHER_STUDY.named),
        unpack(GATHER_STUDY.any_of(parts=study_parts)),
    output:
        out="<results>/studies/{study}.parquet",
        provenance="<results>/studies/{study}.json",
    log:
        "<results>/logs/gather_study/{study}.log",
    localrule: True
    params:
        job=GATHER_STUDY.context,
    shell:
        JOB


PROVENANCE_JOBS = jobs_of(outputs.provenance)


rule provenance:
    """Record the config, commit and versions, and what the jobs behind the trials have used."""
    input:
        unpack(PROVENANCE_JOBS.named),
        unpack(PROVENANCE_JOBS.any_of(rows=all_trials)),
    output:
        out="<results>/{scope}provenance.json",
    log:
        "<results>/logs/provenance/{scope}provenance.log",
    priority: PROVENANCE_JOBS.priority
    localrule: True
    params:
        job=PROVENANCE_JOBS.context,
    shell:
        JOB
