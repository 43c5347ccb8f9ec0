"""Lists the column names that say what a column is for, in the form that `folded` gives them."""

import re
import unicodedata

YEAR = {"year", "yr", "yyyy", "jahr", "annee", "ano", "anno", "jaar", "年"}
MONTH = {"month", "mnth", "mth", "mn", "mon", "mo", "monat", "mois", "mes", "mese", "maand", "月"}
DAY = {"day", "dy", "tag", "jour", "dia", "giorno", "dag", "日"}
HOUR = {"hour", "hr", "stunde", "heure", "hora", "時"}
MINUTE = {"minute", "min", "分"}
SECOND = {"second", "sec", "秒"}
QUARTER = {"quarter", "qtr", "quartal", "trimestre"}
WEEK = {"week", "wk", "kw", "woche"}
DAY_OF_YEAR = {"doy", "dayofyear", "yday", "jday", "julianday"}
QUARTER_IF_CYCLING = {"q", "qr", "period", "per", "num", "n", "cycle"}
DATE = {"date", "datetime", "datum", "fecha", "日付", "日時", "年月日", "年月", "yearmonth"}
EPOCH = {"timestamp", "ts", "epoch", "unix", "unixtime", "timestampms", "epochseconds"}
STEP = {"t", "step", "timestep"}
CLOCK = {"time", "zeit", "uhrzeit", "時刻"}
TIME = {"ds", "period", "timeperiod"} | DATE | EPOCH | STEP | CLOCK | YEAR
# Alone these may as well be a feature, such as the day of the week.
TIME_IF_ORDERED = MONTH | DAY | HOUR | MINUTE | SECOND | QUARTER | WEEK

ID = ("uniqueid", "seriesid", "series", "itemid", "id", "symbol", "ticker")
VALUE = ("y", "value", "obsvalue", "target", "close")
# Numbers under these names tell series apart, however they cycle.
LABELS = {"store", "shop", "item", "product", "sku", "region", "station", "site", "firm", "state"}
LABELS |= {"dept", "branch", "country", "district", "zone", "unit", "group", "category", "age"}
LABELS |= {f"{label}{ending}" for label in LABELS for ending in ("id", "no", "nbr", "code")}
ROW_NUMBER = {"", "unnamed0", "index", "row", "rownames", "no", "nr", "indexlevel0"}
KNOWN = TIME | TIME_IF_ORDERED | set(ID) | set(VALUE)
TRUE = {"true", "yes", "t", "y", "wahr", "vrai", "ja"}
FALSE = {"false", "no", "f", "n", "falsch", "faux", "nein"}
# In a column of months or quarters, these stand for the whole year. M13 and Q05 are the BLS's.
WHOLE_YEAR = {"m13", "q05", "annual", "year", "total", "average", "jahr"}
# A row that begins with one of these, between the header and the data, describes the series.
FACTS = {"unit", "units", "preunit", "cdid", "sourcedatasetid", "releasedate", "nextrelease"}
FACTS |= {"importantnotes", "notes", "source", "frequency", "seriestype", "datatype", "multiplier"}
FACTS |= {"currency", "collectionmonth", "seriesstart", "seriesend", "noobs", "publicationdate"}
# A comment that holds one of these is a sentence, and no header.
PROSE = {"the", "of", "and", "in", "by", "for", "from", "at", "is", "are", "with", "to", "on"}


def folded(name: str) -> str:
    """Return a name without case, accents, spaces, punctuation or a unit in brackets."""
    plain = unicodedata.normalize("NFKD", name).casefold()
    return re.sub(r"[(\[][^()\[\]]*[)\]]$|[\W_]", "", plain)
