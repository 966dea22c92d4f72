"""Files that cannot be read safely: the error names the cause, and comes before much memory is used."""

import bz2
import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pytest

import pdmt

ROWS = "g,b,p\n" + "a,1.5,0.5\n" * 3


@pytest.mark.parametrize(
    ("contents", "said"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        (ROWS + "b,1,5,0.5\n" + "a,1.5,0.5\n", "Line 5 has 4 cells where the table has 3"),
        (ROWS + "b,1.", "Line 5 has 2 cells.*fill=True"),
        ("g,p\na,0,5\na,0,25\n", "2 names for 3 columns"),
        (ROWS + "rs12", "Line 5 has 1 cell"),
        (ROWS + '"b,1.5,0.5\nc,1.5,0.5\n', "line 5.*quoting=False"),
        ('p,g\n0.1,a\n0.2,"\n0.3,"\n0.4,b\n', "line 3.*quoting=False"),
        (ROWS + "\0" * 20 + "a,1.5,0.5\n", "Line 5 holds NUL"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (b"%PDF-1.7\n", "a PDF"),
        (b"$FL2@(#) IBM", "SPSS"),
        ('{"p": [0.1]}', "JSON"),
        (gzip.compress(ROWS.encode())[:-9], "cut short"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_the_error_names_the_cause(read, contents, said):
    with pytest.raises(ValueError, match=said):
        read(contents)


def test_the_overrides_that_errors_name_work(read):
    assert read(ROWS + "b,1.", fill=True)["b"].tolist() == [1.5, 1.5, 1.5, 1]
    assert read('p,g\n0.1,a\n0.2,"\n0.3,"\n', quoting=False)["g"].tolist() == ["a", '"', '"']
    assert read("g,p\nЖук,0.5\n".encode("cp1251"), encoding="cp1251")["g"][0] == "Жук"
    assert read("a:b\n1:2\n", sep=":")["b"][0] == 2


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ({"delimiter": ","}, "Unknown argument of read_table"),
        ({"sep": "ab"}, "one ASCII character"),
        ({"encoding": "rot13"}, "text encoding"),
        ({"skiprows": -1}, "0 or more"),
        ({"text": "q"}, "Unknown column for text="),
        ({"sheet": 0}, "no workbook"),
    ],
)
def test_no_override_is_ignored(override, said):
    with pytest.raises(ValueError, match=said):
        pdmt.read_table(io.StringIO(ROWS), **override)


def zip_bomb():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", b"0\n" * 2**25)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: gzip.compress(b"0\n" * 2**20) * 2000, "200 times its size"),
        (lambda: bz2.compress(b"0\n" * 2**16) * 2000, "200 times its size"),
        (zip_bomb, "200 times its size"),
        (lambda: b"0," * 2**25, "line of over 16 MiB"),
        (lambda: bytes(range(256)) * 2**18, "binary"),
    ],
    ids=["gzip", "bz2", "zip", "line", "binary"],
)
def test_a_file_beyond_a_limit_is_refused_in_little_memory(make, said, tmp_path):
    (tmp_path / "table").write_bytes(make())
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=said):
            pdmt.read_table(tmp_path / "table")
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("byte", "said"), [(b"\0", "binary"), (b"a", "line of over")])
def test_a_stream_with_no_end_is_refused_from_its_start(byte, said):
    class Endless:
        n_read = 0

        def read(self, size):
            self.n_read += size
            assert self.n_read < 2**25
            return byte * size

    with pytest.raises(ValueError, match=said):
        pdmt.read_table(Endless())
