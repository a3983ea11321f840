"""The words that mark periods, columns and missing values, and ways to look for them in headings.

Words are compared in the form that `fold` gives them, so the lists below need no variants for
letter case or accents. To teach the reader a word, add it to its list.
"""

import functools
import re
import unicodedata

_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹⁽⁾ᵃ-ᶻ]")
_TO_ASCII = str.maketrans(dict.fromkeys("−‐‑‒–—―", "-") | {"ı": "i", "’": "'", "٪": "%"})
_ACCENTS_AND_INVISIBLE = ("Mn", "Cf")  # categories of Unicode
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_LONGEST_HEADING = 200  # characters that are looked at


def fold(text: str) -> str:
    """The text in lower case, with ASCII digits and dashes, and no accents or footnote marks.

    >>> fold("Année²  2019–20")
    'annee 2019-20'
    """
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", _SUPERSCRIPTS.sub("", text)).translate(_TO_ASCII)
        text = "".join(
            str(unicodedata.decimal(letter, letter))
            for letter in letters
            if unicodedata.category(letter) not in _ACCENTS_AND_INVISIBLE
        )
    return " ".join(text.lower().split())


def _words(text: str) -> frozenset[str]:
    return frozenset(map(fold, text.split()))


@functools.lru_cache(maxsize=4096)
def _tokens(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+|#", fold(text)))


def is_only(text: str, words: frozenset[str]) -> bool:
    """Whether a heading is made of such words: "Year / Yıl" is, "Sales per year" is not."""
    tokens = _tokens(_BRACKETED.sub("", text[:_LONGEST_HEADING]))
    return bool(tokens) and words.issuperset(tokens)


def shared(one: str, other: str) -> frozenset[str]:
    """The words that two headings have in common."""
    return frozenset(_tokens(one[:_LONGEST_HEADING])) & frozenset(_tokens(other[:_LONGEST_HEADING]))


def mentions(text: str, words: frozenset[str]) -> bool:
    """Whether a heading has any of these words."""
    return not words.isdisjoint(_tokens(text[:_LONGEST_HEADING]))


def last_word(heading: str) -> str:
    """What a heading is about: id in CustomerID, and price in "Unit price (USD)"."""
    if heading.endswith("%"):
        return "%"
    text = _BRACKETED.sub("", heading[:_LONGEST_HEADING])
    tokens = _tokens(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return tokens[-1] if tokens else ""


def with_prefixes(numbers: dict[str, int], shortest: int) -> dict[str, int]:
    """The numbered names, and each abbreviation of them that can mean only one number."""
    meanings: dict[str, set[int]] = {}
    for name, number in numbers.items():
        for length in range(shortest, len(name)):
            meanings.setdefault(name[:length], set()).add(number)
    prefixes = {prefix: min(meant) for prefix, meant in meanings.items() if len(meant) == 1}
    return prefixes | numbers


# The parts of a year. `months.py` puts the months of other languages into English.
MONTH_NAMES = fold(
    "January February March April May June July August September October November December"
).split()
MONTHS = with_prefixes({name: number for number, name in enumerate(MONTH_NAMES, start=1)}, 3)
ORDINALS = {
    word: number
    for language in (
        "i ii iii iv v vi vii viii ix x xi xii",
        "一 二 三 四 五 六 七 八 九 十 十一 十二",
        "first second third fourth",
    )
    for number, word in enumerate(language.split(), start=1)
}
# What stands beside the number of a part of a year, as Q does in Q1.
UNITS = {
    "half": _words("h s hy hj half semester semestre halbjahr yarıyıl"),
    "quarter": _words(
        "q t k ç qtr quarter quarters quartal trim trimestre kv kvartal kwartaal "
        "çeyrek 季度 季 квартал кв kwartał 분기 四半期"
    ),
    "month": _words(
        "m mo mon mnth month months monat mois mes mese maand ay aylar 月 月份 месяц 월 tháng thg"
    ),
    "week": _words("w wk week woche semaine semana hafta 周"),
}

# Headings over periods, or over their parts.
YEAR = _words(
    "year years yr yyyy yy jahr année an año ano anno jaar år yıl yıllar sene "
    "年 年份 年度 год سال 년 연도"
)
DAY = _words("day dy dd tag jour día giorno gün 日")
DAY_OF_YEAR = _words("doy yday jday dayofyear julian")
HOUR = _words("hour hr hh stunde heure hora saat 小时")
DATE = _words("date datum tarih tarihi fecha timestamp at")
CLOCK = _words("time zeit uhrzeit tid ending beginning 时间")
MINUTE = _words("minute minuto dakika 分钟")
# These name a month or a minute only beside a year or an hour: mm is also rain, and min a minimum.
SHORT_PARTS = _words("m mm mn min d h")
_UNITS_TOO_SHORT_FOR_A_HEADING = _words("h s k m w q ç mon")
TIME = YEAR.union(
    DAY,
    *(names - _UNITS_TOO_SHORT_FOR_A_HEADING for names in UNITS.values()),
    _words(
        "date dates time period periods datetime timestamp ts ds observation obs ref reference "
        "fiscal calendar ending end start nth yearmonth yyyymm yyyymmdd datum zeit zeitraum "
        "période perioden fecha periodo data tarih dönem zaman tid "
        "日期 时间 期间 дата период تاریخ"
    ),
)

# Headings over row numbers, and over the labels of series.
COUNTER = _words("# no nr n k i t index level row rownames rowid obs id unnamed 0 step sıra 序号")
ID = _words(
    "id unique series name code key item sku product store country region geo area entity ticker "
    "symbol indicator variable ülke il ürün seri kod land pays país 地区 国家 指标"
)
CODE = _words("id code codes kod kodu código codice iso iso2 iso3 fips 代码 编码")
TITLE = _words(
    "title name label description libellé titel título bezeichnung adı 指标 指标名称 名称"
)

# Headings over the values, and over what only describes them.
VALUE = _words("value values obs observation y wert valeur valor valore değer 数值 值")
FLAG = _words("flag flags status")
REMARK = FLAG | _words(
    "note notes footnote footnotes comment comments remark remarks açıklama 备注"
)
PLACE = _words("lat lon long latitude longitude elevation altitude station wmo")
UNCERTAINTY = _words("unc uncertainty stderr moe")

# The labels that stand for several periods together.
TOTAL = _words(
    "total totals subtotal sum average avg mean annual ann m13 q05 toplam ortalama yıllık summe "
    "gesamt insgesamt durchschnitt jahresdurchschnitt moyenne anual annuel totale totaal "
    "合计 总计 平均 全年 итого"
)
# The labels that stand for all the series together.
SUM = _words(
    "total totals subtotal grand sum all overall toplam genel summe gesamt insgesamt totale totaal "
    "ensemble 合计 总计 合計 итого всего"
)
# Beside a year, these make something else of it than one more period.
NOT_ACTUAL = TOTAL | _words(
    "plan target budget goal forecast change growth share rank weight weights vs source"
)

# The last words of headings over a ledger's numbers that are no amounts.
IDENTIFIER = CODE | _words(
    "# no nr num number ref order invoice receipt ticket transaction account customer store "
    "sku zip postcode phone"
)
RATE = _words(
    "% price rate discount percent pct margin balance preis prix precio fiyat saldo 单价 余额"
)

# The headings of units of measurement, and the units themselves.
UNIT = _words("unit units einheit unité unidad unidade birim 单位")
MEASURE = UNIT | _words(
    "in of usd eur try tl gbp cny percent million millions thousand thousands billion billions "
    "tonnes yyyy"
)

# Cells that say that there is no value.
MISSING = _words(
    ". .. ... .... : - -- --- ? * x / na n/a n.a. n.a nan null none nd n.d. n/d n/e k.a. "
    "missing #n/a <na> nat"
) | {"not available", "not applicable", "no data", "no data reported", "withheld", "suppressed"}
