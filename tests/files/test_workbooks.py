"""Instances in workbooks."""

import zipfile

import pytest

import qmkmip
from qmkmip import InputError
from tests.files.samples import saved
from tests.files.workbooks import PARTY, TABLES, as_csv, edit, workbook

pytestmark = pytest.mark.filterwarnings("error")
ITEMS_PART = "xl/worksheets/sheet1.xml"


@pytest.fixture
def party(tmp_path):
    return workbook(tmp_path / "party.xlsx", TABLES)


def rewritten(path, name, change):
    with zipfile.ZipFile(path) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    parts[name] = change(parts.get(name, b""))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part, content in parts.items():
            archive.writestr(part, content)
    return path


def test_four_sheets_make_an_instance(party):
    instance = qmkmip.read(party.rename(party.with_suffix("")), directed=True)
    assert (instance, instance.name, instance.rules) == (PARTY, "party", PARTY.rules)


def test_sheets_may_have_other_titles_a_margin_and_a_title(tmp_path):
    titles = {"Items": "Guests", "Pairs": " likes", "Knapsacks": "TABLES", "Rules": "Rules"}
    sheets = {"Read me": [["Fill in the sheets"]], "Sheet1": []}
    for title, rows in reversed(TABLES.items()):
        sheets[titles[title]] = [["Our party"], [], *([None, *row] for row in rows)]
    assert qmkmip.read(workbook(tmp_path / "a.xlsx", sheets), directed=True) == PARTY


def test_one_matrix_needs_no_other_sheet(tmp_path):
    rows = [[None, 7, "b"], [7, None, 1.125], ["b", "1.125", "x"]]
    path = workbook(tmp_path / "a.xlsx", {"Sheet1": rows})
    with pytest.warns(UserWarning, match=r"row 3: '1\.125' could be"):
        instance = qmkmip.read(path, knapsacks=2, capacities=1)
    assert (instance.item_names, instance.profits[0, 1]) == (("7", "b"), 1.125)
    edit(path, "Sheet1", B3="1,125")
    assert qmkmip.read(path, capacities=[2], decimal=",").profits[0, 1] == 1.125


def test_options_replace_sheets_and_add_rules(tmp_path, party):
    guests = workbook(tmp_path / "guests.xlsx", {"Sheet1": TABLES["Items"]})
    likes = workbook(tmp_path / "likes.xlsx", {"Sheet1": TABLES["Pairs"]})
    assert qmkmip.read(guests, pairs=likes, knapsacks=party, rules=party, directed=True) == PARTY
    other = qmkmip.read(
        party,
        pairs=saved(tmp_path, "Ben,Dev\n"),
        rules=saved(tmp_path, as_csv([["pack", "Ben"]]), "r"),
    )
    assert (other.profits.sum(), other.rules[:-1]) == (2, PARTY.rules)


def test_a_misnamed_sheet_is_pointed_out(tmp_path):
    sheets = {title.replace("Rules", "Rulez"): rows for title, rows in TABLES.items()}
    with pytest.warns(UserWarning, match="sheet 'Rulez': the sheet is ignored; .* Rules"):
        assert len(qmkmip.read(workbook(tmp_path / "a.xlsx", sheets), directed=True).rules) == 2


@pytest.mark.parametrize(
    ("title", "cells", "message"),
    [
        ("Pairs", {"B4": "Devv"}, "sheet 'Pairs', row 4: unknown item 'Devv'; did you mean 'Dev'"),
        ("Knapsacks", {"B2": "#REF!"}, "row 2: the capacity '#REF!' is not a number"),
        ("Knapsacks", {"B2": -3}, "row 2: the capacity -3 is negative"),
        ("Knapsacks", {"D2": "=2*30"}, "row 2: the limit '=2.30' is a formula without a result"),
        ("Items", {"A5": "Ben"}, "row 5: duplicate item 'Ben', first on row 3"),
    ],
)
def test_errors_name_the_sheet_and_the_row(party, title, cells, message):
    with pytest.raises(InputError, match=message):
        qmkmip.read(edit(party, title, **cells), directed=True)


def test_a_formula_counts_as_its_saved_result(party):
    def calculate(xml):
        assert b"<v />" in xml or b"<v></v>" in xml
        return xml.replace(b"<v />", b"<v></v>").replace(b"<v></v>", b"<v>41</v>")

    rewritten(edit(party, "Items", B3="=B2+11"), ITEMS_PART, calculate)
    assert qmkmip.read(party, directed=True) == PARTY


def test_a_sheet_that_states_too_few_rows_is_read_whole(party):
    rewritten(party, ITEMS_PART, lambda xml: xml.replace(b'ref="A1:B5"', b'ref="A1:A2"'))
    assert qmkmip.read(party, directed=True) == PARTY


@pytest.mark.parametrize(
    ("part", "size", "limit"), [(ITEMS_PART, 101, 100), ("xl/sharedStrings.xml", 11, 10)]
)
def test_a_huge_workbook_is_refused_before_it_is_unpacked(party, monkeypatch, part, size, limit):
    rewritten(party, part, lambda xml: b" " * (size * 10**6))
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(InputError, match=f"unpacks to {size}.0 MB, past the limit of {limit} MB"):
        qmkmip.read(party)


def test_reading_stops_at_the_limit_on_items(party, monkeypatch):
    monkeypatch.setattr("qmkmip.core.tables.items.MAX_SPARSE_ITEMS", 1_000)
    row = b'<row><c t="inlineStr"><is><t>%d</t></is></c></row>'
    rows = b"".join(row % number for number in range(5_000))
    rewritten(party, ITEMS_PART, lambda xml: xml.replace(b"</sheetData>", rows + b"<damage"))
    with pytest.raises(InputError, match="row 1002: the items go past the limit of 1,000"):
        qmkmip.read(party)


def test_damaged_and_other_workbooks(tmp_path, party):
    with pytest.raises(InputError, match="damaged"):
        qmkmip.read(saved(tmp_path, party.read_bytes()[:900], "cut.xlsx"))
    with pytest.raises(InputError, match="damaged"):
        qmkmip.read(rewritten(party, ITEMS_PART, lambda xml: xml[:-80]))
    for other in (rewritten(party, "content.xml", bytes), saved(tmp_path, b"\xd0\xcf\x11\xe0")):
        with pytest.raises(InputError, match=r"another kind of workbook.* save it as \.xlsx"):
            qmkmip.read(other)
