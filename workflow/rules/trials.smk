# From a pair to what is read back: encode, mark, attack, extract and decode.

FINGERPRINT = jobs_of(trials.fingerprint)


rule fingerprint:
    """Note what a plug-in answers on a fixed photo. Each later run asks again, on this same machine."""
    input:
        unpack(FINGERPRINT.named),
    output:
        out="<results>/fingerprints/{card}/{role}.json",
    log:
        "<results>/logs/fingerprint/{card}/{role}.log",
    priority: FINGERPRINT.priority
    localrule: True
    params:
        job=FINGERPRINT.context,
    shell:
        JOB


TRY_METHOD = jobs_of(trials.try_method)


rule try_method:
    """Stop a method before its long jobs if it cannot work at all."""
    input:
        unpack(TRY_METHOD.named),
        pairs=lambda job: [] if entrant_of(job).card["channel"] else "<results>/pairs/{corpus}.parquet",
    output:
        out="<results>/trials/tried/{method}/{corpus}.json",
    log:
        "<results>/logs/try_method/{method}/{corpus}.log",
    priority: TRY_METHOD.priority
    resources:
        **TRY_METHOD.resources(mem_mb=8_000, runtime=30, with_gpu=(16_000, 30)),
    params:
        job=TRY_METHOD.context,
    shell:
        JOB


ENCODE = jobs_of(trials.encode)


rule encode:
    """Turn each message into a payload."""
    input:
        unpack(ENCODE.named),
        pairs="<results>/pairs/{corpus}.parquet",
    output:
        out="<results>/trials/sent/{method}/{corpus}/{shard}.parquet",
    log:
        "<results>/logs/encode/{method}/{corpus}/{shard}.log",
    priority: ENCODE.priority
    resources:
        **ENCODE.resources(mem_mb=8_000, runtime=120, with_gpu=(16_000, 60)),
    params:
        job=ENCODE.context,
    shell:
        JOB


MARK = jobs_of(trials.mark)


rule mark:
    """Embed each payload once, and keep the marked photo."""
    input:
        unpack(MARK.named),
        pairs=sent,
        after=lambda job: tried(job.method, job.corpus),
    output:
        out=folder("<results>/trials/marked/{method}/{corpus}/{shard}"),
    log:
        "<results>/logs/mark/{method}/{corpus}/{shard}.log",
    priority: MARK.priority
    threads: MARK.threads
    resources:
        **MARK.resources(mem_mb=8_000, runtime=60, with_gpu=(16_000, 60)),
    params:
        job=MARK.context,
    shell:
        JOB


READ_COVERS = jobs_of(trials.read_covers)


rule read_covers:
    """Extract from the unmarked covers, once for each channel."""
    input:
        unpack(READ_COVERS.named),
    output:
        out="<results>/trials/unmarked/{method}/{corpus}/{shard}.parquet",
    log:
        "<results>/logs/read_covers/{method}/{corpus}/{shard}.log",
    priority: READ_COVERS.priority
    resources:
        **READ_COVERS.resources(mem_mb=8_000, runtime=60, with_gpu=(16_000, 60)),
    params:
        job=READ_COVERS.context,
    shell:
        JOB


ATTACK = jobs_of(trials.attack)


rule attack:
    """Apply an attack card on the CPU, where it would keep the reader's GPU waiting."""
    input:
        unpack(ATTACK.named),
        marks=folder("<results>/trials/marked/{method}/{corpus}/{shard}"),
    output:
        out=folder("<results>/trials/attacked/{method}/{corpus}/{attack}/{shard}"),
    log:
        "<results>/logs/attack/{method}/{corpus}/{attack}/{shard}.log",
    resources:
        **ATTACK.resources(mem_mb=8_000, runtime=240),
    params:
        job=ATTACK.context,
    shell:
        JOB


TRANSMIT = jobs_of(trials.transmit)


rule transmit:
    """Attack the marked photos, and extract from what is left."""
    input:
        unpack(TRANSMIT.named),
        unpack(TRANSMIT.optional(photos=attacked)),
        unpack(marks_to_read),
        unmarked=unmarked,
    output:
        out="<results>/trials/received/{method}/{corpus}/{attack}/{shard}.parquet",
    log:
        "<results>/logs/transmit/{method}/{corpus}/{attack}/{shard}.log",
    priority: TRANSMIT.priority
    threads: TRANSMIT.threads
    resources:
        **TRANSMIT.resources(mem_mb=8_000, runtime=480, with_gpu=(16_000, 120)),
    params:
        job=TRANSMIT.context,
    shell:
        JOB


DECODE = jobs_of(trials.decode)


rule decode:
    """Turn the soft values into text."""
    input:
        unpack(DECODE.named),
        unpack(DECODE.optional(under_cards=under_cards_to_decode)),
        sent=sent,
        received=received_to_decode,
        known=decoded_for_main,
    output:
        out="<results>/{scope}trials/decoded/{method}/{corpus}/{shard}.parquet",
    log:
        "<results>/logs/decode/{scope}{method}/{corpus}/{shard}.log",
    priority: DECODE.priority
    resources:
        **DECODE.resources(mem_mb=16_000, runtime=480, with_gpu=(32_000, 120)),
    params:
        job=DECODE.context,
    shell:
        JOB


MEASURE = jobs_of(studies.measure)


rule measure:
    """Run one part of a study."""
    input:
        unpack(MEASURE.named),
        unpack(study_inputs),
    output:
        out="<results>/trials/studies/{study}/{part}.parquet",
    log:
        "<results>/logs/measure/{study}/{part}.log",
    threads: MEASURE.threads
    resources:
        **MEASURE.resources(mem_mb=16_000, runtime=720, with_gpu=(32_000, 720)),
    params:
        job=MEASURE.context,
    shell:
        JOB
