"""Ways to spell twelve evenly spaced periods, each a function of the index 0 to 11.

All but the counters cross the end of a year. `PERIOD_FORMATS` holds the `period_format` of the
spellings that need one. "order" needs each risk's rows in the order of time.
"""

from datetime import date, datetime, timedelta

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
SEASONS = ["spring", "summer", "autumn", "winter"]


def month(index):
    """From August 2019."""
    year, before = divmod(12 * 2019 + 7 + index, 12)
    return date(year, before + 1, 1)


def month_end(index):
    return month(index + 1) - timedelta(days=1)


def parts(template, in_a_year):
    """From the last part of 1998. `y` is the year in two digits, and `z` the year after it."""

    def spell(index):
        year, before = divmod(1999 * in_a_year - 1 + index, in_a_year)
        return template.format(year=year, y=year % 100, z=(year + 1) % 100, part=before + 1)

    return spell


def week(index):
    """Through week 53 of 2020."""
    return date(2020, 11, 30) + timedelta(weeks=index)


def fiscal_month(index):
    """In years that begin in April."""
    start = (month(index).year - 1 if month(index).month < 4 else month(index).year) % 100
    return f"{MONTHS[month(index).month - 1]} {start}/{start + 1}"


SPELLINGS = {
    "counter": lambda index: str(index + 1),
    "counter with a word": lambda index: f"period {index + 5}",
    "year": parts("{year}", 1),
    "year in two digits": parts("{y:02}", 1),
    "fiscal year": parts("{year}/{z:02}", 1),
    "short fiscal year": parts("{y:02}/{z:02}", 1),
    "FY": parts("FY{y:02}", 1),
    "half-year": parts("{year} H{part}", 2),
    "quarter": parts("{year}Q{part}", 4),
    "quarter first": parts("{part}Q{y:02}", 4),
    "yyyyq": parts("{year}{part}", 4),
    "yyq": lambda index: str(10 * (19 + (index + 2) // 4) + (index + 2) % 4 + 1),
    "fiscal quarter": parts("Q{part} {y:02}/{z:02}", 4),
    "long fiscal quarter": parts("{year}/{z:02} Q{part}", 4),
    "FY and quarter": parts("FY{y:02} Q{part}", 4),
    "decimal year": lambda index: str(2019.5 + index / 4),
    "rounded decimal year": lambda index: f"{2019.5 + index / 12:.2f}",
    "yymm": lambda index: f"{month(index):%y%m}",
    "yyyymm": lambda index: f"{month(index):%Y%m}",
    "mmyyyy": lambda index: f"{month(index):%m%Y}",
    "yyyy.mm as a number": lambda index: str(float(f"{month(index):%Y.%m}")),
    "month and year": lambda index: f"{month(index):%m/%y}",
    "month's name": lambda index: f"{MONTHS[month(index).month - 1]}-{month(index):%y}",
    "ISO week": lambda index: f"{week(index):%G-W%V}",
    "ISO date": lambda index: f"{month(index):%Y-%m-%d}",
    "day first": lambda index: f"{month(index):%d/%m/%Y}",
    "month first": lambda index: f"{week(index):%m/%d/%y}",
    "month's end": lambda index: f"{month_end(index):%d.%m.%y}",
    "yyyymmdd": lambda index: f"{month_end(index):%Y%m%d}",
    "hour": lambda index: str(datetime(2020, 12, 31, 18) + timedelta(hours=index)),
    "fiscal month's name": fiscal_month,
    "day of the year": lambda index: f"{week(index):%Y-%j}",
    "season": lambda index: f"{SEASONS[index % 4]} {2019 + index // 4}",
}
PERIOD_FORMATS = {"day of the year": "%Y-%j", "season": "order"}
