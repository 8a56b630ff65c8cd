"""What `evaluate` is given, turned into what the driver takes: names or objects, and files or arrays."""

import hashlib
import inspect
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, MappingView
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from latentseal import assets
from latentseal.bench.config import Config
from latentseal.bench.data.covers import cover_rows
from latentseal.bench.data.seeding import seeded_key
from latentseal.bench.data.settings import CoverSettings
from latentseal.bench.evaluation.attacking import Chain
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.protocol import MethodSpec, PlannedAttack
from latentseal.bench.evaluation.scoring import MetricRunner
from latentseal.bench.plan.attacks import list_suites, plan_attacks, with_adversarial_study
from latentseal.bench.plan.experiment import chosen_metrics
from latentseal.bench.results.layout import RANDOM
from latentseal.bench.results.provenance import corpus_and_split, described_method
from latentseal.bench.studies.adversarial import Adversarial
from latentseal.cards.codecs import language_model, with_codecs
from latentseal.cards.references import asset_named
from latentseal.cards.registry import Registry
from latentseal.cards.schema import NAME_PATTERN, MetricCard, MetricPart, Part
from latentseal.errors import LatentSealError, LatentSealWarning
from latentseal.images import read_pixels
from latentseal.messages import read_texts
from latentseal.method import JoinedMethod
from latentseal.metrics.catalog import BIT_METRICS, IMAGE_METRICS, TEXT_METRICS
from latentseal.protocols import PayloadSpec, Pixels
from latentseal.support.yamlfile import check

_ONE = (str, os.PathLike)


def _name_of(given: Any) -> str:
    if isinstance(given, _ONE):
        return Path(given).stem if str(given).endswith((".yaml", ".yml")) else str(given)
    if isinstance(given, tuple | JoinedMethod):
        return _name_of(given[-1] if isinstance(given, tuple) else given.channel)
    name = getattr(given, "name", None) or getattr(given, "__name__", type(given).__name__)
    return re.sub(r"[^\w.-]", "", str(name)).lower()


def _by_name(given: Any, what: str) -> dict[str, Any]:
    """Of one, a list, or a mapping from the names that the user wants."""
    if isinstance(given, Mapping):
        return {str(name): each for name, each in given.items()}
    named: dict[str, Any] = {}
    is_many = isinstance(given, list | set | tuple | Iterator | MappingView)
    for each in given if is_many and not _is_codec_and_channel(given) else [given]:
        if named.setdefault(name := _name_of(each), each) is not each and not isinstance(each, str):
            raise LatentSealError(f"Two {what} are called '{name}'. Give a dict, with a name for each.")
    return named


def _is_codec_and_channel(given: Any) -> bool:
    return (
        isinstance(given, tuple)
        and len(given) == 2
        and hasattr(given[0], "encode")
        and not isinstance(given[0], str)
    )


def _require(given: Any, name: str, *calls: str) -> None:
    if isinstance(given, type):
        raise LatentSealError(f"'{name}' is a class. Give an instance: {given.__name__}().")
    if lacking := [call for call in calls if not callable(getattr(given, call, None))]:
        raise LatentSealError(f"'{name}' has no method `{lacking[0]}`; see docs/extending.md.")


def _as_channel(given: Any, name: str) -> Any:
    """A torch module whose `embed` asks for no PSNR is a plain network, and gets the harness."""
    if not hasattr(given, "state_dict"):
        return given
    _require(given, name, "embed", "extract")
    call = inspect.signature(given.embed.forward if hasattr(given.embed, "forward") else given.embed)
    further = list(call.parameters.values())[2:]
    if "psnr" in call.parameters or (further and further[0].default is inspect.Parameter.empty):
        return given
    # Imported here, since other methods are evaluated without torch.
    from latentseal.watermark.neural.channel import ModuleChannel

    try:
        return ModuleChannel(given)
    except LatentSealError as error:
        raise LatentSealError(f"{name}: {error}") from error


def _payload_of(channel: Any, name: str, cover: Pixels) -> PayloadSpec:
    """Its attribute `payload`, or else as many bits as it reads from a cover."""
    _require(channel, name, "embed", "extract")
    if (payload := getattr(channel, "payload", None)) is not None:
        return check(MethodSpec, {"payload": payload}, name).payload  # type: ignore[return-value]
    if (soft := np.asarray(channel.extract([cover.copy()]))).ndim != 2:
        raise LatentSealError(
            f"'{name}' must return a row of soft values for each image, not the shape {soft.shape}."
        )
    return PayloadSpec("bits", soft.shape[1])


