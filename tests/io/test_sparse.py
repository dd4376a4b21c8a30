import os

import mrcfile
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_asocem import write_mask
from napari_asocem.io.sparse import write_sparsely

lengths = st.sampled_from([0, 1, 1024, 4095, 4096, 4097, 8192]) | st.integers(0, 20_000)


@given(lengths, st.lists(st.tuples(st.sampled_from([0, 0, 1, 200]), lengths), max_size=6))
def test_the_bytes_are_those_of_a_plain_write(tmp_path_factory, header, runs):
    path = tmp_path_factory.getbasetemp() / "sparse"
    data = b"".join(bytes([value]) * count for value, count in runs)
    with path.open("wb") as file:
        file.write(b"h" * header)
        write_sparsely(file, np.frombuffer(data, np.uint8))
    assert path.read_bytes() == b"h" * header + data


def test_a_mostly_clean_mask_takes_little_room_and_other_programs_read_it(tmp_path):
    (tmp_path / "probe").touch()
    os.truncate(tmp_path / "probe", 2**20)
    if (tmp_path / "probe").stat().st_blocks:
        pytest.skip("this file system has no sparse files")
    path, mask = tmp_path / "a_mask.mrc", np.zeros((2000, 3001), bool)
    mask[500:700, 100:400] = True
    write_mask(path, mask)
    assert path.stat().st_blocks * 512 < mask.size / 8
    assert mrcfile.validate(path)
    np.testing.assert_array_equal(mrcfile.read(path), mask)
