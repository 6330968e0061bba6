"""From a finished study of images to the calibration that screens new ones."""

import numpy as np

from ..imaging import tallies
from ..imaging.crossfit import Learnt
from ..imaging.study.outputs import MethodOutcome
from ..imaging.study.run import ImageRun
from ..records.analysis import AnalysisRecord
from ..records.results import ResultsRecord
from .calibration import FOR_D, CalibratedMethod, Calibration, Specimens
from .envelope import Envelope


def calibrate(
    results: ResultsRecord, run: ImageRun, outcomes: dict[str, MethodOutcome], learnt: Learnt
) -> Calibration:
    """What screening needs, for the methods that podkit can run itself."""
    study = run.study
    matched = outcomes[run.built_in[0]].matched
    images = matched.scanned.images
    shape = specimens = None
    if not study.placed and study.size is not None:
        height, width = images.value_counts(["height", "width"]).index[0]  # the commonest
        shape = int(height), int(width)
        flaw = len(images) + np.arange(len(images))
        flaw[run.flaws["image"]] = run.flaws["identity"]
        specimens = Specimens(study.size, flaw, images["noise"].to_numpy())
    return Calibration(
        settings=run.settings,
        margin=run.matching.margin,
        false_calls=outcomes[run.built_in[0]].threshold.rate,
        needs=[
            name
            for name in ("roi", "reference")
            if all(getattr(image, name) is not None for image in study.images)
        ],
        unit=run.size_unit,
        seed=run.options.seed,
        sha256=results.audit.images_sha256,
        envelope=Envelope.of(images, matched.has_ground | study.placed),
        learnt=learnt.final,
        sequence=run.course,
        shape=shape,
        specimens=specimens,
        methods={
            name: _calibrated(results.analyses[name], outcomes[name], run.matching.pixel_size)
            for name in run.built_in
        },
    )


def _calibrated(
    analysis: AnalysisRecord, outcome: MethodOutcome, pixel_size: float | None
) -> CalibratedMethod:
    matched, threshold, _ = outcome
    method = CalibratedMethod(
        threshold=threshold.value,
        pfa=analysis.pfa,
        pfa_interval=analysis.pfa_interval,
        a90_95=analysis.a90_95,
        hits=analysis.hits,
    )
    if not matched.placed:
        method.indications = tallies.strongest_by_image(matched)[FOR_D].to_dict("list")
    elif analysis.whole_images:
        method.listed_above = tallies.listed_down_to(matched, threshold.value)
        method.per_pixel = analysis.whole_images.per_area * (pixel_size or 1) ** 2
    return method
