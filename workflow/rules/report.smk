# Tables, figures and the report. They are drawn from saved rows.

for section in CATALOG:
    DRAW = jobs_of(outputs.draw, section=section.name)
    scope = "{scope}" if section.name in MAIN_SECTIONS else ""
    rows = [file for file in section.inputs() if file != PROVENANCE]
    # A section that reads the run's provenance, and names no trials, shows all that the run has.
    has_run = PROVENANCE in section.reads
    trials_if_any = trial_files(experiment) if has_run and SAMPLES not in rows else []
    made_from = scope + PROVENANCE if has_run else f"studies/{section.study}.json"

    rule:
        """Draw a section's tables and figures from its own rows."""
        name:
            f"draw_{section.name}"
        input:
            unpack(DRAW.named),
            unpack(DRAW.optional(others=in_results(trials_if_any))),
            after=in_results(scope + file for file in rows),
            provenance=f"<results>/{made_from}",
        output:
            drawn=[shown(scope + file, section.title) for file in section.outputs()],
        log:
            f"<results>/logs/draw/{scope}{section.name}.log",
        priority: DRAW.priority
        resources:
            **DRAW.resources(mem_mb=16_000, runtime=60),
        params:
            job=DRAW.context,
        shell:
            JOB


EXAMPLE = jobs_of(outputs.example)


rule example:
    """Mark a few public-domain photos, or under _edited/ give them to an editor."""
    input:
        unpack(EXAMPLE.named),
        after=lambda job: [] if job.method.startswith(outputs.EDITED) else tried(job.method, CORPORA[0]),
    output:
        out=folder("<results>/examples/{method}"),
    log:
        "<results>/logs/example/{method}.log",
    wildcard_constraints:
        method="(?:_edited/)?[^/]+",
    resources:
        **EXAMPLE.resources(mem_mb=8_000, runtime=60, with_gpu=(16_000, 60)),
    params:
        job=EXAMPLE.context,
    shell:
        JOB


DRAW_EXAMPLES = jobs_of(outputs.draw_examples)


rule draw_examples:
    """Draw the marked examples."""
    input:
        unpack(DRAW_EXAMPLES.named),
        unpack(DRAW_EXAMPLES.optional(folders=marked_examples())),
    output:
        drawn=in_results(EXAMPLE_FILES),
    log:
        "<results>/logs/draw_examples/draw_examples.log",
    resources:
        **DRAW_EXAMPLES.resources(mem_mb=8_000, runtime=60),
    params:
        job=DRAW_EXAMPLES.context,
    shell:
        JOB


DRAW_EDITED = jobs_of(outputs.draw_edited)


rule draw_edited:
    """Draw what the editors do to the examples."""
    input:
        unpack(DRAW_EDITED.named),
        unpack(DRAW_EDITED.any_of(folders=edited_examples())),
    output:
        drawn=in_results(EDITED_FILES),
    log:
        "<results>/logs/draw_edited/draw_edited.log",
    resources:
        **DRAW_EDITED.resources(mem_mb=8_000, runtime=60),
    params:
        job=DRAW_EDITED.context,
    shell:
        JOB


SCORECARD_JOBS = jobs_of(outputs.scorecard)


rule scorecard:
    """Set each claim of the paper against our figure."""
    input:
        unpack(SCORECARD_JOBS.named),
        unpack(SCORECARD_JOBS.optional(sections=sidecars())),
        after="<results>/provenance.json",
    output:
        drawn=in_results(SCORECARD.outputs()),
    log:
        "<results>/logs/scorecard/scorecard.log",
    resources:
        **SCORECARD_JOBS.resources(mem_mb=8_000, runtime=60),
    params:
        job=SCORECARD_JOBS.context,
    shell:
        JOB


PROJECTION_JOBS = jobs_of(outputs.projection)
ONLY_TIMED = expand(folder("<results>/models/{name}"), name=experiment.other_ways)


rule projection:
    """Project the full run's time and memory from a pilot."""
    input:
        unpack(PROJECTION_JOBS.named),
        unpack(PROJECTION_JOBS.optional(others=sidecars() + ONLY_TIMED)),
        after=in_results([PROVENANCE, *EXAMPLE_FILES]),
    output:
        drawn=in_results(PROJECTION.outputs()),
    log:
        "<results>/logs/projection/projection.log",
    resources:
        **PROJECTION_JOBS.resources(mem_mb=8_000, runtime=60),
    params:
        job=PROJECTION_JOBS.context,
    shell:
        JOB


REPORT_JOBS = jobs_of(outputs.report)
PROJECTED = in_results([PROJECTION.sidecar] if experiment.config.pilot_of else [])
VERDICTS = SCORECARD.outputs() if experiment.concerns_paper else []


rule report:
    """Put everything in one HTML file."""
    input:
        unpack(REPORT_JOBS.named),
        unpack(REPORT_JOBS.optional(sections=PROJECTED + sidecars())),
        unpack(REPORT_JOBS.optional(others=in_results(EDITED_FILES if experiment.editors else []))),
        after=in_results([PROVENANCE, *EXAMPLE_FILES, *VERDICTS]),
    output:
        drawn=report("<results>/report.html", category="Report"),
    log:
        "<results>/logs/report/report.log",
    resources:
        **REPORT_JOBS.resources(mem_mb=8_000, runtime=60),
    params:
        job=REPORT_JOBS.context,
    shell:
        JOB


REFERENCE = jobs_of(outputs.reference)


rule reference:
    """Publish the run, by default to results/reference/."""
    input:
        unpack(REFERENCE.named),
        after="<results>/report.html",
    output:
        drawn=touch("<results>/reference.done"),
    log:
        "<results>/logs/reference/reference.log",
    localrule: True
    params:
        job=REFERENCE.context,
    shell:
        JOB
