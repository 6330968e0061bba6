"""Files in which a format's own documents say how the values are meant."""

import h5py
import numpy as np
import pytest
import tifffile
from pydicom import Dataset
from pydicom.dataset import FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian, generate_uid
from scipy import io

from feature_extraction import ReadOptions, read_image
from feature_extraction.readers import open_image

LEVELS = np.arange(240, dtype=np.uint8).reshape(12, 20)


@pytest.mark.parametrize("order", [np.arange(256), np.random.default_rng(0).permutation(256)])
def test_a_grey_colour_map_gives_the_values(order, tmp_path):
    colours = np.tile(257 * order.astype(np.uint16), (3, 1))
    indices = np.argsort(order).astype(np.uint8)[LEVELS]
    tifffile.imwrite(tmp_path / "a.tif", indices, photometric="palette", colormap=colours)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif"), LEVELS)


@pytest.mark.parametrize(
    "holder", ["SharedFunctionalGroupsSequence", "PerFrameFunctionalGroupsSequence"]
)
def test_enhanced_dicom_has_its_spacing_in_the_functional_groups(holder, tmp_path):
    measures = Dataset()
    measures.PixelSpacing = [0.2, 0.2]
    group = Dataset()
    group.PixelMeasuresSequence = [measures]
    dataset = Dataset()
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    dataset.SOPClassUID = dataset.SOPInstanceUID = generate_uid()
    dataset.set_pixel_data(np.stack([LEVELS] * 2), "MONOCHROME2", 8)
    setattr(dataset, holder, [group] * (2 if holder.startswith("Per") else 1))
    dataset.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    with open_image(tmp_path / "a.dcm", ReadOptions()) as frames:
        assert frames.spacing == 0.2


@pytest.mark.parametrize("version", [5, 7.3])
def test_a_matlab_cell_array_is_a_sequence(version, tmp_path):
    frames = [LEVELS + k for k in range(11)]
    if version == 5:
        cells = np.empty(11, object)
        cells[:] = frames
        io.savemat(tmp_path / "a.mat", {"frames": cells})
    else:
        with h5py.File(tmp_path / "a.mat", "w") as file:
            stored = [file.create_dataset(f"#refs#/{k}", data=frames[k].T) for k in range(11)]
            file.create_dataset(
                "frames", data=[[each.ref] for each in stored], dtype=h5py.ref_dtype
            )
            file["frames"].attrs["MATLAB_class"] = np.bytes_("cell")
    np.testing.assert_array_equal(read_image(tmp_path / "a.mat"), frames)
    np.testing.assert_array_equal(read_image(tmp_path / "a.mat", array="frames/10"), frames[9])
