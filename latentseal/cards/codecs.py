"""Which codec each method of a benchmark has, so that a newcomer meets the baselines on equal terms."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from latentseal.cards.registry import Registry
from latentseal.cards.schema import MethodCard, Part

_LLMZIP, _CORRECTED = "baselines.llmzip.codec:LLMZipCodec", "baselines.ecc.codec:EccCodec"
_WITHOUT_LLMZIP = "llmzip-gpt2"


def with_codecs(
    cards: Mapping[str, MethodCard], registry: Registry, chosen: str | None = None
) -> dict[str, MethodCard]:
    """A card that names no codec gets that of the method `chosen`, or else the first LLMZip method's."""
    shared = _first_llmzip(cards.values())
    if not shared and any(card.codec_of for card in cards.values()):
        shared = registry.method(_WITHOUT_LLMZIP).codec
    if chosen:
        shared = registry.codec_for("the config", chosen, cards, shared)
    joined = {}
    for name, card in cards.items():
        codec = registry.codec_for(card.name, card.codec_of, cards, shared) or card.codec
        joined[name] = card.model_copy(update={"codec": codec})
    return joined


def _first_llmzip(cards: Iterable[MethodCard]) -> Part | None:
    """Where all have error correction, plain LLMZip on the first one's model."""
    own = [card.codec for card in cards if card.codec and not card.codec_of and language_model(card.codec)]
    plain = [codec for codec in own if codec.target == _LLMZIP]
    return next((codec.model_copy(update={"target": _LLMZIP}) for codec in [*plain, *own]), None)


def language_model(codec: Part | None) -> str | None:
    """In words, for a caption. None for a codec that is not LLMZip."""
    if not (codec and codec.target in (_LLMZIP, _CORRECTED) and codec.args.get("model")):
        return None
    model, adapter = (codec.args.get(key) for key in ("model", "adapter"))
    return _short(model) + (f" with the adapter {_short(adapter)}" if adapter else "")


def _short(reference: object) -> str:
    """Without its kind or its folders, which a published caption must not show."""
    return Path(str(reference).partition(":")[2] or str(reference)).name.replace("{corpus}", "CORPUS")
