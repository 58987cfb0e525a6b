"""The `symcold` program: its commands, and how errors become exit statuses."""

import pkgutil
import sys
from importlib import import_module

import typer

from symcold.cli import commands
from symcold.errors import SymcoldError

app = typer.Typer(
    help="Lot sizing for cold supply chains: exact optima, checked formulas, paper-ready output.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    pass


for _module in pkgutil.iter_modules(commands.__path__):
    _code = import_module(f"{commands.__name__}.{_module.name}")
    app.command(_module.name, context_settings=vars(_code).get("CONTEXT_SETTINGS"))(_code.command)


def main() -> None:
    """Run the program. Bad input ends it with one line and status 2."""
    try:
        app()
    except SymcoldError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
