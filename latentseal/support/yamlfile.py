"""Read a YAML file into checked settings, with errors that name the file and the key."""

import re
import unicodedata
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML, ScalarNode, YAMLError
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.scanner import Scanner

from latentseal.errors import LatentSealError
from latentseal.support.decoding import decode

Model = TypeVar("Model", bound=BaseModel)

MAX_BYTES, MAX_NESTING, MAX_VALUES = 1_000_000, 64, 100_000
_TOO_DEEP = f"nested more than {MAX_NESTING} levels deep, or refers to itself"
_ODD, _KEY = r"[\u00a0\u2000-\u200b\u202f\u3000]", r"[\w.{}*-]+:"
_ODD_SPACE = re.compile(rf"^ *(?:({_ODD})(?: |{_ODD})*(?:- |{_KEY}(?:\s|$))|{_KEY}({_ODD}))", re.MULTILINE)
"""Text that was pasted from a web page has these, and YAML takes them for a part of the key."""


class _LimitError(Exception):
    pass


class _Scanner(Scanner):
    def fetch_flow_collection_start(self, *args: Any, **kwargs: Any) -> None:
        # The scanner looks ahead over open brackets in quadratic time, before any node is made.
        if self.flow_level > MAX_NESTING:
            raise _LimitError(_TOO_DEEP)
        super().fetch_flow_collection_start(*args, **kwargs)


class _Constructor(SafeConstructor):
    def construct_document(self, node: Any) -> Any:
        """Measure the document with its aliases spelt out, as whatever uses it will see it."""
        level, count = [node], 0
        for _ in range(MAX_NESTING + 1):
            collections = [item for item in level if not isinstance(item, ScalarNode)]
            if (count := count + sum(len(item.value) for item in collections)) > MAX_VALUES:
                raise _LimitError(f"holds more than {MAX_VALUES:,} values with its aliases spelt out")
            entries = (entry for item in collections for entry in item.value)
            level = [part for entry in entries for part in (entry if isinstance(entry, tuple) else [entry])]
        if level:
            raise _LimitError(_TOO_DEEP)
        return super().construct_document(node)


# No setting is a date, so what looks like one is a name or a description.
_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def _one_line(text: object) -> str:
    return " ".join(str(text).split())


def _load(raw: bytes, where: object) -> Any:
    """YAML 1.2 reads `1e-4` as a number and refuses a repeated key."""
    yaml = YAML(typ="safe", pure=True)
    yaml.Scanner, yaml.Constructor = _Scanner, _Constructor
    text = decode(raw, where)
    if odd := _ODD_SPACE.search(text):
        line, name = text.count("\n", 0, odd.start()) + 1, unicodedata.name(odd[1] or odd[2]).lower()
        fault = f"it is indented with a {name}" if odd[1] else f"a {name} follows the key"
        raise LatentSealError(f"{where}, line {line}: {fault}; use plain spaces.")
    try:
        return yaml.load(text)
    except _LimitError as error:
        raise LatentSealError(f"{where}: {error}.") from error
    except RecursionError:
        raise LatentSealError(f"{where}: {_TOO_DEEP}.") from None
    except YAMLError as error:
        if (mark := getattr(error, "problem_mark", None)) is None:
            raise LatentSealError(f"{where}: holds a control character, which YAML forbids.") from error
        problem = _one_line(getattr(error, "problem", None) or "not valid YAML")[:200]
        raise LatentSealError(f"{where}, line {mark.line + 1}: {problem}.") from error
    except Exception as error:  # the constructors raise whatever Python does, as for `!!int x`
        raise LatentSealError(f"{where}: a value cannot be read ({_one_line(error)[:200]}).") from error


def read_yaml(path: Path) -> dict[str, Any]:
    """The file's top-level mapping."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise LatentSealError(f"{path}: {error.strerror}.") from error
    if len(raw) > MAX_BYTES:
        raise LatentSealError(f"{path}: is over {MAX_BYTES // 10**6} MB, the limit for a YAML file.")
    if not isinstance(content := _load(raw, path), dict):
        raise LatentSealError(f"{path}: expected lines of `key: value`.")
    return content


def read_value(text: str, where: str) -> Any:
    """One value, as it would be read after a key in a file."""
    return _load(text.encode(errors="replace"), where)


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
        raise LatentSealError(f"{where}: {_one_line('; '.join(problems))}") from error