def methods_from(given: Any, registry: Registry, cover: Pixels) -> list[tuple[Evaluator, dict[str, Any]]]:
    """Each with what the provenance says of it."""
    methods, named = [], _by_name(given, "methods")
    cards = {name: registry.card(os.fspath(each)) for name, each in named.items() if isinstance(each, _ONE)}
    cards = with_codecs(cards, registry)
    for name, each in named.items():
        described: dict[str, Any] = {"description": "", "stands_in_for": None}
        if isinstance(each, _ONE):
            card = (
                cards[name].model_copy(update={"name": name}) if isinstance(given, Mapping) else cards[name]
            )
            evaluator, described = Evaluator(card), described_method(card)
        elif isinstance(each, tuple | JoinedMethod):
            codec, channel = each if isinstance(each, tuple) else (each.codec, each.channel)
            channel = _as_channel(channel, name)
            evaluator = _joined(name, codec, channel, _payload_of(channel, name, cover), registry)
            if isinstance(codec, str):
                described["language_model"] = language_model(registry.method(codec).codec)
        elif hasattr(each, "fit"):
            _require(each, name, "embed", "extract")
            evaluator = Evaluator(MethodSpec(name=name), built={"method": each})
        else:
            channel = _as_channel(each, name)
            spec = MethodSpec(name=name, payload=_payload_of(channel, name, cover))
            evaluator = Evaluator(spec, built={"channel": channel})
        methods.append((evaluator, described))
    if not methods:
        raise LatentSealError("Give at least one method.")
    return methods


def _joined(name: str, codec: Any, channel: Any, payload: PayloadSpec, registry: Registry) -> Evaluator:
    """`codec` is an object, or the name of the method whose codec is wanted."""
    if not isinstance(codec, str):
        _require(codec, name, "encode", "decode")
        return Evaluator(MethodSpec(name=name, payload=payload), built={"codec": codec, "channel": channel})
    card = registry.method(codec)
    if not (card.codec and card.payload):
        raise LatentSealError(f"'{codec}' has no codec of its own.")
    if card.payload.kind != payload.kind:
        raise LatentSealError(
            f"The codec of '{codec}' sends {card.payload.kind}, but '{name}' carries {payload.kind}. A "
            f'channel says so in an attribute: payload = {{"kind": "{card.payload.kind}", "size": N}}'
        )
    return Evaluator(MethodSpec(name=name, payload=payload, codec=card.codec), built={"channel": channel})


def covers_from(given: Any, seed: int) -> pd.DataFrame:
    """Files are listed as the workflow lists them. Images in memory keep their order, and are numbered."""
    is_one = (
        isinstance(given, _ONE)
        or (isinstance(given, np.ndarray) and given.ndim < 4)
        or not isinstance(given, Iterable)
    )
    # An image is copied as it arrives, since a generator may refill one array.
    sources: list[Any] = [
        each if isinstance(each, _ONE) else np.array(read_pixels(each))
        for each in ([given] if is_one else given)
    ]
    if not sources:
        raise LatentSealError("Give at least one cover.")
    if all(isinstance(each, _ONE) for each in sources):
        located = [
            str(assets.locate(name)) if (name := asset_named(str(each))) else os.fspath(each)
            for each in sources
        ]
        return pd.DataFrame(cover_rows(CoverSettings(sources=located, min_side=1), seed))
    distinct: dict[tuple[bytes, int], tuple[str, Pixels]] = {}
    for place, image in enumerate(map(read_pixels, sources)):
        content = hashlib.sha256(image.tobytes()).digest(), image.shape[1]
        distinct.setdefault(content, (f"{place:05d}", image))
    if repeats := len(sources) - len(distinct):
        message = f"{repeats} of the {len(sources)} covers repeat an earlier one, and are left out."
        warnings.warn(message, LatentSealWarning, stacklevel=3)
    names, images = zip(*distinct.values(), strict=True)
    return pd.DataFrame({"cover": names, "path": pd.Series([*images], dtype=object), "sha256": None})


