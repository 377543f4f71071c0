"""A units table as people really save it gives the same system as a clean one."""

import datetime
import zipfile

import openpyxl
import pytest
from helpers.plant_files import CLEAN, PLANT, ROWS, load_text, refused, workbook

from solvermap import InputError, load_system
from solvermap.tables import decoding, delimited
from solvermap.tables import workbook as workbook_reader
from solvermap.tables.cells import readings

BODY = CLEAN.split("\n", 1)[1]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "excel's sep line": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": CLEAN.replace(",", "    "),
    "padded": CLEAN.replace(",", " , "),
    "markdown": "|unit|pmin|pmax|c0|c1|c2|\n|---|---|---|---|---|---|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.splitlines()),
    "thousands commas": CLEAN.replace("1600", '"1,600"'),
    "thousands points": EUROPEAN.replace("1600", "1.600"),
    "thousands spaces": EUROPEAN.replace("1600", "1\u202f600"),
    "typographic minus": CLEAN.replace("-", "−"),
    "powers of ten": CLEAN.replace("0.00194", "1.94×10⁻³").replace("0.00482", "4.82E-03"),
    "currency": CLEAN.replace("561", "$561.00"),
    "title": "Table 2. Unit data, 3 units\n\n" + CLEAN,
    "title without a gap": "Table 2. Limits and cost data of each unit\n" + CLEAN.replace(",", " "),
    "export details": "Plant,Riverside\nYear,2024\n\n" + CLEAN,
    "export details without a gap": "Site,%,2168,kW,-7,x\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n\n"),
    "empty columns": "," + CLEAN.replace(",", ",,").replace("\n", ",\n,"),
    "totals": CLEAN + "Total,250,2200,,,\n",
    "totals of everything": CLEAN + "SUMME,250,2200,949,8.04,0.008322\n",
    "unlabelled totals": CLEAN + ",250,2200,,,\n",
    "averages": CLEAN + "Average,83.3,733.3,316.3,2.68,0.00277\n",
    "notes": "# exported data\n" + CLEAN + "Source: the operator\n",
    "repeated header": CLEAN.replace("Peak", "unit,pmin,pmax,c0,c1,c2\nPeak"),
    "capitals": "UNIT,PMIN,PMAX,C0,C1,C2\n" + BODY,
    "units in headings": "Unit,Pmin (MW),Pmax [MW],c0 ($/h),c1 ($/MWh),c2 ($/MW²h)\n" + BODY,
    "a row of units": "Unit,Pmin,Pmax,c0,c1,c2\n,MW,MW,$/h,$/MWh,$/MW2h\n" + BODY,
    "a row of dashes": "Unit,Pmin,Pmax,c0,c1,c2\n-,-,-,-,-,-\n" + BODY,
    "two-row header": "Unit,Limits (MW),,Cost,,\n,Min,Max,c0,c1,c2\n" + BODY,
    "synonyms": "name,min_output,max_output,no-load cost,linear,quadratic\n" + BODY,
    "subscripts": "Generator,P_min,P_max,c_0,c_1,c_2\n" + BODY,
    "suffixes": "id,pmin_mw,pmax_mw,c0,c1,c2\n" + BODY,
    "a foreign heading for the names": "Kraftwerk,pmin,pmax,c0,c1,c2\n" + BODY,
    "copied from a pdf": "Unit no. Pi min Pi max c0 c1 c2\n" + BODY.replace(",", " "),
    "another order": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_units(tmp_path, form):
    assert load_text(tmp_path, FORMS[form]).units == PLANT


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,234", {1234, 1.234}),
        ("1,234.5", {1234.5}),
        ("1.234,5", {1234.5}),
        ("0,001", {0.001}),
        ("1'234.5", {1234.5}),
        ("1,23,456.5", {123456.5}),
        ("(7.5)", {-7.5}),
        ("１２", {12}),
        *((text, set()) for text in ("1,2,3", "12%", "1_000", "nan", "1-2", "0x10", "5 MW")),
    ],
)
def test_numbers_as_people_write_them(text, values):
    assert set(readings(text).values()) == values


@pytest.mark.parametrize("separator", ["\t", ";"])
@pytest.mark.parametrize("number", ["1,200", "1.200"])
def test_a_number_that_nothing_settles_is_refused(tmp_path, separator, number):
    text = f"pmin pmax c0 c1 c2\n1 900 {number} 7 0\n1 800 700 8 0\n".replace(" ", separator)
    assert f"row 2, column c0: '{number}' could be 1.2 or 1200" in refused(tmp_path, text)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["North Köln", "Süd 2"]),
        ("cp1252", ["Åbo", "Malmö"]),
        ("cp1250", ["Dětmarovice", "Počerady"]),
        ("cp1251", ["Первый блок", "Второй блок"]),
        ("gbk", ["一号机组", "二号机组"]),
        ("cp932", ["東京1号機", "横浜2号機"]),
        ("utf-8", ["محطة", '=SUM(1) "x"']),
    ],
)
def test_names_in_any_script(tmp_path, caplog, encoding, names):
    text = CLEAN.replace("North", names[0]).replace("South", names[1])
    assert load_text(tmp_path, text.encode(encoding)).unit_names == [*names, "Peak"]
    assert ("pass encoding" in caplog.text) == (encoding != "utf-8")


def test_the_encoding_option_overrules_the_guess(tmp_path):
    content = CLEAN.replace("North", "ТЭЦ-1").encode("cp1251")
    assert load_text(tmp_path, content, encoding="cp1251").unit_names[0] == "ТЭЦ-1"
    assert "'klingon' is unknown" in refused(tmp_path, content, encoding="klingon")


