"""The plots of the report, and of the paper.

Each takes its data, mostly part of a `Results`, and a matplotlib `ax`, and returns that `ax`.
"""

from .comparison import pod_against_pfa, pod_curves, replicate_curves, replicates
from .factors import level_curves
from .false_calls import against_false_calls, froc
from .images import indications, peak_against_threshold, region, time_course
from .model import likelihood_contours, pod_curve, qq, response, threshold_tradeoff
from .posterior import posterior_a90, predictive_check

__all__ = [
    "against_false_calls",
    "froc",
    "indications",
    "level_curves",
    "likelihood_contours",
    "peak_against_threshold",
    "pod_against_pfa",
    "pod_curve",
    "pod_curves",
    "posterior_a90",
    "predictive_check",
    "qq",
    "region",
    "replicate_curves",
    "replicates",
    "response",
    "threshold_tradeoff",
    "time_course",
]
