"""The ``tailwave`` command. Results go to standard output, and all else to standard error."""

import os
import sys
from typing import Annotated

import typer

from tailwave import __version__
from tailwave.base.errors import InputError
from tailwave.cli import check, fit, reproduce, run

BAD_INPUT = 2

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in run.run, fit.fit, check.check, reproduce.reproduce:
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tailwave {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Tail probabilities, VaR, TVaR and capital allocation, to a stated tolerance."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command, and exit."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):  # a line's name must not fail on a console that lacks its letters
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="tailwave")
    except (InputError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
