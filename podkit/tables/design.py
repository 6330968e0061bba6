"""Who inspected what: the columns for inspectors, specimens and covariates, and those left over."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feature_extraction import ReadOptions

from ..errors import InputError
from ..records.options.columns import Design
from ..records.readings import Readings
from ..wording import on_tables
from . import roles
from .table import Column, Table, TableLike, listed, read_table
from .words import label_key

_SUFFIX = r"(id|no|nr|num|number|name|label|code|sn|serial(no|number)?)?"
_PEOPLE = re.compile(
    rf"(inspector|operator|technician|examiner|reader|observer|insp|op|tech){_SUFFIX}"
    "|(inspected|tested|examined|read)by"
)
_INSPECTORS = [_PEOPLE, roles.INSPECTION]
_SPECIMENS = [
    re.compile(
        rf"(specimen|panel|plate|coupon|block|part|sample|component|testpiece|film){_SUFFIX}"
    )
]
_WEIGHTS = re.compile("(weight|share|fraction|proportion|percent|percentage|count)s?|frequency")
_MOST_LEVELS = 30


@dataclass(frozen=True)
class Factors:
    """The columns that group or explain the rows."""

    inspector: Column | None
    specimen: Column | None
    covariates: list[Column]
    switched_off: Column | None = None  # would be the specimen, and is tested as an unused column

    @classmethod
    def of(cls, table: Table, design: Design, taken: Collection[Column]) -> "Factors":
        """Those named or, for the inspector and the specimen, those whose heading says so."""
        names = [design.covariates] if isinstance(design.covariates, str) else design.covariates
        covariates = [table.one(name, "Correct --covariate.") for name in dict.fromkeys(names)]
        if twice := [c for c in covariates if c in taken]:
            raise table.error(
                f"column {twice[0].name!r} is the size or the response, and cannot be a covariate"
                " too."
            )
        named = [
            c for name in (design.inspector, design.specimen) if name for c in table.matching(name)
        ]
        free = [c for c in table.columns if c not in (*taken, *covariates, *named)]
        inspector = _column(table, design.inspector, "--inspector", _INSPECTORS, free)
        if inspector and design.inspector is None and not _PEOPLE.fullmatch(inspector.stem):
            if len(set(inspector.labels)) == len(table.rows):  # it only numbers the runs
                inspector = None
            else:
                table.note(on_tables.column_guessed(inspector.heading, "inspector"))
        specimen = _column(table, design.specimen, "--specimen", _SPECIMENS, free)
        switched_off = None if specimen else _column(table, None, "--specimen", _SPECIMENS, free)
        return cls(inspector, specimen, covariates, switched_off)

    @property
    def columns(self) -> list[Column]:
        """All of them."""
        return [c for c in (self.inspector, self.specimen, *self.covariates) if c is not None]

    def attach(
        self, table: Table, readings: Readings, position: np.ndarray, spare: Collection[Column] = ()
    ) -> Readings:
        """The readings with these factors, taken from the table's rows at `position`.

        `spare` columns have no role.
        """
        flawed = position[readings.flawed]
        for column in self.columns:
            if (empty := np.array(column.text, object)[flawed] == "").any():
                raise table.error(
                    f"the {column.name!r} is empty. Fill it in.", int(flawed[empty.argmax()])
                )
        inspector, specimen = (
            None if c is None else np.array(c.labels, object)[position]
            for c in (self.inspector, self.specimen)
        )
        flaw = readings.flaw
        if specimen is not None:  # flaw 1 of one panel is not flaw 1 of the next
            flaw = (
                pd.DataFrame({"specimen": specimen, "flaw": flaw})
                .groupby(["specimen", "flaw"])
                .ngroup()
                .to_numpy()
            )
        covariates = pd.DataFrame(
            {c.name: _values(table, c)[position] for c in self.covariates}, range(len(position))
        )
        if (missing := covariates.isna().any(axis=1).to_numpy() & readings.flawed).any():
            raise table.error(
                "a covariate is missing. Fill it in.", int(position[missing.argmax()])
            )
        unused = {
            c.name: values[position]
            for c in (*spare, *filter(None, [self.switched_off]))
            if c not in self.columns and (values := _spare(table, c)) is not None
        }
        return replace(
            readings,
            flaw=flaw,
            inspector=readings.inspector if inspector is None else inspector,
            specimen=specimen,
            covariates=covariates if self.covariates else None,
            unused=pd.DataFrame(unused) if unused else None,
        )


def with_service(
    readings: Readings, study: Table, source: TableLike | None, reading: ReadOptions
) -> Readings:
    """The readings of a study's table, with the mix of covariates that a --service table gives."""
    if source is None:
        return readings
    if readings.covariates is None:
        raise InputError(
            "--service gives the covariates met in service. Name them with --covariate."
        )
    table = read_table(source, replace(reading, sheet=None), [*readings.covariates, "weight"])
    columns = {
        name: table.one(str(name), "It needs a column for each --covariate.")
        for name in readings.covariates
    }
    spare = [column for column in table.columns if column not in columns.values()]
    weight = _service_weights(table, spare, study)
    service = {}
    for name, studied in readings.covariates[readings.flawed].items():
        column = columns[name]
        if pd.api.types.is_numeric_dtype(studied):
            values = table.numbers(column)
            slack = 0.05 * np.ptp(studied)
            unseen = ~((studied.min() - slack <= values) & (values <= studied.max() + slack))
            seen = f"{studied.min():g} to {studied.max():g}"
        else:
            as_studied = {label_key(label): label for label in studied.unique()}
            values = np.array([as_studied.get(label_key(v), v) for v in column.labels], object)
            unseen = ~np.isin(values, studied.unique())
            seen = ", ".join(sorted(studied.unique()))
        if (unseen := unseen & (weight > 0)).any():
            row = int(unseen.argmax())
            problem = (
                f"the study says nothing of the {name} {column.text[row]!r}; it has {seen}. Add"
                " such flaws to it."
            )
            raise table.error(problem, row)
        service[name] = values
    return replace(readings, service=pd.DataFrame(service, index=weight)[weight > 0])


