"""Record what a release offers and stores: `PYTHONPATH=CHECKOUT python tests/release/make_record.py FOLDER`.

FOLDER is new, such as tests/release/v2. A record is never rewritten.
"""

import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import probes
from latentseal.bench.experiment import Experiment
from PIL import Image

import attacks
import latentseal
from latentseal.bench import job
from latentseal.bench.plan import Plan

HERE = Path(__file__).resolve().parent
TREE = Path(latentseal.__file__).parents[1]
RESULTS = Path("results/sample")
KEPT = ["samples.parquet", "provenance.json", "studies/*", "tables/*.csv", "models/*/**/*", "methods/*"]


def documented_names():
    """Dotted names in the docs, cards and configs; the public names of modules among them; their methods."""
    pages = [TREE / "README.md", *TREE.glob("docs/*.md"), *TREE.glob("[abcl]*/**/*.yaml")]
    text = "\n".join(page.read_text() for page in pages)
    text += "\n".join(f" {module}:{name}" for module, name in re.findall(r"from ([\w.]+) import (\w+)", text))
    names = {"latentseal", "latentseal.protocols", "latentseal.assets", "latentseal.images", "attacks"}
    names |= set(re.findall(r"\b(?:latentseal|baselines|attacks)(?:[.:]\w+)+", text))
    mentioned = set(re.findall(r"`(\w+)[`(.]", text))
    for file in [*TREE.glob("latentseal/**/*.py"), *TREE.glob("baselines/**/*.py")]:
        module = ".".join(file.relative_to(TREE).with_suffix("").parts).removesuffix(".__init__")
        defined = re.findall(r"^(class|def) ([A-Za-z]\w+)", file.read_text(), re.M)
        names |= {
            f"{module}:{name}"
            for kind, name in defined
            if module in names or (kind == "class" and name in mentioned)
        }
    for name in sorted(names):
        try:
            found = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        yield name
        yield from (f"{name}:{each}" for each in getattr(found, "__all__", ()))
        if isinstance(found, type) and ":" in name:
            yield from (
                f"{name}.{key}" for key, value in vars(found).items() if key[0] != "_" and callable(value)
            )


def run_sample():
    """The sample experiment's jobs, in one process."""
    plan = Plan(Experiment.load({"experiment": str(HERE / "sample.yaml")}))
    wanted = ["fetch", "train", "split", "list_covers", "pair", "encode", "transmit", "decode", "score"]
    makers = {
        plan.layout.output(stage, name): each
        for stage in [*wanted, "measure", "gather_study"]
        for name, each in plan.stages[stage].items()
    }

    def run(each):
        for path in each.all_inputs(plan.layout):
            if path in makers:
                run(makers.pop(path))
        job.run(plan.layout, json.loads(each.to_json()))

    for stage in ("samples", "export_method", "provenance", "exhibits", "scorecard"):
        for each in plan.stages[stage].values():
            run(each)


def targets():
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        TREE / "Snakefile",
        "--list-rules",
        "--config",
        "experiment=smoke",
    ]
    listing = subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE).stdout
    return [line.split()[0] for line in listing.splitlines()]


def main(out):
    shutil.copytree(TREE / "config", out / "configs", ignore=shutil.ignore_patterns("*.json"))
    shutil.copytree(HERE / "cards", "cards")
    run_sample()
    readings = {}
    for card in sorted(RESULTS.glob("methods/*.yaml")):
        method, sent, marked = probes.trained_method(card)
        Image.fromarray(marked).save(card.with_suffix(".png"))
        soft = method.channel.extract([marked])
        readings[card.stem] = {
            "sent": sent[0].tolist(),
            "soft": soft[0].tolist(),
            "text": method.codec.decode(sent, probes.KEY)[0].text,
        }
    with zipfile.ZipFile(out / "results.zip", "x", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readings.json", json.dumps(readings))
        for file in sorted(file for pattern in KEPT for file in RESULTS.glob(pattern) if file.is_file()):
            if not re.search("mini-(photos|wiki-files|videoseal|tokenizer)", str(file)):
                archive.writestr(str(file), file.read_bytes().replace(f"{Path.cwd()}/".encode(), b""))
    offered = {
        "names": {name: probes.parameters(name) for name in documented_names()},
        "flags": probes.flags(),
        "keys": probes.keys(),
        "cards": probes.cards(),
        "suites": attacks.SUITES,
        "targets": targets(),
        "preparation": {path.stem: probes.preparation(path) for path in sorted(out.glob("configs/*"))},
    }
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in offered.items())
    (out / "offered.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(folder)
