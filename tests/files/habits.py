"""A drawn listing, written in drawn habits."""

import csv
import datetime as dt
import gzip
import io

import numpy as np

LINES = ["Fire", "Motor", "Total loss", "Bâtiment", "Marine cargo"]
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%b-%y",
    "%B %d, %Y",
    "%Y/%m/%d %H:%M",
    "%d/%m/%y",
    "%y-%m-%d",
]
LABELS = ["Total", "", "Summe", "Kokku", "Grand total:", "合計"]


def drawn(seed):
    """The claims' dates and amounts, and the file."""
    rng = np.random.default_rng(seed)

    def one_of(options):
        return options[rng.integers(len(options))]

    size, digits = one_of([2, 3, 5, 12, 40, 300]), one_of([2, 2, 0, -2])
    dates = sorted(dt.date(2015, 1, 1) + dt.timedelta(int(day)) for day in rng.integers(1800, size=size))
    amounts = (rng.lognormal(one_of([5, 7, 10]), 1.3, size).round(digits) + 10.0**-digits).round(2).tolist()
    decimal, groups = one_of([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")])
    money, date_form = one_of(["{}", "{}", "${}", "{} €", "CHF {}"]), one_of(DATES)
    columns = [
        name for name in ("Ref", "Date", "Line", "Loss", "Note") if name in ("Date", "Loss") or rng.random() < 0.5
    ]

    def row(**cells):
        if "Loss" in cells:
            plain = f"{cells['Loss']:,.{max(digits, 0)}f}"
            cells["Loss"] = money.format(plain.translate({ord(","): groups, ord("."): decimal}))
        return [cells.get(name, "") for name in columns]

    def total(loss, label):
        return row(**{columns[0]: label}, Loss=loss)

    rows = [[title] for title in ("Claims listing", "As at 31 December 2020", "") if rng.random() < 0.3]
    rows += [
        columns,
        *[[{"Loss": "(EUR)", "Date": "dd/mm/yyyy"}.get(name, "") for name in columns]] * (rng.random() < 0.15),
    ]
    label, has_subtotals, since = one_of(LABELS), rng.random() < 0.3, 0
    for i, (date, amount) in enumerate(zip(dates, amounts, strict=True)):
        note = one_of(["", "", "open", 'see "file"; sum of 2, paid', "two\nlines"])
        rows.append(row(Ref=f"C{i:03}", Date=date.strftime(date_form), Line=one_of(LINES), Loss=amount, Note=note))
        if has_subtotals and (i + 1 == size or dates[i + 1].year > date.year):
            rows += [total(sum(amounts[since : i + 1]), label), *[[]] * (seed % 2)]
            since = i + 1
        rows += [columns] * (rng.random() < 0.01)
    rows += [total(sum(amounts), one_of(LABELS))] * (rng.random() < 0.4)
    rows += [total(np.mean(amounts), "Average")] * (rng.random() < 0.15)
    rows += [[], ["* Amounts are gross"], ["Source: claims system"]] * (rng.random() < 0.3)
    if rng.random() < 0.5:
        rows = [cells + [""] * (len(columns) - len(cells)) for cells in rows]
    quoting = one_of([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(
        text := io.StringIO(), delimiter=one_of(",;\t|"), quoting=quoting, lineterminator=one_of(["\n", "\r\n"])
    ).writerows(rows)
    content = text.getvalue().encode(one_of(["utf-8", "utf-8-sig", "utf-16"]))
    return dates, amounts, gzip.compress(content) if rng.random() < 0.1 else content
