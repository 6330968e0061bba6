"""The report as a controlled document, which is true to the handbook and agrees with itself."""

import re
from collections import Counter

import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy import stats

import podkit
from feature_extraction.parallel import HERE
from podkit.records.plot_data import LevelCurves
from podkit.reporting import figures
from podkit.reporting.blocks import Grid, Items, Signatures, Text
from podkit.reporting.content import document
from podkit.reporting.recommendations import remedies
from tests.designs import SIZE, as_calls, inspected_thrice, signals, table_studies
from tests.support import ROOT, command

TABLES = table_studies()
NAMED = {"size": SIZE, "response": "response"}
CHINESE = "无损检测"


def words(blocks):
    parts = []
    for block in blocks:
        if isinstance(block, Grid):
            parts += [cell for row in block.rows for cell in row]
        else:
            parts += block.lines if isinstance(block, Items) else [getattr(block, "text", "")]
    return " ".join(parts)


def handbook_items(results):
    grids = (block for block in document(results, ()) if isinstance(block, Grid))
    grid = next(grid for grid in grids if "In this report" in grid.columns)
    return {row[0] for row in grid.rows if "MISSING" in row[2]}


@pytest.fixture(scope="module")
def controlled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("controlled")
    Image.new("RGBA", (300, 100), "navy").save(folder / "logo.png")
    (folder / "head.toml").write_text(
        f'organisation = "{CHINESE}"\nlogo = "logo.png"\nmarking = "R&D only"\npaper = "Letter"\n'
        'signatories = ["Level 3", "Quality", "Customer"]',
        "utf-8",
    )
    control = {"letterhead": folder / "head.toml", "number": "POD-77", "revision": 2}
    TABLES["signals"].run(out=folder / "pod", formats=["pdf", "xlsx"], required=50, **control)
    return folder / "pod"


def assert_controlled(path):
    pages = pypdf.PdfReader(path).pages
    assert len(pages) > 3
    for number, page in enumerate(pages, start=1):
        text = " ".join(page.extract_text().split())
        assert f"page {number} of {len(pages)}" in text
        assert "POD-77, revision 2" in text
        assert "R&D only" in text
        assert (round(page.mediabox.width), round(page.mediabox.height)) == (612, 792)
    return pages


def test_every_page_of_the_pdf_is_controlled_and_its_fonts_are_embedded(controlled):
    pages = assert_controlled(controlled / "report.pdf")
    first = pages[0].extract_text()
    assert all(text in first for text in (CHINESE, "Requirement", "Level 3", "Customer"))
    assert len(pages[0].images) == 2  # the logo and one plot
    fonts = [font.get_object() for page in pages for font in page["/Resources"]["/Font"].values()]
    assert all("/FontFile2" in font["/FontDescriptor"] for font in fonts)


def test_the_page_prints_as_a_controlled_document(controlled, page, tmp_path):
    page.goto((controlled / "report.html").as_uri())
    page.pdf(path=tmp_path / "printed.pdf", prefer_css_page_size=True)
    assert_controlled(tmp_path / "printed.pdf")


def test_every_sheet_of_the_workbook_prints_with_the_control(controlled):
    for sheet in openpyxl.load_workbook(controlled / "report.xlsx"):
        assert (sheet.oddHeader.center.text, sheet.page_setup.paperSize) == ("R&&D only", 1)
        assert sheet.oddFooter.left.text.startswith("POD-77, revision 2")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('organization = "X"', "nearest is 'organisation'"),
        ('paper = "A3"', "a4, letter"),
        ('logo = "gone.png"', "gone.png: no such file"),
        ('logo = "head.toml"', "PNG or JPEG"),
        ("signatories = 2.5", "signatories is 2.5"),
    ],
)
def test_a_wrong_letterhead_is_refused_before_any_work(text, said, tmp_path):
    (tmp_path / "head.toml").write_text(text)
    outcome = command("demo", "--letterhead", tmp_path / "head.toml", "--out", tmp_path / "pod")
    assert (outcome.status, said in outcome.err, (tmp_path / "pod").exists()) == (2, True, False)


