"""Whatever the habits, the table comes back or is refused. Whatever the damage, the error is a clear one."""

import numpy as np

import tailwave as tw
from tests.files.habits import drawn


def comes_back(seed, path):
    """False if it is refused, with an option that would settle it."""
    dates, amounts, content = drawn(seed)
    path.write_bytes(content)
    try:
        table = tw.read_table(path)
    except tw.InputError as error:
        if " --" not in str(error):
            raise
        return False
    assert table["Loss"].tolist() == amounts, seed
    assert table["Date"].dt.date.tolist() == dates, seed
    return True


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 6)):
        at, span = rng.integers(len(content) + 1), rng.choice([0, 1, 1, 30, 10**6])
        pieces = [
            b'"',
            b",",
            b"\n",
            b"\n\n",
            b"9" * 400,
            b"1e999",
            b"-",
            b"\x00",
            b"\xff",
            b"Total",
            b" ",
            b";" * 9,
            b"",
        ]
        content[at : at + span] = pieces[rng.integers(len(pieces))]
    return bytes(content)


def test_a_drawn_table_in_drawn_habits_comes_back_or_is_refused(tmp_path):
    assert np.mean([comes_back(seed, tmp_path / "claims") for seed in range(300)]) > 0.75


def test_a_damaged_file_is_read_or_refused(tmp_path):
    refused = 0
    for seed in range(300):
        (tmp_path / "claims").write_bytes(damaged(drawn(seed)[2], np.random.default_rng(seed)))
        try:
            tw.read_table(tmp_path / "claims")
        except tw.InputError:
            refused += 1
    assert 0 < refused < 300
