"""Tables 4 to 6 as printed, misprints included. They are text, so that their precision is kept.

Source: Zanoni, Cardini, Marchi and Zavanella, Energies 2026, 19, 1360, doi:10.3390/en19051360.
"""

from typing import NamedTuple

CITATION = "Zanoni et al., Energies 2026, 19, 1360"
DOI = "10.3390/en19051360"

# The short names by which tables and sentences call them.
PRODUCTS = {"chilled-meat": "meat", "frozen-peas": "peas"}
POLICIES = {"l4l": "L4L", "traditional": "traditional", "cs": "CS"}
# The paper gives the two agreements at least two shipments (its §4.1).
N_MIN = 2


class Case(NamedTuple):
    """A column of Tables 4 and 5."""

    product: str
    policy: str

    def __str__(self) -> str:
        return f"{PRODUCTS[self.product]}, {POLICIES[self.policy]}"


CASES = tuple(Case(product, policy) for product in PRODUCTS for policy in POLICIES)

TITLES = {
    4: "Optimal plans",
    5: "Cost components at the optimum",
    6: "The standard model against the full model",
}

# Each quantity's label, and its value in each of the CASES.
# fmt: off
_ROWS = {
    4: {
        "Q":               ("Q (kg)",          "    95     58     61    190    103    115"),
        "n":               ("n",               "     1      2      2      1      2      2"),
        "vendor":          ("Vendor's cost",   "1143.7 1004.6  880.8  639.3    812  511.1"),
        "buyer":           ("Buyer's cost",    " 597.3  586.5  520.7  607.4  499.7  658.2"),
        "quality":         ("Quality loss",    " 431.9  445.5  489.5   91.4   86.3  106.2"),
        "total":           ("Total cost",      "2172.9 2036.6   1892 1338.1   1398 1275.5"),
    },
    5: {
        "setup":           ("Setup cost",      "1052.6  826.1  819.7  526.3  485.4  434.8"),
        "ordering":        ("Ordering cost",   " 210.5  344.8  327.9  105.3  194.2  173.9"),
        "holding":         ("Holding cost",    " 241.8  158.9   30.9   62.2   38.9   12.6"),
        "energy":          ("Energy cost",     " 236.0  225.3  215.3  552.9  593.2  548.3"),
        "quality":         ("Quality loss",    " 431.9  445.5  489.5   91.3   86.3  106.2"),
    },
    6: {
        "standard_Q":      ("Standard Q (kg)", "   217     91    332    605    275    809"),
        "standard_n":      ("Standard n",      "     1      8      2      1      5      2"),
        "perceived":       ("Perceived cost",  "1105.3    713  421.3  396.5  290.5  173.1"),
        "actual":          ("Actual cost",     "3522.3 8405.4 9798.8 2112.9 3660.3 3877.8"),
        "penalty":         ("Penalty (%)",     "    62    312    418     58    162    205"),
        "Q":               ("Optimal Q (kg)",  "    95     58     61    190    103    115"),
        "n":               ("Optimal n",       "     1      2      2      1      2      2"),
        "total":           ("Optimal cost",    "2172.9 2036.6   1891 1338.1   1398 1275.5"),
        "optimum_penalty": ("Its penalty (%)", "     0      0      0      0      0      0"),
    },
}
# fmt: on

LABELS = {table: {name: row[0] for name, row in rows.items()} for table, rows in _ROWS.items()}


def printed(table: int, quantity: str, case: Case) -> str:
    """One cell."""
    return _ROWS[table][quantity][1].split()[CASES.index(case)]


def printed_optimum(case: Case) -> tuple[int, int]:
    """The plan (Q, n) of Table 4."""
    return int(printed(4, "Q", case)), int(printed(4, "n", case))


def printed_standard_plan(case: Case) -> tuple[int, int]:
    """The standard model's plan (Q, n) in Table 6."""
    return int(printed(6, "standard_Q", case)), int(printed(6, "standard_n", case))
