"""A row is a total because its numbers add up."""

import pytest

import tailwave as tw

GROUPS = {2019: [1362.5, 763.25, 4253.1], 2020: [529.75], 2021: [1433.2, 88.4, 5128.65, 607.3]}
LOSSES = [loss for losses in GROUPS.values() for loss in losses]
HEADER = "Ref,Date,Cause,Loss"


def rows(year):
    return [f"K{year}{i},{year}-03-1{i},Fire,{loss}" for i, loss in enumerate(GROUPS[year])]


CLAIMS = [row for year in GROUPS for row in rows(year)]


def subtotals(form, above=False):
    blocks = ([rows(year), [form.format(year=year, sum=round(sum(GROUPS[year]), 2))]] for year in GROUPS)
    return [row for block in blocks for part in block[:: -1 if above else 1] for row in part]


@pytest.fixture
def read(tmp_path):
    def read(lines, header=HEADER, **options):
        (tmp_path / "claims.csv").write_text("\n".join([header, *lines]), "utf-8")
        return tw.read_table(tmp_path / "claims.csv", **options)

    return read


@pytest.mark.parametrize(
    "lines",
    [
        subtotals(",,,{sum}"),
        subtotals("Yhteenveto,{year}-12-31,,{sum}"),
        subtotals("Z{year},{year}-12-31,Fire,{sum}"),
        subtotals("Total {year},,,{sum}", above=True),
        [*subtotals("{year} Ergebnis,,,{sum}"), "Gesamtergebnis,,,14166.15"],
        [*subtotals("Z{year},{year}-12-31,Fire,{sum}"), "Total,,,14166.15"],
        [*CLAIMS, "Kokku,,,14166"],
        ["All claims,,,14166.15", *CLAIMS],
        [*CLAIMS, "Keskmine,,,1770.77", "Total,,,14166.15", "Count,,,8", "Largest,,,5128.65"],
        [*CLAIMS, "", "North,,,10000", "South,,,4166.15", "Total,,,14166.15"],
        [*CLAIMS, "", "* Gross, and before tax", "Source: claims system", "Printed,2022-01-05"],
        [row for year in GROUPS for row in (f"Year {year}", *rows(year), HEADER.upper())],
    ],
)
def test_rows_that_are_no_claims_are_left_out_with_a_note(read, lines):
    table = read(lines)
    assert table["Loss"].tolist() == LOSSES
    assert "left out" in table.attrs["notes"][0]


@pytest.mark.parametrize("last", ["K9,2021-12-01,Total loss,90000", "K9,2021-12-01,,90000", "K9,,Sum insured,900"])
def test_a_word_or_a_gap_does_not_make_a_total(read, last):
    assert len(read([*CLAIMS, last])) == len(CLAIMS) + 1


@pytest.mark.parametrize(
    ("lines", "row"),
    [
        ([*CLAIMS, "Total,,,15000"], 10),
        ([*CLAIMS, "Exchange rate,,,1.1", "Total,,,14166.15"], 10),
        ([*CLAIMS, "K9,2021-12-31,Fire,14166.15"], 10),
        ([row.replace("529.75", "529.99", row.startswith("K")) for row in subtotals("Total {year},,,{sum}")], 7),
    ],
)
def test_a_row_in_doubt_stops_until_an_option_settles_it(read, lines, row):
    with pytest.raises(tw.InputError, match=f"--skip-rows {row}"):
        read(lines)
    assert len(read(lines, skip_rows=[row])) == len(LOSSES)


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("Year,Loss", ["2019,100", "2020,200", "2021,300"]),
        ("claims,policies", ["0,40", "1,20", "2,10", "3,6", "4,4"]),
        ("Loss", ["500"] * 40),
        ("No,Note,Loss", ["1,a,700", "2,b,150", "3,,90"]),
    ],
)
def test_round_numbers_that_happen_to_add_up_are_data(read, header, lines):
    assert len(read(lines, header)) == len(lines)


YEARS = {2019: [120.5, 340.25, 77.1], 2020: [910.4, 55.3, 230.9], 2021: [64.15, 402.7, 1210.05, 18.6]}
BY_YEAR = [loss for losses in YEARS.values() for loss in losses]
DATED = [f"{year},Fire,{loss}" for year, losses in YEARS.items() for loss in losses]


def dated_summaries(*forms, stale=0):
    lines = []
    for year, losses in YEARS.items():
        figures = {"sum": round(sum(losses) + stale, 2), "mean": round(sum(losses) / len(losses), 2), "n": len(losses)}
        lines += [f"{year},Fire,{loss}" for loss in losses] + [f"{year},{form.format(**figures)}" for form in forms]
    return lines


@pytest.mark.parametrize(
    "lines",
    [
        [*DATED, *(f"{year},Total,{sum(losses):.2f}" for year, losses in YEARS.items())],
        dated_summaries("Total,{sum}", "Average,{mean}"),
        dated_summaries("Summe,{sum}", "Anzahl,{n}", "Mittelwert,{mean}"),
        dated_summaries("Average,{mean}"),
    ],
)
def test_a_summary_with_dates_of_its_own_is_left_out(read, lines):
    assert read(lines, "Year,Cause,Loss")["Loss"].tolist() == BY_YEAR


@pytest.mark.parametrize(
    ("lines", "rows"),
    [
        (dated_summaries("Total,{sum}", stale=10), [5, 9, 14]),
        (dated_summaries("Total,{sum}", "Budget,5000"), [6, 11, 17]),
        ([*DATED, *(f"{year},Fire,{sum(losses):.2f}" for year, losses in YEARS.items())], [12, 13, 14]),
    ],
)
def test_a_dated_summary_in_doubt_stops(read, lines, rows):
    with pytest.raises(tw.InputError, match=f"--skip-rows {rows[0]}"):
        read(lines, "Year,Cause,Loss")
    assert read(lines, "Year,Cause,Loss", skip_rows=rows)["Loss"].tolist() == BY_YEAR


@pytest.mark.parametrize("foot", [["", "3429.95", "343.0", "10"], ["10", "3429.95"]])
def test_a_bare_column_may_end_in_its_sum_and_statistics(read, foot):
    assert read([*map(str, BY_YEAR), *foot], "Loss")["Loss"].tolist() == BY_YEAR


def test_total_losses_among_partial_ones_are_claims(read):
    lines = [f"2020,{'Total' if place % 3 == 2 else 'Partial'},{loss}" for place, loss in enumerate(BY_YEAR)]
    assert read(lines, "Year,Kind,Loss")["Loss"].tolist() == BY_YEAR


def test_a_total_under_a_table_of_lines_is_no_line(tmp_path):
    rows = [f"{name},poisson,{lam},exponential,1000" for name, lam in {"a": 2, "b": 3, "c": 4, "Total": 9}.items()]
    (tmp_path / "lines.csv").write_text("\n".join(["line,frequency,lam,severity,scale", *rows]))
    assert tw.read_model(tmp_path / "lines.csv").mean() == 9000
