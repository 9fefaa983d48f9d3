import bz2
import datetime as dt
import gzip
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tailwave as tw
from tailwave.files.tables import limits

CLEAN = "Date,Line,Loss\n2019-03-25,Motor,1250.5\n2020-01-04,Bâtiment,18000\n2021-11-02,Motor,0.75\n"
EXPECTED = {
    "Date": [pd.Timestamp(day) for day in ("2019-03-25", "2020-01-04", "2021-11-02")],
    "Line": ["Motor", "Bâtiment", "Motor"],
    "Loss": [1250.5, 18000, 0.75],
}
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "no final newline": CLEAN.strip().encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "thousands and currency": CLEAN.replace("1250.5", '"$1,250.50"').replace("18000", "USD 18 000").encode(),
    "full-width digits": CLEAN.replace("18000", "\uff11\uff18\uff10\uff10\uff10").encode(),
    "titles and blank rows": ("Claims to 2021\nDraft,,\n\n" + CLEAN.replace("\n", "\n,,\n\n")).encode(),
    "R's row numbers": b'"",' + "".join(f"{i or ''}{',' * bool(i)}{r}\n" for i, r in enumerate(CLEAN.split())).encode(),
    "R's unnamed row numbers": "".join(
        f"{i or ''} {r.replace(',', ' ')}\n" for i, r in enumerate(CLEAN.split())
    ).encode(),
    "aligned": "".join("{:12}{:10}{:>9}\n".format(*row.split(",")) for row in CLEAN.split()).encode(),
    "spaces in the header": CLEAN.replace("Line,Loss", " Line , Loss ").encode(),
    "day first": "Date,Line,Loss\n25/3/2019,Motor,1250.5\n4/1/2020,Bâtiment,18000\n2/11/2021,Motor,0.75".encode(),
    "month first": "Date,Line,Loss\n3/25/19,Motor,1250.5\n1/4/20,Bâtiment,18000\n11/2/21,Motor,0.75".encode(),
    "a labelled total": (CLEAN + "Total,,19251.25\n").encode(),
    "a bare total": (CLEAN + ",,19251.25\n").encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "claims").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tw.read_table(tmp_path / "claims", **options)

    return read


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_clean_table(read, form):
    assert read(SAVED[form]).to_dict("list") == EXPECTED


def test_a_workbook_and_parquet_give_the_clean_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Claims"])
    book.active.append(list(EXPECTED))
    for day, line, loss in zip(*EXPECTED.values(), strict=True):
        book.active.append([dt.date(day.year, day.month, day.day), line, loss])
    book.save(tmp_path / "a.xlsx")
    pd.DataFrame(EXPECTED).to_parquet(tmp_path / "a.parquet")
    assert tw.read_table(tmp_path / "a.xlsx").to_dict("list") == EXPECTED
    assert tw.read_table(tmp_path / "a.parquet").to_dict("list") == EXPECTED


