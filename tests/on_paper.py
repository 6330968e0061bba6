"""The default bound, from docs/bound.md alone. Nothing here imports podkit."""

from itertools import pairwise

import numpy as np
from scipy import optimize, special, stats

Z95 = stats.norm.ppf(0.95)


def gradient(function, at, step=1e-4):
    steps = step * np.eye(len(at))
    return np.array([(function(at + s) - function(at - s)) / (2 * step) for s in steps])


def information(function, at):
    return -gradient(lambda point: gradient(function, point), at)


def climb(function, start):
    with np.errstate(all="ignore"):
        return optimize.minimize(lambda theta: np.nan_to_num(-function(theta), nan=1e9), start).x


def ramp(y, low, high):
    height = np.clip((y - low) / (high - low), 0, 1)
    return height, (high - low) * height**2 / 2 + np.maximum(y - high, 0)


class Model:
    """Steps 1 and 2. `side` is -1 below y, 0 at it, and 1 above; without `y`, a miss or a hit."""

    def __init__(self, size, side, y=None, log_size=True, prior=None, quartiles=()):
        self.size = size
        self.side = side
        self.y = y
        self.scale, self.unscale = (np.log, np.exp) if log_size else (np.positive, np.positive)
        self.prior = prior or {}
        self.quarters = list(pairwise(quartiles))
        self.names = ["b0", "b1", *([] if y is None else ["h"])]
        self.names += [name for name in self.prior if name != "b1"]

    def size_at(self, x):
        scaled = self.scale(self.size)
        return self.unscale(scaled.mean() + x * scaled.std())

    def _mean_and_spread(self, t, size):
        x = (self.scale(size) - self.scale(self.size).mean()) / self.scale(self.size).std()
        u = (np.log(size) - np.log(self.size).mean()) / np.log(self.size).std()
        bends = sum(t.get(f"bend{at}", 0) * (np.hypot(1, u - at) - 1) for at in (0, -1, 1))
        return t["b1"] * x + bends, np.exp(t.get("gamma", 0) * 2 * np.tanh(u / 2))

    def loglike(self, theta):
        t = dict(zip(self.names, theta, strict=True))
        mean, spread = self._mean_and_spread(t, self.size)
        gap = -t["b0"] - mean
        if self.y is not None:
            gap = gap + t["h"] * self.y
            stretch = t["h"]
            for j, (low, high) in enumerate(self.quarters):
                height, area = ramp(self.y, low, high)
                height0, area0 = ramp(0, low, high)
                gap = gap + t[f"c{j}"] * (area - area0 - height0 * self.y)
                stretch = stretch + t[f"c{j}"] * (height - height0)
        z = gap / spread
        tails = np.exp(t.get("tau", 0))
        s = np.sinh(tails * np.arcsinh(z) - t.get("epsilon", 0))
        if self.y is None:
            rows = special.log_expit(-self.side * s)
        else:
            slope = np.hypot(1, s) / np.hypot(1, z) * tails * stretch / spread
            density = -(s**2) / 2 - np.log(2 * np.pi) / 2 + np.log(slope)
            rows = np.where(self.side == 0, density, special.log_ndtr(-self.side * s))
        return rows.sum() - sum((t[name] / sd) ** 2 for name, sd in self.prior.items()) / 2

    def through(self, rest, x):
        """All parameters, with the b0 that gives POD 0.9 at x."""
        t = dict(zip(self.names[1:], rest, strict=True))
        mean, spread = self._mean_and_spread(t, self.size_at(x))
        s = -special.logit(0.9) if self.y is None else -special.ndtri(0.9)
        z = np.sinh((np.arcsinh(s) + t.get("epsilon", 0)) / np.exp(t.get("tau", 0)))
        return np.append(-z * spread - mean, rest)

    def fit(self, start=(1.0, 1.0, 1.0)):
        named = 2 if self.y is None else 3
        return climb(self.loglike, np.pad(start[:named], (0, len(self.names) - named)))

    def log_pi(self, theta):
        if self.y is None:
            return -3 * np.log(theta[1])
        return -(4 if self.prior else 3) * np.log(theta[2])


def limit(model, best):
    """Step 3: a90, the critical value, and the limit."""

    def x90(theta):
        return optimize.brentq(lambda x: model.through(theta[1:], x)[0] - theta[0], -1.5, 2)

    def held(x):
        rest = climb(lambda rest: model.loglike(model.through(rest, x)), best[1:])
        theta = model.through(rest, x)
        return theta, np.sqrt(2 * (model.loglike(best) - model.loglike(theta)))

    full = information(model.loglike, best)
    slopes = gradient(x90, best)
    error = np.sqrt(slopes @ np.linalg.solve(full, slopes))
    star = x90(best) + 1.3 * Z95 * error
    theta, root = held(star)
    along = information(lambda rest: model.loglike(model.through(rest, star)), theta[1:])
    determinants = np.log(np.linalg.det(full) / np.linalg.det(along)) / 2
    score = gradient(model.loglike, theta)[0]
    delta = (model.log_pi(theta) - model.log_pi(best) + determinants + np.log(root / score)) / root
    critical = Z95 + np.clip(delta, 0, 1)
    x = optimize.brentq(
        lambda x: held(x)[1] - critical, star - 1.5 * error, star + 2 * error, xtol=1e-4
    )
    return model.size_at(x90(best)), critical, model.size_at(x)


def signal_limits(size, response, threshold, left=-np.inf, right=np.inf):
    """The named and the relaxed limit, for a response that is linear in log size."""
    side = 1 * (response >= right) - 1 * (response <= left)
    response = np.clip(response, left, right)
    y = (response - threshold) / response.std()
    named = Model(size, side, y)
    start = named.fit()

    top = np.quantile(y, 0.9, method="higher")
    side = np.where(y > top, 1, side)
    y = np.minimum(y, top)
    quartiles = np.unique(np.quantile(y[side == 0], [0, 0.25, 0.5, 0.75, 1], method="nearest"))
    prior = {"bend0": 0.25 * start[1], "bend-1": 0.1 * start[1], "bend1": 0.1 * start[1]}
    prior |= {"epsilon": 0.6, "tau": 0.15, "gamma": 0.5}
    prior |= {f"c{j}": 0.7 * start[2] for j in range(len(quartiles) - 1)}
    relaxed = Model(size, side, y, prior=prior, quartiles=quartiles)
    return limit(named, start), limit(relaxed, relaxed.fit(start))


def hit_miss_limits(size, hit, named_on_log):
    """The same for a logit, whose relaxed model is on log size."""
    side = 2 * hit - 1
    named = Model(size, side, log_size=named_on_log)
    start = Model(size, side).fit()
    prior = {f"bend{at}": 0.1 * start[1] for at in (0, -1, 1)}
    prior |= {"epsilon": 0.5, "tau": 0.15, "b1": max(20, 3 * start[1])}
    relaxed = Model(size, side, prior=prior)
    return limit(named, named.fit()), limit(relaxed, relaxed.fit(start))
