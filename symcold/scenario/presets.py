"""The two products of Zanoni et al., Energies 2026, 19, 1360, Tables 2 and 3.

Table 3 gives the capacities as 0.9 and 0.384 m³; over the stowage factors both are 300 kg.
"""

# fmt: off
_BOTH_PRODUCTS = {
    "D": 2000, "A_1": 50, "A_2": 10, "h_v_stock": 0.05, "h_b_stock": 0.03,
    "c_e_v": 0.15, "c_e_b": 0.12, "mu": 1, "T_amb": 30, "T_r_v": 10, "T_r_b": 10,
    "alpha_v": 50, "alpha_b": 50, "beta_v": 0.25, "beta_b": 0.25, "phi": 2,
    "I_max_v": 300, "I_max_b": 300,
}

PRESETS: dict[str, dict[str, float]] = {
    "chilled-meat": {
        **_BOTH_PRODUCTS, "P": 5000, "h_v_fin": 0.6, "h_b_fin": 4.8, "p": 40,
        "m": 0.085, "T_c": 48.83, "T_W": 4, "stowage": 3,
    },
    "frozen-peas": {
        **_BOTH_PRODUCTS, "P": 10000, "h_v_fin": 0.075, "h_b_fin": 0.6, "p": 5,
        "m": 0.146, "T_c": 20.25, "T_W": -10, "stowage": 1.28,
    },
}
# fmt: on
