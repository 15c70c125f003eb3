"""What kind of file it is, by its content and not by its name."""

import os
import re
from pathlib import Path

from flownet.inputs.reading.decode.text import read_bytes

# How each kind of file begins.
WORKBOOK = b"PK\x03\x04"
PARQUET = b"PAR1"
_SAVE = "save the series as CSV or Parquet"
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "is an old (.xls) or password-protected workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it",
    b"7z\xbc\xaf": "is a 7-Zip archive; unpack it",
    b"%PDF": "is a PDF file; download the data as CSV",
    b"\x89HDF": f"is an HDF5 or NetCDF file; {_SAVE}",
    **dict.fromkeys((b"CDF\x01", b"CDF\x02"), f"is a NetCDF file; {_SAVE}"),
    b"GRIB\x00": f"is a GRIB weather file; {_SAVE}, as with xarray and cfgrib",
    b"ARROW1\x00": f"is a Feather or Arrow file; {_SAVE}",
    b"\x93NUMPY": f"is a NumPy array; {_SAVE}",
    b"SQLite format": f"is an SQLite database; {_SAVE}",
    **dict.fromkeys((b"\x80\x04", b"\x80\x05"), f"is a pickle, which could run code; {_SAVE}"),
}

_CONVERT = "convert it to a CSV file with a column of times and a column of values"
_TOP = 5000  # letters, in which a text shows its format
_OTHER_FORMATS = {
    re.compile(pattern, re.MULTILINE): f"is {name}, which flownet does not read; {remedy}"
    for pattern, name, remedy in (
        (r"^\W?100\W+NEM13\b", "NEM13 meter data", "it has no intervals, so ask for interval data as CSV"),
        (
            r"^\W?100\W+NEM12\b|\A\W?200[\"',;\t].*\s+\W?300\W+\d{8}\b",
            "NEM12 meter data",
            f"{_CONVERT}, as with the package nemreader",
        ),
        (r"\A\s*(UNA:\+|UNB\+UNO)", "an EDIFACT message, such as MSCONS", _CONVERT),
        (r"naesb\.org/espi", "Green Button XML", "download Green Button's CSV form"),
        (r"<\w+_MarketDocument", "an ENTSO-E XML document", "export it from the Transparency Platform as CSV"),
        (r"(?i)^\s*new\s+(object=)?\"?(loadshape|circuit|line|load)\.", "an OpenDSS script", _CONVERT),
        (r"^ ?\d{8}\d{12}[A-I?]\d", "a TMY2 weather file", "download the place's EPW or TMY3 file"),
        (r"\A#1\s+(#.*\s+)*(double|float) \w+\(\d+, ?\d+\)", "a Modelica table", f"use its EPW file, or {_CONVERT}"),
        (r"\AMATLAB \d", "a MATLAB file", _SAVE),
        (r"^\s*function\s+mpc\s*=", "a MATPOWER case", "give it as `feeder.network`"),
    )
}


def read_table_bytes(path: Path) -> bytes:
    """Refuses the kinds of file that hold no table that can be read."""
    if not os.path.lexists(path):
        path = Path(str(path).replace("\\", "/"))  # as typed on Windows
    if os.path.lexists(path) and (path.is_fifo() or path.is_char_device()):
        raise ValueError("is a device or a pipe, not a file")
    data = read_bytes(path)
    for mark, cause in _OTHER_KINDS.items():
        if data.startswith(mark):
            raise ValueError(cause)
    return data


def refuse_other_formats(text: str) -> None:
    """Raises a ValueError that names the format, if it is a known one that holds no plain table."""
    for pattern, cause in _OTHER_FORMATS.items():
        if pattern.search(text[:_TOP]):
            raise ValueError(cause)
    if text.count("\0", 0, 4000) > 400:
        raise ValueError("is not text, a workbook (.xlsx) or a Parquet file")
    if text.lstrip()[:2].startswith(("{", "<", "[{", "[[")) and text.rstrip()[-1:] in ("}", ">", "]"):
        raise ValueError("holds JSON, XML or a web page, not a table; download it as CSV")
