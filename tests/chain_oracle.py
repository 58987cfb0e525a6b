"""A chain's costs by counting kilograms in exact fractions. It shares no code with the package.

A chain is described by the plain tables of a chain file.
"""

import math
from fractions import Fraction as F
from itertools import pairwise

import numpy as np

import symcold as sc

NODES, WEIGHTS = np.polynomial.legendre.leggauss(30)
# Panels shrink towards both ends, where a Weibull loss is not smooth.
EDGES = np.unique(np.r_[0, 4.0 ** -np.arange(1, 16), 0.5, 1 - 4.0 ** -np.arange(1, 16), 1])
U = (EDGES[:-1, None] + np.diff(EDGES)[:, None] * (NODES + 1) / 2).ravel()
W = (np.diff(EDGES)[:, None] * WEIGHTS / 2).ravel()

SCHEDULES = {
    "l4l": lambda k, Q, D, P: (Q, Q / P),
    "traditional": lambda k, Q, D, P: (Q, Q / P + k * Q / D),
    "cs": lambda k, Q, D, P: (Q, (k + 1) * Q / P),
    # Each lot is larger than the last by Q/10, and arrives as the one before is sold out.
    "rising": lambda k, Q, D, P: (Q * (10 + k) / 10, Q / P + Q * k * (19 + k) / (20 * D)),
}


def per_link(value, link):
    return value[link] if isinstance(value, list) else value


class Batch:
    """One flow's batch: when each part of it passes from site to site."""

    def __init__(self, flow, product, decisions):
        name, self.route = flow["name"], flow["route"]
        self.D, self.P = D, P = F(flow["D"]), F(product["P"])
        self.counts = [decisions.get(f"n_{name}", 1)]
        self.counts += [decisions[f"n_{name}_{site}"] for site in self.route[2:]]
        schedule, lots = SCHEDULES[flow["policy"]], range(self.counts[0])
        if "T" in decisions:
            Q = D * F(decisions["T"]) / sum(schedule(k, F(1), D, P)[0] for k in lots)
        else:
            Q = F(decisions[f"Q_{name}"])
        self.first, self.size, parts = Q / P, F(0), []
        for k in lots:
            size, leaves = schedule(k, Q, D, P)
            parts.append((self.size, size, [leaves]))
            self.size += size
        for count in self.counts[1:]:
            parts = [
                (x, size / count, [*times, self.first + x / D])
                for start, size, times in parts
                for x in (start + i * size / count for i in range(count))
            ]
        self.parts, self.cycle = parts, self.size / D

    def passed(self, gate, t):
        """The kilograms made (gate 0), shipped over a link, or sold (the last gate) by t."""
        if gate == 0:
            return min(max(self.P * t, 0), self.size)
        if gate == len(self.route):
            return min(max(self.D * (t - self.first), 0), self.size)
        return sum(size for _, size, times in self.parts if times[gate - 1] <= t)

    def stock(self, position, t):
        times = (t % self.cycle, t % self.cycle + self.cycle)
        return sum(self.passed(position, x) - self.passed(position + 1, x) for x in times)

    def moments(self):
        events = [0, self.size / self.P, *(t for _, _, times in self.parts for t in times)]
        return {t % self.cycle for t in events}


def lines(stock, moments, cycle):
    """The linear pieces of a profile: start, end, and the stock there."""
    for a, b in pairwise(sorted({0, cycle, *moments})):
        early, late = stock((2 * a + b) / 3), stock((a + 2 * b) / 3)
        yield float(a), float(b), float(2 * early - late), float(2 * late - early)


def mean(function, pieces):
    total = sum((b - a) * W @ function(x + (y - x) * U, a + (b - a) * U) for a, b, x, y in pieces)
    return total / pieces[-1][1]


def rate(product, site):
    return math.log1p(math.exp(product["m"] * (site["T_W"] - product["T_c"])))


def filling_sec(site, ambient):
    rho = (273 + site["T_r"]) / (ambient - site["T_r"]) * (ambient - site["T_W"])
    full = rho / (273 + site["T_W"]) * site["alpha"] * site["I_max"] ** -site["beta"]
    return lambda load: full * site["phi"] ** (1 - load / site["I_max"])


def drifting_mean(function, profiles):
    """The mean of a function of the sum of independent profiles, by a product of Gauss rules."""
    nodes, weights = np.polynomial.legendre.leggauss(7)
    loads, shares = np.zeros(1), np.ones(1)
    for pieces in profiles:
        own = np.ravel([x + (y - x) * (nodes + 1) / 2 for _, _, x, y in pieces])
        time = np.ravel([(b - a) * weights / 2 for a, b, _, _ in pieces]) / pieces[-1][1]
        loads, shares = np.add.outer(loads, own).ravel(), np.outer(shares, time).ravel()
    return shares @ function(loads)


def quality(spec, flow, batch, profiles, loss):
    product, sites = spec["products"][flow["product"]], [spec["sites"][x] for x in flow["route"]]
    mu, rates = product["mu"], [rate(product, site) for site in sites]
    if spec["quality"] == "cycle":
        return product["p"] * sum(
            mean(lambda stock, t, b=b: stock * loss(b * (365 * t) ** mu), pieces)
            for b, pieces in zip(rates, profiles, strict=True)
        )
    lost = 0
    for start, size, entries in batch.parts:
        x = float(start) + float(size) * U
        times = [x / product["P"], *map(float, entries), float(batch.first) + x / flow["D"]]
        stays = (np.maximum(b - a, 0) for a, b in pairwise(times))
        dose = sum(b ** (1 / mu) * 365 * stay for b, stay in zip(rates, stays, strict=True))
        lost += float(size / batch.size) * W @ loss(dose**mu)
    return product["p"] * flow["D"] * lost


