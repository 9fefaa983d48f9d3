import re
import zipfile

import openpyxl
import pytest

from tests.report.gammas import ONE_CLAIM, SCALE, lines, tvar, var

NAMES = ["=1+1", "+SUM(A1)", "#N/A", "{=A1}", "12", "<r>x</r>"]
QUOTA = '[treaties."=cmd"]\nfamily = "quota_share"\nshare = 0.25\n'


@pytest.fixture
def workbook(command, tmp_path):
    def workbook(model, *options):
        (tmp_path / "m.toml").write_text('title = "=title\\u0007"\n' + model, "utf-8")
        status, _, err = command("run", tmp_path / "m.toml", "--report", tmp_path / "r.XLSX", *options)
        assert status == 0, err
        return openpyxl.load_workbook(tmp_path / "r.XLSX")

    return workbook


def table(sheet):
    """By row and by column."""
    header, *rows = sheet.iter_rows(min_row=4, values_only=True)
    return {row[0]: dict(zip(header[::-1], row[::-1], strict=True)) for row in rows}


def test_numbers_are_numbers_with_all_their_digits(workbook):
    book = workbook(lines({"a": 1, "b": 3}) + QUOTA)
    assert table(book["Summary"])["gross"]["VaR less mean"] == pytest.approx(var(4) - 4 * SCALE, rel=1e-8)
    assert table(book["Capital"])[0.99]["TVaR"] == pytest.approx(0.75 * tvar(4, 0.99), rel=1e-8)
    assert table(book["Return periods AEP"])[1000]["net VaR"] == pytest.approx(0.75 * var(4, 0.999), rel=1e-8)
    line = table(sheet := book["TVaR by line 99.5%"])["b"]
    assert (line["share"], line["TVaR alone"]) == pytest.approx((0.75, 0.75 * tvar(3)), rel=1e-6)
    assert (sheet["C6"].number_format, sheet["D6"].number_format) == ("#,##0", "#,##0.0%")


def test_text_is_never_a_formula(workbook, tmp_path):
    book = workbook(lines(dict.fromkeys(NAMES, 1)) + QUOTA + '[fitted]\nwarnings = ["=A1"]\nsource = "=B1"')
    assert list(table(book["TVaR by line 99.5%"])) == [*NAMES, "total"]
    assert book["Summary"]["A1"].value.startswith("=title\\x07")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    with zipfile.ZipFile(tmp_path / "r.XLSX") as parts:
        assert not [name for name in parts.namelist() if re.search(rb"<f[ >]", parts.read(name))]


def test_it_has_each_table_of_the_page(workbook, tmp_path):
    options = "--report", tmp_path / "r.html", "--threshold", 5e5, "--allocations", "--distortion", "wang:0.3"
    book = workbook(lines({"a": 1, "b": 3}) + QUOTA + '[fitted]\nwarnings = ["poor"]', *options, "--level", 0.99)
    titles = re.findall(r"<h3>(.*)</h3>", (tmp_path / "r.html").read_text("utf-8").replace("&#39;", "'"))
    assert [sheet["A1"].value.removeprefix("=title\\x07: ") for sheet in book] == titles
    assert all(0 < len(name) <= 31 and not name.startswith("Sheet") for name in book.sheetnames)


def test_it_lists_the_lines_that_the_page_adds_up(workbook):
    assert len(table(workbook(lines({f"L{i}": 2 for i in range(30)}), "--level", 0.99)["TVaR by line 99%"])) == 31


def test_what_is_infinite_says_so(workbook):
    book = workbook(f'[lines.a]\n{ONE_CLAIM}severity = {{ family = "pareto", shape = 0.5, minimum = 1 }}')
    assert [table(book["Capital"])[0.99][name] for name in ("VaR", "TVaR")] == [pytest.approx(1e4), "infinite"]


def test_a_workbook_that_the_model_reads_is_not_overwritten(command, tmp_path):
    claims = openpyxl.Workbook()
    for row in ["loss"], [1], [5]:
        claims.active.append(row)
    claims.save(path := tmp_path / "claims.xlsx")
    before, model = path.read_bytes(), tmp_path / "m.toml"
    model.write_text(
        f'[lines.a]\n{ONE_CLAIM}severity = {{ family = "empirical", file = "claims.xlsx", column = "loss" }}'
    )
    status, _, err = command("run", model, "--report", path)
    assert (status, "is an input" in err, path.read_bytes()) == (2, True, before)