def test_the_workbook_has_every_row_with_its_call_and_whether_it_was_used(tmp_path, unrendered):
    table = signals().assign(code="007", note="=1+1")
    table.loc[4, "response"] = np.nan
    options = {"where": "who!=P", "exclude": {30: "lifted off"}, "bound": "wald", **NAMED}
    podkit.fit(table, "ahat", tmp_path, threshold=100, **options)
    podkit.report(tmp_path, formats="xlsx")
    data = pd.read_excel(tmp_path / "report.xlsx", "Data", dtype={"code": object})
    assert data["Row"].tolist() == list(range(2, len(table) + 2))
    pd.testing.assert_frame_equal(data[list(table)], table, check_dtype=False)

    unused = (table["who"] == "P") | table.index.isin([4, 28])
    assert (data["Used"] == "no").equals(unused)
    assert data["Why not"].notna().equals(unused)
    above = table["response"] > 100
    calls = np.where(
        table[SIZE] > 0, np.where(above, "hit", "miss"), np.where(above, "false call", "no call")
    )
    assert data["Call"][~unused].tolist() == calls[~unused].tolist()


@pytest.mark.parametrize("required", [20, 48, 90])
@pytest.mark.parametrize("design", TABLES)
def test_the_report_of_every_design_agrees_with_its_results(design, required):
    results = TABLES[design].run(required=required)
    blocks = document(results, ())
    first_page = blocks[: [type(block) for block in blocks].index(Signatures)]
    (verdict,) = [
        each for each in first_page if isinstance(each, Text) and "Requirement" in each.text
    ]
    assert len(re.findall(r"\.(?: |$)", verdict.text)) == 2
    assert all(each.sentence in words(first_page) for each in results.leading.reservations)
    assert bool(remedies(results.leading, "mm")) == (results.leading.verdict != "met")

    listing = results.listings["Data"]
    calls = Counter(row[listing.headings.index("Call")] for row in listing.rows)
    analyses = results.analyses.values()
    assert calls["hit"] == sum(each.hits for each in analyses)
    assert calls["miss"] == sum(each.trials - each.hits for each in analyses)
    assert calls["false call"] == sum(each.false_calls for each in analyses)
    for analysis in analyses:
        departures = [check.departure for check in analysis.checks if check.departure]
        assert len(departures) == len(set(departures))
        seen = {check.departure for check in analysis.checks if check.failed}
        assert set(analysis.wider_because.facts.get("causes", ())) & set(departures) <= seen
        if passing := analysis.passing_threshold:
            there = TABLES[design].run(required=required, threshold=passing.threshold)
            assert passing.a90_95 in [each.a90_95 for each in there.analyses.values()]
            assert passing.a90_95 <= required


@pytest.mark.parametrize(
    "design", ["signals", "signal and noise", "falling", "growing", "inspectors"]
)
def test_a_study_that_falls_a_little_short_is_told_of_a_threshold_that_passes(design):
    (usual,) = TABLES[design].run().analyses.values()
    (short,) = TABLES[design].run(required=0.85 * usual.a90_95).analyses.values()
    assert 0.7 * usual.a90_95 < short.passing_threshold.a90_95 <= short.required
    assert short.passing_threshold.false_calls.rate >= usual.false_call_limits.rate


@pytest.mark.parametrize("noise", [None, {"noise": np.random.default_rng(0).normal(40, 12, 90)}])
@pytest.mark.parametrize("design", ["signals", "inspectors"])
def test_too_many_false_calls_are_told_of_a_threshold_that_meets_both_parts(design, noise):
    study = (
        TABLES[design].on(TABLES[design].data.query(f"`{SIZE}` > 0")) if noise else TABLES[design]
    )
    asked = {"required": 70, "max_pfa": 0.1, "noise": noise}
    lenient = study.run(threshold=40, **asked).leading
    assert lenient.verdict == "not met"
    assert (
        study.run(threshold=lenient.passing_threshold.threshold, **asked).leading.verdict == "met"
    )


@pytest.mark.parametrize("layout", ["named", "unnamed", "wide"])
def test_a_flawless_site_that_three_inspectors_saw_counts_once(layout):
    table = inspected_thrice()[["flaw", "inspector", SIZE, "response"]]
    options = {"size": SIZE, "threshold": 150, "max_pfa": 0.03, "bound": "wald"}
    if layout == "wide":
        table = table.pivot(index=["flaw", SIZE], columns="inspector", values="response")
        table, options["response"] = table.reset_index(), list("ABC")
    elif layout == "unnamed":
        table = table.drop(columns="flaw")
    analysis = podkit.fit(table, "ahat", **options).leading
    assert (analysis.false_calls, analysis.flawless, analysis.verdict) == (0, 180, "not shown")
    assert analysis.pfa_95 == pytest.approx(1 - 0.05 ** (1 / 60))


