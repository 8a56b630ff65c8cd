"""Base classes for everything that a config file sets."""

import dataclasses
import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ModelWrapValidatorHandler, model_validator

from latentseal.errors import suggest

_PROSE = ("description", "install")


def _with_home(value: Any) -> Any:
    """`~` spelt out. It goes by the value, as the arguments on a card have no declared types."""
    if type(value) is dict:
        return {key: item if key in _PROSE else _with_home(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_with_home, value))
    if isinstance(value, str | Path) and (text := str(value)).startswith("~") and text.isprintable():
        # Unlike Path's, this leaves alone what names no user, such as "~5 dB".
        return type(value)(os.path.expanduser(text))  # noqa: PTH111
    return value


def _boolean_as_number(given: Any, taken: Any, where: str) -> str | None:
    """The key, if any, at which pydantic has taken `true` for 1 or `false` for 0."""
    if isinstance(given, bool):
        return where if type(taken) in (int, float) else None
    if dataclasses.is_dataclass(taken):
        taken = {field.name: getattr(taken, field.name) for field in dataclasses.fields(taken)}
    elif hasattr(taken, "_asdict") and isinstance(given, dict):
        taken = taken._asdict()
    if isinstance(given, dict) and isinstance(taken, dict):
        inner = [(item, taken.get(key), f"{where}.{key}") for key, item in given.items()]
    elif isinstance(given, list | tuple) and isinstance(taken, list | tuple):
        inner = [(item, result, where) for item, result in zip(given, taken, strict=False)]
    else:
        return None
    return next(filter(None, (_boolean_as_number(*item) for item in inner)), None)


class Settings(BaseModel):
    """Immutable settings that refuse an unknown key and suggest the near one. `~` in a path is expanded."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        # Only the schema shows them, and finding them takes longer than many a job does.
        use_attribute_docstrings="LATENTSEAL_JOB" not in os.environ,
        protected_namespaces=(),
        defer_build=True,  # A job uses few of the classes that it imports.
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise ValueError(f"unknown key '{key}'. {suggest(str(key), known)}")
        if isinstance(given, dict) and given.get("description", "") is None:  # a key with nothing after it
            given = given | {"description": ""}
        return _with_home(given)

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_booleans_as_numbers(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        settings = validate(given)
        taken = {field.alias or name: getattr(settings, name) for name, field in cls.model_fields.items()}
        if key := _boolean_as_number(given, taken, ""):
            raise ValueError(f"{key[1:]}: expected a number, not true or false")
        return settings


class Recipe(Settings, ABC):
    """How to make one model folder.

    The workflow checks a recipe before any job starts, so its module must import without torch;
    `build` imports what it needs. References in its fields (`asset:`, `model:`, `corpus:`, `covers:`)
    have become paths by the time that `build` runs.
    """

    seed: int = 0

    @abstractmethod
    def build(self, out: Path, scratch: Path) -> None:
        """Write the model into the folder `out`. `scratch` survives a killed job: keep checkpoints there."""
