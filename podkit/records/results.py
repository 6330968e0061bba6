"""What a command found: the content of results.json."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ..errors import one_of
from ..files.letterhead import Letterhead
from ..wording.finding import Finding
from .analysis import WORST_FIRST, AnalysisRecord, best_first
from .audit import Audit, start_audit
from .comparison import Comparison
from .listing import Listing
from .options.requirement import Heading

FORMATS = ("html", "pdf", "xlsx")


@dataclass(kw_only=True)
class ResultsRecord:
    """An analysis for each method, their comparison, and what an auditor needs to repeat them."""

    analyses: Mapping[str, AnalysisRecord]
    comparison: Comparison | None = None
    heading: Heading = field(default_factory=Heading)
    letterhead: Letterhead = field(default_factory=Letterhead, repr=False)
    reading: Finding = Finding("")  # one line on how the input was read
    system: list[list[str]] = field(default_factory=list)  # the user's names and values
    warnings: list[Finding] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    fitted_unit: str = ""  # of size, in the models' parameters, if it is not the heading's
    audit: Audit = field(default_factory=lambda: start_audit(""), repr=False)
    listings: dict[str, Listing] = field(default_factory=dict, repr=False)  # by their sheet's name

    @property
    def leading(self) -> AnalysisRecord | None:
        """The method that the first page speaks of: the best, among those that pass if any do.

        Inspectors are no alternatives, since each must pass. So of a demonstration it is the worst.
        """
        if self.is_demonstration:
            return min(self.analyses.values(), key=_worst_first)
        if self.is_transfer:
            return self.analyses["transferred"]
        ranked = sorted(self.analyses.values(), key=best_first)
        return min(ranked, key=lambda analysis: analysis.verdict != "met", default=None)

    @property
    def signed_for(self) -> list[AnalysisRecord]:
        """Those whose verdicts the first page gives."""
        if self.is_demonstration:
            return list(self.analyses.values())
        return [self.leading] if self.leading else []

    @property
    def identifier(self) -> str:
        """What every page of the report says of it: its number and revision, and its date."""
        name = self.heading.number or "POD report"
        revision = f", revision {self.heading.revision}" if self.heading.revision else ""
        return f"{name}{revision}, analysed {self.audit.created}"

    @property
    def is_of_studies(self) -> bool:
        """Whether the analyses are those of finished studies, side by side."""
        return self.comparison is not None and self.comparison.kind == "studies"

    @property
    def is_demonstration(self) -> bool:
        """Whether each analysis is a pass or a fail at one size."""
        return self.audit.command == "demonstrate"

    @property
    def is_transfer(self) -> bool:
        """Whether the analyses are a source and the inspection that it was carried over to."""
        return self.audit.command == "transfer"

    @property
    def unplaced(self) -> bool:
        """Whether the study is of images that do not say where their flaws lie."""
        rates = [analysis.whole_images for analysis in self.analyses.values()]
        return self.audit.command == "analyze" and not any(rate and rate.placed for rate in rates)


def _worst_first(analysis: AnalysisRecord) -> tuple[int, int]:
    return WORST_FIRST.index(analysis.verdict or "not shown"), -len(analysis.reservations)


def format_names(formats: str | Iterable[str] | None) -> list[str]:
    """The report formats asked for; HTML is always written."""
    given = [formats] if isinstance(formats, str) else list(formats or ())
    names = [one_of("--format", part, FORMATS) for name in given for part in name.split(",")]
    return list(dict.fromkeys(["html", *names]))
