"""The codec of `latentseal-lite`."""

from pathlib import Path

from pydantic import ValidationError
from safetensors import SafetensorError

from latentseal.autoencoder.codec import LatentCodec
from latentseal.autoencoder.lite.autoencoder import BEAM, LiteAutoencoder
from latentseal.autoencoder.lite.trust import TrustRule
from latentseal.errors import LatentSealError
from latentseal.protocols import Extraction, Payloads, PayloadSpec

SHIPPED_WEIGHTS = Path(__file__).with_name("weights")


class LiteCodec(LatentCodec):
    """The paper's confidence score, with trust decided by the rule that was calibrated for the weights."""

    autoencoder: LiteAutoencoder

    def __init__(
        self,
        payload: PayloadSpec | None = None,
        weights: str | Path | None = None,
        beam: int = BEAM,
        two_sided: bool = True,
    ) -> None:
        """`weights` is a folder that `LiteAutoencoderRecipe` made; None means the shipped one."""
        if not isinstance(beam, int) or beam < 1:
            raise LatentSealError(f"beam must be a positive whole number, not {beam!r}.")
        folder = SHIPPED_WEIGHTS if weights is None else Path(weights)
        try:
            self.rule = TrustRule.load(folder)
            autoencoder = LiteAutoencoder.load(folder, beam)
        except (OSError, KeyError, ValueError, SafetensorError) as error:
            reason = "its trust rule is damaged" if isinstance(error, ValidationError) else error
            raise LatentSealError(f"{folder} does not hold a lite autoencoder: {reason}") from error
        super().__init__(autoencoder, payload, threshold=0.0, two_sided=two_sided)

    @property
    def false_accept_rate(self) -> float:
        """The most that the trust rule's union bound allows."""
        return self.autoencoder.count_lengths() / 10**self.rule.min_evidence

    def read(self, latents: Payloads) -> list[Extraction]:
        vocabulary = self.autoencoder.vocabulary
        readings = [self.autoencoder.read(latent) for latent in latents]
        judged = self.judge(latents, [vocabulary.text(reading.tokens) for reading in readings])
        results = []
        for (text, confidence, passed), reading in zip(judged, readings, strict=True):
            surprisal = self.autoencoder.surprisal(text)
            trusted = passed and self.rule.accepts(
                confidence or 0.0, surprisal, reading.margin, reading.cosine
            )
            results.append(Extraction(text, confidence, trusted))
        return results
