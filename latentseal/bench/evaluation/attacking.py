"""Attack marked photos, and read what is left."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from attacks import SUITES, distortion
from latentseal.bench.evaluation.adapters import Adapter, ChannelAdapter, Record
from latentseal.bench.evaluation.failures import Failure, attempt, attempt_each
from latentseal.bench.evaluation.marking import Marked
from latentseal.bench.evaluation.protocol import UNMARKED, WRONG_KEY, PlannedAttack, benchmark_key
from latentseal.cards.building import build_part
from latentseal.errors import LatentSealError
from latentseal.keys import derive_seed
from latentseal.protocols import Pixels
from latentseal.support.machine import job_threads
from latentseal.watermark.strength import measure_psnr

PAIR_COLUMNS = ["corpus", "cover", "sample", "fold", "message"]
_CONTROLS = (UNMARKED, WRONG_KEY)
_MANY_IMAGES = 32
Rng = np.random.Generator


class Chain:
    """The steps of a planned attack. `built` is its one step, if the caller has made that itself."""

    def __init__(self, planned: PlannedAttack, built: Any = None) -> None:
        self.name, self.is_built_in = planned.name, not planned.parts and built is None
        self._is_known_to_work = self.is_built_in
        self._steps = _steps_of(planned) if built is None else [built]
        self.batch_size = _MANY_IMAGES if any(hasattr(step, "attack_many") for step in self._steps) else 1

    def __call__(self, image: Pixels, rng: Rng) -> Pixels:
        return self.attack_many([image], [rng])[0]

    def attack_many(self, images: Sequence[Pixels], rngs: Sequence[Rng]) -> list[Pixels]:
        results = [image.copy() for image in images]  # a user's attack may work in place
        for step in self._steps:
            made = (
                step.attack_many(results, rngs) if hasattr(step, "attack_many") else map(step, results, rngs)
            )
            results = [*map(np.array, made)]  # or return one array each time
            if any(image.dtype != np.uint8 or image.shape[2:] != (3,) or not image.size for image in results):
                raise LatentSealError(f"The attack '{self.name}' must return uint8 (height, width, 3).")
        return results

    def on_marks(self, batch: list[Marked], seed: int) -> list[Pixels | Failure]:
        def work(marks: Sequence[Any]) -> list[Pixels]:
            rngs = [attack_rng(seed, each.pair, self.name) for each in marks]
            return self.attack_many([each.image for each in marks], rngs)

        sound = [each for each in batch if not isinstance(each.image, Failure)]
        results = attempt_each(
            "attack", work, sound, [f"{each.pair['cover']} under {self.name}" for each in sound]
        )
        if results and not self._is_known_to_work:
            if all(isinstance(result, Failure) for result in results):
                _require_working(self)
            self._is_known_to_work = True
        made = iter(results)
        return [each.image if isinstance(each.image, Failure) else next(made) for each in batch]


def _steps_of(planned: PlannedAttack) -> list[Any]:
    if planned.name in (*_CONTROLS, "identity"):
        return []
    names, parts = planned.name.split("+"), planned.parts
    try:
        return [build_part(parts[name]) if name in parts else distortion(name) for name in names]
    except (ValueError, FileNotFoundError) as error:  # `attacks` cannot import the project's own error
        raise LatentSealError(f"The attack '{planned.name}': {error}") from error


def planned_distortion(name: str) -> PlannedAttack:
    """Plan it in the built-in suite that has it."""
    return PlannedAttack(name=name, suite=next((each for each in SUITES if name in SUITES[each]), "custom"))


def attack_rng(seed: int, pair: Record, attack: str) -> np.random.Generator:
    """The same draws for every method, however the work is sharded."""
    return np.random.default_rng(derive_seed(seed, pair["sample"], attack))


class Transmitter:
    """Turns marked pairs into a record for each pair and attack.

    `unmarked` holds the covers' own readings, as far as they are known. `built` holds the attacks that
    the caller has made itself, by name.
    """

    def __init__(
        self,
        adapter: Adapter,
        planned: Sequence[PlannedAttack],
        seed: int,
        unmarked: Mapping[str, Record] | None = None,
        built: Mapping[str, Any] | None = None,
    ) -> None:
        self._adapter, self._planned, self._seed = adapter, planned, seed
        self._chains = [
            Chain(attack, (built or {}).get(attack.name))
            for attack in planned
            if attack.name not in _CONTROLS
        ]
        self._unmarked: dict[str, Record | Failure] = dict(unmarked or {})

    def trials(self, marks: Iterable[Marked]) -> Iterator[Record]:
        """Unless a part asks for more, a batch is one pair's attacks, so no result depends on other pairs."""
        # A batch of pairs is held in memory under every attack.
        reads = -(-self._adapter.batch_size // max(1, len(self._chains)))
        size, left = max([reads, *(chain.batch_size for chain in self._chains)]), iter(marks)
        # Distortions are single-threaded, and would keep a GPU waiting. Cards may not be safe in threads.
        in_threads = job_threads() > 1 and all(chain.is_built_in for chain in self._chains)
        with ThreadPoolExecutor(job_threads()) as pool:
            while batch := list(islice(left, size)):
                yield from self._batch(batch, pool.map if in_threads else map)

    def _batch(self, batch: list[Marked], apply: Callable[..., Iterable]) -> Iterator[Record]:
        received: dict[tuple[int, str], Pixels | Failure] = {}
        attacked = apply(lambda chain: chain.on_marks(batch, self._seed), self._chains)
        for chain, images in zip(self._chains, attacked, strict=True):
            received |= {(place, chain.name): image for place, image in enumerate(images)}
        changes = {key: change_by_attack(batch[key[0]].image, image) for key, image in received.items()}
        names = [f"{batch[place].pair['cover']} under {attack}" for place, attack in received]
        readings = dict(zip(received, self._read([*received.values()], names), strict=True))
        for place, (pair, cover, marked) in enumerate(batch):
            for attack in self._planned:
                key = place, attack.name
                if attack.name == UNMARKED:
                    if pair["cover"] not in self._unmarked:
                        (self._unmarked[pair["cover"]],) = self._read([cover], [pair["cover"]])
                    readings[key], changes[key] = (
                        self._unmarked[pair["cover"]],
                        change_by_attack(marked, cover),
                    )
                elif attack.name == WRONG_KEY:
                    # A channel never sees the key, so it would only read the same again.
                    known = (
                        readings.get((place, "identity"))
                        if isinstance(self._adapter, ChannelAdapter)
                        else None
                    )
                    readings[key] = known or self._read([marked], [pair["cover"]], wrong_key=True)[0]
                reading = readings[key]
                yield {
                    **{name: pair[name] for name in PAIR_COLUMNS},
                    **{"attack": attack.name, "suite": attack.suite, "attack_psnr": changes.get(key, np.nan)},
                    **(self._adapter.nothing() if isinstance(reading, Failure) else reading),
                    "failure": reading.cause if isinstance(reading, Failure) else None,
                }

    def _read(
        self, images: Sequence[Pixels | Failure], names: Sequence[str], wrong_key: bool = False
    ) -> list[Record | Failure]:
        def work(some: Sequence[Any]) -> list[Record]:
            # Copies, so that a reader that works in place and then raises spoils nothing.
            return self._adapter.read([image.copy() for image in some], benchmark_key(self._seed, wrong_key))

        sound = [place for place, image in enumerate(images) if not isinstance(image, Failure)]
        read = iter(
            attempt_each(
                "extract", work, [images[place] for place in sound], [names[place] for place in sound]
            )
        )
        return [image if isinstance(image, Failure) else next(read) for image in images]


def _require_working(chain: Chain) -> None:
    """An attack that fails on a plain picture too is at fault itself, and must not count against a method."""
    ramp = np.linspace(0, 255, 512 * 512 * 3).astype(np.uint8).reshape(512, 512, 3)
    outcome = attempt("attack", lambda: chain(ramp, np.random.default_rng(0)), "a plain picture")
    if isinstance(outcome, Failure):
        raise LatentSealError(f"It fails on any picture: {outcome.cause.removeprefix('attack: ')}")


def change_by_attack(marked: Pixels | Failure, image: Pixels | Failure) -> float:
    if isinstance(marked, Failure) or isinstance(image, Failure) or image.shape != marked.shape:
        return np.nan
    return change if np.isfinite(change := measure_psnr(marked, image)) else np.nan


def in_trial_order(trials: pd.DataFrame, attacks: Sequence[str]) -> pd.DataFrame:
    """An order that depends neither on the shards nor on when an attack was added."""
    places = trials["attack"].map({name: place for place, name in enumerate(attacks)})
    return (
        trials.assign(place=places).sort_values(["sample", "place"], ignore_index=True).drop(columns="place")
    )
