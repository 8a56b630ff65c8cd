"""Mark the victims' photos, let each attacker at them, and read what is left with the victim's key."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from attacks import Attack, adversarial
from attacks.adversarial.averaging import AddPattern, Average
from attacks.adversarial.spectral import SpectralAttack
from latentseal.bench.data.pairs import make_pairs
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.marking import Marked, cover_of, embed_to_budget, failure_of
from latentseal.bench.evaluation.protocol import PlannedAttack, Protocol
from latentseal.bench.results.reader import UNATTACKED
from latentseal.bench.stats.payloads import detection_threshold
from latentseal.bench.studies.adversarial import BIT_LEVEL, FORGERY, REMOVAL, Adversarial
from latentseal.bench.studies.context import MethodContext, bit_pairs
from latentseal.errors import LatentSealError
from latentseal.keys import derive_seed
from latentseal.protocols import Pixels

_FEWEST_COVERS = 4
_KEPT = ["cover", "sample", "attack", "threat", "variant", "photos", "strength", "attack_psnr", "failure"]


def measure(settings: Adversarial, context: MethodContext) -> pd.DataFrame:
    """A bare channel carries random bits in place of the messages."""
    evaluator, protocol, corpus = context.build_evaluator(), context.protocol, context.corpus
    covers = context.read_covers()
    messages = context.messages(len(covers)) if evaluator.carries_text else None
    settings = settings.model_copy(update={"pairs": min(settings.pairs, context.pair_count)})
    if len(covers) < _FEWEST_COVERS:
        raise LatentSealError(
            f"The adversarial attacks need at least {_FEWEST_COVERS} covers, since the attacker's photos are "
            "never the victims'."
        )
    if messages:
        pairs = make_pairs(corpus, messages, covers, len(covers))
    else:
        assert evaluator.payload
        pairs = bit_pairs(corpus, covers, len(covers), evaluator.payload, protocol.seed)
    protocol = protocol.model_copy(update={"cover_size": protocol.cover_size or settings.size})
    count = min(settings.pairs, len(pairs) // 2)
    victim = _Victim(evaluator, protocol, pairs[:count], pairs[count:])
    attackers = {
        adversarial.EMBEDDING: _embedding,
        adversarial.SPECTRAL: _spectral,
        adversarial.AVERAGING: _averaging,
        adversarial.OVERWRITE: _overwrite,
    }
    frames = [
        frame
        for name in dict.fromkeys(settings.attacks)
        for frame in attackers[adversarial.family_of(name)](name, settings, victim)
    ]
    rows = pd.concat(frames, ignore_index=True)
    read = rows["exact"] if messages else _is_detected(rows)
    outcomes = {"read": read.astype(bool), "trusted": rows["trusted"].astype(bool) if messages else read}
    return rows.reindex(columns=_KEPT).assign(**outcomes, method=evaluator.name, corpus=corpus)


def _is_detected(rows: pd.DataFrame) -> pd.Series:
    """One wrong bit does not remove a bare channel's mark."""
    size = len(rows["message"].iloc[0])
    right = [sum(map(str.__eq__, *both)) for both in zip(rows["message"], rows["decoded"], strict=True)]
    return pd.Series(right, rows.index) >= np.fmin(detection_threshold("bits", size, BIT_LEVEL)[0], size)


@dataclass
class _Victim:
    """Holds the key. An attack is a function of an image, and sees none of this."""

    evaluator: Evaluator
    protocol: Protocol
    pairs: pd.DataFrame
    spare: pd.DataFrame
    """Pairs on other covers, from which the attacker's photos come."""
    _unattacked: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    def with_one_message(self) -> "_Victim":
        same = (each.assign(message=self.pairs["message"].iloc[0]) for each in (self.pairs, self.spare))
        return _Victim(self.evaluator, self.protocol, *same)

    def mark(self, sent: pd.DataFrame) -> Iterator[Marked]:
        return self.evaluator.mark(sent.to_dict("records"), self.protocol)

    @cached_property
    def sent(self) -> pd.DataFrame:
        return self.evaluator.encode(self.pairs, self.protocol.seed)

    @cached_property
    def marks(self) -> list[Marked]:
        return list(self.mark(self.sent))

    def trials(
        self, name: str, attacks: dict[float, Attack], threat: str = REMOVAL, **labels: Any
    ) -> pd.DataFrame:
        """By strength, after the unattacked trials. A forger starts from the unmarked covers."""
        marks = self.marks if threat == REMOVAL else [each._replace(image=each.cover) for each in self.marks]
        if threat not in self._unattacked:
            self._unattacked[threat] = self.evaluator.read(marks, [UNATTACKED], self.protocol.seed)
        frames = [self._unattacked[threat].assign(attack=name, strength=np.nan)]
        for strength, attack in attacks.items():
            read = self.evaluator.read(
                marks, [PlannedAttack(name=name)], self.protocol.seed, built={name: attack}
            )
            frames.append(read.assign(strength=float(strength)))
        trials = pd.concat(frames, ignore_index=True).assign(threat=threat, **{"variant": ""} | labels)
        return self.evaluator.score(trials, self.sent, self.protocol.seed)


