"""The account that ``tailwave fit`` gives of a file's rows."""

from collections.abc import Mapping

from tailwave.cli import terminal
from tailwave.files.tables.ledger import Ledger, Reason, listed


def reconciliation(ledger: Ledger, used: int, sums: Mapping[Reason | None, float]) -> None:
    """Every row of the file. `sums` has the amounts of the rows that are left out for a reason, or used (None)."""

    def row(words: str, count: int, reason: Reason | None, where: str = "") -> list[str]:
        return [words, where, f"{count:,}", *([f"{sums[reason]:,.2f}" if reason in sums else ""] if sums else [])]

    reasons = sorted(ledger.left_out.items(), key=lambda item: item[1][0])
    left_out = [
        row(f"left out: {why.many if rows.size > 1 else why.one}", rows.size, why, listed(rows))
        for why, rows in reasons
    ]
    rows = [["in the file", "", f"{ledger.size:,}", *[""] * bool(sums)], *left_out, row("used", used, None)]
    terminal.table("The rows", ["", "which", "rows", *["sum of the amounts"] * bool(sums)], rows, text_columns=2)
