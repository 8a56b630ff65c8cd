"""The `latentseal` command. Each subcommand imports what it needs when it runs, so that `--help` is quick."""

import errno
import sys
import traceback
from collections.abc import Sequence

import typer

from latentseal.cli import benchmarking, console, exchange, keys, readiness, reading, runs, sealing
from latentseal.errors import LatentSealError

app = typer.Typer(
    help="Hide text in photos, read it back, and benchmark the methods that do.",
    epilog="Exit status: 0 done or trusted, 1 no trusted message or a failed check, 2 bad input.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(keys.keygen)
app.command(context_settings={"allow_extra_args": True})(sealing.embed)
app.command()(reading.extract)
app.command(context_settings={"allow_extra_args": True})(reading.explain)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(benchmarking.bench)
app.command()(benchmarking.check)
app.command("list")(benchmarking.list_all)
for module in (runs, exchange, readiness):
    app.add_typer(module.app)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    with console.hiding(keys.keys_in(arguments)):
        try:
            return app(arguments or ["--help"], prog_name="latentseal", standalone_mode=False) or console.DONE
        except typer.TyperException as error:
            console.note(f"{error.format_message()} (See --help.)")
        except LatentSealError as error:
            console.note(str(error), keep_lines=True)
        except Exception as error:  # noqa: BLE001
            if isinstance(error, OSError) and error.filename:
                console.note(f"{error.filename}: {error.strerror}.")
            elif isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                console.note(f"The output cannot be written: {error.strerror}.")
            else:
                # A bug, here or in a plugin. Left to Python it would exit with 1, which means "no message".
                console.note(traceback.format_exc().rstrip(), keep_lines=True)
    return console.BAD_INPUT
