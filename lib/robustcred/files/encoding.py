"""Which encoding a text file is in: from its mark, from the column names, or from its words."""

import codecs
import re
import unicodedata
import warnings
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

from .._core.messages import Argument, InputError, InputWarning

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
    ("\ufeff".encode("gb18030"), "gb18030"),
]

# A reading is plausible if the letters beyond ASCII all come from one language's alphabet.
_ALPHABETS = {
    "cp1252": [
        "äöüßé",
        "àâæçéèêëîïôœùûüÿ",
        "áéíñóúü",
        "áâãàçéêíóôõú",
        "àèéìòù",
        "åäöæøé",
        "áðéíóúýþæö",
    ],
    "cp1250": ["ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
    "cp1251": ["абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґ"],
}
_OTHERS = ["gb18030", "cp949", "cp932", "cp950", "cp1253", "cp1254", "cp1257"]
_PUNCTUATION = set("\u00a0€£¥–—‘’“”„«»°№，。、（）：")


def fold(name: str) -> str:
    """A name without the differences that a reader would not notice: case, padding, width."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def to_utf8(raw: bytes, encoding: str | None, names: Iterable[str]) -> bytes:
    """The file as UTF-8 without a mark. `names` are the columns that the user expects in it."""
    found = next((codec for mark, codec in _MARKS if raw.startswith(mark)), encoding)
    if found is None and b"\0" in raw[:4096]:
        odd, even = raw[1:4096:2].count(0), raw[:4096:2].count(0)
        if max(odd, even) < 4 * min(odd, even):
            raise ValueError("this is not a text file, a workbook or a Parquet file")
        found = "utf-16-le" if odd > even else "utf-16-be"
    if found is None:
        if raw.isascii():
            return raw
        with suppress(UnicodeDecodeError):
            raw.decode()
            return raw
        found = _guess(raw, list(names))
    try:
        return raw.decode(found).removeprefix("\ufeff").encode()
    except LookupError:
        raise ValueError(f"unknown encoding {found!r}; try one such as cp1252 or gb18030") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(found, "ignore").count("\n") + 1
        raise InputError(
            f"line {line} is not valid {found}; check ", Argument("encoding")
        ) from None


def _guess(raw: bytes, names: list[str]) -> str:
    foreign = (line for line in raw.splitlines() if not line.isascii())
    sample = b"\n".join(islice(foreign, 2000))
    readings = {}
    for codec in (*_ALPHABETS, *_OTHERS):
        with suppress(UnicodeDecodeError):
            readings[codec] = sample.decode(codec)
    clues = [fold(name) for name in names if not name.isascii()]
    named = {
        c: text for c, text in readings.items() if clues and all(n in fold(text) for n in clues)
    }
    likely = {c: text for c, text in (named or readings).items() if _plausible(c, text)} or named
    if len(set(likely.values())) == 1:
        codec = next(iter(likely))
        if not named:
            advice = f"read as {codec}; if labels look wrong, pass "
            warnings.warn(InputWarning(advice, Argument("encoding")), stacklevel=2)
        return codec

    options = likely or dict(islice(readings.items(), 3))
    lines = list(zip(*(text.split("\n") for text in options.values()), strict=True))
    index = next((i for i, line in enumerate(lines) if len(set(line)) > 1), 0)
    number = raw.splitlines().index(sample.split(b"\n")[index]) + 1
    shown = ", ".join(f"{text.split(chr(10))[index][:30]!r} in {c}" for c, text in options.items())
    raise InputError(
        f"line {number} is not UTF-8, and its encoding cannot be told: it reads {shown}. "
        "Name the right one with ",
        Argument("encoding"),
    )


def _plausible(codec: str, text: str) -> bool:
    letters = {c for c in text if not c.isascii()} - _PUNCTUATION
    # Symbols inside words, and a lone capital after a small letter, mark a wrong code page.
    if re.search(r"[£¥€°№][^\W\d]", text):
        return False
    if codec in _ALPHABETS:
        words = [word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]
        if not all(word.isupper() or word[1:].islower() or len(word) == 1 for word in words):
            return False
        # A Latin word has some plain letters, and a Cyrillic one has none.
        if any(bool(re.search("[A-Za-z]", w)) == (codec == "cp1251") for w in words if len(w) > 2):
            return False
        return any({c.lower() for c in letters} <= set(alphabet) for alphabet in _ALPHABETS[codec])
    if codec == "gb18030":
        common = [c for c in letters if b"\xb0" <= c.encode("gb2312", "replace") < b"\xd8"]
        return len(common) >= 0.7 * len(letters) > 0
    return codec == "cp949" and bool(letters) and all("가" <= c <= "힣" for c in letters)
