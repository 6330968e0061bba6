"""What does a calibrated bound cost, beside plain statsmodels fits and digiqual's bootstrap?

digiqual is used for this benchmark alone. To include it, run `pip install digiqual`.
"""

import logging
import warnings
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr
from statsmodels.base.model import GenericLikelihoodModel

import podkit

from .common import Run, show, start
from .coverage import TrueNIM
from .timing import seconds


class PlainNIM(GenericLikelihoodModel):
    """The NIM as a user of statsmodels would write it, with numerical derivatives. `exog` is the size."""

    def loglikeobs(self, params: np.ndarray) -> np.ndarray:
        """At (beta0, beta1, ln sigma_s, mu_n, ln sigma_n), up to a constant."""
        size = self.exog[:, 0]
        z_s = (self.endog - params[0] - params[1] * np.log10(np.where(size > 0, size, 1))) / np.exp(params[2])
        z_n = (self.endog - params[3]) / np.exp(params[4])
        signal, noise = -(z_s**2) / 2 - params[2], -(z_n**2) / 2 - params[4]
        return np.where(size > 0, np.logaddexp(signal + log_ndtr(z_n), noise + log_ndtr(z_s)), noise)


def against_statsmodels(run: Run, n: int) -> dict[str, Any]:
    """A fit and its calibrated bound, in units of one BFGS fit from least-squares starts."""
    response, size = TrueNIM().data(n, np.random.default_rng(0))
    slope, intercept = np.polyfit(np.log10(size[:n]), response[:n], 1)
    spread = np.std(response[:n] - intercept - slope * np.log10(size[:n]))
    first = [intercept, slope, np.log(spread), response[n:].mean(), np.log(response[n:].std())]

    def plain() -> None:
        with warnings.catch_warnings(action="ignore"):
            PlainNIM(response, size[:, None]).fit(first, method="bfgs", disp=False)

    took = seconds({"plain": plain, "ours": lambda: podkit.NIM(response, size).fit().bound()}, run.size(15, 1))
    return {
        "flaws + flawless": f"{n} + {n}",
        "one plain fit (ms)": f"{1e3 * took['plain']:.1f}",
        "fit and calibrated bound (ms)": f"{1e3 * took['ours']:.0f}",
        "in plain fits": f"{took['ours'] / took['plain']:.0f}",
    }


def robust_cost(run: Run, model: str) -> dict[str, Any]:
    """A default fit, in fits with the calibrated bound."""
    size, rng = np.geomspace(6, 65, 60), np.random.default_rng(0)
    signal = rng.normal(-1000 + 540 * np.log(size), 200)
    table = pd.DataFrame({"size": size, "response": signal if model == "ahat" else 1 * (signal > 500)})
    fit = partial(podkit.fit, table, model, threshold=500 if model == "ahat" else None)
    took = seconds({"robust": fit, "calibrated": partial(fit, bound="calibrated")}, run.size(9, 1))
    return {
        "model": model,
        "robust (ms)": f"{1e3 * took['robust']:.0f}",
        "in calibrated fits": f"{took['robust'] / took['calibrated']:.1f}",
    }


def against_digiqual(run: Run, n: int) -> dict[str, Any]:
    """Both fit a line on log size and draw 1,000 samples. digiqual reads its bound from a grid of 100 sizes."""
    from digiqual.ahat import bootstrap_linear_pod_ci

    logging.getLogger("digiqual").setLevel(logging.WARNING)
    size = np.geomspace(6, 65, n)
    response = np.random.default_rng(0).normal(-1000 + 540 * np.log(size), 150)

    def theirs() -> None:
        bootstrap_linear_pod_ci(size, response, np.linspace(6, 65, 100), 200, xlog=True, n_boot=1000, n_jobs=1)

    took = seconds({"theirs": theirs, "ours": lambda: podkit.AHat(response, size, 200).fit().bound()}, run.size(9, 1))
    return {
        "flaws": n,
        "digiqual (ms)": f"{1e3 * took['theirs']:.0f}",
        "podkit (ms)": f"{1e3 * took['ours']:.0f}",
        "podkit is faster by": f"{took['theirs'] / took['ours']:.1f} ×",
    }


def main() -> None:
    """Print both tables."""
    run = start(__doc__)
    show([robust_cost(run, model) for model in ("ahat", "hitmiss")])
    show([against_statsmodels(run, n) for n in (20, 60, 120)[: run.size(3, 1)]])
    if find_spec("digiqual"):
        show([against_digiqual(run, n) for n in (30, 92, 300)[: run.size(3, 1)]])
    else:
        print("digiqual is not installed, so that part is skipped.")


if __name__ == "__main__":
    main()
