"""Seeded fits on time scales from seconds to years, against a multi-start search of their own.

    python tests/seeded_fits.py FIRST LAST

prints each seed in that range whose fit has a larger sum of squares than the search finds.
"""

import sys

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import symcold as sc

LAWS = ("weibull", "weibull, mu free", "arrhenius", "q10", "zero_order")


def shares(law, point, time, celsius):
    """The laws in well-scaled terms: the logarithm of the rate at the mean temperature, that of
    its growth per kelvin there, and that of the shape. Time is a share of the longest."""
    rate, slope, shape = np.exp(point)
    span, middle = time.max(), celsius.mean()
    if law.startswith("weibull"):
        shape = shape if "free" in law else 1
        b = rate / span**shape
        x = b + np.log(-np.expm1(-b))
        m = slope * b / -np.expm1(-b)
        return np.exp(-np.logaddexp(0, x + m * (celsius - middle)) * time**shape)
    kelvin = (273 + middle) / (273 + celsius) if law == "arrhenius" else 1
    exposure = rate * np.exp(slope * (celsius - middle) * kelvin) * time / span
    return np.maximum(0, 1 - exposure) if law == "zero_order" else np.exp(-exposure)


def case(seed):
    """The law to fit, the true point and the data. In one case of three another law made them."""
    random = np.random.default_rng(seed)
    law = LAWS[seed % len(LAWS)]
    maker = random.choice(LAWS) if seed % 3 == 0 else law
    span = 10 ** random.uniform(np.log10(5 / 86400), np.log10(3650))
    width = random.uniform(4, 30)
    levels = random.uniform(-30, 120) + np.linspace(0, width, random.integers(2, 6))
    times = span * np.linspace(0, 1, random.integers(4, 9)) ** random.uniform(1, 2)
    days, celsius = (x.ravel() for x in np.meshgrid(times, levels))
    truth = np.log([10 ** random.uniform(-1, 0.7), random.uniform(0.5, 4) / width, 1])
    truth[2] = random.uniform(-0.7, 0.8)
    noise = random.choice([0.002, 0.01, 0.05]) * random.normal(size=len(days))
    quality = 10 ** random.uniform(-3, 7) * (shares(maker, truth, days, celsius) + noise)
    return law, truth, pd.DataFrame({"days": days, "temp_C": celsius, "quality": quality})


def least_rss(law, truth, data, starts=16):
    days, celsius, quality = data.to_numpy().T
    size, random = np.abs(quality).max(), np.random.default_rng(1)

    def residuals(point):
        share = shares(law, point.clip(-25, 25), days, celsius)
        return np.nan_to_num(share * (share @ quality) / (share @ share) - quality, nan=size) / size

    points = [truth, *(truth + random.normal(0, [1.5, 1, 0.5]) for _ in range(starts - 1))]
    with np.errstate(all="ignore"):
        found = [least_squares(residuals, x, method="lm", max_nfev=200).cost for x in points]
    return 2 * min(found) * size**2


def excess(seed):
    """By what share the fit's sum of squares exceeds the search's."""
    law, truth, data = case(seed)
    fit = sc.fit_decay(data, law.partition(",")[0], free=["mu"] * ("free" in law))
    return fit.rss / least_rss(law, truth, data) - 1


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:])
    misses = 0
    for seed in range(first, last + 1):
        if (share := excess(seed)) > 1e-6:
            misses += 1
            print(f"seed {seed}, {case(seed)[0]}: {share:.2e} above", flush=True)
    print(f"{misses} misses in {last + 1 - first} fits")
