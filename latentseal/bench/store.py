"""Write a job's tables and records whole, or not at all."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from latentseal.files import atomic_path


def write_parquet(frame: pd.DataFrame, path: Path) -> None:
    with atomic_path(path) as scratch:
        frame.to_parquet(scratch, index=False)


def write_json(content: Any, path: Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def read_parquets(paths: Sequence[Path]) -> pd.DataFrame:
    """The files' rows together. Files without rows, such as a shard that drew no cover, are passed over."""
    frames = [frame for frame in map(pd.read_parquet, paths) if len(frame)]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def gather(parts: list[Path], out: Path) -> None:
    write_parquet(read_parquets(parts), out)
