"""The JSON files that jobs hand to each other. Light to import, since every job reads some."""

import json
from pathlib import Path
from typing import Any

from latentseal.errors import LatentSealError
from latentseal.support.files import write_text


def write_json(content: Any, path: Path) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    if not path.is_file():
        raise LatentSealError(f"{path} is missing; run the workflow first.")
    return json.loads(path.read_bytes())
