"""How much do λ, the filter's FWHM and ρ move Ellipse's a90? All images are simulated."""

import podkit

from .common import NOISES, figure, show, start
from .truth import true_a90

VALUES = {"lam": (3, 10, 30, 1000), "fwhm": (2, 3, 4, 6, 8), "rho": (0.5, 0.7, 1)}


def main() -> None:
    """a90 in mils, from observed detection rates, with one setting changed at a time."""
    run = start(__doc__)
    detectors: dict[str, dict[str, object]] = {"defaults": {"method": "ellipse"}}
    for name, values in VALUES.items():
        detectors |= {f"{name} = {value}": {"method": "ellipse", name: value} for value in values}
    a90 = {
        noise: true_a90(run, podkit.Scenario(noise=noise), 400 + k, 10, detectors)
        for k, noise in enumerate(NOISES)
        if run.only in noise
    }
    show(
        [
            {"setting": name} | {noise: figure(a90[noise][name], 1) for noise in a90}
            for name in detectors
        ]
    )


if __name__ == "__main__":
    main()
