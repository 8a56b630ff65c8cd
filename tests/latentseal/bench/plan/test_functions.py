import inspect
import pkgutil
import subprocess
import sys

from latentseal.bench.plan import Plan
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.layout import STAGES


def test_every_job_names_a_function_that_takes_its_arguments():
    stages = Plan(Experiment.load({"experiment": "pilot", "metrics": ["lpips"]})).stages
    assert stages.keys() == STAGES.keys()
    for job in (job for jobs in stages.values() for job in jobs.values()):
        inspect.signature(pkgutil.resolve_name(job.content["function"])).bind(**job.arguments)


def test_the_plan_loads_no_library_that_only_a_job_needs():
    code = "import sys, latentseal.bench.runner.runtime; assert not {'pandas', 'torch'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True)
