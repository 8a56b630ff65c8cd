"""Read and write a run's JSON and Parquet files. A file is written whole, or not at all."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from latentseal.errors import LatentSealError
from latentseal.support.files import atomic_path, write_text

if TYPE_CHECKING:  # Every job reads some JSON, and not every job needs pandas.
    import pandas as pd


def write_json(content: Any, path: Path) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    if not path.is_file():
        raise LatentSealError(f"{path} is missing; run the workflow first.")
    return json.loads(path.read_bytes())


def write_parquet(frame: "pd.DataFrame", path: Path) -> None:
    with atomic_path(path) as scratch:
        frame.to_parquet(scratch, index=False)


def read_parquets(paths: Sequence[Path | None]) -> "pd.DataFrame":
    """The files' rows together. A failed job's None, and a shard without rows, are passed over."""
    import pandas as pd

    frames = [frame for frame in map(pd.read_parquet, filter(None, paths)) if len(frame)]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def read_messages(corpus: Path, split: str = "test") -> list[str]:
    import pandas as pd

    return pd.read_parquet(corpus / f"{split}.parquet", columns=["text"])["text"].tolist()


def has_content(path: Path) -> bool:
    """In the folders of earlier releases, a job that failed may have left an empty file."""
    return path.is_file() and path.stat().st_size > 0


def message_code(message: str) -> str:
    """The same in every run, so that runs can be paired without their text."""
    return hashlib.sha256(message.encode("utf-8", "surrogatepass")).hexdigest()[:16]


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()[:16]
