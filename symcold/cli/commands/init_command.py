"""`symcold init`: a commented scenario file or problem file to start from."""

from pathlib import Path
from typing import Annotated

import typer

from symcold.errors import SymcoldError

_PROBLEM = r"""# A symcold problem: a vendor ships each batch to a buyer in m equal lots of size q.
# Put in your own model. Write formulas as text or as LaTeX, in single quotes.
format_version = 1
assuming = ["P > D"]       # what is known of the parameters

[minimize]                 # or [maximize]; the total is the sum of these terms
ordering = '\frac{(S + mA)D}{mq}'
holding = 'q H/2'

[constraints]              # what a plan must meet: <=, >= or =
truck = 'q <= W'

[decisions]                # "positive", "real", "[1, P/D]", "integer [0, 10]", ...
q = "positive"
m = "integer [1, inf)"

[definitions]              # short names that the formulas use
H = 'h_v (m (1 - D/P) - 1 + 2D/P) + h_b'

[values]                   # every other symbol is a positive parameter
D = 1000                   # demand per year
P = 3200                   # production per year
S = 400                    # vendor's cost per setup
A = 25                     # buyer's cost per order
h_v = 4                    # vendor's holding cost per unit and year
h_b = 5                    # buyer's holding cost per unit and year
W = 500                    # the most that a truck holds
"""


def command(
    file: Annotated[
        Path | None, typer.Argument(help="The file to write: scenario.toml or problem.toml.")
    ] = None,
    base: Annotated[
        str, typer.Option(metavar="SCENARIO", help="The preset or file whose values to start from.")
    ] = "chilled-meat",
    problem: Annotated[
        bool, typer.Option("--problem", help="Write an example problem, for a model of your own.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Overwrite an existing file.")] = False,
) -> None:
    """Write a scenario file to edit, with each parameter's meaning and unit, or a problem file."""
    from symcold._files import write_text

    if problem and base != "chilled-meat":
        raise SymcoldError("--base is for a scenario, and does not go with --problem")
    file = file or Path("problem.toml" if problem else "scenario.toml")
    text = _PROBLEM if problem else _scenario(base, file.stem)
    if file.exists() and not force:
        raise SymcoldError(f"{file} exists; name another file, or add --force to overwrite it")
    write_text(file, text)
    print(f"Wrote {file}. Edit it, then run: symcold solve {file}")


def _scenario(base: str, name: str) -> str:
    from symcold.scenario.io.scenario_file import load_scenario
    from symcold.scenario.io.toml_writer import to_toml
    from symcold.scenario.scenario import Scenario

    start = load_scenario(base)
    comments = (
        f"A symcold scenario. The values are those of {start.name}: put in your own.",
        'A number is in the unit in brackets. For another unit use quotes: "2 t/yr", "39.2 °F".',
        "To set an optional parameter, remove the # before it and give it a value.",
    )
    return to_toml(Scenario(start, name=name), comments, template=True)
