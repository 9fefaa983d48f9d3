import pytest

import tailwave as tw

LISTING = "Date,Line,Loss\n2018-01-05,Motor,10\n2018-06-20,motor,0\n2020-03-15,Motor,30\n2021-12-28,Motor,25\n"


@pytest.fixture
def fit(command, tmp_path):
    def fit(content, *options):
        (tmp_path / "claims.csv").write_text(content)
        return command("fit", tmp_path / "claims.csv", "--amount", "loss", "--date", "DATE", *options)

    return fit


def test_a_listing_becomes_a_model_that_runs(fit, command, tmp_path):
    output = tmp_path / "model.toml"
    status, out, err = fit(LISTING, "--by", "Line", "--frequency", "poisson", "--output", output)
    (name, line), *others = tw.read_model(output).lines.items()
    assert (status, name, others) == (0, "Motor", [])
    assert line.frequency.lam == pytest.approx(1, rel=1e-6)  # four claims in four years, one of them empty
    assert line.severity == tw.Empirical([0, 10, 25, 30])
    assert "Assumed" in out
    for note in "no row falls in 2019", "only 4 years", "'motor' as 'Motor'", "zero are counted":
        assert note in err
        assert note in output.read_text()
    assert command("run", output)[0] == 0


def test_quarters_give_the_annual_rate(fit, tmp_path):
    fit(LISTING, "--period", "quarter", "--frequency", "poisson", "--output", tmp_path / "model.toml")
    assert tw.read_model(tmp_path / "model.toml").mean() == pytest.approx(65 / 4, rel=1e-6)


def test_a_model_is_overwritten_only_when_asked_and_the_claims_never(fit, tmp_path):
    output = tmp_path / "model.toml"
    output.write_text("mine")
    assert "--force" in fit(LISTING, "--output", output)[2]
    assert fit(LISTING + "2021-12-29,Motor,-5\n", "--output", output, "--force")[0] == 2
    assert output.read_text() == "mine"
    assert fit(LISTING, "--output", tmp_path / "claims.csv", "--force")[0] == 2
    assert fit(LISTING, "--output", output, "--force")[0] == 0
    assert output.read_text().startswith("# Fitted")


@pytest.mark.parametrize("amount", ["-5", "unknown"])
def test_a_bad_amount_names_its_row_and_the_option_that_drops_it(fit, amount):
    content = f"{LISTING}2021-12-29,Motor,{amount}\n"
    status, _, err = fit(content)
    assert status == 2
    assert "row 6" in err
    assert "--drop-invalid" in err
    assert "dropped 1 of 5 rows" in fit(content, "--drop-invalid")[2]


def test_a_trend_and_a_part_year_are_pointed_out(fit):
    rows = [
        f"{2000 + year}-{month:02}-15,{month + i}\n"
        for year in range(1, 13)
        for month in range(9 if year == 1 else 1, 13)
        for i in range(year)
    ]
    err = fit("Date,Loss\n" + "".join(rows))[2]
    assert "counts rise over time" in err
    assert "2001 looks like a part year" in err


def test_a_spliced_fit_of_the_example_recovers_its_mean_count(command, root, tmp_path):
    claims, output = root / "examples/simulated_claims.csv", tmp_path / "model.toml"
    command("fit", claims, "--amount", "Loss", "--date", "Date", "--severity", "spliced", "--output", output)
    line = tw.read_model(output).lines["claims"]
    assert line.frequency.mean() == pytest.approx((claims.read_text().count("\n") - 2) / 16, rel=1e-6)
    assert isinstance(line.severity, tw.Spliced)


def test_a_table_of_counts_is_fitted_with_its_weights(command, tmp_path):
    (tmp_path / "counts.csv").write_text("claims,policies\n0,80\n1,15\n2,5\n")
    status, out, _ = command("fit", tmp_path / "counts.csv", "--count", "claims", "--weight", "policies")
    assert status == 0
    assert "lam 0.25 (0.05)" in out


