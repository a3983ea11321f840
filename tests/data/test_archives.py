import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from pathlib import Path

import pytest

from greyexp.config import limits

DATA = b"Country Name,Country Code,2019,2020,2021\nAland,ALA,1.5,2.5,3.5\n"
ALAND = {"Aland": {"2019": 1.5, "2020": 2.5, "2021": 3.5}}
METADATA = (
    b"Country Code,Region,SpecialNotes\n"
    + b"ALA,North,The base year changed from 2010 to 2015.\n" * 9
)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped({"a.csv.gz": gzip.compress(data)}),
    ],
)
def test_a_packed_file_is_read_and_nothing_is_written(table, tmp_path, pack):
    assert table(pack(DATA)) == ALAND
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]


def test_the_data_are_found_among_metadata(table, read):
    members = {
        "Metadata.csv": METADATA,
        "notes.pdf": bytes(range(256)) * 9,
        "__MACOSX/._API.csv": b"1\n2\n",
        "API.csv": DATA,
    }
    assert table(zipped(members)) == ALAND
    data = read(zipped(members))
    assert "member: API.csv" in data.summary
    assert data.notes == (
        "Read the file 'API.csv'. "
        "dataset.member chooses another file: 'notes.pdf', 'Metadata.csv'.",
    )


def test_a_member_can_be_chosen(table, refusal):
    content = zipped({"data/one.csv": DATA, "data/two.csv": b"year,v\n2019,5\n2020,6\n"})
    assert (
        table(content, member="TWO.csv")
        == table(content, member="data/two.csv")
        == {"v": {"2019": 5, "2020": 6}}
    )
    assert "Did you mean 'data/two.csv'" in refusal(content, member="data/too.csv")
    assert "Remove dataset.member" in refusal(DATA, member="two.csv")


def test_a_workbook_in_an_archive(refusal, table):
    content = zipped(
        {"book.xlsx": (Path(__file__).with_name("cases") / "10_index_sheet.xlsx").read_bytes()}
    )
    assert len(table(content)) == 4
    assert "file 'book.xlsx', sheet 'Data1'" in refusal(content, select="Gadgets")


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lambda data: zipped({"a.csv": data})]
)
def test_the_limit_applies_to_the_unpacked_size(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    assert "unpacks to more than the limit" in refusal(pack(b"1\n" * 2**20))


def test_archives_that_cannot_be_read(refusal):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    assert "Unpack it first" in refusal(buffer.getvalue())
    assert "without files" in refusal(zipped({}))
    assert "Unpack it" in refusal(zipped({"inner.zip": zipped({"a.csv": DATA})}))
    assert "cannot be unpacked" in refusal(zipped({"a.csv": DATA}).replace(b"a.csv", b"b.csv", 1))
