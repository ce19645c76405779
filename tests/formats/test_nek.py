from pathlib import Path

import numpy as np
import pytest

from cavity_rom.core.errors import InputError
from cavity_rom.formats.nek import find_files, open_simulation
from cavity_rom.formats.nek_file import FieldFile
from tests.formats.nek_files import write_fields, write_swirl

SAMPLES = Path(__file__).parents[3] / "shared" / "samples"
START = "#std 8  6  6  1          9          9  0.2500000000000E+01       100      0      1 "


def with_header(path, header):
    path.write_bytes(header.encode().ljust(132) + path.read_bytes()[132:])
    return path


@pytest.mark.parametrize(
    ("header", "letters", "scalars", "own_mesh"),
    [
        (START + "XUPT", "XUPT", 0, False),  # 2008
        (START + "XUPT        1.0000000E+00", "XUPT", 0, False),
        (START + "XUP         1.0000000E+00 T", "XUP", 0, True),
        (START + "XUP         1.0000000E+00 T 0000", "XUP", 0, True),  # 2025
        (START + "XUP        -1.0000000E+00 F 0T00", "XUP", 0, False),
        (START + "XUS02       0.0000000E+00 F", "XU", 2, False),
        (START + "XUP                   NaN T", "XUP", 0, True),
        (START + "XUPT".ljust(49, "\0"), "XUPT", 0, False),  # as C programs pad it
        (START.replace("      100", "*********") + "XU", "XU", 0, False),
        (START.replace("E+01", "D+01") + "XU", "XU", 0, False),
        ("#std 8  6  6  1         9         9 0.2500000000000E+01      100     0     1XU T1",
         "XUT", 1, False),  # 2006
    ],
)  # fmt: skip
def test_the_header_of_each_version(tmp_path, header, letters, scalars, own_mesh):
    file = FieldFile.open(with_header(write_swirl(tmp_path / "a", 0, letters="XUPT"), header))
    assert (file.time, file.degree, file.dimension, file.elements) == (2.5, 5, 2, 9)
    assert (file.letters, file.scalars, file.pressure_on_own_mesh) == (letters, scalars, own_mesh)


@pytest.mark.parametrize("dtype", ["<f8", ">f4"])
def test_a_solid_field_with_scalars_in_three_files(tmp_path, dtype):
    random = np.random.default_rng(0)
    widths = {"X": 3, "U": 3, "P": 1, "T": 1, "S02": 2}
    fields = {name: random.integers(99, size=(7, 3, 3, 3, n)) for name, n in widths.items()}
    for part, order in enumerate(np.split(random.permutation(7), [1, 4])):
        header = {"step": f"100 {part} 3"}
        write_fields(
            tmp_path / f"a{part}.f00001", 1, fields, order=order, dtype=dtype, header=header
        )
    paths = find_files(tmp_path / "a?.f00001")
    (output,) = open_simulation(paths[::-1]).outputs
    for name, field in fields.items():
        np.testing.assert_array_equal(output.read(name[0]), field.reshape(7, 27, -1))
    with pytest.raises(InputError, match=r"hold 4 of 7 elements\. Give each of the 3 parts"):
        open_simulation(paths[:2])


def test_a_damaged_header_gives_the_right_fields_or_an_input_error(tmp_path):
    """A change of a digit in the time, or a lost letter, leaves a header that is valid."""
    path = write_swirl(tmp_path / "a", 1, letters="XUP")
    content = path.read_bytes()
    coordinates = FieldFile.open(path).read("X")
    random = np.random.default_rng(7)
    pieces = [
        b"",
        b" ",
        b"0",
        b"9" * 12,
        b"-",
        b".",
        b"E",
        b"T",
        b"S",
        b"*",
        b"\0",
        b"\xff",
        b"nan",
    ]
    refused = 0
    for _ in range(400):
        header = bytearray(content[:132])
        for place in random.integers(112, size=random.integers(1, 4)):
            header[place : place + random.integers(3)] = pieces[random.integers(len(pieces))]
        path.write_bytes(bytes(header).ljust(132)[:132] + content[132:])
        try:
            (output,) = open_simulation([path]).outputs
            np.testing.assert_array_equal(output.read("X"), coordinates)
            assert np.isfinite(output.header.time)
        except InputError:
            refused += 1
    assert 100 < refused < 400


@pytest.mark.parametrize("name", ["Re8000BF_cav0.f00001", "rstcyl0.f00001"])
def test_pymech_reads_the_same_numbers(name):
    if not (SAMPLES / name).exists():
        pytest.skip("The sample files are not at hand")
    theirs = pytest.importorskip("pymech.neksuite").readnek(SAMPLES / name)
    (output,) = open_simulation([SAMPLES / name]).outputs
    for letter, attribute, width in (("X", "pos", 2), ("U", "vel", 2), ("P", "pres", 1)):
        field = np.array([getattr(element, attribute)[:width] for element in theirs.elem])
        expected = field.reshape(len(field), width, -1).transpose(0, 2, 1)
        np.testing.assert_array_equal(output.read(letter), expected)


@pytest.mark.skipif(not SAMPLES.exists(), reason="The sample files are not at hand")
def test_nek5000s_own_split_file_is_one_field():
    (output,) = open_simulation(find_files(SAMPLES / "m22io_test?.f00001")).outputs
    assert output.read("S").shape == (36, 1000, 2)
    points = output.read("X").reshape(-1, 3)
    _, first, shared = np.unique(points.round(4), axis=0, return_index=True, return_inverse=True)
    assert len(first) == 28 * 28 * 37  # 3 × 3 × 4 elements of order 9
    for letter in "UPTS":  # the elements of both files meet, with equal values
        values = output.read(letter).reshape(len(points), -1)
        np.testing.assert_allclose(values, values[first][shared.ravel()], atol=1e-5)
