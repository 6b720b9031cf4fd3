"""A text file, a workbook or a DataFrame as sheets of cells."""

import codecs
import csv
import io
import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from mellin.runtime.errors import InputError
from payoffs.chains.cells.column_names import ColumnVocabulary
from payoffs.chains.cells.numerals import values_by_mark
from payoffs.chains.chain import LINES_TO_HEADER, Cell, Sheet, SheetRow, cell_of, option
from payoffs.chains.table.expiry_grids import expiries_in

MOST_ROWS, MOST_COLUMNS = 500_000, 20_000
MOST_BYTES = 100_000_000
"""For a file, and for what a workbook unpacks to."""

_SEPARATORS = (",", ";", "\t", "|")
_SAMPLE = 100_000
"""The characters that show the separator: 500 for each line in which the header is looked for."""

_SWALLOWED = r"\n.*\d[,;\t|]+[-\d].*[,;\t|]"
"""A further line within one cell that looks like a row of numbers."""

_MARKS = {
    # The marks of UTF-32 come first, since one of them starts with a mark of UTF-16.
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password: save it as .xlsx or CSV",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf": "compressed: unpack it first",
    rb"%PDF": "a PDF: save its table as CSV",
    rb"PAR1|ARROW1": "in a format of pandas: load it there, and pass the DataFrame to read_chain",
    rb"\s*(\{|\[\s*[\[{])": "JSON: save its table as CSV, or pass it to read_chain as a DataFrame",
    rb"(?i)\s*<(!doctype|html|table|\?xml)": "a web page or XML: save its table as CSV or .xlsx",
}


def load(source: Any, sheet: str | None, vocabulary: ColumnVocabulary) -> tuple[str, list[Sheet]]:
    """The name of the source, and its sheets, or only the one that is named."""
    if hasattr(source, "itertuples"):
        _check_no_sheet(sheet, "a DataFrame")
        return "DataFrame", [_frame(source)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a chain is read from a path or a pandas DataFrame, not {source!r:.60}")
    path = Path(source).expanduser()
    content = _content(path)
    for start, advice in _OTHER_FORMATS.items():
        if re.match(start, content):
            raise InputError(f"{path.name} is {advice}")
    if content.startswith(b"PK\x03\x04"):
        return path.name, _workbook(content, sheet)
    _check_no_sheet(sheet, path.name)
    return path.name, [_text(_decoded(content), vocabulary)]


def _check_no_sheet(sheet: str | None, source: str) -> None:
    if sheet is not None:
        raise InputError(f"{source} is no workbook and has no sheets: leave out {option('sheet')}")


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, MOST_BYTES, "bytes")
            # A pipe has no size to ask for.
            content = b"".join(islice(iter(lambda: file.read(2**20), b""), MOST_BYTES // 2**20 + 1))
    except OSError as error:
        raise InputError(f"cannot read {path!s:.200}: {error.strerror}") from error
    _check_size(len(content), MOST_BYTES, "bytes")
    return content


def _check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(f"the chain is past the limit of {limit:,} {unit}: keep one day of one underlying")


def _decoded(content: bytes) -> str:
    for marks, encoding in _MARKS.items():
        if content.startswith(marks):
            return content.decode(encoding, "replace")
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if 4 * max(even, odd) > len(content[:2000]):
        return content.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        # Names, numbers and dates are the same in all code pages. A cell that is not is refused later.
        return content.decode("cp1252", "replace")


def _text(text: str, vocabulary: ColumnVocabulary) -> Sheet:
    """The separator is the one that makes the best header of some line near the top."""
    if 20 * len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:_SAMPLE])) > len(text[:_SAMPLE]):
        raise InputError("the file is neither text nor an .xlsx workbook: save its table as CSV")
    _check_size(max(text.count("\n"), text.count("\r")), MOST_ROWS, "rows")

    def score(separator: str) -> tuple[int, int]:
        top = list(islice(_split(text[:_SAMPLE], separator, strict=False), LINES_TO_HEADER))
        if separator == " ":
            # A title such as "XYZ call prices" is no header, since no row of its length follows.
            top = [row for number, row in enumerate(top) if _heads_numbers(row, top[number + 1 :])]
        names = [vocabulary.known_in(header) for header in map(vocabulary.header_in, top) if header]
        expiries = [expiries_in(row) for row in top if row.length > 1]
        return max(names, default=0), max((count for count in expiries if count > 1), default=0)

    scores = {mark: score(mark) for mark in _SEPARATORS}
    separator = max(_SEPARATORS, key=lambda mark: (scores[mark], text.count(mark, 0, _SAMPLE)))
    # Spaces are the last resort, since they also stand within names and beside the other separators.
    if not scores[separator][0] and score(" ") > scores[separator]:
        separator = " "
    _check_size(max(line.count(separator) for line in re.split("[\r\n]+", text)), MOST_COLUMNS, "columns")
    return Sheet("", list(_split(text.rstrip("\x1a").replace("\0", ""), separator, strict=True)), separator)


