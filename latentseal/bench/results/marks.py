"""The marked photos of a run. Each job of `mark` leaves a folder of PNGs with an index."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cv2
import pandas as pd

from latentseal.bench.results.files import read_json, write_parquet
from latentseal.bench.results.layout import CLAIM, PAYLOADS
from latentseal.protocols import Pixels

INDEX = "index.parquet"
_ADDED = ["file", "failure", "psnr", "file_sha256"]


def keep_image(image: Pixels, pair: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Returns its columns of the index."""
    folder.mkdir(parents=True, exist_ok=True)
    # OpenCV writes a PNG of the same size in under half of Pillow's time.
    content = cv2.imencode(".png", cv2.cvtColor(image, cv2.COLOR_RGB2BGR))[1].tobytes()
    (file := folder / f"{pair['sample'].replace('/', '-')}.png").write_bytes(content)
    return {"file": file.name, "file_sha256": hashlib.sha256(content).hexdigest()}


def write_index(pairs: pd.DataFrame, rows: list[dict[str, Any]], folder: Path) -> None:
    """`rows` has for each pair its `failure`, or else what `keep_image` gave and a `psnr`."""
    added = pd.DataFrame([[row.get(name) for name in _ADDED] for row in rows], pairs.index, _ADDED)
    write_parquet(
        pairs.drop(columns=_ADDED, errors="ignore").join(added.astype({"psnr": float})), folder / INDEX
    )


def read_marks(folder: Path) -> pd.DataFrame:
    """The pairs, each with its `failure` or else the `file` of its marked photo."""
    rows = pd.read_parquet(folder / INDEX)
    files = [str(folder / name) if isinstance(name, str) else None for name in rows["file"]]
    return rows.assign(file=pd.Series(files, rows.index, object))


def marked_photos(results: Path, method: str) -> pd.DataFrame:
    """The method's pairs in every corpus; for a bare channel, those of its random payloads.

    Empty for a folder of the first release, which kept no marked photo.
    """
    if not (results / CLAIM).is_file():
        return pd.DataFrame()
    # The folder may still hold the marks of corpora or shards that its config no longer has.
    names = [name for name in read_json(results / CLAIM)["marks"] if name.startswith(f"{method}/")]
    with_text = [name for name in names if name.split("/")[1] != PAYLOADS]
    folders = [results / "trials/marked" / name for name in with_text or names]
    frames = [rows for folder in folders if (folder / INDEX).is_file() and len(rows := read_marks(folder))]
    return pd.concat(frames).sort_values("sample").reset_index(drop=True) if frames else pd.DataFrame()
