"""Load a text file, a workbook or a DataFrame as sheets of cells, within limits on its size."""

import codecs
import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from mellin.runtime.errors import InputError
from payoffs.chains.files.sheets import LINES_TO_HEADER, Rows, Sheet, SheetRow, cell_of
from payoffs.chains.reading_log import flag

MOST_ROWS, MOST_COLUMNS, MOST_BYTES = 500_000, 20_000, 100_000_000
"""These limit time and memory: 200,000 quotes take 6 s and 170 MB (docs/benchmarks.md).

A worksheet has at most 16,384 columns. The limit on bytes also holds for what a workbook unpacks to."""

HeaderScore = Callable[[Rows, str], tuple[int, int]]
"""Rates rows, as split by a separator: by the known names in their best header, and then by expiries."""

_SEPARATORS = (",", ";", "\t", "|")
"""In the order of preference. Spaces are tried last, since they also occur in names and beside these."""

_SAMPLE_LENGTH = 500 * LINES_TO_HEADER
"""The number of characters from which the separator is chosen, which allows 500 for each line."""

_MOST_CONTROL_SHARE = 1 / 20
"""Text has next to no control characters. Among random bytes, 20 in 256 are those that are counted."""

_ROW_WITHIN_A_CELL = r"\n.*\d[,;\t|]+[-\d].*[,;\t|]"
"""A further line in a cell that looks like a row of numbers, as after a quotation mark that is not closed."""

_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
"""The marks of UTF-32 come first, since one of them starts with a mark of UTF-16."""

_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password: save it as .xlsx or CSV",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf": "compressed: unpack it first",
    rb"%PDF": "a PDF: save its table as CSV",
    rb"PAR1|ARROW1": "in a format of pandas: load it there, and pass the DataFrame to read_chain",
    rb"\s*(\{|\[\s*[\[{])": "JSON: save its table as CSV, or pass it to read_chain as a DataFrame",
    rb"(?i)\s*<(!doctype|html|table|\?xml)": "a web page or XML: save its table as CSV or .xlsx",
}
"""The first bytes of formats that are not read, and what to tell the user about each."""


