"""Base classes for everything that a config file sets."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from latentseal.errors import suggest


class Settings(BaseModel):
    """Immutable settings that refuse an unknown key and suggest the near one."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        protected_namespaces=(),
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in known:
                raise ValueError(f"unknown key '{key}'. {suggest(str(key), known)}")
        return given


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
