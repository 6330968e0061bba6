"""What the calls show by themselves, whatever the model."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..inference.binomial import binomial_statement
from ..inference.thresholds import Threshold


def false_calls(threshold: Threshold, shown: float | None) -> dict[str, Any]:
    """The fields of an `Analysis` on the threshold, whose value the report gives as `shown`."""
    return {
        "threshold": shown,
        "flawless": threshold.flawless,
        "false_calls": threshold.false_calls,
        "pfa": threshold.pfa,
        "pfa_interval": threshold.interval,
        "pfa_target": threshold.target,
    }


def without_model(size: np.ndarray, detected: np.ndarray, flaw: np.ndarray) -> dict[str, Any]:
    """A flaw that was inspected several times counts as found only if it was found every time."""
    flaws = pd.DataFrame({"size": size, "hit": detected}).groupby(flaw).min()
    return asdict(binomial_statement(flaws["hit"], flaws["size"]))
