"""Each format keeps its values, and a bad file gets our own error."""

from contextlib import suppress

import h5py
import numpy as np
import pydicom
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from pydicom.dataset import Dataset
from scipy.io import savemat

from feature_extraction import InputError, ReadOptions, read_image
from feature_extraction.readers.matrix import parse_matrix

COUNTS = np.random.default_rng(0).integers(0, 60000, (12, 17)).astype(np.uint16)
BYTES = (COUNTS // 256).astype(np.uint8)
REALS = COUNTS / 8 - 1000
STACK = np.random.default_rng(1).normal(size=(6, 12, 17))


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file.create_dataset(f"scan/{name}", data=array, compression="gzip")


def save_dicom(path, pixels, photometric="MONOCHROME2", **tags):
    dataset = Dataset()
    dataset.SOPClassUID = pydicom.uid.SecondaryCaptureImageStorage
    dataset.set_pixel_data(pixels, photometric, 16)
    dataset.update(tags)
    dataset.save_as(path, enforce_file_format=True)


WRITERS = {
    "8.png": (BYTES, lambda p, a: Image.fromarray(a).save(p)),
    "16.PNG": (COUNTS, lambda p, a: Image.fromarray(a).save(p)),
    "grey-as-rgb.png": (BYTES, lambda p, a: Image.fromarray(a).convert("RGB").save(p)),
    "palette.png": (BYTES, lambda p, a: Image.fromarray(a).convert("P").save(p)),
    "a.bmp": (BYTES, lambda p, a: Image.fromarray(a).save(p)),
    "lzw.tif": (COUNTS, lambda p, a: tifffile.imwrite(p, a, compression="lzw")),
    "tiled.tif": (
        COUNTS,
        lambda p, a: tifffile.imwrite(p, a, compression="packbits", tile=(16, 16)),
    ),
    "stack.tiff": (STACK, tifffile.imwrite),
    "three.tiff": (
        STACK[:3],
        lambda p, a: tifffile.imwrite(p, a, photometric="rgb", planarconfig="separate"),
    ),
    "stack.npy": (STACK, np.save),
    "big-endian.npy": (np.asfortranarray(REALS, ">f8"), np.save),
    "a.npz": (REALS, lambda p, a: np.savez_compressed(p, scan=a, time=np.arange(9))),
    "a.csv": (REALS, lambda p, a: np.savetxt(p, a, delimiter=",")),
    "a.txt": (REALS, np.savetxt),
    "a.h5": (REALS, lambda p, a: save_hdf5(p, amplitude=a)),
    "a.mat": (REALS, lambda p, a: savemat(p, {"run": {"scan": a, "gain": 3}}, do_compression=True)),
    "a.dcm": (COUNTS, save_dicom),
}
BINARY = [name for name in WRITERS if name[-3:] not in ("csv", "txt")]


@pytest.mark.parametrize("name", WRITERS)
def test_values_are_kept(name, tmp_path):
    array, write = WRITERS[name]
    write(tmp_path / name, array)
    np.testing.assert_array_equal(read_image(tmp_path / name), array)


@pytest.mark.parametrize("name", BINARY)
@pytest.mark.parametrize("share", [0, 0.1, 0.6])
def test_a_cut_file_is_refused_by_name(name, share, tmp_path):
    path = tmp_path / name
    WRITERS[name][1](path, WRITERS[name][0])
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=name):
        read_image(path)


@pytest.mark.parametrize("name", BINARY)
def test_a_file_that_lost_its_end_never_gives_other_values(name, tmp_path):
    path, (array, write) = tmp_path / name, WRITERS[name]
    write(path, array)
    whole = path.read_bytes()
    for lost in np.unique(np.geomspace(1, len(whole), 30).astype(int)):
        path.write_bytes(whole[:-lost])
        with suppress(InputError):
            np.testing.assert_array_equal(read_image(path), array)


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize(
    ("tag", "second"), [("StripByteCounts", 0), ("StripByteCounts", 20), ("StripOffsets", 0)]
)
def test_a_tiff_with_a_missing_or_short_strip_is_refused(compression, tag, second, tmp_path):
    path = tmp_path / "strips.tif"
    tifffile.imwrite(path, COUNTS, compression=compression, rowsperstrip=4)
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        entry = tiff.pages[0].tags[tag]
        entry.overwrite((entry.value[0], second, entry.value[2]))
    with pytest.raises(InputError, match=r"strips\.tif"):
        read_image(path)


def text(delimiter=",", mark=".", label=lambda k: []):
    rows = ([*label(k), *(str(v).replace(".", mark) for v in row)] for k, row in enumerate(REALS))
    return "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "data",
    [
        text(";", ",").encode(),
        text("\t").encode("utf-16"),
        text().replace("\n", ",\r\n").encode("utf-8-sig"),
        ("[Settings]\nWidth=17\nUnit=°C\n\n[Data]\n" + text(";")).encode("cp1252"),
        ("Scan 4\n" + text(label=lambda k: [f"Line = {k}"])).encode(),
        ("," + ",".join(map(str, range(17))) + "\n" + text(label=lambda k: [str(k)])).encode(),
        ("# 0," + ",".join(map(str, range(1, 17))) + "\n" + text()).encode(),
    ],
    ids=[
        "decimal commas",
        "UTF-16",
        "closing commas",
        "settings",
        "row labels",
        "axes",
        "a comment of axes",
    ],
)
def test_text_exports(data):
    np.testing.assert_array_equal(parse_matrix(data, ReadOptions()), REALS)


