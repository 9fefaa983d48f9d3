"""Currency signs and codes, as they stand beside an amount or in a column of their own."""

import re

_CODES = (
    "AED ARS AUD BDT BGN BHD BMD BRL CAD CHF CLP CNY COP CZK DEM DKK EGP EUR FRF GBP GHS HKD HRK HUF IDR ILS INR ISK "
    "JOD JPY KES KRW KWD KZT LKR MAD MUR MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB "
    "TND TRY TWD UAH USD VND ZAR"
)
_WORDS = "euros?|kr|zł|Kč|Ft|S?Fr|Rs|Rp|RM|TL|lei|руб|грн|лв"  # noqa: RUF001
_SIGNS = "$¢£¥฿\u20a0-\u20bf￥円元원"
_SAME = {"$": "USD", "US$": "USD", "€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "¥": "JPY", "￥": "JPY"}
_SAME |= {"A$": "AUD", "C$": "CAD", "R$": "BRL", "₹": "INR", "ZŁ": "PLN", "KČ": "CZK", "RMB": "CNY", "円": "JPY"}

PATTERN = re.compile(
    rf"(?:(?<![a-z])[a-z]{{1,2}}(?=\$))?[{_SIGNS}]|(?<![a-z])(?:{_CODES.replace(' ', '|')}|{_WORDS})(?![a-z])\.?",
    re.IGNORECASE,
)
WITH_POINT = frozenset({"USD", "GBP", "JPY", "CNY", "INR", "AUD", "NZD", "HKD", "SGD"})
"""Those whose amounts are not written with a decimal comma and three decimals."""


def named_in(text: str) -> str:
    """The currency in a text, under one name however it is written, or nothing."""
    found = PATTERN.search(text)
    name = found[0].upper().rstrip(".") if found else ""
    return _SAME.get(name, name)
