"""Lengths, areas and volumes as text, in metres or in feet and inches."""

import math
from dataclasses import dataclass

INCH = 0.0254  # m
FOOT = 12 * INCH
QUARTERS = ("", "¼", "½", "¾")
FEET, INCHES = "\N{PRIME}", "\N{DOUBLE PRIME}"


@dataclass(frozen=True)
class Units:
    """The units in which a reader wants sizes. Results are always in metres."""

    feet: bool = False

    @property
    def name(self) -> str:
        """For a sentence."""
        return "feet and inches" if self.feet else "metres"

    def symbol(self, power: int = 1) -> str:
        """Of a length, an area or a volume."""
        return ("ft" if self.feet else "m") + ("", "²", "³")[power - 1]

    def number(self, metres: float, sigma: float | None = None, decimals: int = 2) -> str:
        """A length, with its error bar if it has one. Metres are left without their symbol.

        >>> Units().number(4.872, 0.013), Units(feet=True).number(4.872, 0.013)
        ('4.87 ± 0.01', '15′ 11¾″ ± 0.5″')
        """  # noqa: RUF002
        if not self.feet:
            return with_error(metres, sigma, decimals)
        feet, quarters = divmod(round(4 * abs(metres) / INCH), 48)
        sign = "-" if metres < -INCH / 8 else ""
        text = f"{sign}{feet}{FEET} {quarters // 4}{QUARTERS[quarters % 4]}{INCHES}"
        return text if sigma is None else f"{text} {error_bar(sigma / INCH, 1)}{INCHES}"

    def length(self, metres: float, sigma: float | None = None) -> str:
        """The same with its unit."""
        return self.number(metres, sigma) + ("" if self.feet else " m")

    def rough(self, metres: float) -> str:
        """A length to pace out: to a decimetre, or to an inch.

        >>> Units().rough(1.83), Units(feet=True).rough(1.83)
        ('1.8 m', '6′ 0″')
        """  # noqa: RUF002
        return self.number(INCH * round(metres / INCH)) if self.feet else f"{metres:.1f} m"

    def amount(self, value: float, power: int, sigma: float | None = None) -> str:
        """An area or a volume, without its symbol.

        >>> Units().amount(67.2, 3, 0.4), Units(feet=True).amount(67.2, 3, 0.4)
        ('67.2 ± 0.4', '2373 ± 14')
        """
        unit = FOOT**power if self.feet else 1.0
        return with_error(value / unit, None if sigma is None else sigma / unit, int(not self.feet))


METRES = Units()


def with_error(value: float, sigma: float | None, decimals: int) -> str:
    """A number with its error bar, if it has one.

    >>> with_error(4.872, 0.013, 2), with_error(4.872, None, 2)
    ('4.87 ± 0.01', '4.87')
    """
    return f"{value:z.{decimals}f}" + ("" if sigma is None else f" {error_bar(sigma, decimals)}")


def error_bar(sigma: float, decimals: int) -> str:
    """An error bar, which is never rounded to nothing."""
    return f"± {max(sigma, 10**-decimals):.{decimals}f}" if math.isfinite(sigma) else "± ?"
