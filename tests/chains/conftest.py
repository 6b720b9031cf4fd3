"""Fixtures that write rows or text to a file and read it as a chain."""

import csv

import pytest
from chain_files import save

from payoffs import read_chain


@pytest.fixture
def text(tmp_path):
    def read(rows, name="chain.csv", separator=",", **options):
        with (tmp_path / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
        return read_chain(tmp_path / name, **options)

    return read


@pytest.fixture
def book(tmp_path):
    def read(sheets, name="chain.xlsx", epoch=None, **options):
        return read_chain(save(tmp_path / name, sheets, epoch), **options)

    return read


@pytest.fixture
def read(tmp_path):
    def read(text, name="chain.csv", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return read_chain(tmp_path / name, **options)

    return read
