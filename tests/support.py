"""Data and helpers that several test files share."""

import io
import os
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
TRUE_NIM = (-2.4, 1.55, 0.12, -0.17, 0.09)  # its a90 is 44.29


def need(present, reason):
    """Skip without something optional, except in CI, where everything must run."""
    if not present:
        (pytest.fail if os.environ.get("PODKIT_NO_SKIPS") else pytest.skip)(reason)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    """Run the command line in this process."""
    from podkit.cli import main

    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["podkit", *map(str, arguments)]),
        warnings.catch_warnings(),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        main()
    return Outcome(end.value.code, out.getvalue(), err.getvalue())


def spot(row=15, col=15, along=2.0, across=2.0, theta=0.0, shape=(30, 30)):
    """A Gaussian of height 1."""
    down, right = np.ogrid[-row : shape[0] - row, -col : shape[1] - col]
    cos, sin = np.cos(np.radians(theta)), np.sin(np.radians(theta))
    return np.exp(
        -(((right * cos + down * sin) / along) ** 2 + ((down * cos - right * sin) / across) ** 2)
        / 2
    )


def noise(seed=0, shape=(30, 30), sd=0.025):
    return np.random.default_rng(seed).normal(0, sd, shape)


def nim_data(flaws=60, flawless=60, seed=0):
    """Responses and sizes from TRUE_NIM."""
    rng, (beta0, beta1, sigma_s, mu_n, sigma_n) = np.random.default_rng(seed), TRUE_NIM
    size = np.concatenate([np.geomspace(20, 150, flaws), np.zeros(flawless)])
    response = rng.normal(mu_n, sigma_n, len(size))
    response[:flaws] = np.maximum(
        response[:flaws], rng.normal(beta0 + beta1 * np.log10(size[:flaws]), sigma_s)
    )
    return response, size


def ahat_data(flaws=60, seed=0):
    """Responses and sizes whose a90 at a threshold of 200 is 13.17."""
    size = np.geomspace(4, 60, flaws).round(2)
    return np.random.default_rng(seed).normal(-1000 + 540 * np.log(size), 150).round(1), size


def hit_data(flaws=80, seed=0):
    """Hits and sizes from a logit on log size."""
    size = np.geomspace(4, 60, flaws).round(2)
    return 1 * (np.random.default_rng(seed).logistic(4 * np.log(size / 14)) > 0), size


def files_in(folder):
    """Every file under a folder, with its content."""
    return {
        path.relative_to(folder): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


def camera_folder(folder, sign=1):
    """Simulated images as a camera names them, and a sheet of specimens. Gives both as arrays."""
    import podkit

    scenario = podkit.Scenario(flaws=24, flawless=36)
    images = sign * scenario.images(2)
    (folder / "camera").mkdir(parents=True)
    for number, image in enumerate(images, 1):
        np.save(folder / "camera" / f"2026-03-04_TI-{number:03}_hot.npy", image)
    rows = [f"Ti-{number},{size}" for number, size in enumerate(scenario.sizes, 1)]
    (folder / "sheet.csv").write_text("\n".join(["Specimen,Crack length (mils)", *rows]))
    return images, scenario.sizes
