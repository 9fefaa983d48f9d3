import datetime as dt
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

import tailwave as tw

LINES = [["line", "frequency", "lam", "severity", "scale", "limit"], ["a", "poisson", 2, "exponential", 3]]
CLAIMS = [["Date", "Line", "Loss"], [dt.date(2019, 3, 25), "Fire", 1.125], [dt.date(2020, 1, 4), None, 18000]]
EXPECTED = {"Date": ["2019-03-25", "2020-01-04"], "Line": ["Fire", "Fire"], "Loss": [1.125, 18000]}


def xlsx(path, rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(path)
    return path


def xls(path, rows, change):
    book = xlwt.Workbook()
    sheet = book.add_sheet("one", cell_overwrite_ok=True)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, xlwt.easyxf(num_format_str="D-MMM-YY" if isinstance(cell, dt.date) else "General"))
    change(sheet)
    book.save(path)
    return path


def ods(path, rows, ending=""):
    def cell(value):
        if isinstance(value, str) and value.startswith("<"):
            return value
        kind = "date" if isinstance(value, dt.date) else "string" if isinstance(value, str) else "float"
        stored = {"date": f'o:date-value="{value}"', "float": f'o:value="{value}"', "string": ""}[kind]
        return f'<t:table-cell o:value-type="{kind}" {stored}><x:p>{value}</x:p></t:table-cell>'

    names = {"o": "office", "t": "table", "x": "text"}
    spaces = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for k, name in names.items())
    body = "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr(
            "content.xml", f'<o:document {spaces}><t:table t:name="one">{body}{ending}</t:table></o:document>'
        )
    return path


def read(path):
    return tw.read_table(path).astype({"Date": str}).to_dict("list")


def test_each_format_gives_the_table_with_its_merged_cells_filled(tmp_path):
    merged = '<t:table-cell t:number-rows-spanned="2"><o:annotation><x:p>no</x:p></o:annotation>'
    merged += "<x:p>Fire</x:p></t:table-cell>"
    rows = [CLAIMS[0], [CLAIMS[1][0], merged, 1.125], [CLAIMS[2][0], "<t:covered-table-cell/>", 18000]]
    empty = (
        '<t:table-row t:number-rows-repeated="1048000"><t:table-cell t:number-columns-repeated="16384"/></t:table-row>'
    )
    assert read(ods(tmp_path / "a.ods", rows, empty)) == EXPECTED
    assert read(xlsx(tmp_path / "a.xlsx", CLAIMS, lambda sheet: sheet.merge_cells("B2:B3"))) == EXPECTED
    assert read(xls(tmp_path / "a.xls", CLAIMS, lambda sheet: sheet.write_merge(1, 2, 1, 1, "Fire"))) == EXPECTED


def test_a_limit_that_was_never_calculated_is_not_no_limit(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "zero.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([LINES[0], [*LINES[1], "=2*5"]]):
            sheet.write_row(number, 0, row)
    for path in (
        tmp_path / "zero.xlsx",
        xlsx(tmp_path / "a.xlsx", [LINES[0], [*LINES[1], "=2*5"]]),
        xls(tmp_path / "a.xls", LINES, lambda sheet: sheet.write(1, 5, xlwt.Formula("2*5"))),
        ods(tmp_path / "a.ods", [LINES[0], [*LINES[1], '<t:table-cell t:formula="of:=2*5"/>']]),
    ):
        with pytest.raises(tw.InputError, match=r"row 2: column 'limit'.*formula that was never calculated"):
            tw.read_model(path)


def test_an_error_counts_only_where_the_line_reads_it(tmp_path):
    for path in (
        xlsx(tmp_path / "a.xlsx", [LINES[0], [*LINES[1], "#N/A"]]),
        xls(tmp_path / "a.xls", LINES, lambda sheet: sheet.row(1).set_cell_error(5, 0x2A)),
    ):
        with pytest.raises(tw.InputError, match="#N/A"):
            tw.read_model(path)
    assert tw.read_model(xlsx(tmp_path / "b.xlsx", [[*LINES[0], "theta"], [*LINES[1], None, "#N/A"]])).mean() == 6


def test_what_is_beside_the_table_or_only_formatted_is_no_part_of_it(tmp_path):
    def change(sheet):
        sheet["B3"], sheet["E3"], sheet["E9"] = "Fire", "checked", 17
        sheet["XFD2"].number_format = sheet["A1000000"].number_format = "0.00"

    assert read(xlsx(tmp_path / "a.xlsx", CLAIMS, change)) == EXPECTED
    assert "row 9 is a note beside the table" in tw.read_table(tmp_path / "a.xlsx").attrs["notes"][0]


def test_currencies_in_the_formats_and_a_merged_amount_are_refused(tmp_path):
    def formats(sheet):
        sheet["C2"].number_format, sheet["C3"].number_format = "[$€-407]#,##0", '"$"#,##0'

    with pytest.raises(tw.InputError, match=r"EUR.*USD"):
        tw.read_table(xlsx(tmp_path / "a.xlsx", CLAIMS, formats))
    xlsx(tmp_path / "b.xlsx", CLAIMS, lambda sheet: sheet.merge_cells("C2:C3"))
    (model := tmp_path / "m.toml").write_text(
        '[lines.a]\nfrequency = {family="poisson", lam=1}\nseverity = {family="empirical", file="b.xlsx", column=3}'
    )
    with pytest.raises(tw.InputError, match="merged over several rows"):
        tw.read_model(model)


def test_a_far_row_and_a_repeated_block_are_beyond_the_limits(tmp_path):
    source = zipfile.ZipFile(io.BytesIO(xlsx(tmp_path / "a.xlsx", CLAIMS).read_bytes()))
    with zipfile.ZipFile(tmp_path / "far.xlsx", "w") as file:
        for name in source.namelist():
            file.writestr(name, source.read(name).replace(b'<row r="3"', b'<row r="2000000000"'))
    with pytest.raises(tw.InputError, match="10,000,000 rows"):
        tw.read_table(tmp_path / "far.xlsx")
    cell = '<t:table-cell t:number-columns-repeated="4000"><x:p>a</x:p></t:table-cell>'
    with pytest.raises(tw.InputError, match="100,000,000 cells"):
        tw.read_table(ods(tmp_path / "a.ods", [], f'<t:table-row t:number-rows-repeated="99999">{cell}</t:table-row>'))
