"""What the columns of the workbook mean, for a reader who has only the workbook."""

from collections.abc import Iterable, Iterator, Mapping

from ..records.listing import Listing

_PARAMETER = "A parameter of the model. The sheet Report gives its formula."
_MEANINGS = {
    "Results": {
        "method": "The method, or the model of a table that names no method.",
        "a50": "The flaw size that is found half the time.",
        "a90": "The flaw size that is found 9 times in 10.",
        "a90_95": "The one-sided upper confidence bound on a90. Blank where there is none.",
        "bound": "The method of a90_95.",
        "level": "The one-sided confidence of a90_95.",
        "threshold": "The decision threshold, on the scale of the method's own response.",
        "pfa": (
            "The share of the flawless sites that were called; of whole images, the share that have"
            " a false call. Blank where none were read."
        ),
        "flaws": "The number of flaws.",
        "flawless": "The number of flawless sites; of whole images, those that have unflawed area.",
        "description": "The model that is reported.",
        "required": "The largest acceptable a90/95.",
        "verdict": "Whether the requirement is met. Read it with the column reservations.",
        "verdict_reason": "The reason for the verdict, with every reservation.",
        "pfa_50": "The upper limit of the false-call probability at 50% confidence.",
        "pfa_95": "The upper limit of the false-call probability at 95% confidence.",
        "reservations": "The number of reservations about the verdict.",
        "unit": "The unit of every size. Blank where the data state none.",
        "extrapolated": "Those of the sizes in this row that lie outside the sizes tested.",
        "warnings": "The warnings about this method and about the whole study.",
        "false_calls_per_image_50": "The upper limit of the false calls per image at 50%.",
        "false_calls_per_image_95": "The upper limit of the false calls per image at 95%.",
        "pod": "The probability of detection that a demonstration is to show.",
        "confidence": "The one-sided confidence with which it is to be shown.",
        "shown_at": "The size at which it is shown. Blank where it is not.",
        "hits_counted": "The flaws that were found, of those that the demonstration counts.",
        "flaws_counted": "The flaws that it counts.",
        "limit_of_signals": "The tolerance limit of the flaws' signals.",
        "limit_of_noise": "The tolerance limit of the noise.",
        "ratio": "This a90 over that of the source.",
        "ratio_95": "The upper 95% limit of this a90 over the source's, or the matched method's.",
        "max_ratio": "The largest acceptable ratio.",
        "no_worse": "Whether ratio_95 is within max_ratio.",
    },
    "Curves": {
        "method": "As in Results.",
        "size": "The flaw size.",
        "pod": "The fitted probability of detection at that size.",
        "lower": (
            "The one-sided lower confidence limit of POD at that size, with the level and method of"
            " a90/95. Away from POD 0.9 it is approximate, and close to 1 it levels off. Blank"
            " where there is no bound."
        ),
        "upper": (
            "The one-sided upper limit of POD. It is 1 where the data hardly limit POD, and only"
            " rough where POD is low."
        ),
        "extrapolated": "Whether the size lies outside those tested.",
    },
    "Comparison": {
        "first": "One method of the pair.",
        "second": "The other method of the pair.",
        "ratio": "The first's a90 over the second's.",
        "difference": "The first's a90 less the second's, by Hodges and Lehmann's estimate.",
        "lower": "The lower end of the 95% interval for the ratio or difference of a90.",
        "upper": "The upper end of the 95% interval for the ratio or difference of a90.",
        "failed": "The number of resamples in which either method had no a90.",
        "p": "The two-sided p-value for equal a90.",
        "p_holm": "p, adjusted for the number of pairs. The sheet Report goes by this.",
        "better": "The method with the smaller a90, where the data show which that is.",
        "only_first": "The flaws that only the first found.",
        "only_second": "The flaws that only the second found.",
        "hit_difference": "The share of flaws that the first found, less the second's.",
        "hit_lower": "The lower end of the 95% interval for hit_difference.",
        "hit_upper": "The upper end of the 95% interval for hit_difference.",
        "clusters": "The specimens or images that hold the flaws, where some hold several.",
        "mcnemar_p": (
            "The two-sided p-value for equal shares found: by McNemar's test or, with clusters, by"
            " one that allows for them."
        ),
        "mcnemar_p_holm": "mcnemar_p, adjusted for the number of pairs.",
        "flaws_first": "The first's flaws, where the two did not read the same.",
        "flaws_second": "The second's flaws, where the two did not read the same.",
        "shared": "The flaws that both read.",
        "on_shared": "Whether only those were compared.",
        "n": "The number of replicate studies.",
        "exact": "Whether the p-value is exact.",
        "zeros": "The replicates in which the two a90 are equal.",
        "rank_sum": "Wilcoxon's statistic.",
    },
}
_OF_LISTINGS = {
    "Row": "The row in the file that was read.",
    "Call": "A hit or a miss at a flaw, or whether a flawless site was called.",
    "Used": "Whether the row is in the analysis. The next column says why not.",
}


def meanings(sheet: str, headings: Iterable[str], parameters: Iterable[str]) -> Iterator[list[str]]:
    """A row of the key for each column of a sheet of numbers."""
    known = dict.fromkeys(parameters, _PARAMETER) | _MEANINGS[sheet]
    return ([sheet, heading, known.get(heading, "")] for heading in headings)


def of_listings(listings: Mapping[str, Listing]) -> Iterator[list[str]]:
    """The same for what podkit adds to the user's own columns. Each method has its own "Call"."""
    for sheet, listing in listings.items():
        for name, meaning in _OF_LISTINGS.items():
            if any(heading.startswith(name) for heading in listing.headings):
                yield [sheet, name, meaning]
