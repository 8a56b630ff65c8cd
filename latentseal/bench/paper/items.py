"""The paper's tables and figures by number, in its own order."""

from typing import NamedTuple


class Item(NamedTuple):
    name: str
    """Its target, and its value for `latentseal report --only`."""
    shows: str
    file: str = ""
    """Ours, without a suffix. Empty for an item that holds no measurement."""
    needs: str = ""
    """What a run must have for it. For an item without a file: what it is, and where its content is."""

    @property
    def number(self) -> str:
        """As in "Table 2"."""
        kind = self.name.rstrip("0123456789")
        return f"{kind.capitalize()} {self.name.removeprefix(kind)}"

    @property
    def why_not(self) -> str:
        """A sentence for a run that cannot make it."""
        start = f"{self.number} ({self.shows[0].lower()}{self.shows[1:]})"
        return f"{start} needs {self.needs}." if self.file else f"{start} is {self.needs}."


def _study(name: str) -> str:
    return f"the study {name}; add it to `studies` in the config"


_TEXT = "a method that carries text"
_SCORE = "a method that carries text and has a confidence score"
_EDITS = "a method that carries text, and the suite `editors` or `edits` among the `attacks`"
_DIAGRAM = "a diagram, which no run makes; docs/{}.md describes what it shows"
_SETTINGS = "a list of settings, which no run measures; ours are in config/paper.yaml and docs/{}.md"

MAIN_TEXT = (
    Item("figure1", "The pipeline", needs=_DIAGRAM.format("architecture")),
    Item("figure2", "The autoencoder", needs=_DIAGRAM.format("training")),
    Item("table1", "The hyperparameter sweep's long runs", "tables/sweep", _study("sweep")),
    Item("figure3", "Decoding speed", "figures/speed", _study("decoding_speed")),
    Item("figure4", "The confidence score's ROC", "figures/roc", _SCORE),
    Item("table2", "Robustness by attack", "tables/robustness", _TEXT),
    Item("table3", "The corpora side by side", "tables/corpora", _TEXT),
    Item("table4", "Thresholds and operating points", "tables/operating_points", _SCORE),
)
APPENDIX = (
    Item("table5", "The autoencoder's layers", needs=_SETTINGS.format("training")),
    Item("table6", "Data set sizes", "tables/datasets", _study("corpus_statistics")),
    Item("table7", "The whole hyperparameter sweep", "tables/sweep", _study("sweep")),
    Item("table8", "Reconstruction by message length", "tables/tokens", _study("token_length")),
    Item("table9", "The watermarker's training", needs=_SETTINGS.format("networks")),
    Item("table10", "The watermarker's augmentations", needs=_SETTINGS.format("networks")),
    Item("table11", "Cosine at 41, 42 and 43 dB", "tables/cosine_psnr", _study("variants")),
    Item(
        "table12",
        "Published watermarks",
        needs="a survey of other papers; tables/bit_accuracy measures those that you enter",
    ),
    Item("table13", "Time to draw a rotation", "tables/rotation", _study("rotation_speed")),
    Item("figure5", "Overlap of training and test text", "figures/overlap", _study("corpus_statistics")),
    Item("figure6", "Bits against tokens", "figures/bits_tokens", _study("bits_tokens")),
    Item("figure7", "Messages above 256 bits", "figures/oversize", _study("bits_tokens")),
    Item("figure8", "The message after editing", "figures/edits", _EDITS),
    Item("table14", "The edits' PSNR", "tables/edit_psnr", _EDITS),
    Item(
        "figure9",
        "Edited photos",
        "figures/edited",
        "the suite `editors` among the `attacks`, and the run's examples/",
    ),
    Item("figure10", "Marked photos", "figures/examples", f"{_TEXT}, and the run's examples/"),
)
ITEMS = {item.name: item for item in (*MAIN_TEXT, *APPENDIX)}
