"""What does the robust bound cost beside the calibrated one, and that beside statsmodels and
digiqual?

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
    """The NIM as a user of statsmodels would write it, with numerical derivatives.

    `exog` is the size.
    """

    def loglikeobs(self, params: np.ndarray) -> np.ndarray:
        """At (beta0, beta1, ln sigma_s, mu_n, ln sigma_n), up to a constant."""
        size = self.exog[:, 0]
        z_s = (self.endog - params[0] - params[1] * np.log10(np.where(size > 0, size, 1))) / np.exp(
            params[2]
        )
        z_n = (self.endog - params[3]) / np.exp(params[4])
        signal, noise = -(z_s**2) / 2 - params[2], -(z_n**2) / 2 - params[4]
        return np.where(
            size > 0, np.logaddexp(signal + log_ndtr(z_n), noise + log_ndtr(z_s)), noise
        )


def against_statsmodels(run: Run, n: int) -> dict[str, Any]:
    """A fit and its calibrated bound, in units of one BFGS fit from least-squares starts."""
    response, size = TrueNIM().data(n, np.random.default_rng(0))
    slope, intercept = np.polyfit(np.log10(size[:n]), response[:n], 1)
    spread = np.std(response[:n] - intercept - slope * np.log10(size[:n]))
    first = [intercept, slope, np.log(spread), response[n:].mean(), np.log(response[n:].std())]

    def plain() -> None:
        with warnings.catch_warnings(action="ignore"):
            PlainNIM(response, size[:, None]).fit(first, method="bfgs", disp=False)

    took = seconds(
        {"plain": plain, "ours": lambda: podkit.NIM(response, size).fit().bound()}, run.size(15, 1)
    )
    return {
        "flaws + flawless": f"{n} + {n}",
        "one plain fit (ms)": f"{1e3 * took['plain']:.1f}",
        "fit and calibrated bound (ms)": f"{1e3 * took['ours']:.0f}",
        "in plain fits": f"{took['ours'] / took['plain']:.0f}",
    }


def robust_cost(run: Run, model: str, flaws: int, inspectors: int) -> dict[str, Any]:
    """A default fit, in fits with the calibrated bound."""
    rng, size = np.random.default_rng(0), np.geomspace(6, 65, flaws)
    signal = rng.normal(-1000 + 540 * np.log(size), 200)[:, None]
    if inspectors > 1:
        signal = signal + rng.normal(0, 80, inspectors) + rng.normal(0, 120, (flaws, inspectors))
    table = pd.DataFrame({"size": size.repeat(inspectors), "response": signal.ravel()})
    if inspectors > 1:
        table["flaw"], table["inspector"] = np.divmod(np.arange(len(table)), inspectors)
    if model == "hitmiss":
        table["response"] = 1 * (table["response"] > 500)
    if model == "nim":
        table = pd.DataFrame(
            dict(zip(("response", "size"), TrueNIM().data(flaws, rng), strict=True))
        )
    fit = partial(podkit.fit, table, model, threshold=500 if model == "ahat" else None)
    took = seconds({"robust": fit, "calibrated": partial(fit, bound="calibrated")}, run.size(5, 1))
    return {
        "model": model,
        "flaws × inspectors": f"{flaws} × {inspectors}",
        "robust (ms)": f"{1e3 * took['robust']:.0f}",
        "in calibrated fits": f"{took['robust'] / took['calibrated']:.1f}",
    }


def against_digiqual(run: Run, n: int) -> dict[str, Any]:
    """Both fit a line on log size and draw 1,000 samples. digiqual reads its bound from a grid of
    100 sizes.
    """
    from digiqual.ahat import bootstrap_linear_pod_ci

    logging.getLogger("digiqual").setLevel(logging.WARNING)
    size = np.geomspace(6, 65, n)
    response = np.random.default_rng(0).normal(-1000 + 540 * np.log(size), 150)

    def theirs() -> None:
        bootstrap_linear_pod_ci(
            size, response, np.linspace(6, 65, 100), 200, xlog=True, n_boot=1000, n_jobs=1
        )

    took = seconds(
        {"theirs": theirs, "ours": lambda: podkit.AHat(response, size, 200).fit().bound()},
        run.size(9, 1),
    )
    return {
        "flaws": n,
        "digiqual (ms)": f"{1e3 * took['theirs']:.0f}",
        "podkit (ms)": f"{1e3 * took['ours']:.0f}",
        "podkit is faster by": f"{took['theirs'] / took['ours']:.1f} ×",
    }


def main() -> None:
    """Print the tables."""
    run = start(__doc__)
    cases = [
        ("ahat", 60, 1),
        ("hitmiss", 60, 1),
        ("nim", 60, 1),
        ("ahat", 185, 24),
        ("hitmiss", 185, 24),
    ]
    show([robust_cost(run, *case) for case in cases[: run.size(5, 3)]])
    show([against_statsmodels(run, n) for n in (20, 60, 120)[: run.size(3, 1)]])
    if find_spec("digiqual"):
        show([against_digiqual(run, n) for n in (30, 92, 300)[: run.size(3, 1)]])
    else:
        print("digiqual is not installed, so that part is skipped.")


if __name__ == "__main__":
    main()
