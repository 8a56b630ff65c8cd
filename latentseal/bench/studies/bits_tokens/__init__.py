from pydantic import Field, PositiveInt

from latentseal.bench.studies.settings import CodecStudy


class BitsTokens(CodecStudy):
    """Compressed length against the number of tokens."""

    shown_by = "bits_tokens"
    varies_length = True
    title = "Compressed length"
    tables = ("bits_tokens", "oversize")
    figures = ("bits_tokens", "oversize")
    tokens: list[PositiveInt] = Field(default=[10, 20, 30, 40])
