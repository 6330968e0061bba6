"""Indications from the classifier's odds at each candidate."""

from collections.abc import Sequence

import numpy as np

from ...blemishes import merged
from ...indications import records
from ...settings import Settings
from ..method import Example, Learner, Method
from .classifier import Classifier, TrainingSet, aligned, learn
from .features import candidates

_SOUND = 14_000  # candidates on sound ground that are learnt from, over all images
_ROOT = 4  # of the odds, which keeps a score readable. D is then linear in the log-odds


def scan(image: np.ndarray, settings: Settings, classifier: Classifier, most: int) -> np.ndarray:
    """Records whose `snr` and `peak` are the fourth root of the odds that the spot is a flaw."""
    spots = candidates(image, settings.polarity)
    odds = classifier(spots.features)
    kept = np.argsort(-odds, kind="stable")[: 3 * most]
    found = records(np.zeros(len(kept)), spots.row[kept], spots.col[kept])
    found["snr"] = found["peak"] = np.exp(np.clip(odds[kept] / _ROOT, -13, 13))
    found["a"] = found["b"] = 2.0 ** (spots.octave[kept] + 1)
    found["noise_peak"], found["volume"] = 1, np.nan
    return merged(found, "snr", spots.ridges)[:most]


def _sample(example: Example) -> TrainingSet:
    """The most flaw-like candidates at each flaw, and sound ones of which half are the hardest."""
    spots, rng = candidates(example.image, example.settings.polarity), np.random.default_rng(0)
    flaw, distance = example.nearest(spots.row, spots.col)
    chosen = []
    for k in np.unique(flaw[flaw >= 0]):
        own = np.flatnonzero(flaw == k)
        own = own[distance[own] <= max(2, distance[own].min())]
        chosen.append(own[np.argsort(-spots.isolation[own], kind="stable")[: min(2 + len(own) // 8, 8)]])
    sound, quota = np.flatnonzero(flaw == -1), max(24, _SOUND // (example.among or 1))
    hard = np.union1d(
        *(sound[np.argsort(-v[sound], kind="stable")[: quota // 4]] for v in (np.abs(spots.height), spots.isolation))
    )
    rest = np.setdiff1d(sound, hard)
    drawn = rng.permutation(rest)[: quota - len(hard)]
    rows = np.concatenate([*chosen, hard, drawn])
    stands_for = np.where(np.isin(rows, drawn), len(rest) / max(len(drawn), 1), 1)
    return TrainingSet(spots.features[rows], flaw[rows], stands_for)


def _learn(lessons: Sequence[TrainingSet], groups: np.ndarray, settings: Settings) -> Classifier:
    return learn(lessons, groups)


LEARNED = Method(
    "Learned",
    "snr",
    None,
    Learner(
        key="learned",
        what="a classifier",
        least_images=2,
        most_images=500,
        least_flaws=12,
        sample=_sample,
        fit=_learn,
        slow=True,
        align=aligned,
        from_dict=Classifier.from_dict,
        without="needs the places of at least 12 flaws outside each image or group that it scores, and was left out",
    ),
    scan=scan,
)