def load_sheets(source: Any, sheet: str | None, score: HeaderScore) -> tuple[str, list[Sheet]]:
    """The name of the source and its sheets, or only the sheet that is named."""
    if hasattr(source, "itertuples"):
        _check_no_sheet(sheet, "a DataFrame")
        return "DataFrame", [_sheet_of_dataframe(source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a chain is read from a path or a pandas DataFrame, not {source!r:.60}")
    path = Path(source).expanduser()
    content = _content(path)
    for start, advice in _OTHER_FORMATS.items():
        if re.match(start, content):
            raise InputError(f"{path.name} is {advice}")
    if content.startswith(b"PK\x03\x04"):  # A workbook is a zip archive, and this is their signature.
        return path.name, _sheets_of_zip_archive(content, sheet)
    _check_no_sheet(sheet, path.name)
    return path.name, [_sheet_of_text(_decoded(content), score)]


def _check_no_sheet(sheet: str | None, source: str) -> None:
    if sheet is not None:
        raise InputError(f"{source} is no workbook and has no sheets: leave out {flag('sheet')}")


def _check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(f"the chain is past the limit of {limit:,} {unit}: keep one day of one underlying")


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, MOST_BYTES, "bytes")
            # A pipe does not report its size, so it is read by the megabyte until it is past the limit.
            content = b"".join(islice(iter(lambda: file.read(2**20), b""), MOST_BYTES // 2**20 + 1))
    except OSError as error:
        raise InputError(f"cannot read {path!s:.200}: {error.strerror}") from error
    _check_size(len(content), MOST_BYTES, "bytes")
    return content


def _decoded(content: bytes) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return content.decode(encoding, "replace")
    # In Latin text as UTF-16, every second byte is zero. Half that share in the first lines is enough.
    start = content[:2000]
    even_zeros, odd_zeros = start[0::2].count(0), start[1::2].count(0)
    if 4 * max(even_zeros, odd_zeros) > len(start):
        return content.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le", "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        # Names, numbers and dates are the same in all code pages. A cell that is not is refused later.
        return content.decode("cp1252", "replace")


def _sheet_of_text(text: str, score: HeaderScore) -> Sheet:
    sample = text[:_SAMPLE_LENGTH]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", sample)) > _MOST_CONTROL_SHARE * len(sample):
        raise InputError("the file is neither text nor an .xlsx workbook: save its table as CSV")
    _check_size(max(text.count("\n"), text.count("\r")), MOST_ROWS, "rows")
    separator = _best_separator(sample, score)
    _check_size(max(line.count(separator) for line in re.split("[\r\n]+", text)), MOST_COLUMNS, "columns")
    text = text.rstrip("\x1a").replace("\0", "")  # DOS programs end a file with Ctrl-Z.
    return Sheet("", list(_split(text, separator, strict=True)), separator)


def _best_separator(sample: str, score: HeaderScore) -> str:
    """The separator that makes the best header of some line, or among equals the most frequent one."""

    def score_of(separator: str) -> tuple[int, int]:
        return score(list(islice(_split(sample, separator, strict=False), LINES_TO_HEADER)), separator)

    scores = {separator: score_of(separator) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=lambda separator: (scores[separator], sample.count(separator)))
    known_names, _ = scores[best]
    return " " if not known_names and score_of(" ") > scores[best] else best


def _split(text: str, separator: str, *, strict: bool) -> Iterator[SheetRow]:
    """The rows of a text. Malformed text is an error if `strict`, and otherwise only ends the rows."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if strict and reader.line_num > start and any(re.search(_ROW_WITHIN_A_CELL, x) for x in cells):
                raise InputError(f"line {start} has a quotation mark that is not closed")
            trimmed = [cell.strip() for cell in cells if cell or separator != " "]
            if any(trimmed):
                yield SheetRow.of(f"line {start}", trimmed)
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"line {start} is not part of a table: {error}") from error


def _sheets_of_zip_archive(content: bytes, sheet: str | None) -> list[Sheet]:
    # openpyxl is slow to import, and a text file does not need it.
    from payoffs.chains.files.workbooks import sheets_of_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            if not any(name.startswith("xl/") for name in names):
                raise InputError("the file is an archive but no .xlsx workbook: unpack it, or save it as CSV")
            _check_size(sum(part.file_size for part in archive.infolist()), MOST_BYTES, "bytes, unpacked")
            _check_size(sum(_count_of_rows(archive.read(name)) for name in names), MOST_ROWS, "rows")
        return sheets_of_workbook(content, sheet)
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook fails in zipfile, in the XML parser or in openpyxl, each with its own exceptions.
        raise InputError(f"the workbook cannot be read: {type(error).__name__}: {error!s:.200}") from error


def _count_of_rows(xml: bytes) -> int:
    """The number of rows that have a value. This search is far quicker than parsing the XML."""
    return len(re.findall(rb"</(?:\w+:)?c>(?:\s*<(?:\w+:)?c\b[^>]*/>)*\s*</(?:\w+:)?row>", xml))


def _sheet_of_dataframe(frame: Any) -> Sheet:
    """The index counts as columns. The names of the columns are an ordinary row, which may be a title."""
    _check_size(len(frame), MOST_ROWS, "rows")
    depth = frame.index.nlevels
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    header = [*frame.index.names, *(re.sub(r"Unnamed: \w+", "", str(name)) for name in names)]
    lines = [(*(index if depth > 1 else [index]), *rest) for index, *rest in frame.itertuples(name=None)]
    # An index of whole numbers without a name only numbers the rows.
    first = 1 if header[:depth] == [None] and frame.index.dtype.kind in "iu" else 0
    places = ["the names of the columns", *(f"row {number}" for number in range(len(lines)))]
    rows = map(SheetRow.of, places, (list(map(cell_of, line[first:])) for line in [header, *lines]))
    return Sheet("", [row for row in rows if row.cells])
