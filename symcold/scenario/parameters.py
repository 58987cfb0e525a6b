"""The one declaration of each built-in parameter, and the rules that join them."""

import sympy as sp

from symcold.symbolic.named import Named
from symcold.symbolic.parameter import Parameter

_ABOVE_ABSOLUTE_ZERO = "(-273, inf)"
_HOLDING = "EUR/(kg*yr)"


def _declare(
    name: str,
    long_name: str,
    latex: str,
    unit: str,
    domain: str,
    meaning: str,
    default: float | Parameter | None = None,
) -> Parameter:
    return Parameter(
        name,
        long_name=long_name,
        latex=latex,
        unit=unit,
        domain=domain,
        meaning=meaning,
        default=default,
    )


# fmt: off
Q = _declare("Q", "lot_size", "Q", "kg", "positive", "lot size")
n = _declare("n", "shipments", "n", "1", "integer [1, inf)", "shipments per production batch")

D = _declare("D", "demand_rate", "D", "kg/yr", "positive", "demand rate")
P = _declare("P", "production_rate", "P", "kg/yr", "positive", "production rate")
A_1 = _declare("A_1", "setup_cost", "A_{1}", "EUR", "nonnegative", "vendor's cost per setup")
A_2 = _declare("A_2", "order_cost", "A_{2}", "EUR", "nonnegative", "buyer's cost per order")
h_v_fin = _declare("h_v_fin", "vendor_financial_holding", r"h_{v,\mathrm{fin}}", _HOLDING,
                   "nonnegative", "vendor's financial holding cost")
h_b_fin = _declare("h_b_fin", "buyer_financial_holding", r"h_{b,\mathrm{fin}}", _HOLDING,
                   "nonnegative", "buyer's financial holding cost")
h_v_stock = _declare("h_v_stock", "vendor_physical_holding", r"h_{v,\mathrm{stock}}", _HOLDING,
                     "nonnegative", "vendor's physical holding cost")
h_b_stock = _declare("h_b_stock", "buyer_physical_holding", r"h_{b,\mathrm{stock}}", _HOLDING,
                     "nonnegative", "buyer's physical holding cost")
c_e_v = _declare("c_e_v", "vendor_electricity_price", "c_{e,v}", "EUR/kWh", "nonnegative",
                 "vendor's electricity price")
c_e_b = _declare("c_e_b", "buyer_electricity_price", "c_{e,b}", "EUR/kWh", "nonnegative",
                 "buyer's electricity price")
p = _declare("p", "price", "p", "EUR/kg", "nonnegative", "price of the product at full quality")
m = _declare("m", "decay_slope", "m", "1/K", "positive", "slope of the decay rate in temperature")
T_c = _declare("T_c", "decay_onset", "T_{c}", "degC", "real", "temperature at which decay sets in")
mu = _declare("mu", "weibull_shape", r"\mu", "1", "positive", "Weibull shape of the decay curve")
T_W = _declare("T_W", "warehouse_temperature", "T_{W}", "degC", _ABOVE_ABSOLUTE_ZERO,
               "temperature in both warehouses")
T_amb = _declare("T_amb", "ambient_temperature", r"T_{\mathrm{amb}}", "degC", _ABOVE_ABSOLUTE_ZERO,
                 "ambient temperature")
T_r_v = _declare("T_r_v", "vendor_reference_temperature", "T_{r,v}", "degC", _ABOVE_ABSOLUTE_ZERO,
                 "temperature at which the vendor's reference SEC holds")
T_r_b = _declare("T_r_b", "buyer_reference_temperature", "T_{r,b}", "degC", _ABOVE_ABSOLUTE_ZERO,
                 "temperature at which the buyer's reference SEC holds")
alpha_v = _declare("alpha_v", "vendor_reference_sec", r"\alpha_{v}", "kWh/(kg*yr)", "nonnegative",
                   "vendor's reference specific energy consumption (SEC)")
alpha_b = _declare("alpha_b", "buyer_reference_sec", r"\alpha_{b}", "kWh/(kg*yr)", "nonnegative",
                   "buyer's reference specific energy consumption (SEC)")
beta_v = _declare("beta_v", "vendor_scale_exponent", r"\beta_{v}", "1", "nonnegative",
                  "economy of scale in the vendor's SEC")
beta_b = _declare("beta_b", "buyer_scale_exponent", r"\beta_{b}", "1", "nonnegative",
                  "economy of scale in the buyer's SEC")
phi = _declare("phi", "empty_to_full_ratio", r"\varphi", "1", "positive",
               "SEC of an empty store over that of a full one")
I_max_v = _declare("I_max_v", "vendor_capacity", r"I_{\mathrm{max},v}", "kg", "positive",
                   "vendor's storage capacity")
I_max_b = _declare("I_max_b", "buyer_capacity", r"I_{\mathrm{max},b}", "kg", "positive",
                   "buyer's storage capacity")
