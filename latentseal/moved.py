"""The module paths of earlier releases, which programs, cards and configs may still use."""

import importlib
import itertools
import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import CodeType, ModuleType
from typing import Any

_BENCH, _MINIATURES = "latentseal.bench", "latentseal.miniatures.models"
_STUDIES = f"{_BENCH}.studies"

_BENCH_HEIRS = {
    "catalog": "catalog",
    "configuration.attack_plan": "plan.experiment",
    "configuration.experiment": "plan.experiment",
    "configuration.folder": "results.ownership",
    "configuration.overlay": "config",
    "evaluation.bits": "evaluation.adapters",
    "evaluation.harness": " ".join(
        f"evaluation.{name}" for name in ("adapters", "attacking", "coding", "marking", "scoring")
    ),
    "evaluation.joining": "results.records",
    "evaluation.links": "evaluation.adapters",
    "evaluation.marking": "evaluation.scoring",
    "evaluation.metrics": "evaluation.scoring latentseal.metrics.text",
    "evaluation.pairs": "data.pairs",
    "evaluation.trials": "evaluation.protocol latentseal.metrics.catalog",
    "evaluation.yardstick": "evaluation.scoring",
    "exchange.bundle": "external.export",
    "exchange.export": "external.export",
    "exchange.likeness": "external.matching",
    "exchange.matching": "external.matching",
    "exchange.picture": "external.picture",
    "exchange.rebuild": "external.rebuild",
    "exchange.saved_run": "results.layout external.replay",
    "exchange.scoring": "external.scoring",
    "exchange.summary": "external.scoring",
    "exhibits.building": "drawing.building",
    "exhibits.channel": "drawing.channel",
    "exhibits.comparison": "drawing.comparison",
    "exhibits.confidence": "drawing.confidence",
    "exhibits.detection": "drawing.detection",
    "exhibits.edits": "drawing.edits",
    "exhibits.escape": "latentseal.support.escape",
    "exhibits.failures": "drawing.trials",
    "exhibits.fidelity": "drawing.quality",
    "exhibits.fitting": "drawing.latex_layout",
    "exhibits.floats": "drawing.latex",
    "exhibits.font": "drawing.font",
    "exhibits.formats": "drawing.formats",
    "exhibits.group": "drawing.section",
    "exhibits.inputs": "results.reader",
    "exhibits.payloads": "drawing.payloads",
    "exhibits.pilot": "catalog",
    "exhibits.shapes": "drawing.trials",
    "exhibits.store": "drawing.formats",
    "exhibits.style": "drawing.style",
    "exhibits.suites": "drawing.trials",
    "exhibits.summary": "drawing.table",
    "exhibits.table": "drawing.table",
    "exhibits.trust": "drawing.trust",
    "exhibits.wins": "drawing.comparison",
    "paper.scope": "results.provenance",
    "plan.outputs": "plan.outputs",
    "plan.payloads": "plan.trials",
    "plan.route": "plan.builder",
    "plan.shards": "plan.jobs",
    "plan.sizes": "plan",
    "plan.stages": "results.layout",
    "readiness.assumptions": "cluster.estimate",
    "readiness.doctor": "cluster.doctor",
    "readiness.downloads": "cluster.downloads",
    "readiness.estimate": "cluster.estimate",
    "readiness.findings": "cluster.findings",
    "readiness.gpu": "cluster.doctor",
    "readiness.profile": "cluster.slurm",
    "readiness.projection": "cluster.projection",
    "readiness.scaling": "cluster.projection plan.sizes",
    "readiness.slurm": "cluster.slurm",
    "report.build": "report.page",
    "report.caveats": "report.findings",
    "report.edited": "report.photos",
    "report.examples": "report.photos",
    "report.gallery": "report.photos",
    "report.scorecard": "paper.verdicts",
    "report.sidecar": "report.console",
    "report.troubles": "results.troubles",
    "running.attempt": "results.references runner.attempt",
    "running.console": "runner.progress",
    "running.dispatch": "runner.dispatch runner.runtime",
    "running.empties": "drawing.section",
    "running.events": "runner.progress",
    "running.footprint": "runner.dependencies",
    "running.freshness": "runner.staleness",
    "running.gpus": "runner.gpus",
    "running.progress": "runner.progress",
    "running.runtime": "runner.runtime",
    "running.slurm_states": "runner.adapter",
    "running.tickets": "results.files runner.context",
    "running.watch": "runner.progress",
    "saved.comparing.measures": "report.compare",
    "saved.comparing.pools": "report.pooling",
    "saved.comparing.runs": "report.pooling",
    "saved.comparing.tables": "report.compare",
    "saved.folders": "results.layout results.ownership",
    "saved.publishing": "report.publish",
    "saved.redaction": "report.publish",
    "saved.redrawing": "report.redraw",
    "saved.styles": "drawing.themes",
    "stages.closeups": "stages.examples",
    "stages.coding": "stages.marks stages.trials",
    "stages.edited": "stages.examples stages.drawing",
    "stages.evaluate": "stages.trials",
    "stages.example_photos": "stages.examples",
    "stages.examples": "stages.drawing",
    "stages.exhibits": "stages.drawing",
    "stages.looks": "stages.scores",
    "stages.marks": "data.pairs",
    "stages.payloads": "stages.scores",
    "stages.reference": "stages.drawing",
    "stages.reporting": "stages.drawing",
    "stages.unmarked": "stages.trials",
    "stats.payloads": "latentseal.metrics.bits",
    "storage.gaps": "results.records",
    "storage.layout": "results.layout",
    "storage.ledger": "results.records",
    "storage.marks": "results.marks",
    "storage.records": "results.files",
    "storage.rows": "results.layout results.files",
    "storage.store": "results.files",
}
"""The modules of the second release's benchmark, and those that hold their names now."""

