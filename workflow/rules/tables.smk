# Tables and figures. They are drawn from saved rows, so none of these rules measures anything.

from latentseal.bench.catalog import CATALOG
from latentseal.bench.paper.items import ITEMS
from latentseal.bench.runner.rules import figures, tables

COMPARISON_TABLES = jobs_of("exhibits", "comparison")


rule exhibits_comparison:
    """Methods compared."""
    input:
        samples=COMPARISON_TABLES.outputs_of("samples"),
        provenance=COMPARISON_TABLES.outputs_of("provenance"),
    output:
        tables("headline", "robustness", "corpora", "wilcoxon"),
        figures("headline", "robustness", "robustness_bleu"),
        "<results>/exhibits/comparison.json",
    log:
        "<results>/logs/exhibits/comparison.log",
    priority: COMPARISON_TABLES.priority
    resources:
        mem_mb=COMPARISON_TABLES.mem_mb(8_000),
        runtime=COMPARISON_TABLES.minutes(60),
    params:
        job=COMPARISON_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


FIDELITY_TABLES = jobs_of("exhibits", "fidelity")


rule exhibits_fidelity:
    """Image quality."""
    input:
        jpeg=FIDELITY_TABLES.outputs_of("yardstick"),
        provenance=FIDELITY_TABLES.outputs_of("provenance"),
    output:
        tables("fidelity"),
        figures("fidelity"),
        "<results>/exhibits/fidelity.json",
    log:
        "<results>/logs/exhibits/fidelity.log",
    priority: FIDELITY_TABLES.priority
    resources:
        mem_mb=FIDELITY_TABLES.mem_mb(8_000),
        runtime=FIDELITY_TABLES.minutes(60),
    params:
        job=FIDELITY_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


METRICS_TABLES = jobs_of("exhibits", "metrics")


rule exhibits_metrics:
    """Every metric."""
    input:
        provenance=METRICS_TABLES.outputs_of("provenance"),
    output:
        tables("metrics", "metric_tests"),
        "<results>/exhibits/metrics.json",
    log:
        "<results>/logs/exhibits/metrics.log",
    priority: METRICS_TABLES.priority
    resources:
        mem_mb=METRICS_TABLES.mem_mb(8_000),
        runtime=METRICS_TABLES.minutes(60),
    params:
        job=METRICS_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


PAYLOADS_TABLES = jobs_of("exhibits", "payloads")


rule exhibits_payloads:
    """Channels on random payloads."""
    input:
        payloads=PAYLOADS_TABLES.outputs_of("payloads"),
        provenance=PAYLOADS_TABLES.outputs_of("provenance"),
    output:
        tables("bit_accuracy", "bit_tests", "detection"),
        figures("bit_accuracy", "detection"),
        "<results>/exhibits/payloads.json",
    log:
        "<results>/logs/exhibits/payloads.log",
    priority: PAYLOADS_TABLES.priority
    resources:
        mem_mb=PAYLOADS_TABLES.mem_mb(8_000),
        runtime=PAYLOADS_TABLES.minutes(60),
    params:
        job=PAYLOADS_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


CONFIDENCE_TABLES = jobs_of("exhibits", "confidence")


rule exhibits_confidence:
    """Confidence and trust."""
    input:
        samples=CONFIDENCE_TABLES.outputs_of("samples"),
        provenance=CONFIDENCE_TABLES.outputs_of("provenance"),
    output:
        tables("roc", "operating_points", "trust", "controls"),
        figures("roc", "roc_all", "controls"),
        "<results>/exhibits/confidence.json",
    log:
        "<results>/logs/exhibits/confidence.log",
    priority: CONFIDENCE_TABLES.priority
    resources:
        mem_mb=CONFIDENCE_TABLES.mem_mb(8_000),
        runtime=CONFIDENCE_TABLES.minutes(60),
    params:
        job=CONFIDENCE_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


CHANNEL_TABLES = jobs_of("exhibits", "channel")


rule exhibits_channel:
    """Channel, capacity and edits."""
    input:
        samples=CHANNEL_TABLES.outputs_of("samples"),
        provenance=CHANNEL_TABLES.outputs_of("provenance"),
    output:
        tables("cosine", "bits", "edits", "edit_psnr"),
        figures("cosine", "bits", "edits"),
        "<results>/exhibits/channel.json",
    log:
        "<results>/logs/exhibits/channel.log",
    priority: CHANNEL_TABLES.priority
    resources:
        mem_mb=CHANNEL_TABLES.mem_mb(8_000),
        runtime=CHANNEL_TABLES.minutes(60),
    params:
        job=CHANNEL_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


