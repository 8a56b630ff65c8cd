"""`evaluate`: the benchmark in one call, with no Snakemake, card or results folder."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from latentseal import DEFAULT_PSNR, assets
from latentseal.bench.arguments import attacks_from, corpora_from, covers_from, methods_from, metrics_from
from latentseal.bench.config import Config
from latentseal.bench.data.pairs import make_pairs, random_pairs
from latentseal.bench.evaluation.adapters import Record, load_cover
from latentseal.bench.evaluation.attacking import in_trial_order
from latentseal.bench.evaluation.evaluator import COVERS_TRIED, Evaluator
from latentseal.bench.evaluation.protocol import WRONG_KEY, PlannedAttack, Protocol
from latentseal.bench.evaluation.scoring import MetricRunner, image_quality
from latentseal.bench.plan.conditions import described_strength, protocol_of
from latentseal.bench.results.layout import PAYLOAD_NULLS, PAYLOAD_TRIALS, RANDOM, SAMPLES
from latentseal.bench.results.provenance import Provenance, described_metric, seed_of_copy
from latentseal.bench.results.reader import Results
from latentseal.bench.results.selection import CONTROLS
from latentseal.bench.run import Run
from latentseal.bench.studies.in_memory import MemoryContext, check_offered, offered_studies, run_study
from latentseal.cards.references import map_references
from latentseal.cards.registry import Registry
from latentseal.errors import LatentSealError, LatentSealWarning
from latentseal.protocols import Pixels
from latentseal.support.yamlfile import check


def evaluate(
    methods: Any,
    covers: Any,
    texts: Any = None,
    attacks: Any = "paper",
    *,
    metrics: Any = (),
    pairs: int | None = None,
    seed: int = 0,
    seeds: Sequence[int] = (),
    psnr: float = DEFAULT_PSNR,
    budget: str | dict[str, float] | None = None,
    cover_size: int | None = None,
    sbert: str | Path | None = None,
    studies: dict[str, Any] | None = None,
    progress: bool = True,
) -> Run:
    """Mark, attack, read and score, as the workflow does. docs/python.md has examples.

    methods: cards' names or paths; methods or channels as objects; or pairs (codec, channel), whose codec
        may be a method's name. One, a list, or a dict by the names that you want.
    covers: a folder, paths, or images as arrays or from Pillow.
    texts: strings, a file of messages, or a dict of either by corpus. Without any, each channel is judged on
        random payloads, as a bare channel always is.
    attacks: names of suites, attacks and chains, or functions of an image and a random generator.
    metrics: further metrics, as cards' names or as objects.
    pairs: for each corpus. By default, enough to use every text and every cover.
    seeds: those of several trainings. The method NAME is that of `seed`, and NAME.seed1 that of seed 1.
    studies: the settings of false_alarms, attack_cost, runtime and equal_payload. Each of these runs when
        its table is first asked for.

    The other arguments are the config's keys of the same names.
    """
    given = {
        "seed": seed,
        "seeds": seeds,
        "psnr": psnr,
        "budget": budget,
        "cover_size": cover_size,
        "sbert": sbert and str(sbert),
    }
    further = {"studies": studies or {}} | ({} if pairs is None else {"pairs": pairs})
    config = check(Config, given | further, "evaluate")
    registry = Registry()
    planned, own_attacks, about_attacks, adversarial = attacks_from(attacks, registry)
    runners = metrics_from(metrics, registry, config.sbert)
    photos, corpora = covers_from(covers, seed), corpora_from(texts, seed)
    entrants = methods_from(methods, registry, load_cover(photos["path"].iloc[0], cover_size))
    evaluators = [evaluator for evaluator, _ in entrants]
    on_text = [each for each in evaluators if corpora and each.carries_text]
    bare = [each for each in evaluators if each not in on_text]
    if whole := next((each for each in bare if each.has("method")), None):
        raise LatentSealError(f"'{whole.name}' carries only text, so it needs `texts`.")
    names = [each.name for each in evaluators]
    for original, _ in filter(None, (seed_of_copy(name, config.seeds) for name in names)):
        if original not in names:
            raise LatentSealError(f"seeds: give the method '{original}' too, as the training of seed {seed}.")
    check_offered(config.studies, names)

    trials = _Trials(config, planned, own_attacks, runners, progress)
    messages = {
        name: make_pairs(name, lines, photos, pairs or max(len(lines), len(photos)))
        for name, lines in corpora.items()
    }
    # As in the workflow, a bare channel is set beside the channels of the other methods.
    channels = [each for each in evaluators if bare and each.has("channel")]
    count = pairs or len(photos)
    for evaluator in evaluators:
        trials.try_out(evaluator, photos, next(iter(messages.values()), None))
    for evaluator in on_text:
        trials.send_texts(evaluator, list(messages.values()))
    for evaluator in channels:
        trials.send_payloads(evaluator, photos, count)
    contexts = [trials.context(each, photos, corpora, pairs) for each in evaluators]
    if adversarial:
        study = adversarial.model_copy(update={"pairs": pairs or adversarial.pairs})
        trials.files["studies/adversarial.parquet"].append(run_study(study, contexts))

    provenance = Provenance(
        experiment="evaluate",
        seed=seed,
        **described_strength(config),
        config=config.model_dump(mode="json", include=set(given)),
        methods={evaluator.name: described for evaluator, described in entrants},
        bare_channels=[each.name for each in bare],
        channels={each.name: [each.name] for each in channels},
        metrics={each.name: described_metric(each.card) for each in runners},
        **about_attacks,
    )
    rows = {name: pd.concat(frames, ignore_index=True) for name, frames in trials.files.items()}
    originals = [each for each in contexts if not provenance.is_seed_copy(each.evaluator.name)]
    offered = offered_studies(config.studies, originals, [each.name for each in runners])
    run = Run(Results.in_memory(rows, provenance), offered)
    for line in run.warnings:
        warnings.warn(line, LatentSealWarning, stacklevel=2)
    return run


class _Trials:
    """The conditions that all methods share, and the rows so far, by the file that would hold them."""

    def __init__(
        self,
        config: Config,
        attacks: Sequence[PlannedAttack],
        own_attacks: dict[str, Any],
        metrics: Sequence[MetricRunner],
        progress: bool,
    ) -> None:
        located = map_references([protocol_of(config), config.sbert], lambda _, name: assets.locate(name))
        self._protocol, self._sbert = Protocol.model_validate(located[0]), located[1] and Path(located[1])
        self._attacks, self._own_attacks = attacks, own_attacks
        self._metrics, self._progress = metrics, progress
        self.files: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def try_out(self, evaluator: Evaluator, photos: pd.DataFrame, messages: pd.DataFrame | None) -> None:
        """So that a mistake in the last method does not show only after the others have run."""
        if evaluator.payload:
            messages = random_pairs(photos, COVERS_TRIED**2, evaluator.payload, self._protocol.seed)
        assert messages is not None
        try:
            evaluator.try_out(messages, self._protocol)
        except LatentSealError as error:
            raise LatentSealError(f"{evaluator.name}: {error}") from error

    def send_texts(self, evaluator: Evaluator, corpora: Sequence[pd.DataFrame]) -> None:
        seed = self._protocol.seed
        sent = [evaluator.encode(pairs, seed) for pairs in corpora]
        trials = pd.concat(
            [self._transmit(evaluator, each, self._attacks) for each in sent], ignore_index=True
        )
        self.files[SAMPLES].append(evaluator.score(trials, pd.concat(sent), seed, self._sbert, self._metrics))

    def send_payloads(self, evaluator: Evaluator, photos: pd.DataFrame, count: int) -> None:
        assert evaluator.payload
        sent = random_pairs(photos, count, evaluator.payload, self._protocol.seed)
        trials = self._transmit(evaluator, sent, [each for each in self._attacks if each.name != WRONG_KEY])
        rows, nulls = evaluator.score_payloads(trials, self._protocol.seed, self._metrics)
        self.files[PAYLOAD_TRIALS].append(rows)
        self.files[PAYLOAD_NULLS].append(nulls)

    def context(
        self, evaluator: Evaluator, photos: pd.DataFrame, corpora: dict[str, list[str]], pairs: int | None
    ) -> MemoryContext:
        """Return what a study is given. Without texts, or without a codec, a channel is judged alone."""
        corpus, texts = next(iter(corpora.items()), (RANDOM, []))
        pair_count = pairs or max(len(texts), len(photos))
        if not (texts and evaluator.carries_text):
            evaluator, corpus, texts = evaluator.channel_alone(), RANDOM, []
        return MemoryContext.model_construct(
            evaluator=evaluator,
            protocol=self._protocol,
            photos=photos,
            corpus=corpus,
            texts=texts,
            pair_count=pair_count,
            attacks=[each for each in self._attacks if each.suite != CONTROLS],
            own_attacks=self._own_attacks,
        )

    def _transmit(
        self, evaluator: Evaluator, sent: pd.DataFrame, attacks: Sequence[PlannedAttack]
    ) -> pd.DataFrame:
        trials = evaluator.transmit(
            sent, attacks, self._protocol, self._quality, self._own_attacks, self._progress
        )
        return in_trial_order(trials, [each.name for each in attacks])

    def _quality(self, cover: Pixels, marked: Pixels) -> Record:
        scores = image_quality(cover, marked, self._protocol.held_to, self._protocol.assets)
        for metric in self._metrics:
            scores |= metric.of_image(cover, marked) if metric.kind == "image" else {}
        return scores
