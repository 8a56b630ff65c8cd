"""Write captions as the public data sets and the training tools lay them out."""

import csv
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

FORMS = (
    "Flickr8k.token.txt", "results.token", "spaces.txt", "captions.txt", "unquoted.txt", "unheaded.txt",
    "unheaded.csv", "reversed.txt", "karpathy.json", "lists.json", "lists.jsonl", "lists.parquet",
    "mapping.json", "photos",
)  # fmt: skip


def write_captions(form: str, captions: dict[str, list[str]]) -> Path:
    """In the current folder. The form `photos` is a folder, whose photos are left alone if they exist."""
    path = Path(form)
    rows = [(name, text) for name, texts in captions.items() for text in texts]
    numbered = [(f"{name}#{n}", text) for name, texts in captions.items() for n, text in enumerate(texts)]
    records = [{"image": name, "caption": texts} for name, texts in captions.items()]
    images = [
        {
            "sentids": [*range(len(texts))],
            "sentences": [{"tokens": text.split(), "raw": text, "sentid": 0} for text in texts],
            "split": "train",
            "filename": name,
        }
        for name, texts in captions.items()
    ]
    lines = {
        "Flickr8k.token.txt": map("\t".join, numbered),
        "results.token": map("\t".join, numbered),
        "spaces.txt": map("  ".join, numbered),
        "unquoted.txt": ["image,caption", *map(", ".join, rows)],
        "unheaded.txt": map("|".join, rows),
        "karpathy.json": [json.dumps({"images": images, "dataset": "flickr8k"})],
        "lists.json": [json.dumps(records)],
        "lists.jsonl": map(json.dumps, records),
        "mapping.json": [json.dumps(captions)],
    }
    tables = {
        "captions.txt": ([("image", "caption"), *rows], ","),
        "unheaded.csv": (rows, ","),
        "reversed.txt": ([row[::-1] for row in rows], "\t"),
    }
    if form in lines:
        path.write_text("\n".join(lines[form]) + "\n", "utf-8")
    elif form in tables:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=tables[form][1]).writerows(tables[form][0])
    elif form == "lists.parquet":
        pq.write_table(pa.Table.from_pylist(records), path)
    else:
        path.mkdir(exist_ok=True)
        for name, texts in captions.items():
            (path / name).touch()
            (path / name).with_suffix(".txt").write_text("\n".join(texts) + "\n", "utf-8")
    return path