BREAKING_POINTS_TABLES = jobs_of("exhibits", "breaking_points")


rule exhibits_breaking_points:
    """Breaking points."""
    input:
        provenance=BREAKING_POINTS_TABLES.outputs_of("provenance"),
        study=BREAKING_POINTS_TABLES.outputs_of("gather_study"),
    output:
        tables("breaking_points", "breaking_curves"),
        figures("breaking_points"),
        "<results>/exhibits/breaking_points.json",
    log:
        "<results>/logs/exhibits/breaking_points.log",
    priority: BREAKING_POINTS_TABLES.priority
    resources:
        mem_mb=BREAKING_POINTS_TABLES.mem_mb(8_000),
        runtime=BREAKING_POINTS_TABLES.minutes(60),
    params:
        job=BREAKING_POINTS_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


TRADEOFF_TABLES = jobs_of("exhibits", "tradeoff")


rule exhibits_tradeoff:
    """Recovery against image quality."""
    input:
        provenance=TRADEOFF_TABLES.outputs_of("provenance"),
        study=TRADEOFF_TABLES.outputs_of("gather_study"),
    output:
        tables("tradeoff"),
        figures("tradeoff"),
        "<results>/exhibits/tradeoff.json",
    log:
        "<results>/logs/exhibits/tradeoff.log",
    priority: TRADEOFF_TABLES.priority
    resources:
        mem_mb=TRADEOFF_TABLES.mem_mb(8_000),
        runtime=TRADEOFF_TABLES.minutes(60),
    params:
        job=TRADEOFF_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


VARIANTS_TABLES = jobs_of("exhibits", "variants")


rule exhibits_variants:
    """PSNR and cover size."""
    input:
        samples=VARIANTS_TABLES.outputs_of("samples"),
        provenance=VARIANTS_TABLES.outputs_of("provenance"),
        study=VARIANTS_TABLES.outputs_of("gather_study"),
    output:
        tables("cosine_psnr", "visibility", "exact_psnr", "cover_size"),
        figures("cosine_psnr", "visibility", "exact_psnr", "cover_size"),
        "<results>/exhibits/variants.json",
    log:
        "<results>/logs/exhibits/variants.log",
    priority: VARIANTS_TABLES.priority
    resources:
        mem_mb=VARIANTS_TABLES.mem_mb(8_000),
        runtime=VARIANTS_TABLES.minutes(60),
    params:
        job=VARIANTS_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


CODEC_CHANNEL_TABLES = jobs_of("exhibits", "codec_channel")


rule exhibits_codec_channel:
    """Codecs alone."""
    input:
        samples=CODEC_CHANNEL_TABLES.outputs_of("samples"),
        provenance=CODEC_CHANNEL_TABLES.outputs_of("provenance"),
        study=CODEC_CHANNEL_TABLES.outputs_of("gather_study"),
    output:
        tables("codec_channel"),
        figures("codec_channel"),
        "<results>/exhibits/codec_channel.json",
    log:
        "<results>/logs/exhibits/codec_channel.log",
    priority: CODEC_CHANNEL_TABLES.priority
    resources:
        mem_mb=CODEC_CHANNEL_TABLES.mem_mb(8_000),
        runtime=CODEC_CHANNEL_TABLES.minutes(60),
    params:
        job=CODEC_CHANNEL_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


CAPACITY_TABLES = jobs_of("exhibits", "capacity")


rule exhibits_capacity:
    """Capacity."""
    input:
        samples=CAPACITY_TABLES.outputs_of("samples"),
        provenance=CAPACITY_TABLES.outputs_of("provenance"),
        study=CAPACITY_TABLES.outputs_of("gather_study"),
    output:
        tables("capacity"),
        figures("capacity"),
        "<results>/exhibits/capacity.json",
    log:
        "<results>/logs/exhibits/capacity.log",
    priority: CAPACITY_TABLES.priority
    resources:
        mem_mb=CAPACITY_TABLES.mem_mb(8_000),
        runtime=CAPACITY_TABLES.minutes(60),
    params:
        job=CAPACITY_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


