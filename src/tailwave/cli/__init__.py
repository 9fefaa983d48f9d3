"""The ``tailwave`` command. Results go to standard output, and all else to standard error."""

import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import Annotated, TextIO, cast

import typer

from tailwave import __version__
from tailwave.base import start
from tailwave.base.errors import InputError
from tailwave.cli import check, compare, examples, fit, reproduce, run, terminal
from tailwave.cli.streams import Lasting

BAD_INPUT, CLOSED_PIPE = 2, 141

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in run.run, compare.compare, fit.fit, check.check, reproduce.reproduce, examples.examples:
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
    out, err = Lasting(sys.stdout), Lasting(sys.stderr)
    with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
        status = _status(arguments)
        out.flush()
        if isinstance(out.failure, BrokenPipeError):
            status = status or CLOSED_PIPE
        elif out.failure:
            terminal.tell("error", [f"cannot write the results: {out.failure.strerror}"])
            status = BAD_INPUT
    sys.exit(status)


def _status(arguments: list[str] | None) -> int | str | None:
    try:
        start.loaded()
        app(arguments, prog_name="tailwave")
    except (InputError, MemoryError) as error:
        terminal.tell("error", [str(error) or "out of memory"])
        return BAD_INPUT
    except KeyboardInterrupt:
        return start.INTERRUPTED
    except SystemExit as stop:
        return stop.code
    return 0
