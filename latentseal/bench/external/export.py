"""The folder that `export` writes: `images/` to send, a manifest, and what `score` needs in `private/`."""

import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from PIL import Image
from tqdm import tqdm

from latentseal.bench.evaluation.adapters import Record
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.marking import Marked, failure_of
from latentseal.bench.evaluation.protocol import MethodSpec
from latentseal.bench.external.replay import Replay, methods_with_trials, recorded_trials, require_known
from latentseal.bench.results.csv_files import csv_text
from latentseal.bench.results.files import read_json, write_json, write_parquet
from latentseal.bench.results.layout import JPEG_SCORES
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import Results
from latentseal.cards.schema import MethodCard
from latentseal.errors import LatentSealError
from latentseal.images import read_pixels
from latentseal.metrics.catalog import IMAGE_METRICS
from latentseal.protocols import Pixels
from latentseal.support.files import write_text

FORMAT = 1

_OF_PAIR = ["corpus", "cover", "sample", "fold", "message", "payload", "bits"]
_OF_TRIAL = ["on_text", "exact", *IMAGE_METRICS]


def require_empty(out: Path) -> None:
    if out.is_file() or (out.is_dir() and any(out.glob("[!.]*"))):
        raise LatentSealError(f"{out} is there already. Name a new or empty folder with --out.")


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A scratch folder whose files move to `out` only if the block succeeds."""
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".partial-", dir=out) as scratch:
        yield Path(scratch)
        for path in [*Path(scratch).iterdir()]:
            path.rename(out / path.name)


class Bundle:
    def __init__(self, folder: Path) -> None:
        self.folder, self.images, self.private = folder, folder / "images", folder / "private"
        self.manifest_file = folder / "manifest.csv"
        self.pairs_file, self.run_file = self.private / "pairs.parquet", self.private / "run.json"

    @cached_property
    def run(self) -> dict[str, Any]:
        """`provenance`, the `cards` by method and corpus, the `metrics`, and the `sbert` model's folder."""
        if not self.run_file.is_file():
            raise LatentSealError(f"{self.folder} is no folder that `latentseal export` wrote.")
        if (run := read_json(self.run_file))["format"] != FORMAT:
            raise LatentSealError(f"{self.folder} was written by a later version of LatentSeal.")
        return run

    @cached_property
    def provenance(self) -> Provenance:
        return Provenance(self.run["provenance"])

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A row for each method and sample, with the `name` of its image and that of its cover, `control`."""
        return pd.read_parquet(self.pairs_file)

    @cached_property
    def manifest(self) -> pd.DataFrame:
        """A row for each image. A control has no method and no sample."""
        marks = self.pairs[["name", "method", "sample", "cover", "control"]]
        covers = marks.assign(name=marks["control"], method="", sample="").drop_duplicates()
        return pd.concat([marks, covers]).dropna(subset="name").sort_values("name", ignore_index=True)

    def card(self, method: str, corpus: str) -> MethodCard:
        return MethodCard.model_validate(self.run["cards"][method][corpus])

    def original(self, name: str) -> Path:
        return self.private / name

    def stills(self, pair: Record) -> tuple[Pixels | Failure, Pixels | Failure]:
        """The pair's cover and its marked copy, as they were exported."""
        failure = failure_of(pair)
        cover, marked = (
            read_pixels(self.original(name))
            if isinstance(name, str)
            else failure or Failure("cover: not kept")
            for name in (pair["control"], pair["name"])
        )
        return cover, marked


def _chosen(
    results: Results, methods: Sequence[str], corpora: Sequence[str], pairs: int | None
) -> pd.DataFrame:
    """The unattacked trials. A method that carries text is exported with its text alone."""
    frames = []
    for method in dict.fromkeys(methods or methods_with_trials(results)):
        trials = recorded_trials(results, method)
        trials = trials[(trials["attack"] == "identity") & (trials["on_text"] == trials["on_text"].any())]
        frames.append(trials.assign(method=method))
    chosen = pd.concat(frames, ignore_index=True)
    for corpus in corpora:
        require_known(corpus, set(chosen["corpus"]), "corpus")
    chosen = chosen[chosen["corpus"].isin(corpora or chosen["corpus"])]
    return chosen.groupby(["method", "corpus"]).head(pairs or len(chosen))


class _Writer:
    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        self._controls: dict[str, str] = {}
        bundle.private.mkdir()

    def _keep(self, image: Pixels) -> str:
        # Not from the run's seed, which is public.
        name = f"{secrets.token_hex(8)}.png"
        Image.fromarray(image).save(self._bundle.original(name), compress_level=1)
        return name

    def add(self, each: Marked) -> Record:
        pair, cover, image = each
        row = {column: pair[column] for column in _OF_PAIR if column in pair}
        if not isinstance(cover, Failure) and pair["cover"] not in self._controls:
            self._controls[pair["cover"]] = self._keep(cover)
        if isinstance(image, Failure):
            return row | {"failure": image.cause}
        if isinstance(cover, Failure):
            raise LatentSealError(f"The cover of {pair['sample']} is needed as a control. {cover.cause}")
        return row | {"name": self._keep(image)}

    def finish(self, rows: pd.DataFrame) -> None:
        rows = rows.reindex(columns=[*dict.fromkeys([*rows, "name", "bits", "failure"])])
        write_parquet(rows.assign(control=rows["cover"].map(self._controls)), self._bundle.pairs_file)
        write_text(self._bundle.manifest_file, csv_text(self._bundle.manifest))
        self._bundle.images.mkdir()
        # In the order of their names, so that the files' times tell nothing either.
        for name in self._bundle.manifest["name"]:
            shutil.copyfile(self._bundle.original(name), self._bundle.images / name)


def export(
    results: Path,
    out: Path,
    methods: Sequence[str] = (),
    corpora: Sequence[str] = (),
    pairs: int | None = None,
) -> Bundle:
    """`pairs` is the most for each method and corpus."""
    require_empty(out)
    recorded = Results(results)
    chosen, run = _chosen(recorded, methods, corpora, pairs), Replay(results)
    of_images = [name for name, card in recorded.provenance.metrics.items() if card.metric.kind == "image"]
    cards: dict[str, dict[str, Any]] = {}
    rows = []
    with staged(out) as folder, tqdm(total=len(chosen), desc="export", unit="pair", disable=None) as bar:
        writer = _Writer(bundle := Bundle(folder))
        for (method, corpus), trials in chosen.groupby(["method", "corpus"], sort=False):
            card = run.card(str(method), str(corpus))
            cards.setdefault(card.name, {})[str(corpus)] = card.model_dump(mode="json", by_alias=True)
            known = (
                trials.set_index("sample")
                .reindex(columns=[*dict.fromkeys([*_OF_TRIAL, *of_images])])
                .to_dict("index")
            )
            for each in run.marks(Evaluator(MethodSpec.of(card)), run.pairs(card.name, trials)):
                rows.append({"method": method} | writer.add(each) | known[each.pair["sample"]])
                bar.update()
        writer.finish(pd.DataFrame(rows))
        described = {"provenance": recorded.provenance, "cards": cards, "sbert": run.sbert}
        write_json({"format": FORMAT, **described, "metrics": run.metrics()}, bundle.run_file)
        if (results / JPEG_SCORES).is_file():
            shutil.copyfile(results / JPEG_SCORES, bundle.private / JPEG_SCORES)
    return Bundle(out)
