"""Read a YAML file into checked settings, with errors that name the file and the key."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML, YAMLError

from latentseal.errors import LatentSealError

Model = TypeVar("Model", bound=BaseModel)


def read_yaml(path: Path) -> dict[str, Any]:
    """The file's top-level mapping. YAML 1.2 reads `1e-4` as a number and refuses a repeated key."""
    try:
        content = YAML(typ="safe", pure=True).load(path.read_bytes())
    except OSError as error:
        raise LatentSealError(f"{path}: {error.strerror}.") from error
    except YAMLError as error:
        if (mark := getattr(error, "problem_mark", None)) is None:
            raise LatentSealError(f"{path}: not UTF-8 text; save it as UTF-8.") from error
        problem = getattr(error, "problem", "not valid YAML")
        raise LatentSealError(f"{path}, line {mark.line + 1}: {problem}.") from error
    if not isinstance(content, dict):
        raise LatentSealError(f"{path}: expected lines of `key: value`.")
    return content


def check(model: type[Model], content: Any, where: object) -> Model:
    """`content` as a `model`, or an error that names each bad key."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problems = (
            ": ".join(
                filter(None, [".".join(map(str, item["loc"])), item["msg"].removeprefix("Value error, ")])
            )
            for item in error.errors()
        )
        raise LatentSealError(f"{where}: {'; '.join(problems)}") from error
