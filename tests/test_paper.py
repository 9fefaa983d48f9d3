import mpmath as mp
import numpy as np
import pytest

from tailwave import paper


def last_digit(printed):
    mantissa, _, exponent = printed.partition("e")
    return 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))


@pytest.mark.parametrize("number", [1, 4, 6, 7, 8, 9])
def test_the_tables_hold_to_a_unit_of_the_last_printed_digit(number):
    frame = paper.table(number)
    for quantity, row in paper.PRINTED[number].items():
        if quantity == "E[X | X > x], FFT":
            row = paper.PRINTED[1]["E[X | X > x], recursive"]
        allowed = np.array([last_digit(cell) for cell in row.split()])
        allowed *= 1 if not quantity.endswith(("branching", "inversion")) else 4 if "P(" in quantity else 70
        assert (np.abs(frame.xs("tailwave", level=1).loc[quantity] - np.array(row.split(), float)) < allowed).all(), (
            quantity
        )


def test_table_5_has_the_moments_of_the_defining_sum_and_gives_the_papers_mean_total():
    frame = paper.table(5)
    ours, total = frame.xs("tailwave", level=1), 0
    for _, line in ours.items():
        lam, theta = mp.mpf(line["lam"]), mp.mpf(line["theta"])
        pmf = [lam * (lam + n * theta) ** (n - 1) * mp.exp(-lam - n * theta) / mp.factorial(n) for n in range(600)]
        mean = mp.fsum(n * p for n, p in enumerate(pmf))
        variance = mp.fsum((n - mean) ** 2 * p for n, p in enumerate(pmf))
        assert [line["mean count"], line["variance of the count"]] == pytest.approx([mean, variance], rel=1e-12)
        total += mean * sum(size * line[f"P(C = {size})"] for size in (1, 2, 3))
    assert total == pytest.approx(80.50, abs=0.005)  # E[S | S > 10] in their Tables 6 and 7, where P(S > 10) is 1.000
    assert ours.to_numpy() == pytest.approx(frame.xs("paper", level=1).to_numpy(), rel=2e-3)  # 142.2 is printed as 142


def test_tables_2_and_3_side_with_the_papers_recursion():
    for number, want in (2, 0.077637), (3, 126.949588):
        ours = paper.table(number).xs("tailwave", level=1)
        assert ours.loc["value", ["FFT", "recursive"]].tolist() == pytest.approx([want, want], abs=1e-6)
        simulated = ours[["branching", "inversion"]]
        assert (abs(simulated.loc["value"] - want) < 4 * simulated.loc["standard error"]).all()


def test_reproduce_says_which_printed_row_is_wrong(command):
    status, out, _ = command("reproduce")
    assert status == 0
    assert all(f"Table {number}." in out for number in range(1, 10))
    assert "FFT row of CTEs is off" in out
    assert command("reproduce", "--table", 10)[0] == 2
