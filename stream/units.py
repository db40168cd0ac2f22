"""Units of voltage, in the spellings that files and streams use."""

MICROVOLTS = "µV"

_MICROVOLTS_PER = {"nV": 1e-3, MICROVOLTS: 1.0, "mV": 1e3, "V": 1e6}
_SPELLINGS = {
    "nV": ("nv", "nanovolt", "-9"),
    # Greek mu; then the micro sign after a trip through the wrong code page (DOS, UTF-8, Shift JIS, any).
    MICROVOLTS: ("uv", "μv", "microvolt", "microv", "muv", "uvolt", "μvolt", "-6", "æv", "âμv", "ƒêv", "?v"),
    "mV": ("mv", "millivolt", "-3"),
    "V": ("v", "volt"),
}
_SYMBOLS = {spelling: symbol for symbol, spellings in _SPELLINGS.items() for spelling in spellings}


def unit_symbol(unit: str) -> str:
    """``microvolts`` and ``uV`` are ``µV``. What is not a voltage stays as it is."""
    key = unit.casefold().replace(" ", "").strip("[]()")
    return _SYMBOLS.get(key.replace("volts", "volt"), unit.strip())


def microvolts_per(unit: str) -> float | None:
    """How many µV one ``unit`` is, or None if it is not a voltage."""
    return _MICROVOLTS_PER.get(unit_symbol(unit))
