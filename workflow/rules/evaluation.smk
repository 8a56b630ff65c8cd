# The trials: each message is encoded, marked into a photo, attacked, extracted, decoded and scored.

TRY_METHOD = jobs_of("try_method")


rule try_method:
    """See that a method can mark and read at all, before its long jobs start."""
    input:
        pairs=TRY_METHOD.outputs_of("pair"),
        named=TRY_METHOD.named,
    output:
        "<results>/trials/tried/{name}.json",
    log:
        "<results>/logs/try_method/{name}.log",
    wildcard_constraints:
        name=TRY_METHOD.on_cpu,
    priority: TRY_METHOD.priority
    resources:
        mem_mb=TRY_METHOD.mem_mb(8_000),
        runtime=TRY_METHOD.minutes(30),
    params:
        job=TRY_METHOD.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule try_method_gpu:
    """The same, for a method whose card asks for a GPU."""
    input:
        pairs=TRY_METHOD.outputs_of("pair"),
        named=TRY_METHOD.named,
    output:
        "<results>/trials/tried/{name}.json",
    log:
        "<results>/logs/try_method/{name}.log",
    wildcard_constraints:
        name=TRY_METHOD.on_gpu,
    priority: TRY_METHOD.priority
    resources:
        mem_mb=TRY_METHOD.mem_mb(16_000),
        runtime=TRY_METHOD.minutes(30),
        gpu=TRY_METHOD.gpus,
        **GPU_NODE,
    params:
        job=TRY_METHOD.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


ENCODE = jobs_of("encode")


rule encode:
    """Turn each message into a payload, for one shard of the covers."""
    input:
        pairs=ENCODE.outputs_of("pair"),
        named=ENCODE.named,
    output:
        "<results>/trials/sent/{name}.parquet",
    log:
        "<results>/logs/encode/{name}.log",
    wildcard_constraints:
        name=ENCODE.on_cpu,
    priority: ENCODE.priority
    resources:
        mem_mb=ENCODE.mem_mb(8_000),
        runtime=ENCODE.minutes(120),
    params:
        job=ENCODE.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule encode_gpu:
    """The same, for a method whose card asks for a GPU."""
    input:
        pairs=ENCODE.outputs_of("pair"),
        named=ENCODE.named,
    output:
        "<results>/trials/sent/{name}.parquet",
    log:
        "<results>/logs/encode/{name}.log",
    wildcard_constraints:
        name=ENCODE.on_gpu,
    priority: ENCODE.priority
    resources:
        mem_mb=ENCODE.mem_mb(16_000),
        runtime=ENCODE.minutes(60),
        gpu=ENCODE.gpus,
        **GPU_NODE,
    params:
        job=ENCODE.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


MARK = jobs_of("mark")


rule mark:
    """Embed each pair once, and keep the marked photo."""
    input:
        pairs=MARK.outputs_of("pair", "encode"),
        tried=MARK.outputs_of("try_method"),
        named=MARK.named,
    output:
        directory("<results>/trials/marked/{name}"),
    log:
        "<results>/logs/mark/{name}.log",
    wildcard_constraints:
        name=MARK.on_cpu,
    priority: MARK.priority
    resources:
        mem_mb=MARK.mem_mb(8_000),
        runtime=MARK.minutes(60),
    params:
        job=MARK.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule mark_gpu:
    """The same, for a method whose card asks for a GPU."""
    input:
        pairs=MARK.outputs_of("pair", "encode"),
        tried=MARK.outputs_of("try_method"),
        named=MARK.named,
    output:
        directory("<results>/trials/marked/{name}"),
    log:
        "<results>/logs/mark/{name}.log",
    wildcard_constraints:
        name=MARK.on_gpu,
    priority: MARK.priority
    threads: MARK.threads
    resources:
        mem_mb=MARK.mem_mb(16_000),
        runtime=MARK.minutes(60),
        gpu=MARK.gpus,
        **GPU_NODE,
    params:
        job=MARK.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


LOOK = jobs_of("look")


rule look:
    """Score the image quality of the marked photos."""
    input:
        marks=LOOK.outputs_of("mark"),
        named=LOOK.named,
    output:
        "<results>/trials/looks/{name}.parquet",
    log:
        "<results>/logs/look/{name}.log",
    wildcard_constraints:
        name=LOOK.on_cpu,
    priority: LOOK.priority
    resources:
        mem_mb=LOOK.mem_mb(8_000),
        runtime=LOOK.minutes(240),
    params:
        job=LOOK.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


READ_COVERS = jobs_of("read_covers")


