"""Whether each asset can be had, and whether it and the results fit on the disk."""

import os
import shutil
import time
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from multiprocessing import TimeoutError as LateError
from multiprocessing.pool import ThreadPool
from pathlib import Path

from latentseal.assets.entries import Part, Url, entry
from latentseal.assets.probe import Probe, forbidding_switch, has_token, probe
from latentseal.bench.cluster.findings import Finding, Level
from latentseal.bench.plan.experiment import Experiment
from latentseal.errors import LatentSealError
from latentseal.support.machine import cache_folder

PATIENCE_SECONDS = 35
_FINE: dict[str, tuple[Level, str]] = {
    "local": ("ok", "Here"),
    "reachable": ("ok", "Can be fetched"),
    "not asked": ("note", "Not here, and no server was asked"),
}


def probe_all(experiment: Experiment, names: Collection[str], offline: bool) -> dict[str, Probe]:
    deadline, probes = time.monotonic() + PATIENCE_SECONDS, {}
    # Unlike an executor's, these threads do not keep the process alive while a server is silent.
    with ThreadPool(len(names) or 1) as pool:
        asked = {
            name: pool.apply_async(partial(probe, name, offline=offline, **experiment.asset_options(name)))
            for name in sorted(names)
        }
        for name, answer in asked.items():
            try:
                probes[name] = answer.get(max(0, deadline - time.monotonic()))
            except LateError:
                advice = (
                    f"No answer in {PATIENCE_SECONDS} s. Check the network or the proxy; see docs/data.md."
                )
                probes[name] = Probe("unreachable", None, False, advice)
            except LatentSealError as error:
                probes[name] = Probe("unreachable", None, False, str(error))
    return probes


def check_assets(
    experiment: Experiment, probes: Mapping[str, Probe], spared: Collection[str]
) -> Iterator[Finding]:
    """Without one of the `spared`, the run leaves out what needs it."""
    fine: dict[str, list[str]] = {state: [] for state in _FINE}
    for name, found in probes.items():
        lack: Level = "gap" if name in spared else "STOP"
        if found.state not in _FINE:
            yield Finding(lack, "assets", f"{name} is {found.state}.", found.advice)
        elif found.state == "not asked" and forbidding_switch(name):
            yield Finding(lack, "assets", f"{name} is not here.", found.advice)
        elif found.state == "not asked" and found.gated and not has_token():
            fix = "Accept its terms on the hub, then set HF_TOKEN."
            yield Finding(lack, "assets", f"{name} is gated, and there is no token.", fix)
        else:
            facts = [_gigabytes(found.bytes)] if found.bytes else []
            facts += ["gated"] if found.gated and found.state != "local" else []
            fine[found.state].append(name + (f" ({', '.join(facts)})" if facts else ""))
    for state, (level, words) in _FINE.items():
        if fine[state]:
            yield Finding(level, "assets", f"{words}: {', '.join(fine[state])}.")


def check_disk(results: Path, results_bytes: float, probes: Mapping[str, Probe]) -> Iterator[Finding]:
    # A part of another asset has that one's size, and they share one download.
    sizes = {
        source.of if isinstance(source := entry(name).source, Part) else name: found.bytes
        for name, found in probes.items()
        if found.state in ("reachable", "not asked")
    }
    known = {name: size for name, size in sizes.items() if size is not None}
    # An archive lies beside its files until they are unpacked.
    archives = [
        size for name, size in known.items() if isinstance(source := entry(name).source, Url) and source.unzip
    ]
    unknown = len(sizes) - len(known)
    needs = [
        ("The cache", cache_folder(), sum(known.values()) + max(archives, default=0), unknown),
        ("The results folder", results.absolute(), results_bytes, 0),
    ]
    mends = ["Set LATENTSEAL_CACHE to another folder.", "Choose another with the config key `results`."]
    taken: dict[int, float] = {}
    for (what, folder, needed, unsized), fix in zip(needs, mends, strict=True):
        existing = next(filter(os.path.exists, [folder, *folder.parents]))
        before = taken.get(disk := existing.stat().st_dev, 0)
        free, taken[disk] = max(0, shutil.disk_usage(existing).free - before), before + needed
        text = f"{what}, {folder}, needs about {_gigabytes(needed)}"
        text += f" and {unsized} downloads of unknown size" if unsized else ""
        text += f"; {_gigabytes(free)} are free{' beside the cache' if before else ''}."
        if (needed or unsized) and not (existing.is_dir() and os.access(existing, os.W_OK)):
            yield Finding("STOP", "disk", f"{what}, {folder}, cannot be written.", fix)
        elif needed > free:
            yield Finding("STOP", "disk", text, fix)
        else:
            yield Finding("note" if unsized else "ok", "disk", text)


def _gigabytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e8 else f"{count / 1e6:.0f} MB"
