"""The one training loop.

A recipe embeds `settings.TrainingSettings`, which needs no torch. Its `build` subclasses `task.Task`
and calls `loop.train`.
"""
