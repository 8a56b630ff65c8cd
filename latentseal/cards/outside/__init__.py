"""Parts that run in other processes: a class under its own interpreter, or a command on folders."""
