"""A table, however it was saved, gives the clean file's result or a message that names the option
to use.
"""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import xlwt
from arro3.core import Array, Table
from arro3.io import write_parquet
from hypothesis import given, settings
from hypothesis import strategies as st

import podkit
from feature_extraction import ReadOptions
from podkit.tables.cells import parse_text
from podkit.tables.table import build_table, read_table
from podkit.tables.write import write_csv
from tests.support import ahat_data, hit_data

pytestmark = pytest.mark.usefixtures("unrendered")

RESPONSE, SIZE = ahat_data()
CLEAN = pd.DataFrame({"size": SIZE, "response": RESPONSE})
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
FAST = {"bound": "wald", "size_scale": "log"}


def signal(table, **options):
    return podkit.fit(
        table, "ahat", threshold=200, response_scale="linear", remedy="none", **FAST, **options
    )


def bound(results):
    return next(iter(results.analyses.values())).a90_95


def save_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([CLEAN.columns, *CLEAN.values.tolist()]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(path)


SAVED = {
    "tabs.tsv": CSV.replace(",", "\t").encode(),
    "bom.csv": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf16.txt": CSV.replace(",", "\t").encode("utf-16"),
    "codepage.csv": CSV.replace("size", "Size (µm)").encode("cp1252"),
    "european.csv": CSV.replace(",", ";").replace(".", ",").encode(),
    "quoted-commas.csv": CLEAN.to_csv(index=False, decimal=",").encode(),
    "titled.csv": ("Eddy current trial, bay 4\nOperator,two\n\n" + CSV).encode(),
    "gaps.csv": (
        "\n" + "".join(f",{line.replace(',', ',,')},\n,,,,\n" for line in CSV.splitlines())
    ).encode(),
    "headers.csv": CSV.replace("size,response", " SIZE (in) , Result ").encode(),
    "index.csv": CLEAN.to_csv().encode(),
    "mac.csv": CSV.replace("\n", "\r").encode(),
    "offset.xlsx": lambda path: CLEAN.to_excel(path, startrow=3, startcol=2, index=False),
    "old.xls": save_xls,
    "table.parquet": lambda path: write_parquet(
        Table.from_pydict({name: Array.from_numpy(CLEAN[name].to_numpy()) for name in CLEAN}), path
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_it_gives_the_clean_result(name, tmp_path):
    path, saved = tmp_path / name, SAVED[name]
    saved(path) if callable(saved) else path.write_bytes(saved)
    assert bound(signal(path)) == pytest.approx(
        podkit.AHat(RESPONSE, SIZE, 200).fit().a_upper(method="wald")
    )


def test_a_column_that_was_inferred_is_named_and_its_unit_kept():
    results = signal(CLEAN.set_axis(["Crack length (in)", "Result"], axis=1))
    assert results.heading.unit == "in"
    assert "'Crack length (in)' was taken as the size" in results.notes[0]
    assert "'Result' was taken as the response" in results.notes[1]


@pytest.mark.parametrize(
    "words", [("Miss", "Hit"), ("n", "Y"), ("FALSE", "TRUE"), (False, True), ("0.0", "1.0")]
)
def test_words_for_hits(words):
    hits, size = hit_data()
    table = pd.DataFrame({"Size (in)": size, "Result": np.take(words, hits)})
    expected = podkit.HitMiss(hits, size).fit().a_upper(method="wald")
    assert bound(podkit.fit(table, "hitmiss", link="logit", **FAST)) == pytest.approx(expected)


def test_signs_mark_censored_values():
    marked = CLEAN.assign(
        response=np.select(
            [RESPONSE <= 50, RESPONSE >= 900], ["<50", "> 900"], RESPONSE.astype(str)
        )
    )
    assert bound(signal(marked)) == pytest.approx(
        bound(signal(CLEAN, left_censor=50, right_censor=900))
    )


def test_repeats_count_once_in_wide_and_long_tables():
    wide = pd.DataFrame({"size": SIZE} | {f"run {k}": ahat_data(seed=k)[0] for k in range(3)})
    runs = list(wide.columns[1:])
    long = wide.reset_index(names="Flaw ID").melt(
        ["Flaw ID", "size"], var_name="Inspector", value_name="response"
    )
    expected = podkit.AHat(wide[runs], SIZE, 200).fit().a_upper(method="wald")
    for results in (
        signal(wide, response=runs),
        signal(long),
        signal(long.drop(columns="Flaw ID")),
    ):
        assert (results.analyses["ahat"].flaws, bound(results)) == (60, pytest.approx(expected))
    assert signal(long[["size", "response"]]).analyses["ahat"].a90_95 < expected


def test_a_sheet_of_notes_is_passed_over_with_a_word(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["Trial of 4 May"]}).to_excel(book, sheet_name="Notes", index=False)
        CLEAN.to_excel(book, sheet_name="Data", index=False)
    found = signal(tmp_path / "a.xlsx")
    assert bound(found) == bound(signal(CLEAN))
    assert "Sheet 'Data' was read" in found.notes[0]


def test_an_accent_typed_apart_is_the_same_method():
    found = signal(CLEAN.assign(method=["Re\u0301f", "R\u00e9f"] * 30))
    assert [analysis.flaws for analysis in found.analyses.values()] == [60]


def test_calls_in_unknown_words_are_asked_about():
    with pytest.raises(podkit.InputError, match=r"'Treffer' and 'Miss' in column 'Result'.*--hit"):
        podkit.fit(pd.DataFrame({"size": SIZE, "Result": ["Treffer", "Miss"] * 30}), "hitmiss")


def test_several_sheets_need_a_name(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        CLEAN[::2].to_excel(book, sheet_name="First", index=False)
        CLEAN.to_excel(book, sheet_name="Second", index=False)
    with pytest.raises(podkit.InputError, match="--sheet: First, Second"):
        signal(tmp_path / "a.xlsx")
    assert bound(signal(tmp_path / "a.xlsx", sheet="second")) == bound(signal(CLEAN))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.assign(depth=SIZE / 3).rename(columns={"size": "length"}).to_csv(),
            "'length', 'depth'.*--size",
        ),
        (CLEAN.assign(signal=RESPONSE + 1).to_csv(), "'response', 'signal'.*--response"),
        (CSV + "12,about 300\n", "row 62: 'about 300'"),
        (CSV + "12,5,300\n", "row 62: it has more cells"),
        (CSV.replace("\n", '\n"', 1), "row 2 opens a quotation mark"),
        ("size\tresponse\n" + "".join(f"{k},250\t{k}\n" for k in range(1, 20)), "--decimal"),
        ("size,response\n", "at least one row"),
    ],
    ids=[
        "two sizes",
        "two responses",
        "a word",
        "a stray comma",
        "an open quote",
        "thousands",
        "no rows",
    ],
)
def test_doubt_is_never_settled_by_a_guess(text, message, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(podkit.InputError, match=rf"a\.csv.*{message}"):
        signal(tmp_path / "a.csv")


def test_rows_left_out_are_listed_in_the_report(tmp_path):
    (tmp_path / "a.csv").write_text(CSV + "12,NA\n-3,500\n")
    results = signal(tmp_path / "a.csv", out=tmp_path / "out")
    assert bound(results) == bound(signal(CLEAN))
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "row 62: left out, because the response is missing" in report
    assert "row 63: left out, because the size is negative" in report


PARTS = [
    *'012,,;;\t\n\n\r.-e"<# ',
    "size",
    "size,hit\n",
    "1,0\n",
    "2;3,5\n",
    "NA",
    "(in)",
    "Total",
    "1e999",
    "sep=",
]


@settings(max_examples=500)
@given(
    st.binary()
    | st.lists(st.sampled_from(PARTS), max_size=50).map(lambda parts: "".join(parts).encode())
)
def test_any_bytes_give_a_table_or_our_error(data):
    with suppress(podkit.InputError):
        table = build_table("a", parse_text(data, ReadOptions()), ReadOptions(), ["size"])
        for column in table.columns:
            for convert in (table.numbers, table.hits):
                with suppress(podkit.InputError):
                    assert len(convert(column)) == len(table.rows)


@settings(max_examples=100)
@given(
    st.lists(st.text("=+-@'\",;ab1<$é中", min_size=1, max_size=8), min_size=3, max_size=3),
    st.lists(st.floats(-1e100, 1e100), min_size=3, max_size=3),
)
def test_our_csv_reads_back_unchanged(tmp_path_factory, names, values):
    path = tmp_path_factory.getbasetemp() / "own.csv"
    write_csv(pd.DataFrame({"image": names, "size": values}), path)
    table = read_table(path, ReadOptions(), ["image", "size"])
    assert (table.one("image").text, table.numbers(table.one("size")).tolist()) == (names, values)
