"""The process that does a job's work. Its one argument is the job's context."""

import faulthandler
import logging
import sys
import traceback
from contextlib import suppress

from latentseal.bench.runner.attempt import Attempt
from latentseal.bench.runner.context import JobContext
from latentseal.bench.runner.gpus import UnusableGpuError
from latentseal.errors import LatentSealError, one_line


def main(context: JobContext) -> None:
    faulthandler.enable()  # A crash in native code leaves a traceback in the log.
    warnings = logging.StreamHandler()
    warnings.setFormatter(logging.Formatter("Warning: %(message)s"))  # The console passes such lines on.
    logging.getLogger("latentseal").addHandler(warnings)
    try:
        Attempt(context).run()
    except Exception as error:  # noqa: BLE001 (a job runs users' code)
        with suppress(OSError):  # The disk may be full.
            # Once one process has failed, the others fail for want of it.
            if not context.read_attempt().get("cause"):
                context.note_attempt(one_line(error), is_fatal=isinstance(error, UnusableGpuError))
        sys.exit(f"Error: {error}" if isinstance(error, LatentSealError) else traceback.format_exc())


if __name__ == "__main__":
    main(JobContext.from_json(sys.argv[1]))
