"""Files as people save them: the clean file's result, or a message that names the cause."""

import re

import numpy as np
import pytest

from nongauss_estimation import InputError
from nongauss_estimation.logs.tables.table import read_table

ROWS = [
    ("0.125", "1.5", "-2.25"),
    ("0.25", "", ""),
    ("0.5", "1234.75", "0.001"),
    ("0.75", "2", "3"),
]
CLEAN = "t,x,y\n" + "".join(f"{','.join(row)}\n" for row in ROWS)
EPOCH = 1_700_000_000


def restamped(stamp, header="t"):
    return f"{header},x,y\n" + "".join(f"{stamp(float(t))},{x},{y}\n" for t, x, y in ROWS)


def read(tmp_path, content):
    (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / "log.csv", ("x", "y"))


SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": f"Meßreihe\n{CLEAN}".encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "header": CLEAN.replace("t,x,y", '# Time (s) , "X [m]",Y '),
    "extra columns": re.sub(r"(?m)^(.+)$", r"note,\1,,", CLEAN),
    "title and blanks": "Run 7, hall B\n\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "joined": CLEAN.replace("0.5,", "t,x,y\n0.5,"),
    "unsorted": "t,x,y\n" + "".join(f"{','.join(row)}\n" for row in ROWS[::-1]),
    "not available": CLEAN.replace(",,", ",NaN,N/A"),
    "typographic minus": CLEAN.replace("-", "−"),
    "nanoseconds": restamped(lambda t: round(t * 1e9)),
    "centimetres": "t,x_cm,y [cm]\n0.125,150,-225\n0.25,,\n0.5,123475,0.1\n0.75,200,300",
    "named unit": restamped(lambda t: round(t * 1e3), "t_ms"),
}
SINCE_1970 = {
    "seconds": restamped(lambda t: EPOCH + t),
    "nanoseconds": restamped(lambda t: EPOCH * 10**9 + round(t * 1e9)),
    "milliseconds": restamped(lambda t: EPOCH * 1000 + round(t * 1e3)),
    "iso": restamped(lambda t: f"2023-11-14T22:13:{20 + t}Z"),
    "iso with a zone": restamped(lambda t: f"2023-11-14 20:43:{20 + t}-01:30"),
}


@pytest.mark.parametrize(
    ("content", "start"),
    [pytest.param(text, 0, id=name) for name, text in SAME.items()]
    + [pytest.param(text, EPOCH, id=f"{name} since 1970") for name, text in SINCE_1970.items()],
)
def test_a_variant_reads_as_the_clean_file(tmp_path, content, start):
    table = read(tmp_path, content)
    assert (table.stamps - start * 10**9).tolist() == [125e6, 250e6, 500e6, 750e6]
    np.testing.assert_array_equal(
        table.stacked("x", "y"), [[1.5, -2.25], [np.nan] * 2, [1234.75, 0.001], [2, 3]]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        (bytes(range(256)) * 9, "no header|not a CSV"),
        ("t,x,y\n", "no rows"),
        (CLEAN.replace("y", "y,x"), "two columns are called x"),
        (CLEAN.replace("x", "x [px]"), r"the unit of x \[px\] is unknown"),
        (CLEAN.replace(".", ","), "line 2: 6 cells"),
        (CLEAN.replace("1234.75", '"1,234.75"'), "line 4: x is '1,234.75'"),
        (CLEAN.replace("1234.75", '"1,234"'), "line 4: .*one decimal mark"),
        (CLEAN.replace("1.5", "1_5"), "line 2: x is"),
        (CLEAN.replace("0.5,", ","), "line 4: t is"),
        (CLEAN.replace("0.5,", "#VALUE!,"), "line 4: t is"),
        (restamped(lambda t: "01/02/2024 10:00"), "line 2: t is .*ISO 8601"),
        (restamped(lambda t: round(t * 1e3)), "name its unit"),
        (restamped(lambda t: "1.7E+18"), "lost its digits"),
    ],
)
def test_an_ambiguous_or_broken_file_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"log.csv: .*({message})"):
        read(tmp_path, content)
