"""Clouds as PCL and other programs write them."""

import struct

import numpy as np
import pytest

from stl_admm_planner import InputError, load_map

POINTS = [(0.5, 1.5, 2.5), (-3.5, 4.5, 5.5)]
TEXT = "0.5 1.5 2.5\n-3.5 4.5 5.5\n"
PLAIN = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH 2\nHEIGHT 1\nPOINTS 2\n"
PADDED = "FIELDS i _ x y z _\nSIZE 2 1 8 4 4 1\nTYPE U U F F F U\nCOUNT 2 3 1 1 1 0\nPOINTS 2\n"
PLY = "ply\nformat binary_little_endian 1.0\nelement vertex 2\n"
PLY += "property float x\nproperty float y\nproperty float z\n"
CAMERA = "element face 0\nelement camera 1\nproperty float view_px\nend_header\n"


def packed(layout, *more):
    return b"".join(struct.pack(layout, *point, *more) for point in POINTS)


def compressed(data):
    """LZF of nothing but runs of one literal byte."""
    runs = b"".join(bytes([0, byte]) for byte in data)
    return struct.pack("<II", len(runs), len(data)) + runs


BY_FIELD = struct.pack("<8x2d4f", *np.transpose(POINTS).ravel())
FORMS = {
    "no-count.pcd": (PLAIN.replace("COUNT 1 1 1\n", "") + "DATA ascii\n" + TEXT, b""),
    "old.pcd": ("# .PCD v.5\nCOLUMNS x y z\nWIDTH 2\nDATA ascii\n" + TEXT, b""),
    "spaces.pcd": (
        (PLAIN + "DATA ascii\n" + TEXT).replace(" ", " \t ").replace("\n", " \r\n\n"),
        b"",
    ),
    "more-rows.pcd": (PLAIN.replace("POINTS 2", "POINTS 1") + "DATA ascii\n" + TEXT, b""),
    "missing-returns.pcd": (PLAIN + "DATA ascii\nnan -nan(ind) 1.#QNAN\n" + TEXT, b""),
    "padded-text.pcd": (PADDED + "DATA ascii\n7 7 0.5 1.5 2.5\n7 7 -3.5 4.5 5.5", b""),
    "padded.pcd": (PADDED + "DATA binary\n", packed("<7xdff") + bytes(4096)),
    "padded-lzf.pcd": (PADDED + "DATA binary_compressed\n", compressed(BY_FIELD)),
    "camera.ply": (PLY + CAMERA, packed("<3f") + bytes(4)),
    "padded.ply": (PLY + "property list uint uchar _\n" + CAMERA, packed("<3fI", 4) + bytes(4)),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_point_is_read(tmp_path, name):
    header, body = FORMS[name]
    (tmp_path / name).write_bytes(header.encode() + body)
    cubes = load_map(tmp_path / name, resolution=1).occupied
    assert sorted(cubes.tolist()) == [[-4, 4, 5, 1], [0, 1, 2, 1]]


@pytest.mark.parametrize(
    ("header", "body", "cause"),
    [
        (PLAIN + "DATA binary\n", 2 * packed("<3f"), "more points than its header lists"),
        (PLAIN + "DATA ascii\n", b"1 2 3\n4 5\n6 7 8 9 0", "one value for each field"),
        (PLAIN + "DATA ascii\n", b"1,5 2 3\n4 5 6", "write decimals with a point"),
        (PLAIN.replace("x y z", "x y i") + "DATA ascii\n", TEXT.encode(), "FIELDS x, y and z"),
        (PLAIN.replace("4 4 4", "4 4") + "DATA ascii\n", TEXT.encode(), "one SIZE, TYPE and COUNT"),
        (PLAIN.replace("4 4 4", "4 4 a") + "DATA ascii\n", TEXT.encode(), "is not a PCD file$"),
    ],
)
def test_a_bad_pcd_file_is_refused_in_our_own_words(tmp_path, header, body, cause):
    (tmp_path / "scan.pcd").write_bytes(header.encode() + body)
    with pytest.raises(InputError, match=rf"scan\.pcd: .*{cause}"):
        load_map(tmp_path / "scan.pcd")
