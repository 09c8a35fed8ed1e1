"""Files past the limits are refused by a process that has little memory and little time."""

import subprocess
import sys
import zipfile

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")

CAPPED = """
import resource, sys, orecast
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 10**6,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
for path in sys.argv[1:]:
    try:
        print(orecast.read_samples(path))
    except orecast.InputError as error:
        print(error)
"""


def check_refusals(expected):
    messages = subprocess.check_output([sys.executable, "-c", CAPPED, *expected], text=True).splitlines()
    for message, words in zip(messages, expected.values(), strict=True):
        assert words in message


def sparse(path, size):
    with path.open("ab") as file:
        file.truncate(size)
    return path


def test_text_files(saved):
    check_refusals(
        {
            sparse(saved("x,y\n", "huge.csv"), 4 * 10**9 + 1): "limit of 4 GB",
            sparse(saved("x,y", "endless.csv"), 3 * 10**9): "limit of 1,000,000 bytes",
            saved("x,y\n1,2\n" + "1" * 1_000_001 + "\n", "long.csv"): "Line 3 of 'long.csv' is over the limit",
            saved(("a," * 20_000 + "a\n") * 3, "wide.csv"): "over 20,000 columns",
            saved("t\n30000\n" + "a\n" * 30_000, "wide.dat"): "over 20,000 columns",
            saved("t\n2000000000\na\n1\n", "claims.dat"): "",
            saved("t\n1 1 1 1 0 0 0 1 1 1\nv\n" + "1\n" * 30_000, "sets.dat"): "over 20,000 columns",
            saved('x,y\n1,"' + "a\n" * 200_000, "quote.csv"): "quotation mark",
            sparse(saved("x,y\n1,2\n", "large.csv"), 10**9): "of memory but",
        }
    )


@pytest.mark.slow
def test_workbooks(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.save(tmp_path / "empty.xlsx")

    def with_sheet(name, rows, before=b"", padding=0):
        source = zipfile.ZipFile(tmp_path / "empty.xlsx")
        with source, zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for part in set(source.namelist()) - {"xl/worksheets/sheet1.xml"}:
                archive.writestr(part, source.read(part))
            with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
                sheet.write(before + b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">')
                sheet.writelines([b" " * 10**6] * padding + [b"<sheetData>", rows, b"</sheetData></worksheet>"])
        return tmp_path / name

    entities = b"".join(b'<!ENTITY e%d "%s">' % (level + 1, b"&e%d;" % level * 10) for level in range(9))
    doubling = b'<!DOCTYPE w [<!ENTITY e0 "1234567890">' + entities + b"]>"
    far = b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (row, row) for row in range(1, 20_000))
    check_refusals(
        {
            with_sheet("padded.xlsx", b"", padding=1001): "over the limits",
            with_sheet("tall.xlsx", b'<row r="2000000000"><c r="A2000000000"><v>1</v></c></row>'): "over the limits",
            with_sheet("far.xlsx", far): "over the limits",
            with_sheet("entities.xlsx", b"<row><c><v>&e9;</v></c></row>", doubling): "damaged",
        }
    )
