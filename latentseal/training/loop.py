"""The loop that trains every model."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import torch
from torch.nn.attention import SDPBackend, sdpa_kernel
from tqdm import tqdm

from latentseal.errors import LatentSealError
from latentseal.support.device import has_fast_bf16
from latentseal.support.machine import keep_freed_memory
from latentseal.support.settings import Recipe
from latentseal.training.batches import Batches, Stream, seed_torch
from latentseal.training.checkpoint import Best, Checkpoint
from latentseal.training.cost import Cost
from latentseal.training.curves import Curves, diverged
from latentseal.training.muon import Muon
from latentseal.training.processes import Processes, join_processes
from latentseal.training.settings import TrainingSettings
from latentseal.training.task import Task

_MUON = " (Muon)"


def train(
    make_task: Callable[[], Task], settings: TrainingSettings, recipe: Recipe, out: Path, scratch: Path
) -> None:
    """Train, resuming from `scratch` if this recipe was interrupted, and write the model and curves to `out`.

    Every process calls this. `make_task` runs after torch is seeded with `recipe.seed` and the GPU is chosen.
    Only the first process writes, so whatever belongs in `out` must be written by `Task.save`.
    """
    with join_processes() as processes, _determinism(settings.deterministic):
        if settings.batch_size % processes.count:
            raise LatentSealError(
                f"batch_size {settings.batch_size} cannot be shared equally by {processes.count} processes."
            )
        if processes.device.type == "cpu":
            keep_freed_memory()
        torch.manual_seed(recipe.seed)
        task = make_task().to(processes.device)
        if not task.sample_count():
            raise LatentSealError("There are no training samples.")
        if processes.count > 1 and processes.device.type == "cuda":  # SyncBatchNorm runs only on GPUs.
            task = torch.nn.SyncBatchNorm.convert_sync_batchnorm(task)
        if settings.compile:
            task.compile_networks()
        run = _Run(task, settings, recipe, scratch, processes)
        run.take_remaining_steps()
        if processes.is_first:
            out.mkdir(parents=True, exist_ok=True)
            samples = task.sample_count()
            run.cost.write(out, settings.total_steps(samples), samples, kept_step=run.best.restore())
            with _uncompiled(settings):
                task.eval().save(out)
            run.curves.write(out)
            run.checkpoint.remove()
        processes.wait_for_all()


@contextmanager
def _determinism(wanted: bool) -> Iterator[None]:
    before = torch.get_deterministic_debug_mode()
    if wanted:
        os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
        torch.set_deterministic_debug_mode("warn")
    try:
        yield
    finally:
        torch.set_deterministic_debug_mode(before)


def _uncompiled(settings: TrainingSettings) -> AbstractContextManager:
    """Validation has other shapes and modes than training, and would compile everything again."""
    return torch.compiler.set_stance("force_eager") if settings.compile else nullcontext()


def _runs_in_bf16(settings: TrainingSettings, device: torch.device) -> bool:
    if settings.precision == "fastest" or (settings.precision == "auto" and device.type == "cuda"):
        return has_fast_bf16(device)
    return settings.precision == "bf16"


@contextmanager
def _in_bf16(device: torch.device) -> Iterator[None]:
    # On a CPU, the fused attention's backward pass in bf16 is ten times slower than the plain one.
    plain = sdpa_kernel(SDPBackend.MATH) if device.type == "cpu" else nullcontext()
    with torch.autocast(device.type, torch.bfloat16), plain:
        yield


class _Run:
    def __init__(
        self, task: Task, settings: TrainingSettings, recipe: Recipe, scratch: Path, processes: Processes
    ) -> None:
        self.task, self.settings, self.seed, self.processes = task, settings, recipe.seed, processes
        self.groups, self.bf16 = task.parameter_groups(), _runs_in_bf16(settings, processes.device)
        self.optimisers: dict[str, torch.optim.Optimizer] = {}
        matrices = set(task.hidden_matrices() if settings.muon_learning_rate else ())
        for name, group in self.groups.items():
            if for_adam := [weight for weight in group if weight not in matrices]:
                self.optimisers[name] = torch.optim.AdamW(
                    for_adam, weight_decay=settings.weight_decay, fused=True
                )
            if for_muon := [weight for weight in group if weight in matrices]:
                self.optimisers[name + _MUON] = Muon(for_muon, settings.weight_decay, self.bf16)
        self.curves, self.cost, self.best = Curves(), Cost(processes), Best(task)
        fingerprint = f"{recipe!r} {settings!r} {task.sample_count()}"
        self.checkpoint = Checkpoint(
            scratch, fingerprint, task, self.optimisers, self.curves, self.cost, self.best
        )

    def take_remaining_steps(self) -> None:
        settings, processes = self.settings, self.processes
        total = settings.total_steps(self.task.sample_count())
        steps = range(self.checkpoint.restore(), total)
        processes.copy_from_first(self.task.trained_state().values())
        batches = Batches(self.task, settings.batch_size, self.seed, processes).load(steps, settings.workers)
        progress = tqdm(
            batches, "Training", total, initial=steps.start, mininterval=2, disable=not processes.is_first
        )
        if self.task.keeps_lowest and not steps.start and processes.is_first:
            self._validate(0)  # Training may only make it worse.
        self.task.train()
        for step, batch in zip(steps, progress, strict=True):
            self._step(batch, step)
            done = step + 1
            is_last = done == total
            if is_last or done == steps.start + len(steps) // 2:  # The first steps are slow.
                self.cost.mark(done)
            keeps_checkpoint = done % settings.checkpoint_every == 0 and not is_last
            if done % settings.log_every == 0 or keeps_checkpoint or is_last:
                point = self.curves.add_training_point(done, processes, list(self.groups))
                progress.set_postfix(point, refresh=False)
            if keeps_checkpoint or is_last:
                self._require_finite_weights(done)
            if (done % settings.validate_every == 0 or is_last) and processes.is_first:
                with self.cost.pause("validation"):
                    self._validate(done)
            if keeps_checkpoint:
                with self.cost.pause("checkpoint"):
                    self._keep_checkpoint(done)

    def _step(self, batch: Any, step: int) -> None:
        seed_torch(self.seed, Stream.NETWORK, step, self.processes.rank)
        if self.settings.compile:
            torch.compiler.cudagraph_mark_step_begin()
        with _in_bf16(self.processes.device) if self.bf16 else nullcontext():
            losses = self.task.losses(batch, step)
        self.curves.note(losses)
        active = [name for name in self.groups if name in losses]
        if not active:
            raise ValueError(f"No loss among {list(losses)} names a parameter group: {list(self.groups)}")
        # The losses may share a graph, so every gradient is taken before any weight moves. The first group
        # goes last, and frees the graph: a compiled network cannot start to keep it once an opponent joins.
        for name in reversed(active):
            losses[name].backward(inputs=self.groups[name], retain_graph=name != active[0])
        for name in active:
            self._update(name, step)

    def _update(self, name: str, step: int) -> None:
        group, settings = self.groups[name], self.settings
        for parameter in group:
            if parameter.grad is None:  # Unused here, but perhaps not in another process.
                parameter.grad = torch.zeros_like(parameter)
        # DistributedDataParallel waits for the gradient of every weight that it wraps, so it fails on a step
        # in which a group rests, as the discriminator does at first. So each group is averaged on its own.
        self.processes.average([parameter.grad for parameter in group])
        if self.settings.clip_norm:
            torch.nn.utils.clip_grad_norm_(group, self.settings.clip_norm)
        rate = self.task.learning_rate(name, step, settings)
        muon_rate = rate * (settings.muon_learning_rate or 0) / settings.learning_rate
        for key, value in {name: rate, name + _MUON: muon_rate}.items():
            if optimiser := self.optimisers.get(key):
                optimiser.param_groups[0]["lr"] = value
                optimiser.step()
                optimiser.zero_grad()

    def _require_finite_weights(self, done: int) -> None:
        """A loss shows the damage only a step later."""
        if not torch.stack([w.isfinite().all() for group in self.groups.values() for w in group]).all():
            raise diverged("the weights are not finite", done)

    @torch.no_grad()
    def _validate(self, done: int) -> None:
        seed_torch(self.seed, Stream.VALIDATION)  # The same noise each time, so that points compare.
        with _uncompiled(self.settings):
            metrics = self.task.eval().validate(done)
        self.curves.add(done, "validation", metrics)
        self.best.consider(done, metrics)
        self.task.train()

    def _keep_checkpoint(self, done: int) -> None:
        # A resumed run gives every process the first one's buffers, so an unbroken run must too.
        self.processes.copy_from_first(self.task.buffers())
        if self.processes.is_first:
            self.checkpoint.save(done)
            self.curves.write(self.checkpoint.scratch)
