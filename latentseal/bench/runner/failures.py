"""Work out what a run must go on without: the jobs that failed, and those that need their outputs."""

from collections.abc import Mapping, Sequence

from latentseal.assets.availability import missing, missing_error
from latentseal.bench.plan.conditions import essential_assets, side_measures
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.job import Job
from latentseal.bench.results.layout import Layout, asset_name, job_name
from latentseal.bench.results.records import FailedJob
from latentseal.bench.runner.context import JobContext, JobKey
from latentseal.bench.runner.events import KILLED
from latentseal.errors import LatentSealError, one_line

_PREPARED = {"fetch": "asset", "train": "model"}


def refusals(experiment: Experiment, jobs: Mapping[JobKey, Job]) -> dict[JobKey, str]:
    """Say why jobs that the run can do without cannot start. Raises if a method cannot."""
    if any(rule == "try_method" for rule, _ in jobs):
        for card in experiment.entrants.values():
            card.require_modules()
    to_fetch = [asset_name(name) for rule, name in jobs if rule == "fetch"]
    problems = missing(to_fetch, paths=experiment.config.assets, data=experiment.config.data)
    if problems.keys() & essential_assets(experiment):
        raise missing_error(problems.values())
    found = {("fetch", job_name(name)): f"Cannot get {problem}" for name, problem in problems.items()}
    for name, attack in experiment.attack_cards.items():
        try:
            attack.require_modules()
        except LatentSealError as error:
            found |= {key: one_line(error, most=600) for key, job in jobs.items() if name in job.attack_cards}
    return found


def cause_of(job: JobContext) -> str:
    """Empty unless the job was started in this run, and has not succeeded."""
    if not (attempt := job.read_attempt()):
        return ""
    blame = f"The {_PREPARED[job.rule]} {job.name} failed. " if job.rule in _PREPARED else ""
    return blame + (attempt["cause"] or KILLED)


def failures_among(pending: Sequence[JobContext], refused: Mapping[JobKey, str]) -> dict[JobKey, FailedJob]:
    """Each of the `pending` jobs comes after those that make its inputs."""
    failures: dict[JobKey, FailedJob] = {}
    by_output: dict[str, FailedJob] = {}
    for job in pending:
        layout = Layout(job.results)
        outputs = [*map(layout.within, job.output_files())]
        if lacking := _lacking(job, by_output):
            first = max(lacking, key=lambda failure: bool(failure.what))
            failure = FailedJob(*job.key, first.what or job.job.what, first.cause, first.log, outputs)
        elif cause := refused.get(job.key) or cause_of(job):
            failure = FailedJob(*job.key, job.job.what, cause, layout.within(job.log), outputs)
        else:
            continue
        failures[job.key] = failure
        by_output |= dict.fromkeys(job.output_files(), failure)
    return failures


def _lacking(job: JobContext, failed: Mapping[str, FailedJob]) -> list[FailedJob]:
    """Return the failures that leave the job without an input which it needs."""
    optional = set(job.input_files([*job.optional, *job.any_of]))
    optional |= {Layout(job.results).referenced("asset", name) for name in job.job.optional_assets}
    if (some := job.input_files(job.any_of)) and all(file in failed for file in some):
        optional -= set(some)
    return [failed[file] for file in job.input_files() if file in failed and file not in optional]


def sentence_on(failure: FailedJob) -> str:
    lack = f"The results lack {failure.what}. " if failure.what else ""
    return f"{lack}{failure.cause.rstrip('.')}."


def failures_that_count(experiment: Experiment, failures: Sequence[FailedJob]) -> list[FailedJob]:
    """All but a missing optional asset and the jobs that lacked it, which name its log as their cause."""
    optional = {*experiment.config.optional_assets, *side_measures(experiment)}
    excused = {each.log for each in failures if each.stage == "fetch" and asset_name(each.name) in optional}
    return [failure for failure in failures if failure.log not in excused]
