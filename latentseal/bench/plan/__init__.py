"""Every job of an experiment, by stage and name. The rules in workflow/rules/ take their jobs from here."""

from collections.abc import Iterable
from functools import cached_property, partial

from latentseal.bench.paper.items import ITEMS
from latentseal.bench.plan import outputs, preparation, studies, trials
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.plan.jobs import Job, JobKey, Jobs, side_measures
from latentseal.bench.results.layout import MAIN, REFERENCE_STAGES, STAGES, Layout
from latentseal.errors import LatentSealError, suggest


class Plan:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.layout = Layout(experiment.results)
        self.stages: dict[str, dict[str, Job]] = {}
        parts = (
            preparation.jobs,
            trials.text_jobs,
            outputs.main_jobs,
            trials.payload_jobs,
            studies.jobs,
            outputs.jobs,
        )
        for jobs_of in parts:
            for stage, name, job in jobs_of(experiment, self.layout):
                self.stages.setdefault(stage, {})[name] = job

    def job(self, key: JobKey) -> Job:
        return self.stages[key[0]][key[1]]

    def outputs(self, key: JobKey) -> list[str]:
        return [*map(self.layout.file, self.job(key).files)] or [self.layout.output(*key)]

    def inputs(self, key: JobKey) -> list[str]:
        return [*dict.fromkeys(self.job(key).all_inputs(self.layout))]

    @cached_property
    def producers(self) -> dict[str, JobKey]:
        """The job that writes each file."""
        keys = [(stage, name) for stage, jobs in self.stages.items() for name in jobs]
        return {path: key for key in keys for path in self.outputs(key)}

    def needed_for(self, files: Iterable[str]) -> list[JobKey]:
        """The jobs that write these files, and all those before them."""
        found = dict.fromkeys(self.producers[file] for file in files)
        pending = [*found]
        for key in pending:
            new = dict.fromkeys(
                each for path in self.inputs(key) if (each := self.producers[path]) not in found
            )
            found |= new
            pending += new
        return pending

    @cached_property
    def targets(self) -> dict[str, list[str]]:
        """The files of each target that is named after no stage."""
        experiment = self.experiment
        named = outputs.named_targets(experiment) | (
            {"main": outputs.MAIN_FILES} if experiment.main_methods else {}
        )
        named["all"] = ["report.html", *(named["main"] if experiment.puts_main_first else ())]
        # Where `all` builds main/ on its way, that is the short way to its items. It has no bare channel.
        is_short = experiment.puts_main_first and len(experiment.methods) == len(experiment.entrants)
        for item in (item for item in ITEMS.values() if item.file in named):
            in_main = [f"{MAIN}/{file}" for file in named[item.file]]
            named[item.name] = in_main if is_short and in_main[0] in named["main"] else named[item.file]
        targets = {name: [*map(self.layout.file, files)] for name, files in named.items()}
        targets["all"] += [self.layout.output("export_method", method) for method in experiment.entrants]
        return targets

    def files_of(self, target: str) -> list[str]:
        """Of a target's name, or of the path of a job's output."""
        if target in self.producers:
            return [target]
        if target == "main" and target not in self.targets:
            raise LatentSealError("The target `main` compares methods on text, and this experiment has none.")
        if target in ITEMS and target not in self.targets:
            raise LatentSealError(ITEMS[target].why_not)
        if target not in self.targets:
            raise LatentSealError(
                f"{self.experiment.name} has no target '{target}'. {suggest(target, self.targets)}"
            )
        return self.targets[target]

    def side_assets(self) -> set[str]:
        """The assets that the rest can be reported without: those of attack cards, studies and metrics."""
        side: list[Job] = []
        main: list[Job] = []
        for stage, jobs in self.stages.items():
            for job in jobs.values() if stage not in {*REFERENCE_STAGES.values(), "pair"} else ():
                (side if job.attack_cards or STAGES[stage].is_optional else main).append(job)
        behind = partial(outputs.named_behind, "asset", experiment=self.experiment, layout=self.layout)
        spare = {*self.experiment.config.optional_assets, *side_measures(self.experiment)}
        return behind(side) - behind(main) | spare


def jobs_of_all(plan: Plan, target: str = "all") -> Jobs:
    """Yield the jobs that the target needs. The plan also has assets, models and studies that it does not."""
    needed = set(plan.needed_for(plan.files_of(target)))
    for stage, jobs in plan.stages.items():
        yield from ((stage, name, job) for name, job in jobs.items() if (stage, name) in needed)