def test_noise_with_a_long_tail_is_counted_and_not_taken_from_its_fit():
    noise = np.append(np.random.default_rng(0).normal(40, 3, 194), np.full(6, 101))
    options = {"threshold": 100, "max_pfa": 0.01, "noise_distribution": "gaussian", **NAMED}
    results = podkit.fit(signals(flawless=0), "ahat", noise={"noise": noise}, **options)
    assert results.leading.noise.pfa < 1e-4
    assert (results.leading.false_call_limits.rate, results.leading.verdict) == (0.03, "not met")
    assert Counter(row[-1] for row in results.listings["Noise"].rows)["false call"] == 6


def test_a_new_revision_points_out_the_formats_that_it_left_behind(
    controlled, tmp_path, unrendered
):
    (tmp_path / "report.pdf").write_bytes(b"revision 2")
    with pytest.warns(podkit.PodWarning, match=r"report\.pdf, without these changes"):
        podkit.report(controlled, tmp_path, revision=3)


def test_the_flawless_sites_that_are_advised_would_show_the_limit():
    analysis = podkit.fit(signals(flawless=20), "ahat", threshold=150, max_pfa=0.01, **NAMED)
    (advice,) = remedies(analysis.leading, "")
    assert 299 <= int(re.search(r"about (\d+) sites", advice)[1]) <= 303
    audit = {point.clause: point.followed for point in analysis.leading.design.guidance}
    assert audit["4.5.4 b"] is False


def test_without_a_size_nothing_is_said_of_one():
    rng = np.random.default_rng(3)
    size = np.geomspace(10, 100, 200)
    response = np.where(rng.random(200) < 0.4, 20, 150) * rng.lognormal(0, 0.1, 200)
    results = podkit.fit({"size": size, "response": response}, "ahat", threshold=100)
    assert results.leading.a90 is None
    assert any(check.failed for check in results.leading.checks)
    text = words(document(results, ()))
    assert not re.search("may be too small|allows for such|see the warnings|That holds only", text)


def test_the_report_says_which_of_the_handbooks_items_it_lacks():
    bare = podkit.fit(signals(flawless=0), "ahat", threshold=100, **NAMED)
    assert handbook_items(bare) == {"4.8", "4.8.5 a", "4.8.5 c 5", "4.8.5 c 7"}
    whole = TABLES["inspectors"].run(number="1", system={"Probe": "2 MHz"})
    assert handbook_items(whole) == set()


def test_false_calls_are_counted_for_each_inspector_and_reported_at_even_odds():
    table = inspected_thrice()
    results = podkit.fit(table, "ahat", threshold=60, bound="wald", **NAMED)
    called = (
        table.query(f"`{SIZE}` == 0").groupby("inspector")["response"].agg(lambda y: sum(y > 60))
    )
    assert {
        each.level: each.limits.calls for each in results.leading.false_calls_by
    } == called.to_dict()
    even_odds = stats.beta.median(called.sum() / 3 + 1, 60 - called.sum() / 3)
    assert f"{even_odds:.1%} (" in words(document(results, ())[:6])


@pytest.mark.parametrize(("spaced", "is_even"), [(np.linspace, True), (np.geomspace, False)])
def test_only_linear_spacing_follows_the_handbook(spaced, is_even):
    table = as_calls(signals(flawless=0)).assign(**{SIZE: spaced(10, 100, 60)})
    guidance = podkit.fit(table, "hitmiss", bound="wald", **NAMED).leading.design.guidance
    assert {each.advice.kind: each.followed for each in guidance}["advised_spread"] is is_even


@pytest.mark.parametrize("options", [{}, {"specimen": "FACTOR"}])
def test_example_6_pooled_cites_the_clause_against_it(reference, options):
    path = reference / "handbook/EXAMPLE 6 hm DISPARATE disks.csv"
    analysis = podkit.fit(path, "hitmiss", bound="handbook", required=150, **options).leading
    assert analysis.a90_95 == pytest.approx(132, abs=0.5)
    assert any("G.4.5" in each for each in analysis.reservations)


def test_noise_from_small_flaws_is_not_called_flawless(reference):
    path = reference / "handbook/EXAMPLE 1 a.hat vs a.csv"
    warnings = podkit.fit(path, "ahat", threshold=200, noise_below=8.5).all_warnings()
    assert any("11% of the fitted noise" in text for text in warnings)
    assert not any("flawless" in text for text in warnings)