def mean_of(fit, tmp_path, whens, *options):
    """The fitted annual mean of claims of 10, 11, 12 and so on."""
    content = "Date\tLoss\n" + "".join(f"{when}\t{10 + i}\n" for i, when in enumerate(whens))
    status, _, err = fit(content, "--frequency", "poisson", "--output", tmp_path / "m.toml", "--force", *options)
    assert status == 0, err
    return tw.read_model(tmp_path / "m.toml").mean()


@pytest.mark.parametrize(
    ("whens", "period", "years"),
    [
        (["2012-01", "2012-11", "2013-06"], "month", 1.5),
        (["201201", "201211", "201306"], "quarter", 1.5),
        (["Jan-12", "Nov-12", "Jun-13"], "half", 1.5),
        (["janv. 2012", "Dez 2012", "giugno 2013"], "month", 1.5),
        (["3. März 2012", "1 de enero de 2013", "28 lutego 2013"], "month", 1),
        (["2012Q1", "Q4 2012", "2Q13"], "quarter", 1.5),
        (["2012H1", "H2 2012", "2013-H1"], "half", 1.5),
        (["2010/11", "2011/12", "2013/14"], "year", 4),
        (["FY2012", "FY13", "2014"], "year", 3),
        (["40909", "41274", "41275"], "year", 2),
    ],
)
def test_dates_may_be_months_quarters_halves_or_years(fit, tmp_path, whens, period, years):
    assert mean_of(fit, tmp_path, whens, "--period", period) == pytest.approx(33 / years, rel=1e-6)


def test_years_may_start_in_july(fit, tmp_path):
    whens = ["2015-06-30", "2015-07-01", "2016-06-30", "2017-06-30", "2017-07-01"]
    assert mean_of(fit, tmp_path, whens, "--first", "2015-07", "--last", "2017-06") == pytest.approx(36 / 2, rel=1e-6)
    assert "no whole number of years" in fit(LISTING, "--first", "2018-07", "--last", "2021-12")[2]
    assert "cannot be counted by month" in fit("Date,Loss\n2012Q1,5\n2013Q1,7\n", "--period", "month")[2]


def test_simulated_periods_are_numbered_from_1(command, tmp_path):
    (tmp_path / "a.csv").write_text("Period,Loss\n2,10\n5,20\n9000,45\n")
    options = "--amount", "Loss", "--year", "Period", "--frequency", "poisson", "--output", tmp_path / "m.toml"
    assert command("fit", tmp_path / "a.csv", *options, "--last", "10000")[0] == 0
    assert tw.read_model(tmp_path / "m.toml").mean() == pytest.approx(75 / 10000, rel=1e-6)


@pytest.mark.parametrize("far", ["1900-01-01", "2099-12-31"])
def test_a_date_far_from_the_rest_is_an_error(fit, far):
    status, _, err = fit(f"{LISTING}{far},Motor,7\n")
    assert (status, "row 6" in err, "2018 to 2021" in err) == (2, True, True)
    assert fit(f"{LISTING}{far},Motor,7\n", "--first", "1900", "--last", "2099")[0] == 0


def test_amounts_are_added_and_every_row_is_accounted_for(fit):
    content = (
        "Claims\n\nDate,Loss,Open\n2018-01-05,10,-4\n2019-06-20,7.5,\n2020-03-15,30,1\n2021-01-02,1,0\nTotal,48.5,-3\n"
    )
    out = [" ".join(row.split()) for row in fit(content, "--amount", "Open", "--threshold", "2")[1].splitlines()]
    assert out[4:11] == [
        "in the file 8",
        "left out: a title 1 1",
        "left out: blank 2 1",
        "left out: the header 3 1",
        "left out: below the threshold 7 1 1.00",
        "left out: a total 8 1",
        "used 3 44.50",
    ]


def test_a_column_of_currencies_and_three_decimals_need_an_option(fit):
    content = "Date,Ccy,Loss\n2018-01-05,EUR,10\n2019-06-20,USD,7\n"
    assert "--one-currency" in fit(content)[2]
    assert fit(content, "--one-currency")[0] == 0
    assert "--decimal" in fit("Date,Loss\n2018-01-05,1.362\n2019-06-20,763\n")[2]