_BENCH_FIRST = {
    **{name: f"configuration.{name}" for name in ("attack_plan", "experiment")},
    **{name: f"evaluation.{name}" for name in ("evaluator", "harness", "metrics", "trials")},
    **{name: f"storage.{name}" for name in ("layout", "records", "store")},
    "runtime": "running.runtime",
    "exhibits.build": "stages.exhibits",
    "exhibits.sidecar": "report.sidecar",
    "paper.scorecard": "report.scorecard",
}
"""The first release's, by their paths in the second."""


def _in_bench(names: str) -> list[str]:
    return [name if name.startswith("latentseal.") else f"{_BENCH}.{name}" for name in names.split()]


def _studies(names: str, module: str = "") -> list[str]:
    return [f"{_STUDIES}.{name}{module}" for name in names.split()]


MOVED: dict[str, str | list[str]] = {
    # A module or a package, and its new path.
    "latentseal.text": "latentseal.autoencoder",
    "latentseal.texts": "latentseal.messages",
    "latentseal.visibility": "latentseal.metrics",
    **{
        f"latentseal.{module}": f"latentseal.{folder}.{module}"
        for folder, modules in [
            ("cards", "contract outside references registry"),
            ("descriptions", "captions explain"),
            ("support", "device files jit settings yamlfile"),
        ]
        for module in modules.split()
    },
    "latentseal.assets.recognition": "latentseal.assets.checksums",
    "latentseal.similarity": "latentseal.metrics.text",
    "latentseal.descriptions.similarity": "latentseal.metrics.text",
    "latentseal.visibility.scorer": "latentseal.metrics.image",
    "latentseal.images.metadata.directories": "latentseal.images.tiff_tags",
    f"{_BENCH}.configuration.config": f"{_BENCH}.config",
    f"{_BENCH}.running.launch": f"{_BENCH}.launch",
    f"{_BENCH}.machine": "latentseal.support.machine",
    f"{_BENCH}.data.miniatures": "latentseal.miniatures.data",
    f"{_BENCH}.miniature_editors": "latentseal.miniatures.editors",
    f"{_BENCH}.exhibits.studies.common": f"{_STUDIES}.rows",
    f"{_STUDIES}.corpora": f"{_STUDIES}.corpus_statistics.measurement",
    f"{_STUDIES}.security": f"{_STUDIES}.key_attacks.measurement",
    "latentseal.autoencoder.transformer.miniature": "latentseal.miniatures.modernbert",
    "latentseal.watermark.neural.miniature": "latentseal.miniatures.torchscript",
    "baselines.llmzip.miniature": "latentseal.miniatures.opt",
    # A module, and those that took over some or all of its names.
    "baselines.llmzip.recipes": [_MINIATURES],
    "latentseal.visibility.metrics": ["latentseal.metrics.catalog"],
    "latentseal.visibility.yardstick": ["latentseal.metrics.image"],
    "latentseal.images.reader": ["latentseal.images.pixels"],
    "latentseal.images.metadata.pillow": ["latentseal.images.tiff_tags"],
    "latentseal.messages.limits": [f"latentseal.messages.{name}" for name in ("rows", "records", "pairing")],
    "latentseal.autoencoder.lite.background": ["latentseal.autoencoder.lite.draft"],
    "latentseal.autoencoder.transformer.places": ["latentseal.autoencoder.transformer.decoder"],
    "latentseal.autoencoder.transformer.augmentation": ["latentseal.autoencoder.transformer.reconstruction"],
    "latentseal.method": ["latentseal.cards.building"],
    "latentseal.assets.availability": ["latentseal.assets.network"],
    "latentseal.autoencoder.lite.recipe": ["latentseal.autoencoder.lite.settings"],
    "latentseal.autoencoder.transformer.recipes": [
        "latentseal.autoencoder.transformer.settings",
        _MINIATURES,
    ],
    "latentseal.watermark.neural.recipes": ["latentseal.watermark.neural.settings", _MINIATURES],
    "latentseal.watermark.neural.shape": [_MINIATURES],
    **{old: [] for old in _in_bench("configuration exchange exhibits exhibits.studies readiness running")},
    **{old: [] for old in _in_bench("saved saved.comparing storage")},
    **{f"{_BENCH}.{old}": _in_bench(heirs) for old, heirs in _BENCH_HEIRS.items()},
    **{f"{_BENCH}.{old}": _in_bench(_BENCH_HEIRS.get(then, then)) for old, then in _BENCH_FIRST.items()},
    f"{_BENCH}.stages.evaluate": _in_bench("stages.trials stages.marks stages.scores evaluation.scoring"),
    f"{_BENCH}.exhibits.catalog": _in_bench("catalog drawing.section"),
    **{
        f"{_BENCH}.exhibits.{old}": _studies(names, ".drawing")
        for old, names in {
            "variants": "variants",
            "studies.autoencoders": "reconstruction",
            "studies.codecs": "bits_tokens capacity codec_channel",
            "studies.corpora": "corpus_statistics",
            "studies.security": "key_attacks",
            "studies.speed": "speed",
        }.items()
    },
    **{
        f"{name}.exhibits": [f"{name}.drawing"]
        for name in _studies("bits_tokens breaking_points capacity codec_channel corpus_statistics")
        + _studies("key_attacks reconstruction speed tradeoff variants")
    },
    f"{_STUDIES}.measure": _in_bench("stages.studies"),
    f"{_STUDIES}.codecs": _studies("bits_tokens codec_channel reconstruction", ".measurement"),
    f"{_STUDIES}.settings": _studies("catalog reconstruction"),
    **{name: [f"{name}.measurement"] for name in _studies("capacity speed variants")},
}