def _service_weights(service: Table, spare: list[Column], study: Table) -> np.ndarray:
    """Without a column of weights each row counts once, which other numbers beside it may belie."""
    named = [column for column in service.matching("weight") if column in spare]
    named = named or [column for column in spare if _WEIGHTS.fullmatch(column.stem)]
    if len(named) > 1:
        raise service.error(f"{listed(named)} could each be the weights. Head one of them weight.")
    if not named:
        if numbers := [c.name for c in spare if c.is_numeric and not roles.is_label(c)]:
            study.warn(on_tables.service_unweighted(numbers))
        return np.ones(len(service.rows))
    weight = service.numbers(named[0])
    if (bad := ~(weight >= 0)).any() or not weight.any():
        raise service.error(
            "each weight must be a number of at least 0, and one above 0.", int(bad.argmax())
        )
    return weight


def _column(
    table: Table, name: str | None, option: str, patterns: list[re.Pattern[str]], free: list[Column]
) -> Column | None:
    if name is not None:
        return None if roles.is_none(table, name) else table.one(name, f"Correct {option}.")
    return next(
        (c for pattern in patterns for c in free if pattern.fullmatch(c.stem) and any(c.text)), None
    )


def _values(table: Table, column: Column) -> np.ndarray:
    return table.numbers(column) if column.is_numeric else np.array(column.labels, object)


def _spare(table: Table, column: Column) -> np.ndarray | None:
    """A column's values, if it could be a covariate."""
    levels = len(set(column.cells))
    if levels < 2 or (levels > _MOST_LEVELS and (roles.is_label(column) or not column.is_numeric)):
        return None
    try:
        return _values(table, column)
    except InputError:
        return None
