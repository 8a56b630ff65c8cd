from pydantic import Field, PositiveInt

from latentseal.bench.studies.settings import Cosine, MethodStudy


class CodecChannel(MethodStudy):
    """Each codec alone, with noise that leaves a set cosine to the sent payload."""

    shown_by = "codec_channel"
    title = "Codecs alone"
    tables = ("codec_channel",)
    figures = ("codec_channel",)
    uses_channel = False
    messages: PositiveInt = 200
    cosines: list[Cosine] = Field(default=[0.6, 0.7, 0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.99, 1.0])