def test_a_workbook_of_several_sheets_asks_which(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as writer:
        for name, losses in ("old", [1.125, 7]), ("new", [2.125, 9]):
            pd.DataFrame({"Loss": losses}).to_excel(writer, sheet_name=name, index=False)
    with pytest.raises(tw.InputError, match=r"old, new.*--sheet"):
        tw.read_table(tmp_path / "a.xlsx")
    assert tw.read_table(tmp_path / "a.xlsx", sheet="new")["Loss"].tolist() == [2.125, 9]


def test_a_stray_byte_does_not_spoil_the_other_letters(read):
    found = read(b"Line,Loss\n" + "Bâtiment élevé,1\nÖl,2\n".encode() + b"\xeb,3\n")
    assert found["Line"].tolist()[:2] == ["Bâtiment élevé", "Öl"]
    assert "not valid Unicode" in found.attrs["notes"][0]


def test_a_named_code_page_is_used(read):
    assert read("Line,Loss\nMajątek,1\n".encode("cp1250"), encoding="cp1250")["Line"][0] == "Majątek"


def test_a_total_is_never_left_out_or_kept_in_silence(read):
    assert read(SAVED["a bare total"]).attrs["notes"] == ["row 5 is a total and was left out"]
    doubtful = CLEAN + "2021-12-31,Motor,19251.25\n"
    with pytest.raises(tw.InputError, match=r"row 5.*--skip-rows 5.*--keep-rows 5"):
        read(doubtful)
    assert (len(read(doubtful, keep_rows=[5])), len(read(doubtful, skip_rows="5"))) == (4, 3)


def test_a_total_loss_is_a_claim(read):
    assert len(read(CLEAN + "2021-12-01,Total loss,900\n")) == 4


def test_a_mark_that_reads_both_ways_needs_the_option(read):
    content = "Line;Loss\na;1,234\nb;5,678\n"
    with pytest.raises(tw.InputError, match=r"'1,234' in row 2.*--decimal"):
        read(content)
    assert read(content, decimal=",")["Loss"].tolist() == [1.234, 5.678]
    assert read(content, decimal=".")["Loss"].tolist() == [1234, 5678]


def test_dates_that_read_both_ways_need_the_option(read):
    content = "Date,Loss\n01/02/2024,5\n03/04/2024,6\n"
    with pytest.raises(tw.InputError, match="--day-first"):
        read(content)
    assert read(content, day_first=True)["Date"].dt.month.tolist() == [2, 4]
    assert read(content, day_first=False)["Date"].dt.month.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"Date,Loss\n", "no rows"),
        (b"1,2\n3,4\n", "one number or two"),
        (b"<html><table>", "HTML"),
        (b"\x1f\x8b broken", "cannot be unpacked"),
        (b"Line,Loss\na,1\nb,2\nc,3,500\nd,4\n", "row 4 has 3 cells"),
        (b"\xd0\xcf\x11\xe0 old", "save it as xlsx"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"PAR1 broken", "not a readable Parquet"),
    ],
)
def test_what_cannot_be_read_names_the_cause(read, content, cause):
    with pytest.raises(tw.InputError, match=cause):
        read(content)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(tw.InputError, match="limit of 512 MB"):
        tw.read_table(tmp_path / "huge.csv")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_file_is_read(read, pack):
    assert read(pack(SAVED["UTF-16"])).to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["$160", "$2,481"], [160, 2481]),
        (["1.250,-", "75,50"], [1250, 75.5]),
        ([" $-   ", " $4,253.00 ", "$(5.00)"], [0, 4253, -5]),
        (["1'250.50 CHF", "12,34,567.5"], [1250.5, 1234567.5]),
        (["0.125", "1.250"], [0.125, 1.25]),
        (["1.250.000", "1.250"], [1250000, 1250]),
        (["1,5E+03", "2,5%"], [1500, 0.025]),
    ],
)
def test_numbers_are_read_as_they_are_written(read, cells, values):
    assert read("Line\tLoss\n" + "".join(f"a\t{cell}\n" for cell in cells))["Loss"].tolist() == values


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Line,Loss\na,1.362 €\nb,763 €\n", "'1.362 €' in row 2.*--decimal"),
        ("Line,Loss\na,204300 JPY\nb,763 USD\n", "JPY in column 'Loss', row 2; USD.*row 3"),
        ("Line,Loss,Remark\na,1,362.00,\nb,763.00,\n", "row 2 has '1' beside '362.00'"),
        ("Line,Loss,Remark\na,763.00\nb,4,253.00\n", "row 3 has '4' beside '253.00'"),
        ("Line,Loss,Remark\na,763,\nb,1362,50,\n", "row 3 has '1362' beside '50'"),
        ('Line,Loss\na,1\n"b,2\nc,3\nd,4\n', "row 3.*quotation mark"),
        ("2019-03-25,7\nDate,Loss\n2020-01-04,5\n2020-01-05,6\n", "row 1 looks like data.*--header-row"),
    ],
)
def test_two_readings_stop_with_the_row(read, content, cause):
    with pytest.raises(tw.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("5\t1,5\n", {"column 1": [5], "column 2": [1.5]}),
        ("2019,700\n2020,15\n", {"column 1": [2019, 2020], "column 2": [700, 15]}),
        ("Ref,Loss,2019\nK1,70,31\nK2,15,8\n", {"Ref": ["K1", "K2"], "Loss": [70, 15], "2019": [31, 8]}),
        ("Line,Loss\ntext,EUR\na,70\nb,15\n", {"Line": ["a", "b"], "Loss": [70, 15]}),
        (
            ",Paid,,Open,\nLine,A,B,A,B\nx,1,2,3,4\n",
            {"Line": ["x"], "Paid A": [1], "Paid B": [2], "Open A": [3], "Open B": [4]},
        ),
        ("Line,n,Loss\n-,-,EUR\na,1,70\nb,4,15\n", {"Line": ["a", "b"], "n": [1, 4], "Loss": [70, 15]}),
        ("Loss,Loss\n70,15\n", {"Loss": [70], "Loss (column 2)": [15]}),
        ("Loss\n1,5\n2,25\n", {"Loss": [1.5, 2.25]}),
    ],
)
def test_a_header_may_be_missing_or_of_two_rows_or_hold_a_year(read, content, expected):
    assert read(content).to_dict("list") == expected