BITS_TOKENS_TABLES = jobs_of("exhibits", "bits_tokens")


rule exhibits_bits_tokens:
    """Compressed length."""
    input:
        samples=BITS_TOKENS_TABLES.outputs_of("samples"),
        provenance=BITS_TOKENS_TABLES.outputs_of("provenance"),
        study=BITS_TOKENS_TABLES.outputs_of("gather_study"),
    output:
        tables("bits_tokens", "oversize"),
        figures("bits_tokens", "oversize"),
        "<results>/exhibits/bits_tokens.json",
    log:
        "<results>/logs/exhibits/bits_tokens.log",
    priority: BITS_TOKENS_TABLES.priority
    resources:
        mem_mb=BITS_TOKENS_TABLES.mem_mb(8_000),
        runtime=BITS_TOKENS_TABLES.minutes(60),
    params:
        job=BITS_TOKENS_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


KEY_ATTACKS_TABLES = jobs_of("exhibits", "key_attacks")


rule exhibits_key_attacks:
    """What the key withstands."""
    input:
        samples=KEY_ATTACKS_TABLES.outputs_of("samples"),
        provenance=KEY_ATTACKS_TABLES.outputs_of("provenance"),
        study=KEY_ATTACKS_TABLES.outputs_of("gather_study"),
    output:
        tables("known_pairs", "copy_attack"),
        figures("known_pairs"),
        "<results>/exhibits/key_attacks.json",
    log:
        "<results>/logs/exhibits/key_attacks.log",
    priority: KEY_ATTACKS_TABLES.priority
    resources:
        mem_mb=KEY_ATTACKS_TABLES.mem_mb(8_000),
        runtime=KEY_ATTACKS_TABLES.minutes(60),
    params:
        job=KEY_ATTACKS_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


DECODING_SPEED_TABLES = jobs_of("exhibits", "decoding_speed")


rule exhibits_decoding_speed:
    """Decoding speed."""
    input:
        samples=DECODING_SPEED_TABLES.outputs_of("samples"),
        provenance=DECODING_SPEED_TABLES.outputs_of("provenance"),
        study=DECODING_SPEED_TABLES.outputs_of("gather_study"),
    output:
        tables("speed", "throughput", "gpu_memory"),
        figures("speed"),
        "<results>/exhibits/decoding_speed.json",
    log:
        "<results>/logs/exhibits/decoding_speed.log",
    priority: DECODING_SPEED_TABLES.priority
    resources:
        mem_mb=DECODING_SPEED_TABLES.mem_mb(8_000),
        runtime=DECODING_SPEED_TABLES.minutes(60),
    params:
        job=DECODING_SPEED_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


ROTATION_SPEED_TABLES = jobs_of("exhibits", "rotation_speed")


rule exhibits_rotation_speed:
    """Drawing a rotation."""
    input:
        samples=ROTATION_SPEED_TABLES.outputs_of("samples"),
        provenance=ROTATION_SPEED_TABLES.outputs_of("provenance"),
        study=ROTATION_SPEED_TABLES.outputs_of("gather_study"),
    output:
        tables("rotation"),
        "<results>/exhibits/rotation_speed.json",
    log:
        "<results>/logs/exhibits/rotation_speed.log",
    priority: ROTATION_SPEED_TABLES.priority
    resources:
        mem_mb=ROTATION_SPEED_TABLES.mem_mb(8_000),
        runtime=ROTATION_SPEED_TABLES.minutes(60),
    params:
        job=ROTATION_SPEED_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


CORPUS_STATISTICS_TABLES = jobs_of("exhibits", "corpus_statistics")


rule exhibits_corpus_statistics:
    """The corpora."""
    input:
        samples=CORPUS_STATISTICS_TABLES.outputs_of("samples"),
        provenance=CORPUS_STATISTICS_TABLES.outputs_of("provenance"),
        study=CORPUS_STATISTICS_TABLES.outputs_of("gather_study"),
    output:
        tables("datasets", "overlap"),
        figures("overlap"),
        "<results>/exhibits/corpus_statistics.json",
    log:
        "<results>/logs/exhibits/corpus_statistics.log",
    priority: CORPUS_STATISTICS_TABLES.priority
    resources:
        mem_mb=CORPUS_STATISTICS_TABLES.mem_mb(8_000),
        runtime=CORPUS_STATISTICS_TABLES.minutes(60),
    params:
        job=CORPUS_STATISTICS_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


