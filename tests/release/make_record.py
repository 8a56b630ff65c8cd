"""Record what a release offers and stores: `PYTHONPATH=CHECKOUT python tests/release/make_record.py FOLDER`.

FOLDER is new, such as tests/release/v2. A record is never rewritten. The experiment is the one in to_record/.
"""

import io
import json
import os
import pkgutil
import re
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import probes
import psutil
from PIL import Image

import attacks
import latentseal

HERE = Path(__file__).resolve().parent
TREE = Path(latentseal.__file__).parents[1]
RESULTS = Path("results/sample")
# Rows hold the absolute paths of their photos, so the run is made in a place that names no machine or user.
SCRATCH = Path("/tmp/latentseal-release")
LEFT_OUT = re.compile(r"/(logs|figures|exhibits|examples)/|/tables/.*(?<!\.csv)$|report\.html|export/images/")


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
    """The sample experiment and an export of it, by the commands that a user gives."""
    for arguments in (
        ["bench", "--experiment", "sample.yaml"],
        ["export", RESULTS, "--out", "export", "--pairs", "1", "--corpus", "mini-wiki"],
        ["score", "export", "export/images", "--out", "scored"],
    ):
        subprocess.run([sys.executable, "-m", "latentseal", *arguments], check=True)


def train_to_a_checkpoint(model):
    """Kill the whole run there, as a cluster's time limit would."""
    command = [sys.executable, "-m", "snakemake", "-s", TREE / "Snakefile", "--cores=1"]
    command += [RESULTS / "models" / model, "--config", "experiment=sample.yaml"]
    run = subprocess.Popen(command, start_new_session=True, env=os.environ | {"LATENTSEAL_FORKS": "0"})
    while not any(RESULTS.glob(f"checkpoints/{model}/*/curves.csv")):
        assert run.poll() is None, f"{model} ended without a checkpoint"
        time.sleep(0.005)
    for process in [*psutil.Process(run.pid).children(recursive=True), run]:
        process.send_signal(signal.SIGKILL)
    run.wait()


def archive_folder(archive_file):
    """With the files' times and Snakemake's own records, by which it decides what to run again."""
    kept = ["readings.json", "sample.yaml", "cards", RESULTS, "export", "scored/samples.parquet"]
    files = [file for top in map(Path, [*kept, ".snakemake/metadata"]) for file in [top, *top.rglob("*")]]
    with tarfile.open(archive_file, "x:xz") as archive:
        for file in sorted(file for file in files if file.is_file() and not LEFT_OUT.search(str(file))):
            content = file.read_bytes()
            if file.suffix in (".yaml", ".json") and "models" not in file.parts:
                content = content.replace(f"{SCRATCH}/".encode(), b"")
            member = tarfile.TarInfo(str(file))
            member.size, member.mtime = len(content), file.stat().st_mtime
            archive.addfile(member, io.BytesIO(content))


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
    shutil.copytree(HERE / "to_record", ".", dirs_exist_ok=True)
    run_sample()
    for model in ("unfinished-watermarker", "unfinished-autoencoder"):
        train_to_a_checkpoint(model)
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
    Path("readings.json").write_text(json.dumps(readings))
    archive_folder(out / "results.tar.xz")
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
    SCRATCH.mkdir()
    os.chdir(SCRATCH)
    main(folder)
    shutil.rmtree(SCRATCH)
