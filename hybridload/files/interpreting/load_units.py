"""The load's unit, from the user, the column's name, the title or the publisher."""

import re
import unicodedata
from dataclasses import dataclass

import pandas as pd

from hybridload.errors import InputError, suggestion
from hybridload.files.notes import WarningNote
from hybridload.files.options import split_multiple

_MOSTLY = 0.9  # a feeder with much solar power exports too, but not at night
# Megawatts per unit; an energy is also divided by its interval's length in hours.
_POWERS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}
_MEGAWATTS = _POWERS | {f"{name}h": size for name, size in _POWERS.items()}
_BY_FOLDED = {unit.lower(): unit for unit in _MEGAWATTS}
_SPELLED = {
    r"(?i)\b([kmgt])(?:ilo|[eé]ga|iga|era)[ -]?(?:watt|vatio)s?[ -]?(h)?(?:ours?|eures?|oras?)?\b": r"\1w\2",
    r"(?i)\bwatts?[ -]?(h)?(?:ours?)?\b": r"(w\1)",
    r"(?i)(?<![a-z])([kmg])[ _](wh?)\b": r"\1\2",
    r"(?<=[a-z])([KMG]wh?)\b": r" \1",
    r"(?i)(?<![a-z])([kmgt]w)[ .·-]h\b": r"\1h",
    r"(?i)\bmw ?(?:med(?:ios?)?|avg|a|e|el)\b|\bamw\b|兆瓦|МВт(?!\W?ч)": "MW",
    r"МВт\W?ч": "MWh",
    r"кВт\W?ч|千瓦时": "kWh",
    r"кВт|千瓦": "kW",
}
_WORDS = {"万": 1e4, "萬": 1e4, "千": 1e3, "百万": 1e6, "thousand": 1e3, "million": 1e6, "'000": 1e3}
_MULTIPLE = (
    rf"(?:(?P<word>(?i:{'|'.join(_WORDS)}))s? ?(?:of )?"
    r"|(?:^|[(\[]|\bin |\bx|\*)x? ?(?P<number>10\^\d|10+|1,000|0[.,]0*1) ?x? ?)?"
)
_UNIT = re.compile(
    _MULTIPLE + r"(?P<unit>(?<![A-Za-z])(?i:[kmg]wh?|twh)|[kMG]Wh?|(?<=[(\[_])(?i:wh?)(?=[)\]]|$))"
    r"(?P<rate>/h)?(?![A-Za-z])(?: ?[x*] ?(?P<after>10+)\b)?"
)
# What stands where a unit would, and is not one that converts to MW.
_FOREIGN = re.compile(
    r"(?i)(?<![a-z])(?:[kmg]va(?:rh?|h)?|[kmgt]j|(?:mm)?btu|therms?|[kmg]cal|p\.u\.?|amps?|amperes?|hp|lakh|crore)"
    r"(?![a-z])|[(\[](?:k?a|va|j|pu|mu|%|(?-i:[A-Za-z]{1,3}Wh?)|x ?10+|10\^\d|'?000s?"
    r"|(?:in )?(?:thousand|million)s?|[万萬千億亿].*?)[)\]]"
)


@dataclass(frozen=True)
class LoadUnit:
    symbol: str
    multiple: float = 1

    @property
    def megawatts(self) -> float:
        return _MEGAWATTS[self.symbol] * self.multiple

    @property
    def is_energy(self) -> bool:
        return self.symbol.endswith("h")

    def __str__(self) -> str:
        name = self.symbol if self.multiple == 1 else f"{self.multiple:g} {self.symbol}"
        return f"{name} per interval" if self.is_energy else name


def stated_unit(text: str) -> LoadUnit | None:
    """The one unit of power or energy that `text` mentions."""
    found = {
        LoadUnit(
            _BY_FOLDED[match["unit"].lower().removesuffix("h" if match["rate"] else "")], _multiple(match)
        )
        for match in _UNIT.finditer(_symbols(text))
    }
    return found.pop() if len(found) == 1 else None


def unit_in_cells(cells: list[str]) -> LoadUnit | None:
    """The one unit in cells that are known to hold units, where even a bare `W` counts."""
    return stated_unit(" ".join(f"({cell})" for cell in cells))


def sign_warnings(load: pd.Series, name: str, unit: LoadUnit | None = None) -> list[str]:
    """Warn of load that is nearly all negative, as some operators write demand."""
    negative = (load < 0).sum()
    if negative <= _MOSTLY * (negative + (load > 0).sum()):
        return []
    unit = unit or LoadUnit("MW")
    return [
        WarningNote(
            f"'{name}' is nearly always negative, so its sign may be reversed "
            f"(--unit={-unit.multiple:g}{unit.symbol} turns it round)"
        )
    ]


def check_understood(text: str, where: str) -> None:
    """Refuse a name or cell that states a unit, or a multiple, which would otherwise pass for MW."""
    rest = _UNIT.sub(" ", _symbols(text))
    multiple = re.search(r"[万萬億亿]|(?i:\b(thousand|million|billion)s?\b)|(?<![\w.,])(x ?10+|'000)\b", rest)
    if multiple or (stated_unit(text) is None and (rest != _symbols(text) or _FOREIGN.search(rest))):
        raise InputError(
            f"{where}: the unit of '{text[:80]}' is not understood. Say what 1 stands for, such as "
            "--unit kW or --unit 10MW; --unit MW takes the numbers as they are."
        )


def given_unit(text: str | None) -> LoadUnit | None:
    """A unit as the user or a publisher's declaration spells it, such as `kWh` or `10MW`.

    A minus before it reverses the load's sign.
    """
    if text is None:
        return None
    text = text.strip()
    if text.startswith(("-", "\u2212")) and (positive := given_unit(text[1:])):
        return LoadUnit(positive.symbol, -positive.multiple)
    multiple, name = split_multiple(text)
    if (name or "mw").lower() in _BY_FOLDED:
        return LoadUnit(_BY_FOLDED[(name or "mw").lower()], multiple)
    if (unit := stated_unit(text)) is None:
        raise InputError(f"Unknown unit '{text}'. {suggestion(name, _MEGAWATTS)} A multiple may lead: 10MW.")
    return unit


def _symbols(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("\u00d7", "x")
    for spelled, symbol in _SPELLED.items():
        text = re.sub(spelled, symbol, text)
    return text


def _multiple(match: re.Match[str]) -> float:
    if match["word"]:
        return _WORDS[match["word"].lower()]
    number = (match["number"] or match["after"] or "1").replace("1,000", "1000")
    return float(number.replace("10^", "1e").replace(",", "."))