def test_each_outcome_has_a_colour_of_its_own():
    for name in ("reporting/templates/page.html", "app/static/style.css"):
        rules = re.findall(r"([^{}]+)\{([^{}]*)\}", (ROOT / "podkit" / name).read_text())
        colours = {
            selector.strip(): colour[1]
            for selectors, body in rules
            if (colour := re.search(r"background: (#\w+)", body))
            for selector in selectors.split(",")
        }
        assert (
            len({colours[f".{each}"] for each in ("met", "reserved", "not-met", "not-shown")}) == 4
        )


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    manifest = podkit.simulate(tmp_path_factory.mktemp("films"), scans=6, flaws=42, side=144)
    table = pd.read_csv(manifest).assign(film=range(1, 7))
    table.to_csv(manifest, index=False)
    options = {"group": "film", "false_calls": 2, "required": 5}
    return podkit.analyze(manifest, methods=["peakamp", "adaptive"], **options)


@pytest.mark.long
def test_a_few_whole_images_are_counted_one_by_one_under_their_own_names(films):
    for name, analysis in films.analyses.items():
        flaws = films.flaws[films.flaws["method"] == name].groupby("image")["detected"]
        assert {each.image: each.hits for each in analysis.by_image} == flaws.sum().to_dict()
        assert (
            sum(each.false_calls for each in analysis.by_image) == analysis.whole_images.false_calls
        )
        assert analysis.false_call_limits.rate == analysis.whole_images.per_image
        assert analysis.design.factors[0].levels == list("123456")
    assert len(films.listings["Flaws"].rows) == films.leading.flaws
    assert "95% interval)" not in words(document(films, ()))


@pytest.mark.long
def test_a_missed_flaws_crop_has_its_outline(films):
    misses = [card for card in films.analyses["peakamp"].drawing.gallery if card.kind == "miss"]
    assert misses
    for card in misses:
        assert np.concatenate(card.outline).mean(axis=0) == pytest.approx(
            (card.col, card.row), abs=1
        )


@pytest.mark.long
def test_no_legend_covers_the_data_or_leaves_its_figure(films, monkeypatch):
    boxes = []

    def measure(figure, kind):
        renderer = FigureCanvasAgg(figure).get_renderer()
        for ax in figure.axes:
            if kind == "png" and ax.get_legend():
                box = ax.get_legend().get_window_extent(renderer)
                others = [each.get_window_extent(renderer).padded(-1) for each in figure.axes]
                others.append(ax._left_title.get_window_extent(renderer).padded(-1))
                boxes.append(box.count_overlaps(others) == 0 and box.x1 <= figure.bbox.x1)
        return b""

    monkeypatch.setattr(figures, "_saved", measure)
    for results in (films, *(study.run(required=60) for study in TABLES.values())):
        figures.draw_figures(results, HERE)
    assert len(boxes) > 40
    assert all(boxes)


@pytest.mark.long
def test_the_workbooks_key_explains_every_column_of_numbers(films, tmp_path):
    replicates = pd.DataFrame(
        {
            "replicate": np.arange(8).repeat(2),
            "method": ["old", "new"] * 8,
            "a90": np.random.default_rng(0).uniform(30, 50, 16),
        }
    )
    for name, results in {"films": films, "replicates": podkit.compare(replicates)}.items():
        podkit.report(results, tmp_path / name, formats="xlsx")
        book = openpyxl.load_workbook(tmp_path / name / "report.xlsx")
        key = {(sheet, column): meaning for sheet, column, meaning in book["Key"].values}
        sheets = {"Results", "Curves", "Comparison"} & set(book.sheetnames)
        assert "Comparison" in sheets
        for sheet in sheets:
            assert all(key[sheet, heading] for heading in next(book[sheet].values))


@pytest.mark.parametrize(
    ("middles", "named"),
    [
        ({"early": (2, 1.0), "steep": (9, 0.02), "slow": (1, 1.6)}, ["steep", "slow"]),
        ({"never": (900, 1.0), "nearly": (60, 1.0), "always": (0.1, 0.1)}, ["always", "never"]),
    ],
)
def test_of_many_curves_those_with_the_least_and_the_greatest_a90_are_named(middles, named):
    size = np.geomspace(1, 100, 60)
    usual = {f"usual {k}": (10 + k, 0.1) for k in range(5)}
    curves = {
        name: stats.logistic.cdf(np.log(size / a50) / spread)
        for name, (a50, spread) in (usual | middles).items()
    }
    analysis = TABLES["signals"].run().analyses["ahat"]
    analysis.drawing.inspectors = LevelCurves(size=list(size), pod=curves)
    ax = podkit.plots.level_curves(analysis, Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [*named, "all"]