def simulate(spec, decisions, sec=filling_sec, loss=lambda z: -np.expm1(-z)):
    """The terms, and each site's peak."""
    terms = dict.fromkeys(("setup", "ordering", "holding", "energy", "quality"), 0.0)
    at_site, start, before = {name: [] for name in spec["sites"]}, F(0), None
    for flow in spec["flows"]:
        product = spec["products"][flow["product"]]
        batch, profiles = Batch(flow, product, decisions), []
        if spec["cycle"] == "independent" or flow["product"] != before:
            terms["setup"] += product["A_1"] / batch.cycle
        for i, name in enumerate(flow["route"]):
            site = spec["sites"][name]
            pieces = list(lines(lambda t: batch.stock(i, t), batch.moments(), batch.cycle))  # noqa: B023
            profiles.append(pieces)
            is_vendors = i == 0 or (i == 1 and flow["policy"] == "cs")
            financial = product["h_v_fin"] if is_vendors else per_link(flow["h_b_fin"], i - 1)
            terms["holding"] += (financial + site["h_stock"]) * mean(lambda x, t: x, pieces)
            if i:
                orders = math.prod(batch.counts[:i])
                terms["ordering"] += per_link(flow["A_2"], i - 1) * orders / batch.cycle
            has_both = "stowage" in site and "stowage" in product
            s = product["stowage"] / site["stowage"] if has_both else 1
            loads = [(a, b, s * x, s * y) for a, b, x, y in pieces]
            at_site[name].append((batch, i, F(s), start, loads))
        terms["quality"] += quality(spec, flow, batch, profiles, loss)
        start, before = start + batch.size / batch.P, flow["product"]

    peaks = {}
    for name, here in at_site.items():
        law = sec(spec["sites"][name], spec["T_amb"])
        profiles = [loads for *_, loads in here]
        if spec["cycle"] == "common":
            cycle = here[0][0].cycle
            moments = {(t + x[3]) % cycle for x in here for t in x[0].moments()}

            def load(t, here=here):
                return sum(s * batch.stock(i, t - delay) for batch, i, s, delay, _ in here)

            profiles = [list(lines(load, moments, cycle))]
        peaks[name] = sum(max(max(piece[2:]) for piece in pieces) for pieces in profiles)
        if len(profiles) == 1:
            use = mean(lambda x, t, law=law: x * law(x), profiles[0])
        else:
            use = drifting_mean(lambda x, law=law: x * law(x), profiles)
        terms["energy"] += spec["sites"][name]["c_e"] * use
    return terms, peaks


def build(spec, **options):
    """The package's chain and its values."""
    from symcold.symbols import D, P, Q, k

    rising = sc.Policy("rising", Q / P + Q * k * (19 + k) / (20 * D), size=Q * (10 + k) / 10)
    flows = [
        sc.Flow(
            x["name"],
            product=x["product"],
            route=x["route"],
            policy=rising if x["policy"] == "rising" else x["policy"],
        )
        for x in spec["flows"]
    ]
    values = {"T_amb": spec["T_amb"], **spec["sites"], **spec["products"]}
    for flow in spec["flows"]:
        values |= {f"{flow['name']}.{key}": flow[key] for key in ("D", "A_2", "h_b_fin")}
    return sc.Chain(flows, cycle=spec["cycle"], quality=spec["quality"], **options), values


def random_chain(seed, cycle, flows, *, links=1, policies=("l4l", "traditional", "cs"), room=1):
    """A seeded chain from one plant. `room` scales the stores."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return round(float(rng.uniform(low, high)), 3)

    products = {
        f"good{i}": {"P": draw(2500, 6000) * flows, "A_1": draw(20, 90), "p": draw(2, 25)}
        | {"m": draw(0.08, 0.15), "T_c": draw(20, 45), "mu": float(rng.choice([1, 1, 0.7, 1.4]))}
        | {"h_v_fin": draw(0.05, 1), "stowage": draw(1, 2)}
        for i in range(flows)
    }
    described = []
    for i in range(flows):
        further = rng.permutation(max(links, 2))[: rng.integers(1, links + 1)]
        described.append(
            {"name": f"f{i}", "product": f"good{rng.integers(flows)}", "D": draw(500, 2000)}
            | {"route": ["plant", *(f"store{x}" for x in further)]}
            | {"policy": str(rng.choice(policies)), "h_b_fin": [draw(0.5, 4) for _ in further]}
            | {"A_2": [draw(3, 15) for _ in further]}
        )
    sites = {
        name: {"I_max": draw(80, 250) * room, "T_W": draw(-20, -2), "T_r": 10, "phi": draw(0.8, 3)}
        | {"alpha": draw(30, 70), "beta": draw(0.1, 0.3), "c_e": draw(0.1, 0.25)}
        | {"h_stock": draw(0, 0.2), "stowage": draw(1, 2)}
        for name in dict.fromkeys(site for flow in described for site in flow["route"])
    }
    used = {x["product"]: products[x["product"]] for x in described}
    measure = str(rng.choice(["cycle", "fifo"]))
    tables = {"sites": sites, "products": used, "flows": described}
    return {"cycle": cycle, "quality": measure, "T_amb": 30, **tables}
