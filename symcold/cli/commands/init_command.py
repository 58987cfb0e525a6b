"""`symcold init`: a commented scenario file to start from."""

from pathlib import Path
from typing import Annotated

import typer

from symcold.errors import SymcoldError


def command(
    file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("scenario.toml"),
    base: Annotated[
        str, typer.Option(metavar="SCENARIO", help="The preset or file whose values to start from.")
    ] = "chilled-meat",
    force: Annotated[bool, typer.Option("--force", help="Overwrite an existing file.")] = False,
) -> None:
    """Write a scenario file to edit, with each parameter's meaning and unit."""
    from symcold._files import write_text
    from symcold.scenario.io.scenario_file import load_scenario
    from symcold.scenario.io.toml_writer import to_toml
    from symcold.scenario.scenario import Scenario

    start = load_scenario(base)
    if file.exists() and not force:
        raise SymcoldError(f"{file} exists; name another file, or add --force to overwrite it")
    comments = (
        f"A symcold scenario. The values are those of {start.name}: put in your own.",
        'A number is in the unit in brackets. For another unit use quotes: "2 t/yr", "39.2 °F".',
        "To set an optional parameter, remove the # before it and give it a value.",
    )
    write_text(file, to_toml(Scenario(start, name=file.stem), comments, template=True))
    print(f"Wrote {file}. Edit it, then run: symcold solve {file}")