def corpora_from(given: Any, seed: int) -> dict[str, list[str]]:
    """Each in the order in which the workflow takes a `test_only` corpus."""
    if not isinstance(given, Mapping):
        given = {} if given is None else {"texts": given}
    corpora = {}
    for name, texts in given.items():
        if not re.fullmatch(NAME_PATTERN, str(name)) or name == RANDOM or corpus_and_split(name)[1]:
            raise LatentSealError(f"'{name}' cannot name a corpus. Use letters, digits, '.', '_' and '-'.")
        if isinstance(texts, str) and not os.path.exists(texts):  # noqa: PTH110 (no error if it is too long)
            raise LatentSealError(
                f"No file is called {texts!r:.80}. To send that one text, put it in a list."
            )
        texts = list(read_texts(texts) if isinstance(texts, _ONE) else texts)
        if not texts or not all(isinstance(text, str) and text for text in texts):
            raise LatentSealError(
                f"The corpus '{name}' must be a file of messages, or strings that are not empty."
            )
        corpora[name] = [
            texts[row] for row in sorted(range(len(texts)), key=lambda row: seeded_key(seed, "row", str(row)))
        ]
    return corpora


def _one_attack(name: str, registry: Registry) -> Chain:
    """Build the single attack that the user has given another name."""
    groups, cards = plan_attacks("", Config(attacks=[name], exclude=["*"]), registry)
    for card in cards.values():
        card.require_modules()
    for attack in chain.from_iterable(groups.values()):
        if attack.name == name:
            return Chain(attack)
    raise LatentSealError(f"'{name}' is not one attack, so it cannot take another name. Give it in a list.")


def attacks_from(
    given: Any, registry: Registry
) -> tuple[list[PlannedAttack], dict[str, Any], dict[str, Any], Adversarial | None]:
    """All in order; the user's own objects by name; their provenance; and the adversarial ones."""
    named = _by_name(given, "attacks")
    built = {name: each for name, each in named.items() if not isinstance(each, str)}
    names = {name: each for name, each in named.items() if isinstance(each, str)}
    if isinstance(given, Mapping):
        built |= {name: _one_attack(each, registry) for name, each in names.items() if name != each}
    config = Config(attacks=[each for name, each in names.items() if name not in built], exclude=["*"])
    groups, cards = plan_attacks("", config, registry)
    planned = [attack for group in groups.values() for attack in group]
    for card in cards.values():
        card.require_modules()
    for name, attack in built.items():
        _require(attack, name, "__call__")
        if any(name == other.name for other in planned):
            raise LatentSealError(f"Two attacks are called '{name}'. Give a dict, with a name for each.")
    described = {
        "suites": list_suites(config, registry),
        "attacks": {name: card.model_dump(include={"stands_in_for"}) for name, card in cards.items()},
    }
    return (
        [*planned, *(PlannedAttack(name=name) for name in built)],
        built,
        described,
        with_adversarial_study(config, registry).studies.adversarial,
    )


def metrics_from(given: Any, registry: Registry, sbert: str | None) -> list[MetricRunner]:
    """An object has the fields of a metric's card as attributes, at least `kind` and `higher_is_better`."""
    metrics = []
    for name, each in _by_name(given, "metrics").items():
        if isinstance(each, str):
            if isinstance(given, Mapping) and name != each:
                raise LatentSealError(f"The metric '{each}' keeps its card's name. Give it in a list.")
            chosen = chosen_metrics("", Config(metrics=[each], sbert=sbert, exclude=["*"]), registry)
            for card in chosen.values():
                card.require_modules()
                metrics.append(MetricRunner(card))
            continue
        _require(each, name, "__call__")
        if name in (*TEXT_METRICS, *IMAGE_METRICS, *BIT_METRICS):
            raise LatentSealError(
                f"'{name}' is one of the project's own metrics. Give a dict, with another name."
            )
        own = MetricPart.model_fields.keys() - Part.model_fields.keys()
        fields = {key: getattr(each, key) for key in own if hasattr(each, key)}
        card = check(
            MetricCard, {"name": name, "metric": {"class": "object:given", **fields}}, f"The metric '{name}'"
        )
        metrics.append(MetricRunner(card, partial(lambda built: built, each)))
    return metrics