RENAMED = {
    **{"Inputs": "Results", "Exhibits": "Section", "exhibits": "draw"},
    **{"find_group": "find_section", "build_exhibits": "draw_section", "exhibit_groups": "sections_of"},
    **{"Link": "Adapter", "ChannelLink": "ChannelAdapter", "MethodLink": "MethodAdapter"},
    **{"Route": "JobBuilder", "Share": "Shard", "Looks": "QualitySettings", "visibility": "image_quality"},
    **{
        "Gap": "FailedJob",
        "gap_file": "failure_file",
        "read_gaps": "missing_results",
        "gap_lines": "missing_lines",
    },
    **{"Entry": "JobRecord", "read_entry": "read_record", "read_ledger": "read_records"},
    **{"Ticket": "JobContext", "read_ticket": "read_context", "ticket_folder": "context_folder"},
    **{"Freshness": "Staleness", "footprint": "dependencies", "SavedRun": "Replay", "Run": "ComparedRun"},
    **{"YARDSTICK": "JPEG_REFERENCE", "jpeg_yardstick": "jpeg_reference"},
}
"""What such a module's names are called among its heirs."""


def _new_path(name: str) -> str | None:
    old = name
    while old and not isinstance(MOVED.get(old), str):
        old = old.rpartition(".")[0]
    return f"{MOVED[old]}{name.removeprefix(old)}" if old else None


def first_path(target: str) -> str:
    """`module:name` as the first release spelt it. A job that names it so does not rerun when it moves."""
    module, _, name = target.partition(":")
    for old, new in MOVED.items():
        if isinstance(new, str) and f"{module}.".startswith(f"{new}."):
            return f"{old}{module.removeprefix(new)}:{name}"
    return target


class _Alias:
    """Loads the very module that the new path gives, so that both paths share classes and state."""

    def __init__(self, new: str) -> None:
        self.new = new

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self.new)

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        return compile(f"import runpy; runpy.run_module({self.new!r}, None, '__main__', True)", name, "exec")


class _Forwarding:
    """Loads what is left of a module, if anything, and looks for its other names among its heirs."""

    def __init__(self, remains: Any, heirs: list[str]) -> None:
        self.remains, self.heirs = remains, heirs

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def inherited(name: str) -> Any:
            names = [] if name.startswith("_") else [name, *filter(None, [RENAMED.get(name)])]
            for today, heir in itertools.product(names, self.heirs):
                home = importlib.import_module(heir)
                if today in vars(home) or (home is not module and hasattr(home, today)):
                    return getattr(home, today)
            raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")

        if self.remains:
            self.remains.exec_module(module)
        vars(module)["__getattr__"] = inherited


class OldPaths:
    """A finder for `sys.meta_path`."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if isinstance(heirs := MOVED.get(name), list):
            spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
            spec.loader = _Forwarding(spec.loader, heirs)  # type: ignore[assignment]
            return spec
        return ModuleSpec(name, _Alias(new)) if (new := _new_path(name)) else None  # type: ignore[arg-type]
