"""The months, by name or abbreviation, in the languages of Europe and Indonesia."""

import unicodedata
from functools import lru_cache

_NAMES = (
    "january januar janner janvier januari enero janeiro gennaio tammikuu styczen stycznia leden ledna ocak ianuarie",
    "february februar fevrier februari febrero fevereiro febbraio helmikuu luty lutego unor unora subat februarie",
    "march marz maerz mrz mars maart mrt marts marzo marco maaliskuu marzec marca brezen brezna mart maret marcius",
    "april avril abril aprile huhtikuu kwiecien kwietnia duben dubna nisan aprilie aprilis",
    "may mai mei maj mayo maio maggio toukokuu maja kveten kvetna mayis majus",
    "june juni juin junio junho giugno kesakuu czerwiec czerwca cerven cervna haziran iunie junius",
    "july juli juillet julio julho luglio heinakuu lipiec lipca cervenec cervence temmuz iulie julius",
    "august aout augustus augusti agosto elokuu sierpien sierpnia srpen srpna agustos agustus augusztus",
    "september septembre septiembre setembro settembre syyskuu wrzesien wrzesnia zari eylul septembrie szeptember",
    "october oktober octobre octubre outubro ottobre lokakuu pazdziernika rijen rijna ekim octombrie",
    "november novembre noviembre novembro marraskuu listopada kasim noiembrie",
    "december dezember decembre desember diciembre dezembro dicembre joulukuu grudzien grudnia prosinec aralik",
)
_RUSSIAN = (
    "январь января",
    "февраль февраля",
    "марта",
    "апрель апреля",
    "маи мая",
    "июнь июня",
    "июль июля",
    "августа",
    "сентябрь сентября",
    "октябрь октября",
    "ноябрь ноября",
    "декабрь декабря",
)
_SETTLED = {"mar": 3, "cerven": 6}  # each also starts the name of another month


@lru_cache(1024)
def month_named(word: str) -> int | None:
    """The month, from 1, of which this is the name or the start of it."""
    letters = unicodedata.normalize("NFKD", word.casefold().replace("\u0131", "i"))
    plain = "".join(c for c in letters if not unicodedata.combining(c)).removesuffix("ta" * ("kuu" in letters))
    if len(plain) < 3:
        return None
    months = {n for table in (_NAMES, _RUSSIAN) for n, names in enumerate(table, 1) if f" {plain}" in f" {names}"}
    return _SETTLED.get(plain) or (months.pop() if len(months) == 1 else None)