def _embedding(name: str, settings: Adversarial, victim: _Victim) -> Iterator[pd.DataFrame]:
    # Here, since the other attacks need no torch.
    from attacks.adversarial.embedding import EmbeddingAttack
    from latentseal.support.device import pick_device

    build = partial(
        EmbeddingAttack, str(settings.model), steps=adversarial.steps_of(name), device=str(pick_device())
    )
    try:
        attacks: dict[float, Attack] = {epsilon: build(epsilon) for epsilon in sorted(settings.epsilons)}
    except (ValueError, FileNotFoundError) as error:
        raise LatentSealError(f"The attack '{name}': {error}") from error
    yield victim.trials(name, attacks)


def _spectral(name: str, settings: Adversarial, victim: _Victim) -> Iterator[pd.DataFrame]:
    yield victim.trials(name, {each: SpectralAttack(each) for each in sorted(settings.strengths)})


def _averaging(name: str, settings: Adversarial, victim: _Victim) -> Iterator[pd.DataFrame]:
    strengths = sorted(settings.strengths)
    for messages, each in (("one message", victim.with_one_message()), ("many messages", victim)):
        for box, count, pattern in _estimates(each, settings.photos):
            for threat, sign in ((REMOVAL, -1), (FORGERY, 1)):
                attacks: dict[float, Attack] = {size: AddPattern(pattern, sign * size) for size in strengths}
                yield each.trials(name, attacks, threat, variant=f"{box}, {messages}", photos=count)


def _estimates(victim: _Victim, wanted: list[int]) -> list[tuple[str, int, np.ndarray]]:
    """The mark as each attacker estimates it from so many photos. Half of the spare covers stay unmarked."""
    most = min(max(wanted), len(victim.spare) // 2)
    counts = {min(count, most) for count in wanted}
    sent = victim.evaluator.encode(victim.spare[:most], victim.protocol.seed)
    unmarked = (cover_of(pair, victim.protocol.cover_size) for pair in victim.spare[::-1].to_dict("records"))
    marked, originals, others, found = Average(), Average(), Average(), {}
    for place, ((_, cover, image), other) in enumerate(zip(victim.mark(sent), unmarked, strict=False), 1):
        if not (isinstance(cover, Failure) or isinstance(image, Failure) or isinstance(other, Failure)):
            for average, photo in ((marked, image), (originals, cover), (others, other)):
                average.add(photo)
        if place in counts and marked.count:
            found["grey box", marked.count] = marked.less(originals)
            found["black box", marked.count] = marked.less(others)
    if not found:
        raise LatentSealError("It could mark none of the photos that were to be averaged.")
    return [(*key, found[key]) for box in ("grey box", "black box") for key in found if key[0] == box]


def _overwrite(name: str, settings: Adversarial, victim: _Victim) -> Iterator[pd.DataFrame]:
    # A run's key follows from its seed, so another seed is another key.
    seed, evaluator = derive_seed(victim.protocol.seed, "attacker"), victim.evaluator
    own = evaluator.encode(victim.spare[: settings.pairs], seed).to_dict("records")
    if not (own := [pair for pair in own if not failure_of(pair)]):
        raise LatentSealError("It could encode none of the attacker's messages.")

    def seal(psnr: float, image: Pixels, rng: np.random.Generator) -> Pixels:
        protocol, pair = victim.protocol.at_psnr(psnr, seed=seed), own[rng.integers(len(own))]
        return embed_to_budget(evaluator.adapter, protocol, [(image, pair)])[0]

    yield victim.trials(name, {psnr: partial(seal, psnr) for psnr in sorted(settings.psnrs, reverse=True)})