rule read_covers:
    """Extract from the unmarked covers, once for each channel."""
    input:
        named=READ_COVERS.named,
    output:
        "<results>/trials/unmarked/{name}.parquet",
    log:
        "<results>/logs/read_covers/{name}.log",
    wildcard_constraints:
        name=READ_COVERS.on_cpu,
    priority: READ_COVERS.priority
    resources:
        mem_mb=READ_COVERS.mem_mb(8_000),
        runtime=READ_COVERS.minutes(60),
    params:
        job=READ_COVERS.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule read_covers_gpu:
    """The same, for a method whose card asks for a GPU."""
    input:
        named=READ_COVERS.named,
    output:
        "<results>/trials/unmarked/{name}.parquet",
    log:
        "<results>/logs/read_covers/{name}.log",
    wildcard_constraints:
        name=READ_COVERS.on_gpu,
    priority: READ_COVERS.priority
    resources:
        mem_mb=READ_COVERS.mem_mb(16_000),
        runtime=READ_COVERS.minutes(60),
        gpu=READ_COVERS.gpus,
        **GPU_NODE,
    params:
        job=READ_COVERS.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


ATTACK = jobs_of("attack")


rule attack:
    """Run an attack card that needs no GPU, for a channel that does, and keep the attacked photos."""
    input:
        marks=ATTACK.outputs_of("mark"),
        named=ATTACK.named,
    output:
        directory("<results>/trials/attacked/{name}"),
    log:
        "<results>/logs/attack/{name}.log",
    wildcard_constraints:
        name=ATTACK.on_cpu,
    priority: ATTACK.priority
    resources:
        mem_mb=ATTACK.mem_mb(8_000),
        runtime=ATTACK.minutes(240),
    params:
        job=ATTACK.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


TRANSMIT = jobs_of("transmit")


rule transmit:
    """Attack the marked photos, and extract."""
    input:
        marks=TRANSMIT.outputs_of("mark"),
        attacked=TRANSMIT.outputs_of("attack"),
        unmarked=TRANSMIT.outputs_of("read_covers"),
        named=TRANSMIT.named,
    output:
        "<results>/trials/received/{name}.parquet",
    log:
        "<results>/logs/transmit/{name}.log",
    wildcard_constraints:
        name=TRANSMIT.on_cpu,
    priority: TRANSMIT.priority
    threads: TRANSMIT.threads
    resources:
        mem_mb=TRANSMIT.mem_mb(8_000),
        runtime=TRANSMIT.minutes(480),
    params:
        job=TRANSMIT.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule transmit_gpu:
    """The same, for a method or an attack whose card asks for a GPU."""
    input:
        marks=TRANSMIT.outputs_of("mark"),
        attacked=TRANSMIT.outputs_of("attack"),
        unmarked=TRANSMIT.outputs_of("read_covers"),
        named=TRANSMIT.named,
    output:
        "<results>/trials/received/{name}.parquet",
    log:
        "<results>/logs/transmit/{name}.log",
    wildcard_constraints:
        name=TRANSMIT.on_gpu,
    priority: TRANSMIT.priority
    threads: TRANSMIT.threads
    resources:
        mem_mb=TRANSMIT.mem_mb(16_000),
        runtime=TRANSMIT.minutes(120),
        gpu=TRANSMIT.gpus,
        **GPU_NODE,
    params:
        job=TRANSMIT.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


DECODE = jobs_of("decode")


rule decode:
    """Turn the extracted values into text."""
    input:
        sent=DECODE.outputs_of("pair", "encode"),
        received=DECODE.outputs_of("transmit"),
        decoded_for_main=DECODE.outputs_of("decode"),
        named=DECODE.named,
    output:
        "<results>/trials/decoded/{name}.parquet",
    log:
        "<results>/logs/decode/{name}.log",
    wildcard_constraints:
        name=DECODE.on_cpu,
    priority: DECODE.priority
    resources:
        mem_mb=DECODE.mem_mb(16_000),
        runtime=DECODE.minutes(480),
    params:
        job=DECODE.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule decode_gpu:
    """The same, for a method whose card asks for a GPU."""
    input:
        sent=DECODE.outputs_of("pair", "encode"),
        received=DECODE.outputs_of("transmit"),
        decoded_for_main=DECODE.outputs_of("decode"),
        named=DECODE.named,
    output:
        "<results>/trials/decoded/{name}.parquet",
    log:
        "<results>/logs/decode/{name}.log",
    wildcard_constraints:
        name=DECODE.on_gpu,
    priority: DECODE.priority
    resources:
        mem_mb=DECODE.mem_mb(32_000),
        runtime=DECODE.minutes(120),
        gpu=DECODE.gpus,
        **GPU_NODE,
    params:
        job=DECODE.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


SCORE = jobs_of("score")


rule score:
    """Compare a shard's decoded texts with their messages."""
    input:
        decoded=SCORE.outputs_of("decode"),
        named=SCORE.named,
    output:
        "<results>/trials/compared/{name}.parquet",
    log:
        "<results>/logs/score/{name}.log",
    wildcard_constraints:
        name=SCORE.on_cpu,
    priority: SCORE.priority
    resources:
        mem_mb=SCORE.mem_mb(8_000),
        runtime=SCORE.minutes(120),
    params:
        job=SCORE.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


GATHER_SCORES = jobs_of("gather_scores")


