"""The NIM in PyMC. Every call into PyMC, nutpie and ArviZ is here, and works with both their
generations.

Data and priors enter as data containers, so that one compilation serves every fit of a run.
"""

import warnings
from functools import cache
from typing import Any

import numpy as np

with warnings.catch_warnings(action="ignore"):  # ArviZ 0.23 announces its successor
    import arviz as az
    import nutpie
    import pymc as pm
    import pytensor.tensor as pt
    import xarray as xr

_ROW_DATA = ("y", "x", "flawed", "status", "weight")


def _log_cdf(z: Any) -> Any:
    """log Φ(z), with each branch kept where it and its gradient are finite."""
    low = pt.minimum(z, -1) / np.sqrt(2)
    high = pt.maximum(z, -1) / np.sqrt(2)
    return pt.switch(z < -1, pt.log(pt.erfcx(-low) / 2) - low**2, pt.log1p(-pt.erfc(high) / 2))


def _add_logs(a: Any, b: Any) -> Any:
    return b + pt.softplus(a - b)


def _pointwise(params: Any, y: Any, x: Any, flawed: Any, status: Any, weight: Any) -> Any:
    """As `NIM.loglikeobs`, with `params` (beta0, beta1, ln sigma_s, mu_n, ln sigma_n)."""
    z_s = (y - params[0] - params[1] * x) * pt.exp(-params[2])
    z_n = (y - params[3]) * pt.exp(-params[4])
    z_s = z_s * flawed
    measured = pt.eq(status, 0)
    constant = np.log(2 * np.pi) / 2
    signal_below = flawed * _log_cdf(z_s)
    noise_below = _log_cdf(z_n)
    by_signal = pt.switch(measured, noise_below - z_s**2 / 2 - params[2] - constant, _log_cdf(-z_s))
    by_noise = signal_below + pt.switch(
        measured, -(z_n**2) / 2 - params[4] - constant, _log_cdf(-z_n)
    )
    either = pt.switch(flawed > 0, _add_logs(by_signal, by_noise), by_noise)
    return weight * pt.switch(status < 0, signal_below + noise_below, either)


def pointwise(params: np.ndarray, rows: dict[str, np.ndarray]) -> np.ndarray:
    """Each row's log-likelihood, evaluated by the graph that is sampled."""
    symbols = {name: pt.dvector(name) for name in ("params", *_ROW_DATA)}
    return _pointwise(*symbols.values()).eval(
        {symbols[k]: v for k, v in {"params": params, **rows}.items()}
    )


@cache
def _compiled() -> Any:
    with pm.Model() as model:
        rows = [pm.Data(name, np.zeros(2)) for name in _ROW_DATA]
        start, mean, sd = (pm.Data(name, np.ones(5)) for name in ("start", "mean", "sd"))
        basis = pm.Data("basis", np.eye(5))
        shift = pm.Data("shift", np.zeros(1))
        # The sampler moves in coordinates in which the posterior is near a standard normal.
        free = pm.Flat("free", shape=5)
        params = start + (basis * free).sum(axis=1)
        anchored = pt.inc_subtensor(params[0], params[1] * shift[0])
        pm.Potential("prior", -(((anchored - mean) / sd) ** 2).sum() / 2)
        pm.Potential("likelihood", _pointwise(params, *rows).sum())
    with warnings.catch_warnings(action="ignore"):
        return nutpie.compile_pymc_model(model)


def sample(
    data: dict[str, np.ndarray], draws: int, chains: int, seed: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """NUTS draws of the five parameters, shaped (chains, draws, 5), and the sampler's
    statistics.
    """
    with warnings.catch_warnings(action="ignore"):
        trace = nutpie.sample(
            _compiled().with_data(**data),
            draws=draws,
            tune=1000,
            chains=chains,
            seed=seed,
            target_accept=0.95,
            progress_bar=False,
        )
    statistics = {name: np.asarray(trace["sample_stats"][name]) for name in ("diverging", "energy")}
    return data["start"] + np.asarray(trace["posterior"]["free"]) @ data["basis"].T, statistics


def inference_data(groups: dict[str, dict[str, np.ndarray]]) -> Any:
    """ArviZ's data object: an InferenceData before ArviZ 1, and a DataTree since."""
    datasets = {}
    for group, variables in groups.items():
        dims = ("row",) if group.endswith("_data") else ("chain", "draw", "row")
        dataset = xr.Dataset(
            {name: (dims[: np.ndim(values)], values) for name, values in variables.items()}
        )
        datasets[group] = dataset.assign_coords(
            {dim: np.arange(n) for dim, n in dataset.sizes.items()}
        )
    return (
        az.InferenceData(**datasets)
        if az.__version__.startswith("0.")
        else xr.DataTree.from_dict(datasets)
    )


def convergence(idata: Any, names: list[str]) -> dict[str, dict[str, float]]:
    """R-hat, and the bulk and tail effective sample sizes, of each parameter."""
    table = az.summary(idata, var_names=names, kind="diagnostics", round_to="none")
    return table[["r_hat", "ess_bulk", "ess_tail"]].astype(float).to_dict("index")
