"""Serve one class to LatentSeal from another interpreter. Both ends use this file's `send` and `receive`.

It runs as a script where the project is not installed, so it keeps to Python 3.6 and numpy.
A message is a line of JSON, followed by the bytes of its arrays.
"""

import collections
import importlib
import json
import os
import sys
import sysconfig
import traceback
from pathlib import Path
from typing import IO, Any

import numpy as np

GREETING = b"latentseal worker 1\n"
_CALLS = ("fit", "encode", "decode", "arrives", "count_bits", "embed", "extract", "attack_many")
PayloadSpec = collections.namedtuple("PayloadSpec", ["kind", "size"])


class OwnStrength(float):
    """As in latentseal.watermark.strength."""


def _pack(value: Any, arrays: list) -> Any:
    kind = type(value).__name__
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        arrays.append(value)
        return {"array": [value.dtype.str, value.shape]}
    if isinstance(value, (np.ndarray, np.generic)):
        return _pack(value.tolist(), arrays)
    if isinstance(value, (list, tuple)):
        return [_pack(item, arrays) for item in value]
    if isinstance(value, dict):
        return {"dict": _pack(list(value.items()), arrays)}
    if isinstance(value, bytes):
        return {"bytes": value.hex()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "bit_generator"):
        return {"rng": _pack(value.bit_generator.state, arrays)}
    if kind == "PayloadSpec":
        return {"payload": [value.kind, value.size]}
    if kind == "OwnStrength":
        return {"own_strength": float(value)}
    if value is None or isinstance(value, (str, int, float)):
        return value
    raise TypeError(f"a {kind} cannot pass between interpreters; use numpy arrays, lists, numbers and text")


def _unpack(value: Any, stream: IO, rngs: list) -> Any:
    if isinstance(value, list):
        return [_unpack(item, stream, rngs) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    content = _unpack(content, stream, rngs)
    if kind == "array":
        array = np.empty(content[1], content[0])
        if stream.readinto(array.reshape(-1).view(np.uint8)) != array.nbytes:  # type: ignore[attr-defined]
            raise EOFError
        return array
    if kind == "rng":
        rngs.append(_generator(content))
        return rngs[-1]
    if kind == "payload":
        return PayloadSpec(*content)
    makers: dict = {"dict": dict, "bytes": bytes.fromhex, "own_strength": OwnStrength}
    return makers[kind](content)


def _generator(state: dict) -> Any:
    if not hasattr(np.random, "Generator"):  # before numpy 1.17
        return np.random.RandomState(state["state"]["state"] % 2**32)
    bits = getattr(np.random, state["bit_generator"])()
    bits.state = state
    return np.random.Generator(bits)


def send(stream: IO, message: Any) -> None:
    """Raises TypeError, and writes nothing, if the message cannot be sent."""
    arrays: list = []
    stream.write(json.dumps(_pack(message, arrays)).encode() + b"\n")
    for array in arrays:
        stream.write(array.tobytes())
    stream.flush()


def receive(stream: IO) -> tuple:
    """The next message, and the random generators in it."""
    line = stream.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    rngs: list = []
    return _unpack(json.loads(line), stream, rngs), rngs


def own_modules(package: str) -> list:
    """Return the files of the modules that are loaded, less the libraries other than the card's `package`."""
    library = tuple(sysconfig.get_path(name) + os.sep for name in ("stdlib", "platstdlib"))
    # Through the namespace, since a lazy module answers any attribute by importing more.
    files = {name: getattr(each, "__dict__", {}).get("__file__") for name, each in [*sys.modules.items()]}
    return [
        file
        for name, file in files.items()
        if isinstance(file, str)
        and (name.partition(".")[0] == package or not ("-packages" in file or file.startswith(library)))
    ]


class Served:
    package = ""

    def build(self, target: str, folder: str, args: dict) -> dict:
        """Make the instance, and say what it offers."""
        sys.path[:0] = [folder] if folder else []
        module, _, name = target.partition(":")
        self.package = module.partition(".")[0]
        self.part = getattr(importlib.import_module(module), name)(**args)
        return {
            "calls": [call for call in _CALLS if hasattr(self.part, call)],
            "batch_size": getattr(self.part, "batch_size", 1),
        }

    def call(self, name: str, arguments: list, options: dict) -> Any:
        return getattr(self.part, name)(*arguments, **options)


def _described(error: BaseException) -> str:
    """With its last place outside installed packages, if it has one."""
    places = [
        place
        for place in traceback.extract_tb(error.__traceback__)
        if place.filename != __file__ and "importlib" not in place.filename
    ]
    places = [place for place in places if "-packages" not in place.filename] or places
    where = f" ({Path(places[-1].filename).name}, line {places[-1].lineno})" if places else ""
    return f"{type(error).__name__}: {error}{where}"


def main() -> None:
    # The class gets no input, and what it prints, even from native code, goes to the standard error.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.path[:] = [place for place in sys.path if Path(place) != Path(__file__).resolve().parent]
    replies.write(GREETING)
    replies.flush()
    served = Served()
    while True:
        try:
            (action, *details), rngs = receive(requests)
        except EOFError:
            return
        try:
            reply = {"result": getattr(served, action)(*details)}
            _pack(reply, [])
        except (Exception, SystemExit) as error:  # noqa: BLE001 (a user's code may raise anything)
            reply = {"error": _described(error), "traceback": traceback.format_exc()}
        states = [rng.bit_generator.state for rng in rngs if hasattr(rng, "bit_generator")]
        send(replies, dict(reply, states=states, modules=own_modules(served.package)))


if __name__ == "__main__":
    main()
