"""The audit of the paper: four equations refuted and repaired, and what changes a conclusion.

python derivations/audit.py [OUT]
"""

import json
import re
import subprocess
import sys

import pandas as pd
import sympy as sp
from _section import POLICIES, Section, require

import symcold as sc
from symcold.symbols import A_1, A_2, D, P, Q, h_1, h_2, h_2_CS, n, p


# Each equation as a function of the part that is misprinted.
def eq_8(holding):
    return sp.sqrt(2 * (A_1 + A_2) * D / holding)


def eq_9(fixed):
    return fixed * D / (n * Q) + h_1 * (D * Q / P + (P - D) * n * Q / (2 * P) - Q / 2) + h_2 * Q / 2


def eq_10(fixed):
    return sp.sqrt(fixed * D / (n * (h_1 * (D / P + (P - D) * n / (2 * P)) + (h_2 - h_1) / 2)))


def eq_12(rate):
    at_buyer = D * Q / rate + (P - D) * n * Q / (2 * P) - Q * D / (2 * P)
    return (A_1 + n * A_2) * D / (n * Q) + h_1 * Q * D / (2 * P) + h_2_CS * at_buyer


section = Section("audit", "Audit of the paper")
section.recall("standard.l4l.total", "standard.cs.total")
section.say(
    r"This section checks Zanoni et al., \emph{Energies} 2026, 19, 1360, from a text copy without "
    "minus signs, fraction bars or figures. A finding marked \\dag{} rests on that copy."
)
section.heading(r"Four misprinted equations\,\dag")
for number, equation, printed, repaired, name in (
    (8, eq_8, h_1 + h_2, h_1 * D / P + h_2, "standard.l4l.Q_opt"),
    (9, eq_9, A_1 + A_2, A_1 + n * A_2, "standard.traditional.total"),
    (10, eq_10, A_1 + A_2, A_1 + n * A_2, "standard.traditional.Q_opt"),
    (12, eq_12, p, P, "standard.cs.total"),
):
    before, after = (sc.check(equation(x), name, time_limit=600) for x in (printed, repaired))
    require(before.status == "refuted", f"Eq. {number} as printed is {before.status}")
    require(after.status == "proved", f"Eq. {number} repaired is {after.status}")
    section.show(
        name,
        f"Eq.~{number} is refuted as printed. With ${sc.latex(repaired)}$ in place of "
        f"${sc.latex(printed)}$, it is proved equal to",
        label="",
    )

# Two findings, worked out here from the presets.
rows = []
for product in ("chilled-meat", "frozen-peas"):
    scenario, kwh = sc.load_scenario(product), {}
    for policy in POLICIES:
        loose, held = (
            sc.penalty(sc.Model(policy), scenario, n_min=2, capacity=x) for x in (False, True)
        )
        require(held.actual.feasible, f"the standard plan fits the stores ({product}, {policy})")
        require(held.percent < 300, f"the penalty is under 300% ({product}, {policy})")
        kwh[policy] = sum(held.best.kwh.values())
        rows.append([product, policy, *map(round, (loose.percent, held.percent, kwh[policy]))])
    require(kwh["cs"] > kwh["traditional"], f"consignment uses more electricity ({product})")
columns = ["Product", "Policy", "Penalty, any size (%)", "Penalty, within capacity (%)", "kWh/yr"]
section.heading("Penalties and electricity")
section.say(
    r"Table~\ref{tab:audit} uses the inputs as printed. No penalty reaches 300\% once the standard "
    "plan has to fit the stores, and the consignment optimum uses more electricity than the "
    "traditional one."
)
caption = "The standard model's penalty, and the electricity that each optimum uses."
section.table("audit", pd.DataFrame(rows, columns=columns), caption)


def prose(text: str) -> str:
    """A finding's text, with its symbols and its `formulas` set apart."""
    symbols = "|".join(x for x in sc.symbols.__all__ if "_" in x or x in ("mu", "phi"))
    signed = re.sub(r"(?<= )-(?=\d)", "−", text.replace(">=", "≥"))
    pieces = re.split(rf"`([^`]*)`|\b({symbols})\b", signed)
    return "".join(
        (sc.latex, code, symbol)[index % 3](piece) for index, piece in enumerate(pieces) if piece
    )


def code(text: str) -> str:
    return rf"\texttt{{{sc.latex(text)}}}"


def symbol(name: str) -> str:
    return f"${sc.latex(getattr(sc.symbols, name))}$"


audit = subprocess.run(
    [sys.executable, "-m", "symcold", "audit", "--json"], capture_output=True, text=True
)
require(audit.returncode == 0, f"symcold audit decides every finding\n{audit.stderr}")
report = json.loads(audit.stdout)
section.say(
    r"The findings below are those of \texttt{symcold audit}, which uses the decay slope $m$ "
    f"inferred from the paper's Table~4. It also confirms {report['counts']['confirmed']} items, "
    f"and puts {report['counts']['rounding']} down to rounding. Each finding gives the paper's "
    "statement in our words, and then the evidence."
)
for verdict, heading in (
    ("changes_conclusion", "Findings that change a conclusion"),
    ("qualified", "Statements that need a qualification"),
    ("misprint", "Misprints"),
):
    items = []
    for found in (found for found in report["findings"] if found["verdict"] == verdict):
        lead = prose(f"{found['where']}: {found['subject']}.")
        text = "† " * found["rests_on_text_copy"]
        if found["printed"]:
            text += f"Printed {found['printed']}, computed {round(found['computed'], 1):g}. "
        items.append(rf"\item \emph{{{lead}}} {prose(text + found['evidence'])}")
    listing = [r"\begin{sloppypar}\begin{itemize}", *items, r"\end{itemize}\end{sloppypar}"]
    section.heading(heading)
    section.say("\n".join(listing))

section.save()
