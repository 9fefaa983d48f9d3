import pytest

import tailwave as tw

MELT = """EventId,SummaryId,SampleType,EventRate,ChanceOfLoss,MeanLoss,SDLoss,MaxLoss,FootprintExposure
7,1,1,0.01,0,90,0,1000,5000
7,1,2,0.01,0.9,100,50,1000,5000
7,2,1,0.01,0,25,0,400,900
7,2,2,0.01,0.8,20,15,400,900
9,2,1,0.2,0,6,0,80,900
9,2,2,0.2,0.5,5,4,80,900
"""


@pytest.fixture
def read(tmp_path):
    def read(content, keys=""):
        (tmp_path / "events.csv").write_text(content)
        (tmp_path / "m.toml").write_text(f'[[shocks]]\nfamily = "event_table"\nfile = "events.csv"\n{keys}')
        return tw.read_model(tmp_path / "m.toml")

    return read


def test_a_moment_event_loss_table_counts_each_event_once(read):
    book = read(MELT, "summaries = { homes = 1, shops = 2 }")
    assert book.shocks == (tw.EventTable([0.01, 0.2], {"homes": [100, 0], "shops": [20, 5]}, [65, 4], [1400, 80]),)
    assert "rows 2, 4, 6 are of another SampleType" in book.notes[0]
    assert read(MELT, "sample_type = 1").mean() == pytest.approx(0.01 * 115 + 0.2 * 6)
    assert read(MELT, 'losses = { all = "MeanLoss" }').shocks == (tw.EventTable([0.01, 0.2], {"all": [120, 5]}),)


def test_independent_and_correlated_deviations_are_added(read):
    expected = (tw.EventTable([0.1, 0.02], {"wind": [10, 70]}, [7, 31], [500, 900]),)
    rows = "1,0.1,10,4,3,500\n2,0.02,70,20,11,900\n"
    assert read("EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE\n" + rows, 'line = "wind"').shocks == expected
    keys = 'rates = "r"\nlosses = { wind = "m" }\nstd = ["i", "c"]\nexposure = "e"'
    assert read("id,r,m,i,c,e\n" + rows, keys).shocks == expected


def test_simulated_years_keep_their_counts_and_the_empty_years(read):
    book = read("Period,Loss\n2,10\n2,45\n7,20\n", 'period = "Period"\nperiods = 10\nlosses = { a = "Loss" }')
    assert book.mean() == pytest.approx(7.5)
    assert book.cdf(0) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (MELT.replace("9,2,2,0.2", "9,2,2,-0.2"), "", "row 7: column 'EventRate' must be a number of zero or more"),
        (MELT.replace("5,4,80", "5,40,80"), "", "row 7: no beta"),
        (MELT.replace("7,2,2,0.01", "7,2,2,0.02"), "", "row 5: the event has another rate"),
        (MELT.replace("7,2,2", "7,1,2"), "", "row 5: the same event and summary stand in row 3"),
        (MELT, "summaries = { a = 3 }", "unknown SummaryId '3'"),
        ("Rate,Loss\n0.1,5\n", "", 'losses = { fire = "Loss" }'),
        ("Period,Loss\n2,10\n70,20\n", 'period = "Period"\nperiods = 10\nlosses = { a = "Loss" }', "not 10 whole"),
        (MELT, '[treaties.cat]\nfamily = "excess_of_loss"\nlimit = -1\nattachment = 1', "treaties.cat: limit"),
        (MELT, '[treaties.cat]\nfamily = "quota_share"\nshare = 0.5\nlines = ["x"]', "treaty 'cat': unknown line"),
    ],
)
def test_a_bad_file_names_the_row_or_the_treaty(read, content, keys, cause):
    with pytest.raises(tw.InputError, match=cause):
        read(content, keys)


def test_rows_of_one_event_need_a_column_that_tells_them_apart(read):
    content = "EventId,Rate,Loss,Region\n1,0.01,1000,N\n1,0.01,800,S\n2,0.02,530,N\n2,0.02,430,S\n"
    keys = 'rates = "Rate"\nlosses = { fire = "Loss" }\n'
    with pytest.raises(tw.InputError, match=r"row 3: the same event stands in row 2.*summary ="):
        read(content, keys)
    assert read(content, keys + 'summary = "Region"').shocks == (tw.EventTable([0.01, 0.02], {"fire": [1800, 960]}),)


def test_an_event_twice_in_a_simulated_year_counts_twice_with_a_note(read):
    book = read("Period,EventId,Loss\n2,5,10\n2,5,45\n7,5,20\n", 'period = "Period"\nperiods = 10\nlosses.a = "Loss"')
    assert book.pmf(10) == pytest.approx(0.1 / 3)
    assert any("rows 2 and 3 have one event" in note for note in book.notes)
