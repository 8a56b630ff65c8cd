"""Start the workflow, show its progress, and run its jobs."""
