"""Text and numbers as editors and other programs save them."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

from iqp_core.errors import InputError
from iqp_core.exact import as_fraction
from iqp_core.validation import MAX_MAGNITUDE

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_NUMBER = re.compile(rf"[+-]?(?:{UNSIGNED}(?:[ed][+-]?[0-9]+)?|inf(?:inity)?)", re.I | re.A)
_LINE = re.compile(r"([^\r\n]*)(?:\r*\n|\r|\Z)")
# Stray byte-order marks, zero-width spaces and the end-of-file mark of DOS.
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, or else Windows-1252. They differ only in names and comments."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"The file begins as {encoding.upper()} text but does not go on that way: it is "
                "truncated or not text. Save it again as UTF-8."
            ) from None
        # Byte by byte, so that one pasted character does not spoil the rest of a UTF-8 file.
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
    if "\0" in text:
        raise InputError("This is not a text file. Check that its ending matches its format.")
    # An é typed on one system must be the same name as an é typed on another.
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers. A file with none is refused."""
    if not text or text.isspace():
        raise InputError("The file is empty. Save or export it again.")
    for number, match in enumerate(_LINE.finditer(text), start=1):
        if line := match[1].rstrip():
            yield number, line


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word.replace("−", "-")) is not None


def parse_number(word: str) -> float:
    """A decimal number, with E or Fortran's D before any exponent, or an infinity."""
    if not is_number(word):
        hint = ": write a decimal point, and no commas" if "," in word else ""
        raise InputError(f"Expected a number but found {shown(word)}{hint}.")
    return float(word.replace("−", "-").lower().replace("d", "e"))


def parse_finite(word: str) -> float:
    value = parse_number(word)
    if not math.isfinite(value):
        raise InputError(f"The value {shown(word)} must be finite here.")
    return value


def decimal_sum(a: float, b: float) -> float:
    """a + b as the author meant it: 0.1 + 0.2 is 0.3. A last digit can decide feasibility."""
    if a == b or not (0 < abs(a) <= MAX_MAGNITUDE and 0 < abs(b) <= MAX_MAGNITUDE):
        return float(a) + float(b)
    return float(as_fraction(a) + as_fraction(b))


def factor_to_decimals(denominator: int) -> int:
    """The least multiplier that makes a fraction with this denominator a finite decimal."""
    return denominator // math.gcd(denominator, 10**400)


def format_number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")


def shown(text: str) -> str:
    """A piece of a file, quoted and short enough for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(shown, names[:5])) + (f" and {len(names) - 5:,} more" if names[5:] else "")


def on_line(number: int, error: InputError) -> InputError:
    return InputError(f"Line {number}: {error}")
