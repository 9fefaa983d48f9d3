"""Columns that a table of lines does not use, but that its author may well expect to change the answer."""

import re
import unicodedata
from typing import NamedTuple


class Meaning(NamedTuple):
    """`words` are whole words or, with a star, parts of words. They are written without accents."""

    words: str
    advice: str


_MEANINGS = (
    Meaning(
        "aggregate* agg aad reinstat* stoploss",
        "A table has terms on each claim only. Write annual terms and treaties in a TOML model file",
    ),
    Meaning(
        "*deduct* ded *retention* retained excess xs xol xl sir attach* priorit* prioridad franchis* franquic* "
        "franquia franchigia scoperto fransiz* franszyz* deducible dedutivel retencion retencao ritenzione selbstbe* "
        "eigenbehalt *eigenrisico* sjalvrisk selvrisiko egenandel omavastuu* spoluucast onresz muafiyet "
        "*udzialwlasny* франшиза *免赔* *免責*",
        "Name it attachment if the line is what is paid above that amount on each claim. What is kept below it is a "
        "limit, or the retained form of a TOML model file",
    ),
    Meaning(
        "*limit* lim cap ceiling max* cover exhaust* detach* tsi tiv *suminsured* *insuredvalue* *sumassured* "
        "plafond massimale *deckungssumme* *versicherungssumme* *haftung* *hochst* *sumaasegurada* *verzekerdesom* "
        "лимит *限额* *限度*",
        "Name it limit if it is the most that is paid on each claim, above the attachment",
    ),
    Meaning(
        "*share* cession* ceded quota* quote qs coins* participation placed signed *anteil* part aandeel andel",
        "Name it share if it is the part of each claim that the line pays, from 0 to 1",
    ),
    Meaning(
        "exposure* exposition exposicion weight* volume multiplier factor inflation trend fx *exchangerate* "
        "*numberofpolicies* policies count rate mean* average avg expected cv variance std* sd dispersion "
        "loc shift offset alpha beta gamma xi correlation* rho copula shock*",
        "Work it into the families' own parameters. A mean is read from frequency_mean or severity_mean, and likewise "
        "a cv or a variance",
    ),
)
_DESCRIBING = re.compile(r"premium|premie|pramie|prime|commission|comment|note|market|growth|ratio\b")


def advice_on(header: str) -> str | None:
    """What to do with a column of this name, if it could change the answer."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold().replace("ł", "l")
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    words = re.findall(r"[^\W\d_]+", plain)
    for meaning in [] if _DESCRIBING.search(plain) else _MEANINGS:
        patterns = re.compile("|".join(meaning.words.replace("*", ".*").split()))
        if any(map(patterns.fullmatch, [*words, "".join(words)])):
            return meaning.advice
    return None