rule gather_scores:
    """Join a method's shards, and give each trial the scores of its mark."""
    input:
        scored=GATHER_SCORES.outputs_of("score"),
        quality=GATHER_SCORES.outputs_of("look", "mark"),
    output:
        "<results>/trials/scored/{name}.parquet",
    log:
        "<results>/logs/gather_scores/{name}.log",
    wildcard_constraints:
        name=GATHER_SCORES.on_cpu,
    priority: GATHER_SCORES.priority
    resources:
        mem_mb=GATHER_SCORES.mem_mb(16_000),
        runtime=GATHER_SCORES.minutes(30),
    params:
        job=GATHER_SCORES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


METRIC = jobs_of("metric")


rule metric:
    """Take one of the config's `metrics`, for one method."""
    input:
        measured=METRIC.outputs_of("gather_scores", "mark", "send_payloads"),
        named=METRIC.named,
    output:
        "<results>/trials/metrics/{name}.parquet",
    log:
        "<results>/logs/metric/{name}.log",
    wildcard_constraints:
        name=METRIC.on_cpu,
    priority: METRIC.priority
    resources:
        mem_mb=METRIC.mem_mb(16_000),
        runtime=METRIC.minutes(480),
    params:
        job=METRIC.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule metric_gpu:
    """The same, for a metric whose card asks for a GPU."""
    input:
        measured=METRIC.outputs_of("gather_scores", "mark", "send_payloads"),
        named=METRIC.named,
    output:
        "<results>/trials/metrics/{name}.parquet",
    log:
        "<results>/logs/metric/{name}.log",
    wildcard_constraints:
        name=METRIC.on_gpu,
    priority: METRIC.priority
    resources:
        mem_mb=METRIC.mem_mb(16_000),
        runtime=METRIC.minutes(120),
        gpu=METRIC.gpus,
        **GPU_NODE,
    params:
        job=METRIC.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


SAMPLES = jobs_of("samples")


rule samples:
    """Gather every method's trials."""
    input:
        scored=SAMPLES.outputs_of("gather_scores"),
        metrics=SAMPLES.outputs_of("metric"),
    output:
        "<results>/samples.parquet",
    log:
        "<results>/logs/samples/samples.log",
    priority: SAMPLES.priority
    resources:
        mem_mb=SAMPLES.mem_mb(16_000),
        runtime=SAMPLES.minutes(30),
    params:
        job=SAMPLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


SEND_PAYLOADS = jobs_of("send_payloads")


rule send_payloads:
    """Attack and extract, for a channel alone on random payloads."""
    input:
        marks=SEND_PAYLOADS.outputs_of("mark"),
        attacked=SEND_PAYLOADS.outputs_of("attack"),
        unmarked=SEND_PAYLOADS.outputs_of("read_covers"),
        named=SEND_PAYLOADS.named,
    output:
        "<results>/trials/payloads/{name}.parquet",
    log:
        "<results>/logs/send_payloads/{name}.log",
    wildcard_constraints:
        name=SEND_PAYLOADS.on_cpu,
    priority: SEND_PAYLOADS.priority
    threads: SEND_PAYLOADS.threads
    resources:
        mem_mb=SEND_PAYLOADS.mem_mb(8_000),
        runtime=SEND_PAYLOADS.minutes(480),
    params:
        job=SEND_PAYLOADS.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule send_payloads_gpu:
    """The same, for a channel or an attack whose card asks for a GPU."""
    input:
        marks=SEND_PAYLOADS.outputs_of("mark"),
        attacked=SEND_PAYLOADS.outputs_of("attack"),
        unmarked=SEND_PAYLOADS.outputs_of("read_covers"),
        named=SEND_PAYLOADS.named,
    output:
        "<results>/trials/payloads/{name}.parquet",
    log:
        "<results>/logs/send_payloads/{name}.log",
    wildcard_constraints:
        name=SEND_PAYLOADS.on_gpu,
    priority: SEND_PAYLOADS.priority
    threads: SEND_PAYLOADS.threads
    resources:
        mem_mb=SEND_PAYLOADS.mem_mb(16_000),
        runtime=SEND_PAYLOADS.minutes(120),
        gpu=SEND_PAYLOADS.gpus,
        **GPU_NODE,
    params:
        job=SEND_PAYLOADS.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


PAYLOADS = jobs_of("payloads")


rule payloads:
    """Gather every channel's trials."""
    input:
        received=PAYLOADS.outputs_of("send_payloads"),
        quality=PAYLOADS.outputs_of("look"),
        metrics=PAYLOADS.outputs_of("metric"),
    output:
        "<results>/payloads.parquet",
        "<results>/payload_nulls.parquet",
    log:
        "<results>/logs/payloads/payloads.log",
    priority: PAYLOADS.priority
    resources:
        mem_mb=PAYLOADS.mem_mb(16_000),
        runtime=PAYLOADS.minutes(120),
    params:
        job=PAYLOADS.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


YARDSTICK = jobs_of("yardstick")


rule yardstick:
    """Score JPEG 90 of the covers, as their marks are scored."""
    input:
        named=YARDSTICK.named,
    output:
        "<results>/yardstick.parquet",
    log:
        "<results>/logs/yardstick/yardstick.log",
    priority: YARDSTICK.priority
    resources:
        mem_mb=YARDSTICK.mem_mb(8_000),
        runtime=YARDSTICK.minutes(60),
    params:
        job=YARDSTICK.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"
