"""Start the workflow, fit it to the machine, and show its progress."""