def _heads_numbers(header: SheetRow, rows: Sequence[SheetRow]) -> bool:
    return any(row.length == header.length and any(map(values_by_mark, row.cells.values())) for row in rows)


def _split(text: str, separator: str, *, strict: bool) -> Iterator[SheetRow]:
    """With `strict`, refuse a quotation mark that is not closed: it would swallow the lines after it."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if strict and reader.line_num > start and any(re.search(_SWALLOWED, cell) for cell in cells):
                raise InputError(f"line {start} has a quotation mark that is not closed")
            trimmed = [cell.strip() for cell in cells if cell or separator != " "]
            filled: dict[int, Cell] = {column: cell for column, cell in enumerate(trimmed) if cell}
            if filled:
                yield SheetRow(f"line {start}", filled, len(trimmed))
            start = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"line {start} is not part of a table: {error}") from error


def _workbook(content: bytes, sheet: str | None) -> list[Sheet]:
    # openpyxl is slow to import, and a text file does not need it.
    from payoffs.chains.files.workbooks import sheets_in

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if not any(name.startswith("xl/") for name in archive.namelist()):
                raise InputError("the file is an archive but no .xlsx workbook: unpack it, or save it as CSV")
            _check_size(sum(part.file_size for part in archive.infolist()), MOST_BYTES, "bytes, unpacked")
            _check_size(
                sum(_filled_rows(archive.read(name)) for name in archive.namelist()), MOST_ROWS, "rows"
            )
        return sheets_in(content, sheet)
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook fails in zipfile, in the XML parser or in openpyxl, each in its own way.
        raise InputError(f"the workbook cannot be read: {type(error).__name__}: {error!s:.200}") from error


def _filled_rows(xml: bytes) -> int:
    """The rows that have a value. Counting them takes a moment, where parsing them would take a minute."""
    return len(re.findall(rb"</(?:\w+:)?c>(?:\s*<(?:\w+:)?c\b[^>]*/>)*\s*</(?:\w+:)?row>", xml))


def _frame(frame: Any) -> Sheet:
    """The index counts as columns, and the names are a row like any other: they may be a title line."""
    _check_size(len(frame), MOST_ROWS, "rows")
    levels = frame.index.nlevels
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    header = [*frame.index.names, *(re.sub(r"Unnamed: \w+", "", str(name)) for name in names)]
    lines = [(*(index if levels > 1 else [index]), *rest) for index, *rest in frame.itertuples(name=None)]
    skipped = int(header[:levels] == [None] and frame.index.dtype.kind in "iu")
    places = ["the names of the columns", *(f"row {number}" for number in range(len(lines)))]
    return Sheet("", list(_rows(places, (line[skipped:] for line in [header, *lines]))))


def _rows(places: Iterable[str], lines: Iterable[Iterable[Any]]) -> Iterator[SheetRow]:
    for place, values in zip(places, lines, strict=False):
        row = list(map(cell_of, values))
        if cells := {column: cell for column, cell in enumerate(row) if cell != ""}:
            yield SheetRow(place, cells, len(row))
