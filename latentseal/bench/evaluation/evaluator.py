"""The one driver of trials: encode, mark, attack, extract, decode and score.

Each job of the workflow runs one of these steps. Studies, external attacks and `evaluate` run them all.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
from tqdm import tqdm

from latentseal.bench.evaluation.adapters import (
    Adapter,
    BitCodec,
    ChannelAdapter,
    MethodAdapter,
    Record,
    load_cover,
)
from latentseal.bench.evaluation.attacking import Transmitter, planned_distortion
from latentseal.bench.evaluation.coding import decode_trials, encode_pairs
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.marking import Marked, failure_of, mark_pairs
from latentseal.bench.evaluation.protocol import MethodSpec, PlannedAttack, Protocol, benchmark_key
from latentseal.bench.evaluation.scoring import (
    MetricRunner,
    as_payload_trials,
    as_samples,
    image_quality,
    null_trials,
    score_texts,
    with_columns,
    with_sent_payloads,
)
from latentseal.bench.results.layout import METRIC_FAILURE
from latentseal.cards.building import build_part
from latentseal.cards.contract.interface import probe_channel, probe_method, require_sendable
from latentseal.cards.contract.outcomes import Breach
from latentseal.cards.schema import MethodCard, Part
from latentseal.errors import LatentSealError
from latentseal.protocols import Codec, Pixels
from latentseal.support.machine_faults import is_machine_fault

Quality = Callable[[Pixels, Pixels], Record]
"""The scores of a marked image against its cover."""

_SENT = ["payload", "bits"]
COVERS_TRIED = 6
_PROBED_SIDE = 640
_UNATTACKED = PlannedAttack(name="identity")


class Evaluator:
    """One method's trials. A part is built when a step first needs it, unless `built` has it by its role."""

    def __init__(
        self,
        card: MethodCard | MethodSpec,
        decodes_later: bool = False,
        built: Mapping[str, Any] | None = None,
    ) -> None:
        """With `decodes_later`, `score` hands the trials on undecoded, for `score_later` in another job."""
        if isinstance(card, MethodCard):
            card.require_modules()
        self.name, self.payload, self._card = card.name, card.payload, card
        self._decodes_later, self._built = decodes_later, dict(built or {})

    def has(self, role: str) -> bool:
        """Whether it has a `codec`, a `channel` or a whole `method`."""
        return role in self._built or getattr(self._card, role) is not None

    @property
    def carries_text(self) -> bool:
        return self.has("codec") or self.has("method")

    def _part(self, role: str, **more: Any) -> Any:
        return self._built[role] if role in self._built else build_part(getattr(self._card, role), **more)

    @cached_property
    def codec(self) -> Codec | None:
        """None for a whole method."""
        if self.has("codec"):
            return self._part("codec", payload=self.payload)
        return BitCodec(self.payload) if self.payload and self.has("channel") else None

    @cached_property
    def adapter(self) -> Adapter:
        if self.has("channel"):
            return ChannelAdapter(self._part("channel"), self.payload.size if self.payload else None)
        return MethodAdapter(self._part("method"))

    def channel_alone(self, codec: Part | None = None) -> "Evaluator":
        """Return an evaluator of the same channel, bare or with another `codec`."""
        spec = MethodSpec(name=self.name, payload=self.payload, codec=codec)
        return Evaluator(spec, built={"channel": cast(ChannelAdapter, self.adapter).channel})

    def try_out(self, pairs: pd.DataFrame, protocol: Protocol) -> str:
        """The first of a few covers that it can mark and read.

        Raises if there is none, or if the method breaks the short form of the contract on that cover.
        """
        rows, causes = pairs.drop_duplicates("cover"), {}
        spread = np.unique(np.linspace(0, len(rows) - 1, COVERS_TRIED).astype(int))
        for pair in rows.iloc[spread].to_dict("records"):
            (trial,) = self.read(self.mark([pair], protocol), [_UNATTACKED], protocol.seed).to_dict("records")
            if not (failure := failure_of(trial)):
                self._probe(pair, protocol)
                return pair["cover"]
            causes[pair["cover"]] = failure.cause
        cover, cause = next(iter(causes.items()))
        raise LatentSealError(f"It failed on all {len(causes)} photos that were tried. On {cover}, {cause}")

    def _probe(self, pair: Record, protocol: Protocol) -> None:
        adapter, psnr = self.adapter, protocol.psnr
        cover = load_cover(pair["path"], protocol.cover_size, pair.get("sha256"))
        # A corner is quicker than a large photo, which is needed only if the method refuses the corner.
        for image in (cover[:_PROBED_SIDE, :_PROBED_SIDE], cover):
            try:
                if isinstance(adapter, ChannelAdapter):
                    probe_channel(adapter.channel, image, pair["payload"], psnr)
                else:
                    probe_method(adapter.method, image, pair["message"], benchmark_key(protocol.seed), psnr)
                return
            except Breach as breach:
                raise LatentSealError(f"It breaks the contract: {breach}.") from breach
            except Exception as error:
                # Raising on some images is a weakness, which the trials count against it.
                if is_machine_fault(error):
                    raise

    def encode(self, pairs: pd.DataFrame, seed: int) -> pd.DataFrame:
        if not (len(pairs) and self.codec):
            return pairs
        sent = encode_pairs(self.codec, pairs, seed)
        payloads = sent.loc[sent["failure"].isna(), "payload"].tolist()
        if self.payload and payloads:
            try:
                require_sendable(np.stack(payloads), self.payload)
            except Breach as breach:
                raise LatentSealError(f"{self.name or 'It'} breaks the contract: {breach}.") from breach
        return sent

    def mark(self, pairs: Sequence[Record], protocol: Protocol) -> Iterator[Marked]:
        return mark_pairs(self.adapter, pairs, protocol) if pairs else iter(())

    def read(
        self,
        marks: Iterable[Marked],
        attacks: Sequence[str | PlannedAttack],
        seed: int,
        unmarked: Mapping[str, Record] | None = None,
        built: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """A row for each mark and attack, as `Transmitter` makes it. A name stands for a distortion."""
        planned = [planned_distortion(each) if isinstance(each, str) else each for each in attacks]
        return pd.DataFrame(Transmitter(self.adapter, planned, seed, unmarked, built).trials(marks))

    def transmit(
        self,
        sent: pd.DataFrame,
        attacks: Sequence[str | PlannedAttack],
        protocol: Protocol,
        look: Quality | None = None,
        built: Mapping[str, Any] | None = None,
        progress: bool = True,
        threads: int = 1,
    ) -> pd.DataFrame:
        """`mark` and `read`, keeping no photo. A trial has its mark's PSNR and SSIM, or `look`'s scores.

        With several `threads`, so many marks are scored at once, while the channel goes on.
        """
        quality = look or image_quality
        scores: dict[str, Record] = {}
        pending: deque[Future[None]] = deque()

        def score(sample: str, cover: Pixels, image: Pixels) -> None:
            scores[sample] = quality(cover, image)

        def marks(pool: ThreadPoolExecutor) -> Iterator[Marked]:
            made = self.mark(sent.to_dict("records"), protocol)
            for each in tqdm(made, self.name, len(sent), unit="pair", disable=not progress):
                pair, cover, image = each
                if isinstance(cover, Failure) or isinstance(image, Failure):
                    pass
                elif threads == 1 or not scores:  # The first mark loads the metrics.
                    score(pair["sample"], cover, image)
                else:
                    pending.append(pool.submit(score, pair["sample"], cover, image))
                while len(pending) > threads:  # Each holds its photos in memory.
                    pending.popleft().result()
                yield each
            while pending:
                pending.popleft().result()

        with ThreadPoolExecutor(threads) as pool:
            trials = self.read(marks(pool), attacks, protocol.seed, built=built)
        return trials.join(pd.DataFrame(scores.values(), [*scores]), on="sample") if scores else trials

    def decode(
        self, trials: pd.DataFrame, sent: pd.DataFrame, seed: int, known: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """With text in place of the soft values. `known` holds the readings of some trials."""
        if "soft" not in trials:  # A whole method has read text already.
            return trials
        unread = trials["failure"].isna().sum() - (0 if known is None else len(known))
        return decode_trials(self.codec if unread else None, trials, sent, seed, known)

    def score(
        self,
        trials: pd.DataFrame,
        sent: pd.DataFrame,
        seed: int,
        sbert: Path | None = None,
        metrics: Sequence[MetricRunner] = (),
    ) -> pd.DataFrame:
        """Rows of samples.parquet, with any further columns of the trials, and of these text metrics."""
        if self._decodes_later:
            return trials.join(sent.set_index("sample")[_SENT], on="sample")
        decoded = self.decode(trials, sent, seed)
        samples = as_samples(self.name, score_texts(decoded, sbert))
        samples = samples.join(decoded[decoded.columns.difference(samples.columns)])
        return with_columns(samples, (each.of_texts(samples) for each in metrics if each.kind == "text"))

    def score_later(self, trials: pd.DataFrame, seed: int) -> pd.DataFrame:
        return self.score(trials.drop(columns=_SENT), trials.drop_duplicates("sample"), seed)

    def score_payloads(
        self, trials: pd.DataFrame, seed: int, metrics: Sequence[MetricRunner] = ()
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Of trials on random payloads: the rows of payloads.parquet, and those of payload_nulls.parquet."""
        assert self.payload
        trials = with_sent_payloads(trials, self.payload, seed)
        added = [each.of_payloads(trials) for each in metrics if each.kind == "bits"]
        added += [
            trials.filter([each.name, each.name + METRIC_FAILURE]) for each in metrics if each.kind == "image"
        ]
        rows = with_columns(as_payload_trials(self.name, trials, self.payload), added)
        return rows, null_trials(self.name, trials, self.payload, seed)
