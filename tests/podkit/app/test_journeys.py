"""A folder and a sheet, marks, forms and addresses, in a browser."""

import json

import numpy as np
import pandas as pd
import pytest

import podkit
from tests.podkit.app.test_page import (
    UNLABELLED,
    choose_folder,
    download,
    drop,
    press,
    same_as_its_command,
    signals,
)
from tests.support import camera_folder, files_in, noise, spot

pytestmark = pytest.mark.long
expect = pytest.importorskip("playwright.sync_api").expect


def at(tab, x, y):
    """Where a place in the image is on the screen."""
    viewer = tab.locator(".viewer").first
    viewer.scroll_into_view_if_needed()
    to_screen = """(view, [x, y]) => {
        const place = new DOMPoint(x, y).matrixTransform(view.getScreenCTM());
        return [place.x, place.y];
    }"""
    return viewer.evaluate(to_screen, [x, y])


def drag(tab, start, end):
    tab.mouse.move(*at(tab, *start))
    tab.mouse.down()
    tab.mouse.move(*at(tab, *end), steps=3)
    tab.mouse.up()


def test_from_a_folder_and_a_sheet_to_a_report_with_corrections(tab, server, tmp_path):
    images, sizes = camera_folder(tmp_path / "day", sign=-1)
    next(tmp_path.glob("day/camera/*-007_*")).rename(tmp_path / "day/camera/unnamed.npy")
    next(tmp_path.glob("day/camera/*-060_*")).unlink()
    choose_folder(tab, tmp_path / "day")
    expect(tab.locator("#matched")).to_contain_text("58 of 60 rows")
    expect(tab.locator(".thumbnail img")).to_have_count(58)
    expect(tab.get_by_role("button", name="Run", exact=True)).to_be_disabled()
    tab.get_by_label("Image of Ti-7,").focus()
    tab.get_by_label("Image of Ti-7,").select_option("day/camera/unnamed.npy")
    expect(tab.locator("#matched")).to_contain_text("59 of 60 rows")
    tab.get_by_label("Image of Ti-60,").select_option(label="No image: leave this row out")
    press(tab, "Look for dark flaws")
    expect(tab.get_by_label("The flaws are")).to_have_value("dark")
    tab.get_by_label("PeakAmp").check()
    assert tab.evaluate(UNLABELLED) == 0
    press(tab, "Run")
    stored = json.loads(download(tab, "results.json"))["analyses"]["peakamp"]
    expected = podkit.analyze(images[:59], sizes=sizes[:59], methods="peakamp", polarity="dark")
    assert stored["a90"] == pytest.approx(expected.analyses["peakamp"].a90)
    assert len(stored["left_out"]) == 1


def test_marks_outlive_a_reload_spare_the_users_files_and_set_the_flaws(tab, server):
    manifest = podkit.simulate(server.folder / "scans", scans=6, flaws=30, side=150)
    before = files_in(manifest.parent)
    tab.reload()
    press(tab, "▸ scans")
    press(tab, "manifest.csv")
    expect(tab.locator(".viewer .flaw")).to_have_count(5)
    press(tab, "Delete flaw 1")
    tab.get_by_label("Draw a flaw").check()
    drag(tab, (6, 6), (10, 6))
    drag(tab, (6, 6), (8, 7))
    tab.keyboard.press("ArrowRight")
    tab.keyboard.press("+")
    tab.get_by_label("Draw the area").check()
    drag(tab, (2, 1), (149, 148))
    press(tab, "Use it for every image")
    press(tab, "Next image")
    expect(tab.get_by_label("Left of the area")).to_have_value("2")

    tab.reload()
    values = [
        tab.get_by_label(f"{name} of flaw 5").input_value() for name in ("Column", "Row", "Width")
    ]
    # Firefox rounds the pointer to screen pixels, each 0.3 of an image pixel: 0.6 in a width.
    assert list(map(float, values)) == pytest.approx([9, 7, 9], abs=0.7)
    tab.get_by_label("PeakAmp").check()
    press(tab, "Run")
    same_as_its_command(tab, server)
    (flaws,) = map(pd.read_csv, sorted(server.folder.glob("podkit-runs/*-again/flaws.csv"))[-1:])
    as_given = podkit.analyze(manifest, methods="peakamp", bound="wald").flaws
    assert list(flaws["size"].drop(4)) == pytest.approx(list(as_given["size"].drop(0)))
    assert flaws["size"][4] == pytest.approx(9, abs=0.6)
    assert files_in(manifest.parent) == before


def test_the_frames_and_contrast_of_images_that_have_no_sheet(tab, tmp_path):
    (tmp_path / "film").mkdir()
    for name in "ab":
        np.save(tmp_path / "film" / name, [noise(k) + (k == 2) * spot() for k in range(5)])
    choose_folder(tab, tmp_path / "film")
    press(tab, "Mark the flaws myself")
    expect(tab.locator("output")).to_have_text("2 of 0 to 4")
    for slider in ("Frame", "Contrast"):
        shown = tab.locator(".viewer image").get_attribute("href")
        tab.get_by_role("slider", name=slider).press("ArrowRight")
        expect(tab.locator(".viewer image")).not_to_have_attribute("href", shown)
    press(tab, "Add a flaw")
    expect(tab.get_by_label("Measured size of flaw 1")).to_be_visible()


def test_errors_stand_beside_their_fields_and_back_keeps_the_settings(tab):
    drop(tab, "cracks.tsv", signals().encode())
    tab.get_by_label("Threshold", exact=True).fill("100")
    tab.get_by_label("Required size").fill("-3")
    expect(tab.locator("#set-required-error")).to_have_text("Give a number above 0.")
    tab.get_by_label("Required size").fill("60")
    tab.get_by_text("More settings").click()
    tab.locator("summary", has_text="Requirement").click()
    expect(tab.get_by_label("Link")).to_have_count(0)  # it is for hits and misses
    tab.get_by_label("Further levels").fill("ninety")
    press(tab, "Run")
    expect(tab.locator("#set-levels-error")).to_contain_text("as in 80/90")
    tab.get_by_label("Further levels").fill("80/90")
    tab.locator("summary", has_text="Rows and columns").click()
    tab.get_by_label("Comparison").select_option("!=")
    press(tab, "Add the condition")
    expect(tab.get_by_text("49 flaws")).to_be_visible()
    press(tab, "Run")
    expect(tab.locator("#answer")).to_contain_text("49 flaws")
    address = tab.url
    tab.go_back()
    expect(tab.get_by_label("Required size")).to_have_value("60")
    tab.goto(address)
    tab.reload()
    expect(tab.locator("#answer")).to_contain_text("49 flaws")
