import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from latentseal.support.yamlfile import read_yaml

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_takes_its_packages_from_pyproject():
    python, _, pip = read_yaml(ROOT / "environment.yml")["dependencies"]
    assert python == f"python{PROJECT['requires-python']}"
    constraint, project = pip["pip"]
    assert (ROOT / constraint.removeprefix("--constraint=")).is_file()
    assert (
        set(project.removeprefix("--editable=.[").removesuffix("]").split(","))
        <= PROJECT["optional-dependencies"].keys()
    )


def test_the_lock_pins_every_requirement_within_its_range():
    lines = [line.split("==") for line in (ROOT / "requirements.lock").read_text().splitlines()[1:]]
    locked = {canonicalize_name(name): version for name, version in lines}
    for line in [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dev"]]:
        requirement = Requirement(line)
        if requirement.name not in ("pip", PROJECT["name"]):
            assert locked[canonicalize_name(requirement.name)] in requirement.specifier
