"""Exact numbers to and from text, past the length at which Python's int and str give up."""

from __future__ import annotations

import math
import re
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

from graverfold.rationals import Exact

MOST_DIGITS = 100_000
LARGEST_EXPONENT = 1_000

_SHORT = 600  # sys.set_int_max_str_digits accepts no limit below 640
_NUMERAL = re.compile(
    r"([+-]?)(?:(\d++)/(\d++)|(?=\.?\d)(\d*+)\.?(\d*+)(?:[ed]([+-]?\d++))?|(inf|infinity))",
    re.ASCII | re.IGNORECASE,
)


def _integer(text: str) -> int:
    if len(text) <= _SHORT:
        return int(text)
    import flint

    return int(flint.fmpz(text.removeprefix("+")))


def parse(word: str) -> tuple[int, int, bool]:
    """Lowest terms (±1/0 for ±inf), and whether it is a stand-in for infinity, such as 1e30.

    The message of the error raised for anything else lacks its subject.
    """
    match = _NUMERAL.fullmatch(word)
    if match is None:
        hint = " (the decimal mark is a point, and digits are not grouped)" if "," in word else ""
        raise ValueError(f"is not a number{hint}")
    if len(word) > MOST_DIGITS:
        raise ValueError(f"is longer than the limit of {MOST_DIGITS:,} digits")
    sign, over, under, whole, decimals, exponent, infinite = match.groups()
    if infinite:
        return int(sign + "1"), 0, True
    if over:
        top, bottom = _integer(sign + over), _integer(under)
        if bottom == 0:
            raise ValueError("divides by zero")
    else:
        power = _integer(exponent) if exponent else 0
        if abs(power) > LARGEST_EXPONENT:
            raise ValueError(f"has an exponent past the limit of ±{LARGEST_EXPONENT}")
        power -= len(decimals)
        top, bottom = _integer(sign + whole + decimals) * 10 ** max(power, 0), 10 ** max(-power, 0)
    common = math.gcd(top, bottom)
    return top // common, bottom // common, bool(exponent) and abs(top) >= 10**20 * bottom


def digits(value: int) -> str:
    if value.bit_length() <= 3 * _SHORT:
        return str(value)
    import flint

    return str(flint.fmpz(value))


def fraction(value: Exact) -> str:
    """As "7" or "7/3"."""
    top = digits(value.numerator)
    return top if value.denominator == 1 else f"{top}/{digits(value.denominator)}"


def decimal(top: int, bottom: int) -> str | None:
    """A fraction in lowest terms written out in full, or None if its decimals never end."""
    if bottom == 1:
        return digits(top)
    places = bottom.bit_length()
    scale, rest = divmod(10**places, bottom)
    if rest:
        return None
    text = digits(abs(top) * scale).zfill(places + 1)
    return f"{'-' * (top < 0)}{text[:-places]}.{text[-places:].rstrip('0')}"


def rounded(value: Exact, significant: int) -> Decimal:
    context = Context(prec=significant, Emax=MAX_EMAX, Emin=MIN_EMIN)
    return context.divide(Decimal(value.numerator), Decimal(value.denominator))


def number(value: Exact) -> str:
    """Exact if the decimals end, and otherwise to 17 digits."""
    return decimal(value.numerator, value.denominator) or format(rounded(value, 17), "g")
