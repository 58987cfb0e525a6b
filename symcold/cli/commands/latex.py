"""`symcold latex`: a catalogued formula, ready to paste."""

from contextlib import suppress
from typing import Annotated

import typer

from symcold.cli.printing import print_json
from symcold.errors import SymcoldError, suggestion

_NOTATION = "notation"


def command(
    name: Annotated[
        str | None, typer.Argument(help="A formula's name, or 'notation'. Without it, list them.")
    ] = None,
    width: Annotated[
        str, typer.Option(metavar="W", help="onecolumn, twocolumn, or the line width in points.")
    ] = "onecolumn",
    steps: Annotated[bool, typer.Option("--steps", help="Print the derivation too.")] = False,
    where: Annotated[bool, typer.Option(help="Define the names that the formula uses.")] = True,
    label: Annotated[
        str | None, typer.Option(metavar="KEY", help="The key for \\ref; eq:NAME by default.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Print a formula or the notation as LaTeX. It needs amsmath, amssymb and booktabs."""
    from symcold.export.latex import latex
    from symcold.model.variables import I_b, I_s, I_v, T, age, t
    from symcold.scenario.parameters import BUILT_IN, DECISIONS
    from symcold.theory.catalogue import derivation, formula_names

    titles = {known: derivation(known).title for known in formula_names()}
    titles[_NOTATION] = "Table of the symbols, with their meanings and units"
    if name is None:
        _list(titles, json)
        return
    if name not in titles:
        hint = suggestion(name, titles) or "; `symcold latex` lists them"
        raise SymcoldError(f"there is no formula {name!r:.80}{hint}")
    notation = [*DECISIONS, T, t, I_v, I_b, I_s, age, *BUILT_IN]
    thing = notation if name == _NOTATION else derivation(name)
    points: str | float = width
    with suppress(ValueError):
        points = float(width.removesuffix("pt"))
    source = latex(thing, width=points, label=label, where=where, steps=steps)
    if json:
        print_json({"name": name, "title": titles[name], "latex": source})
    else:
        print(source)


def _list(titles: dict[str, str], json: bool) -> None:
    if json:
        print_json([{"name": name, "title": title} for name, title in titles.items()])
        return
    longest = max(map(len, titles))
    for name, title in titles.items():
        print(f"{name:<{longest}}  {title}")
