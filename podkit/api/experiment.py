"""One replicate of a simulated study, from images to a90/95, without touching the disk."""

from dataclasses import replace
from pathlib import Path
from typing import TypedDict

import numpy as np
import pandas as pd
from scipy.special import ndtri

from feature_extraction import METHODS, ReadOptions, Settings
from feature_extraction.parallel import Workers
from feature_extraction.sources import Source

from ..analysis.answer import analyse
from ..analysis.curves import crossing, normal_scores, tabled_sizes
from ..analysis.solution import Solution
from ..constants import CURVE_COLUMNS
from ..imaging.crossfit import Folds, any_learns, order_by_content
from ..imaging.matched_flaws import MatchedFlaws
from ..imaging.scanning import Scanner, learn, scan_images
from ..imaging.search import Search
from ..imaging.study_image import StudyImage
from ..planning.scenario import Scenario
from ..records.options.statistics import Options

_SIMULATED = Path("simulated")


class Replicate(TypedDict):
    """One method's row in the table of `run_study`. The rest of its curve follows."""

    method: str
    threshold: float
    pfa: float | None
    model: str
    a50: float | None
    a90: float | None
    a90_95: float | None
    plain_a90: float | None
    warnings: str


def replicate(
    scenario: Scenario,
    methods: tuple[str, ...],
    settings: Settings,
    options: Options,
    rng: np.random.Generator,
) -> list[dict[str, object]]:
    """The steps of `analyze` that lead to a90/95, on new images."""
    size = scenario.sizes
    stack = scenario.images(rng)
    options = replace(options, seed=int(rng.integers(2**31)))
    source = Source(_SIMULATED, "simulated", pixels=stack)
    images = [
        StudyImage(source._replace(frame=k), anywhere=bool(flaw)) for k, flaw in enumerate(size)
    ]
    flawed = np.flatnonzero(size)
    flaws = pd.DataFrame(
        {"image": flawed, "flaw": 1, "identity": np.arange(len(flawed)), "size": size[flawed]}
    )

    scanner = Scanner(
        methods=methods,
        search=Search(settings=settings, placed=False),
        reading=ReadOptions(time_axis=0),
    )
    counts = (size > 0).astype(int)
    sources = [image.source for image in images]
    folds = Folds.dealt(
        order_by_content(any_learns(methods), sources, scanner.reading, settings.polarity), counts
    )
    learnt = learn(scanner, images, counts, folds, Workers(), progress=False, final=False)
    scanned = scan_images(scanner, images, folds.fold, learnt, Workers(), progress=False)
    numbers = np.arange(len(size))
    return [
        _row(
            MatchedFlaws(
                method=method,
                title=METHODS[method].title,
                scanned=scanned,
                names=numbers,
                unit=numbers,
                flaws=flaws,
                placed=False,
            ),
            options,
        )
        for method in methods
    ]


def _row(matched: MatchedFlaws, options: Options) -> dict[str, object]:
    solution = analyse(matched.readings(matched.threshold(options)), options)
    estimate = solution.estimate()
    row = Replicate(
        method=matched.method,
        threshold=solution.decision.threshold.value,
        pfa=solution.decision.threshold.pfa,
        model=estimate.description,
        a50=estimate.a50,
        a90=estimate.a90,
        a90_95=estimate.a90_95,
        plain_a90=solution.selected.plain.size_or_none() if solution.selected else None,
        warnings=" ".join(estimate.warnings),
    )
    return dict(row) | {name: size for name, size in _curve(solution).items() if name not in row}


def _curve(solution: Solution) -> dict[str, float | None]:
    size = tabled_sizes(solution.plotted_sizes())
    pod = solution.pod(size) if solution.estimate().a90 else None
    if pod is None:
        return dict.fromkeys(CURVE_COLUMNS)
    return {name: crossing(size, normal_scores(pod), ndtri(p)) for name, p in CURVE_COLUMNS.items()}