@pytest.mark.parametrize(
    ("line", "message"), [("1,2,3,4", "line 6 has 4 cells"), ("1," * 16 + "x", "line 6 holds 'x'")]
)
def test_a_damaged_row_is_named_and_never_dropped(line, message):
    lines = text().splitlines()
    with pytest.raises(InputError, match=message):
        parse_matrix("\n".join([*lines[:5], line, *lines[6:]]).encode(), ReadOptions())


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 4"])
@pytest.mark.parametrize("row", [0, -1])
def test_a_spoilt_first_cell_does_not_turn_a_row_into_a_title(cell, row):
    lines = text().splitlines()
    lines[row] = f"{cell},{lines[row].partition(',')[2]}"
    with pytest.raises(InputError, match=f"holds '{cell}'"):
        parse_matrix("\n".join(lines).encode(), ReadOptions())


@settings(max_examples=400)
@given(
    st.binary()
    | st.lists(
        st.sampled_from([*'01,,;; \t\n\n\r.-e"x', "1,2,3\n", "4;5;6\n", "nan", "inf", "1e999"]),
        max_size=60,
    ).map(lambda parts: "".join(parts).encode())
)
def test_any_bytes_give_a_matrix_or_our_error(data):
    with suppress(InputError):
        matrix = parse_matrix(data, ReadOptions())
        assert (matrix.ndim, matrix.dtype) == (2, float)


def test_false_colour_is_refused_unless_a_channel_is_named(tmp_path):
    Image.fromarray(np.dstack([BYTES, 255 - BYTES, BYTES // 2])).save(tmp_path / "a.png")
    with pytest.raises(InputError, match=r"not a measurement.*--channel"):
        read_image(tmp_path / "a.png")
    np.testing.assert_array_equal(read_image(tmp_path / "a.png", channel="green"), 255 - BYTES)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.h5", save_hdf5),
        ("a.npz", np.savez),
        ("a.mat", lambda path, **named: savemat(path, named)),
    ],
)
def test_an_ambiguous_container_lists_the_choices(name, write, tmp_path):
    write(tmp_path / name, phase=REALS, heat=np.moveaxis(STACK, 0, 2))
    with pytest.raises(InputError, match=r"--array.*heat \(12 × 17 × 6\)"):
        read_image(tmp_path / name)
    with pytest.raises(InputError, match=r"--time-axis.*2 \(6 frames\)"):
        read_image(tmp_path / name, array="heat")
    np.testing.assert_array_equal(read_image(tmp_path / name, array="heat", time_axis=2), STACK)


def test_dicom_is_rescaled_and_larger_is_always_brighter(tmp_path):
    save_dicom(tmp_path / "a", COUNTS, RescaleSlope=0.5, RescaleIntercept=-10)
    np.testing.assert_array_equal(read_image(tmp_path / "a"), COUNTS / 2 - 10)
    save_dicom(tmp_path / "b", COUNTS, "MONOCHROME1")
    np.testing.assert_array_equal(read_image(tmp_path / "b"), 65535 - COUNTS)


@pytest.mark.parametrize(("name", "write"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_nothing_is_unpickled(name, write, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    write(tmp_path / name, np.full((4, 4), Trap(), object))
    with pytest.raises(InputError, match=name):
        read_image(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.long
def test_real_text_exports(reference):
    irbis = reference / "formats" / "irbis-export.txt"
    rows = [
        line.strip(";\r")
        for line in irbis.read_text("latin-1").split("\n")
        if line.count(";") > 1000
    ]
    expected = [[float(cell.replace(",", ".")) for cell in row.split(";")] for row in rows]
    assert np.shape(expected) == (164, 1280)
    np.testing.assert_array_equal(read_image(irbis), expected)
    scanner = reference / "formats" / "scanner-export.csv"
    rows = [
        line.strip(", ").split(",")[1:]
        for line in scanner.read_text().splitlines()
        if line.startswith("Line")
    ]
    np.testing.assert_array_equal(read_image(scanner), np.array(rows, float))


def test_real_binary_files(reference):
    folder = reference / "formats"
    thermal = read_image(folder / "radiometric-lzw.tiff")
    assert (thermal.shape, thermal.min(), thermal.max()) == ((512, 640), 6743, 7077)
    stored = pydicom.dcmread(folder / "diconde-dx.dcm").pixel_array
    np.testing.assert_array_equal(read_image(folder / "diconde-dx.dcm"), stored)
    with h5py.File(folder / "sequence-v73.mat") as file:
        frame = file["SimResult/Tdata"][500].T
    np.testing.assert_array_equal(
        read_image(folder / "sequence-v73.mat", 500, array="SimResult/Tdata"), frame
    )