stowage = _declare("stowage", "stowage_factor", r"\sigma", "m^3/t", "positive",
                   "stowage factor, which turns a volume into a mass")

L = _declare("L", "transport_time", "L", "day", "nonnegative", "time in transport", 0)
T_L = _declare("T_L", "transport_temperature", "T_{L}", "degC", _ABOVE_ABSOLUTE_ZERO,
               "temperature in transport", T_W)

T_W_v = _declare("T_W_v", "vendor_temperature", "T_{W,v}", "degC", _ABOVE_ABSOLUTE_ZERO,
                 "temperature in the vendor's warehouse", T_W)
T_W_b = _declare("T_W_b", "buyer_temperature", "T_{W,b}", "degC", _ABOVE_ABSOLUTE_ZERO,
                 "temperature in the buyer's warehouse", T_W)
t_door = _declare("t_door", "door_time", r"t_{\mathrm{door}}", "day", "nonnegative",
                  "time for which a shipment warms each store", 0)
dT_door = _declare("dT_door", "door_warming", r"\Delta_{\mathrm{door}}", "delta_degC",
                   "nonnegative", "rise in temperature while a door is open", 0)
E_door = _declare("E_door", "door_energy", r"E_{\mathrm{door}}", "kWh", "nonnegative",
                  "electricity per door opening, at the reference temperature", 0)
w_old = _declare("w_old", "old_share", r"w_{\mathrm{old}}", "1", "[0, 1]",
                 "share of the product that is old when it is made", 0)
a_old = _declare("a_old", "old_age", r"a_{\mathrm{old}}", "day", "nonnegative",
                 "time that the old share has already spent at the vendor's temperature", 0)
q_min = _declare("q_min", "quality_floor", r"q_{\mathrm{min}}", "1", "[0, 1]",
                 "share of full quality below which a kilogram is waste", 0)

grid_factor = _declare("grid_factor", "grid_emission_factor", "g", "kg/kWh", "nonnegative",
                       "CO2e emitted per unit of electricity")
carbon_tax = _declare("carbon_tax", "carbon_price", r"c_{\mathrm{tax}}", "EUR/kg", "nonnegative",
                      "tax per unit of CO2e", 0)
carbon_cap = _declare("carbon_cap", "emissions_cap", r"E_{\mathrm{cap}}", "kg/yr", "nonnegative",
                      "most CO2e that both sites together may emit")

k_ref = _declare("k_ref", "reference_decay_rate", r"k_{\mathrm{ref}}", "1/day", "positive",
                 "first-order decay rate at the decay reference temperature")
k_0 = _declare("k_0", "zero_order_rate", "k_{0}", "1/day", "positive",
               "share of quality lost per day at the decay reference temperature")
T_ref = _declare("T_ref", "decay_reference_temperature", r"T_{\mathrm{ref}}", "degC",
                 _ABOVE_ABSOLUTE_ZERO, "temperature at which a decay rate is stated", 0)
E_a = _declare("E_a", "activation_energy", "E_{a}", "kJ/mol", "nonnegative", "activation energy")
Q_10 = _declare("Q_10", "ten_kelvin_factor", "Q_{10}", "1", "positive",
                "factor by which decay speeds up per 10 K")

I_ref = Named("I_ref", 1, r"I_{\mathrm{ref}}", unit="kg")

DECISIONS = (Q, n)
PAPER = (D, P, A_1, A_2, h_v_fin, h_b_fin, h_v_stock, h_b_stock, c_e_v, c_e_b, p, m, T_c, mu, T_W,
         T_amb, T_r_v, T_r_b, alpha_v, alpha_b, beta_v, beta_b, phi, I_max_v, I_max_b, stowage)
# fmt: on
TRANSPORT = (L, T_L)
CARBON = (grid_factor, carbon_tax, carbon_cap)
OTHER_DECAY = (k_ref, k_0, T_ref, E_a, Q_10)
EFFECTS = (T_W_v, T_W_b, t_door, dT_door, E_door, w_old, a_old, q_min)
BUILT_IN = (*PAPER, *TRANSPORT, *CARBON, *OTHER_DECAY, *EFFECTS)

# Each pair is (smaller, larger), strictly.
ORDERINGS = ((D, P), *((celsius, T_amb) for celsius in (T_W, T_r_v, T_r_b, T_W_v, T_W_b)))

# Names that set a parameter at both sites at once.
BOTH_SITES = {"I_max": (I_max_v, I_max_b), "c_e": (c_e_v, c_e_b)}

# The paper's shorthands for holding rates.
h_1 = Named("h_1", h_v_fin + h_v_stock, "h_{1}")
h_2 = Named("h_2", h_b_fin + h_b_stock, "h_{2}")
h_2_CS = Named("h_2_CS", h_v_fin + h_b_stock, r"h_{2,\mathrm{CS}}")

DAYS_PER_YEAR = sp.Integer(365)
# The paper rounds 273.15 to 273.
ZERO_CELSIUS = sp.Integer(273)