def test_another_column_settles_the_order_of_day_and_month(read):
    assert read("Date,Paid on,Loss\n01/02/2024,03/25/2024,5\n03/04/2024,05/01/2024,6\n")["Date"].dt.month.tolist() == [
        1,
        3,
    ]


def test_two_digit_years_may_come_first(read):
    content = "Date,Loss\n15-01-09,5\n15-06-24,6\n16-01-11,8\n"
    with pytest.raises(tw.InputError, match="--year-first"):
        read(content)
    assert read(content, year_first=True)["Date"].dt.year.tolist() == [2015, 2015, 2016]
    assert read("Date,Loss\n09-01-15,5\n24-06-15,6\n11-01-16,8\n")["Date"].dt.year.tolist() == [2015, 2015, 2016]


def test_a_named_index_in_parquet_is_a_column(tmp_path):
    pd.DataFrame(EXPECTED).set_index("Date").to_parquet(tmp_path / "a.parquet")
    assert tw.read_table(tmp_path / "a.parquet").to_dict("list") == EXPECTED


def test_a_frame_of_one_column_serves_as_a_column(read):
    losses = read("Loss\n1\n7\n2\n30\n")
    assert tw.Empirical(losses) == tw.Empirical([1, 7, 2, 30])
    assert tw.fit_severity(losses, "exponential").parameters["scale"] == pytest.approx(10)
    assert tw.fit_frequency(losses, family="poisson").parameters["lam"] == pytest.approx(10)


def test_limits_hold_before_anything_is_unpacked(read, tmp_path):
    wide = pd.DataFrame(np.ones((2, 5000))).add_prefix("c")
    long_text = pd.DataFrame({"note": pd.Categorical.from_codes(np.zeros(600_000, int), ["x" * 1000])})
    for content, limit in [
        (wide.to_csv(index=False), "4,096 columns"),
        (wide.to_parquet(), "4,096 columns"),
        (long_text.to_parquet(store_schema=False), "512 MB"),
        (gzip.compress(b"1,1\n" * 2**20) * 130, "512 MB"),
        (gzip.compress(b"1\n" * 2**20) * 11, "10,000,000 rows"),
        ("a,b\n" + "1,2\n" * 30_000 + "1," * 4000, "100,000,000 cells"),
    ]:
        with pytest.raises(tw.InputError, match=limit):
            read(content)


def test_huge_numbers_do_not_overflow_the_search_for_totals(read):
    assert len(read("A;B;C\n20121;-1e308;-1e308\n-1e308;20121;-1e308\n-1e308;-1e308;20121\n20121;-1e308;20121")) == 4
