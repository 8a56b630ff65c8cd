# The main result, the examples, the scorecard and the report.

from latentseal.bench.plan.outputs import MAIN_FILES
from latentseal.bench.runner.rules import tables

MAIN_RESULT = jobs_of("main_result")


rule main_result:
    """Gather the trials under the paper's own attacks, and draw its Tables 2 to 4 and Figure 4 in main/."""
    input:
        scored=MAIN_RESULT.outputs_of("gather_scores"),
        assets=MAIN_RESULT.outputs_of("fetch"),
    output:
        [f"<results>/{file}" for file in MAIN_FILES],
    log:
        "<results>/logs/main_result/main_result.log",
    priority: MAIN_RESULT.priority
    resources:
        mem_mb=MAIN_RESULT.mem_mb(16_000),
        runtime=MAIN_RESULT.minutes(60),
    params:
        job=MAIN_RESULT.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


EXAMPLE = jobs_of("example")


rule example:
    """Mark, or edit, a few public-domain photos."""
    input:
        tried=EXAMPLE.outputs_of("try_method"),
        named=EXAMPLE.named,
    output:
        directory("<results>/examples/{name}"),
    log:
        "<results>/logs/example/{name}.log",
    wildcard_constraints:
        name=EXAMPLE.on_cpu,
    priority: EXAMPLE.priority
    resources:
        mem_mb=EXAMPLE.mem_mb(8_000),
        runtime=EXAMPLE.minutes(60),
    params:
        job=EXAMPLE.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


rule example_gpu:
    """The same, for a method or an editor whose card asks for a GPU."""
    input:
        tried=EXAMPLE.outputs_of("try_method"),
        named=EXAMPLE.named,
    output:
        directory("<results>/examples/{name}"),
    log:
        "<results>/logs/example/{name}.log",
    wildcard_constraints:
        name=EXAMPLE.on_gpu,
    priority: EXAMPLE.priority
    resources:
        mem_mb=EXAMPLE.mem_mb(16_000),
        runtime=EXAMPLE.minutes(60),
        gpu=EXAMPLE.gpus,
        **GPU_NODE,
    params:
        job=EXAMPLE.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


EXAMPLES = jobs_of("examples")


rule examples:
    """Draw the examples."""
    input:
        examples=EXAMPLES.outputs_of("example"),
        tried=EXAMPLES.outputs_of("try_method"),
    output:
        "<results>/examples/examples.json",
        "<results>/figures/examples.pdf",
        "<results>/figures/examples.png",
    log:
        "<results>/logs/examples/examples.log",
    priority: EXAMPLES.priority
    resources:
        mem_mb=EXAMPLES.mem_mb(8_000),
        runtime=EXAMPLES.minutes(60),
    params:
        job=EXAMPLES.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


EDITED = jobs_of("edited")


rule edited:
    """Draw what the editors do to the examples."""
    input:
        examples=EDITED.outputs_of("example"),
    output:
        "<results>/figures/edited.pdf",
        "<results>/figures/edited.png",
    log:
        "<results>/logs/edited/edited.log",
    priority: EDITED.priority
    resources:
        mem_mb=EDITED.mem_mb(8_000),
        runtime=EDITED.minutes(60),
    params:
        job=EDITED.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


PROVENANCE = jobs_of("provenance")


rule provenance:
    """Record the config, commit, versions and hardware."""
    input:
        trials=PROVENANCE.outputs_of("samples", "payloads"),
        assets=PROVENANCE.outputs_of("fetch"),
    output:
        "<results>/provenance.json",
    log:
        "<results>/logs/provenance/provenance.log",
    localrule: True
    priority: PROVENANCE.priority
    params:
        job=PROVENANCE.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


SCORECARD = jobs_of("scorecard")


rule scorecard:
    """Set each claim of the paper against our figure."""
    input:
        drawn=SCORECARD.outputs_of("exhibits"),
        provenance=SCORECARD.outputs_of("provenance"),
    output:
        tables("scorecard"),
        "<results>/exhibits/scorecard.json",
    log:
        "<results>/logs/scorecard/scorecard.log",
    priority: SCORECARD.priority
    resources:
        mem_mb=SCORECARD.mem_mb(8_000),
        runtime=SCORECARD.minutes(60),
    params:
        job=SCORECARD.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


PROJECTION = jobs_of("projection")


rule projection:
    """Project the full run's time and memory from a pilot."""
    input:
        drawn=PROJECTION.outputs_of("exhibits", "examples", "edited"),
        provenance=PROJECTION.outputs_of("provenance"),
        other_ways=PROJECTION.outputs_of("train"),
    output:
        tables("projection"),
        "<results>/exhibits/projection.json",
    log:
        "<results>/logs/projection/projection.log",
    priority: PROJECTION.priority
    resources:
        mem_mb=PROJECTION.mem_mb(8_000),
        runtime=PROJECTION.minutes(60),
    params:
        job=PROJECTION.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


REPORT = jobs_of("report")


rule report:
    """Put everything in one HTML file."""
    input:
        drawn=REPORT.outputs_of("exhibits", "scorecard", "projection", "examples", "edited"),
        provenance=REPORT.outputs_of("provenance"),
    output:
        "<results>/report.html",
    log:
        "<results>/logs/report/report.log",
    priority: REPORT.priority
    resources:
        mem_mb=REPORT.mem_mb(8_000),
        runtime=REPORT.minutes(60),
    params:
        job=REPORT.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"


REFERENCE = jobs_of("reference")


rule reference:
    """Publish the run, by default to results/reference/."""
    input:
        drawn=REFERENCE.outputs_of("exhibits", "scorecard", "projection", "examples", "edited"),
        provenance=REFERENCE.outputs_of("provenance"),
    output:
        touch("<results>/reference.done"),
    log:
        "<results>/logs/reference/reference.log",
    localrule: True
    priority: REFERENCE.priority
    params:
        job=REFERENCE.arguments,
    shell:
        "python -m latentseal.bench.job {params.job:q} 2>&1 | tee {log:q}"
