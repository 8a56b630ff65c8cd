"""`python -m latentseal` is the `latentseal` command."""

from latentseal.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
