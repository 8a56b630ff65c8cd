"""With this folder on PYTHONPATH, every job of a run has the simulated GPU."""

import sys

if "latentseal.bench.runner.worker" in sys.orig_argv:
    from tests.gpu import simulated

    simulated.switch_on()