LEARNING_CURVES_TABLES = jobs_of("exhibits", "learning_curves")


rule exhibits_learning_curves:
    """Training."""
    input:
        study=LEARNING_CURVES_TABLES.outputs_of("gather_study"),
    output:
        tables("training"),
        figures("learning_curves"),
        "<results>/exhibits/learning_curves.json",
    log:
        "<results>/logs/exhibits/learning_curves.log",
    priority: LEARNING_CURVES_TABLES.priority
    resources:
        mem_mb=LEARNING_CURVES_TABLES.mem_mb(8_000),
        runtime=LEARNING_CURVES_TABLES.minutes(60),
    params:
        job=LEARNING_CURVES_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


TOKEN_LENGTH_TABLES = jobs_of("exhibits", "token_length")


rule exhibits_token_length:
    """Message length."""
    input:
        samples=TOKEN_LENGTH_TABLES.outputs_of("samples"),
        provenance=TOKEN_LENGTH_TABLES.outputs_of("provenance"),
        study=TOKEN_LENGTH_TABLES.outputs_of("gather_study"),
    output:
        tables("tokens"),
        "<results>/exhibits/token_length.json",
    log:
        "<results>/logs/exhibits/token_length.log",
    priority: TOKEN_LENGTH_TABLES.priority
    resources:
        mem_mb=TOKEN_LENGTH_TABLES.mem_mb(8_000),
        runtime=TOKEN_LENGTH_TABLES.minutes(60),
    params:
        job=TOKEN_LENGTH_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


ABLATIONS_TABLES = jobs_of("exhibits", "ablations")


rule exhibits_ablations:
    """Ablations."""
    input:
        samples=ABLATIONS_TABLES.outputs_of("samples"),
        provenance=ABLATIONS_TABLES.outputs_of("provenance"),
        study=ABLATIONS_TABLES.outputs_of("gather_study"),
    output:
        tables("ablations", "parameters"),
        "<results>/exhibits/ablations.json",
    log:
        "<results>/logs/exhibits/ablations.log",
    priority: ABLATIONS_TABLES.priority
    resources:
        mem_mb=ABLATIONS_TABLES.mem_mb(8_000),
        runtime=ABLATIONS_TABLES.minutes(60),
    params:
        job=ABLATIONS_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


SWEEP_TABLES = jobs_of("exhibits", "sweep")


rule exhibits_sweep:
    """Sweep."""
    input:
        samples=SWEEP_TABLES.outputs_of("samples"),
        provenance=SWEEP_TABLES.outputs_of("provenance"),
        study=SWEEP_TABLES.outputs_of("gather_study"),
    output:
        tables("sweep"),
        "<results>/exhibits/sweep.json",
    log:
        "<results>/logs/exhibits/sweep.log",
    priority: SWEEP_TABLES.priority
    resources:
        mem_mb=SWEEP_TABLES.mem_mb(8_000),
        runtime=SWEEP_TABLES.minutes(60),
    params:
        job=SWEEP_TABLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


# A study that has no rule above gets one of the same form.
for group in (group for group in CATALOG if not workflow.is_rule(f"exhibits_{group.name}")):
    ADDED = jobs_of("exhibits", group.name)

    rule:
        name:
            f"exhibits_{group.name}"
        input:
            rows=ADDED.outputs_of("samples", "payloads", "yardstick", "gather_study", "provenance"),
        output:
            [f"<results>/{file}" for file in group.outputs()],
        log:
            f"<results>/logs/exhibits/{group.name}.log",
        resources:
            mem_mb=ADDED.mem_mb(8_000),
            runtime=ADDED.minutes(60),
        params:
            job=ADDED.arguments,
        shell:
            "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


# `snakemake tables/robustness` or `figures/roc` builds one item in all its formats. Such a name cannot follow `rule`.
# `table2` or `figure4` does the same by the paper's number, or says why this experiment cannot.
for target in [*(name for name in runtime.plan.targets if "/" in name), *ITEMS]:

    rule:
        name:
            target
        input:
            files_of(target),
