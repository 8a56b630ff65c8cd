"""What is recorded of a release and measured again today."""

import hashlib
import inspect
import json
import pkgutil
from pathlib import Path

import numpy as np
import typer
from skimage import data

from latentseal.bench.config import Config
from latentseal.bench.plan import preparation as planned
from latentseal.bench.plan.experiment import Experiment
from latentseal.cards.building import build_method
from latentseal.cards.registry import AttackCard, MethodCard, Registry
from latentseal.cli import app

TEXT, KEY = "the red dog", "the sample's key"


def parameters(name):
    """Of a function or a class: each one's name and kind, and whether it must be given."""
    found = pkgutil.resolve_name(name)
    if hasattr(found, "model_fields"):
        return [
            [field.alias or key, "KEYWORD_ONLY", field.is_required()]
            for key, field in found.model_fields.items()
        ]
    try:
        listed = inspect.signature(found).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [each.name, each.kind.name, each.default is each.empty and "VAR" not in each.kind.name]
        for each in listed
    ]


def flags():
    commands = typer.main.get_command(app).commands
    return sorted(
        f"{name} {flag}"
        for name, command in commands.items()
        for each in command.params
        for flag in each.opts
        if flag.startswith("-")
    )


def keys():
    """Every key of a config and of a card, as a dotted path."""

    def walk(schema, path, definitions):
        if "$ref" in schema:
            schema = definitions[schema["$ref"].rpartition("/")[2]]
        for key, inner in schema.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from walk(inner, f"{path}.{key}", definitions)
        for inner in [
            *schema.get("anyOf", []),
            schema.get("additionalProperties"),
            *schema.get("patternProperties", {}).values(),
        ]:
            if isinstance(inner, dict):
                yield from walk(inner, path, definitions)

    schemas = {model.__name__: model.model_json_schema() for model in (Config, MethodCard, AttackCard)}
    return sorted(
        {key for name, schema in schemas.items() for key in walk(schema, name, schema.get("$defs"))}
    )


def cards():
    """Each built-in card, and the arguments that a config may set on it."""
    registry = Registry()
    parts = {name: card.parts() for name, card in registry.methods.items()}
    parts |= {name: {"attack": card.attack} for name, card in registry.attacks.items()}
    arguments = [
        f"{name}.{role}.{key}"
        for name, roles in parts.items()
        for role, part in roles.items()
        for key in part.args
    ]
    return sorted([*parts, *arguments])


def preparation(config):
    """A digest of each job up to training. If one changes, Snakemake trains a user's models again."""
    experiment = Experiment.load({"experiment": str(config)})
    rules = [
        (planned.list_covers, experiment.config.covers, "covers/{}.parquet"),
        (planned.split, experiment.corpora, "corpora/{}"),
        (planned.train, experiment.models, "models/{}"),
    ]
    found = {}
    for describe, names, out in rules:
        # The dense captions are optional, so planned only where there is a copy.
        for name in (name for name in names if "dense-captions" not in name):
            job = describe(experiment, name)
            arguments = job.arguments | {"out": f"{experiment.results}/{out.format(name)}"}
            content = {"function": f"latentseal.bench.{job.function}", "arguments": arguments}
            text = json.dumps(content | {"files": [], "code": []}, default=str)
            found[f"{describe.__name__}/{name}"] = hashlib.sha256(text.encode()).hexdigest()[:8]
    return found


def trained_method(card):
    """The method of an exported card, what it sends for a text, and a photo marked with that."""
    method = build_method(Registry().method(str(card)))
    sent = method.codec.encode([TEXT], KEY)
    marked = np.rint(method.channel.embed([data.coffee()[:192, 200:456]], sent, 42)[0]).clip(0, 255)
    return method, sent, marked.astype(np.uint8)


def read_json(path):
    return json.loads(Path(path).read_bytes())