def test_a_squared_sign_survives_a_western_code_page(tmp_path):
    text = "unit,pmin,pmax,a (€/h),b (€/MWh),c (€/MW²h)\n" + BODY
    assert load_text(tmp_path, text.encode("cp1252")).units == PLANT


def test_units_without_names_are_numbered(tmp_path):
    text = "".join(line.split(",", 1)[1] + "\n" for line in CLEAN.splitlines())
    system = load_text(tmp_path, text + "250,2200,,,\n")
    assert system.unit_names == ["1", "2", "3"]
    assert [unit.curves for unit in system.units] == [unit.curves for unit in PLANT]


def test_a_name_and_its_number_stay_together_between_spaces(tmp_path):
    text = "Unit Pmin Pmax c0 c1 c2\nUnit 1 10 60 5 7 0\nUnit 2 20 70 5 7 0\n"
    units = load_text(tmp_path, text).units
    assert [unit[:3] for unit in units] == [("Unit 1", 10, 60), ("Unit 2", 20, 70)]


@pytest.mark.parametrize(
    "text",
    [
        "unit,pmin,pmax,c0,c1,c2\nA,0,100,0,10,0\nB,0,100,0,20,0\nC,0,200,0,30,0\n",
        "pmin,pmax,c0,c1,c2\n10,100,100,1,.01\n20,200,200,2,.02\n30,300,300,3,.03\n",
        "unit,owner,pmin,pmax,c0,c1,c2\nA,x,5,9,0,1,0\nB,y,5,9,0,1,0\nC,Total,10,20,0,5,0\n",
    ],
)
def test_a_unit_is_not_taken_for_a_total(tmp_path, text):
    assert len(load_text(tmp_path, text).units) == 3


def test_what_was_left_out_is_said(tmp_path, caplog):
    text = CLEAN.replace("c2\n", "c2,Owner,\n").replace("2\n", "2,Acme,\n") + "Total,250,2200\n"
    load_text(tmp_path, text.replace("194\n", "194,Acme,\n"))
    assert "ignored columns: Owner." in caplog.text
    assert "left out as totals or notes: row 5." in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (CLEAN.splitlines()[0], "has no units"),
        (BODY, "It has no header"),
        (CLEAN.replace("7.92", "7,92"), "row 2: has 7 cells, but the header has 6"),
        (CLEAN.replace(",0.00194", ""), "row 3, column c2: the row ends before this column"),
        (CLEAN.replace("South", '"South'), "quotation mark that is never closed"),
        (CLEAN + "Total,7,70,7,7,7\n", "row 5: is labelled as a total, but is not the sum"),
        (CLEAN.replace("South", "Subtotal"), "row 3: 'Subtotal' looks like a sub"),
        (CLEAN.replace("c0", "P max"), "could each be pmax"),
        (CLEAN.replace("North", "\x1b[2J"), r"'\x1b[2J' holds a control character"),
        (b"\xd0\xcf\x11\xe0" + bytes(60), "is damaged, or is not a workbook"),
        (b"PK\x03\x04 cut short", "is damaged"),
    ],
)
def test_a_file_that_is_no_table_is_refused(tmp_path, content, message):
    assert message in refused(tmp_path, content)


def test_a_sheet_with_a_title_a_margin_and_totals(tmp_path):
    rows = [["Riverside plant"], [], *([None, *row] for row in ROWS), [None, "Total", 250, 2200]]
    path = workbook(tmp_path, {"Read me": [["Figures for 2024"]], "Sheet2": rows})
    assert load_system(path).units == PLANT


def test_numbers_stored_as_text_in_a_sheet(tmp_path):
    rows = [line.split(";") for line in EUROPEAN.splitlines()]
    assert load_system(workbook(tmp_path, {"Sheet1": rows})).units == PLANT


def test_a_merged_cell_holds_for_all_of_its_rows(tmp_path):
    path = workbook(
        tmp_path, {"units": [[*row, x] for row, x in zip(ROWS, ["ramp", 40, 0, 9], strict=True)]}
    )
    book = openpyxl.load_workbook(path)
    book.active.merge_cells("G2:G3")
    book.save(path)
    assert [unit.ramp_up_mw_per_h for unit in load_system(path).units] == [40, 40, 9]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=B2*2", "holds a formula that was never computed"),
        (datetime.date(2024, 5, 7), "is a date"),
    ],
)
def test_a_cell_without_a_number_is_not_a_blank_ramp(tmp_path, cell, message):
    rows = [[*ROWS[0], "ramp_up"], [*ROWS[1], cell]]
    with pytest.raises(InputError, match=f"sheet units, row 2, column ramp_up: .*{message}"):
        load_system(workbook(tmp_path, {"units": rows}))


def test_two_sheets_that_could_be_the_units_are_not_guessed_at(tmp_path):
    with pytest.raises(InputError, match="any of the sheets Summer, Winter could be the units"):
        load_system(workbook(tmp_path, {"Summer": ROWS, "Winter": ROWS}))


def test_limits_on_the_size_of_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_CELLS", 20)
    assert "limit of 20 cells" in refused(tmp_path, CLEAN)
    monkeypatch.setattr(workbook_reader, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(10**6 + 1))
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        load_system(tmp_path / "big.xlsx")
    monkeypatch.setattr(decoding, "MAX_FILE_BYTES", 10**6)
    assert "over the limit of 1 MB" in refused(tmp_path, CLEAN + "\n" * 10**6)
