"""What is released stays. A line may be added to public_api.txt; none may go, and a call may only gain options."""

import inspect
from pathlib import Path

import typer

from tailwave.cli import app
from tools.public_surface import RESULTS, SHARED, call, exported, members


def surface():
    for name, thing in [*exported(), *((kind.__name__, kind) for kind in SHARED + RESULTS)]:
        if thing not in SHARED + RESULTS:
            yield call(name, thing)
        if inspect.isclass(thing):
            bases = [base for base in thing.__mro__[1:] if base in SHARED + RESULTS]
            shared = {call(*pair) for base in bases for pair in members(base).items()}
            own = {call(*pair) for pair in members(thing).items()} - shared
            if thing in RESULTS:
                own |= {field for field in inspect.get_annotations(thing) if not field.startswith("_")}
            yield from (f"{name}.{member}" for member in sorted(own))
            yield from (f"{name} is a {base.__name__}" for base in bases)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"tailwave {name} {flag}" for p in command.params for flag in p.opts + p.secondary_opts)


def test_the_public_names_signatures_and_flags_are_the_pinned_ones():
    assert sorted(surface()) == Path(__file__).with_name("public_api.txt").read_text().splitlines()
