"""Windows in, records out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nonlin.engine.pipeline import iter_records
    from nonlin.engine.presets import preset_settings
    from nonlin.engine.sets import SetTest, set_tests
    from nonlin.engine.settings import AlertSettings, Settings
    from nonlin.engine.single import MeasureResult, SurrogateTest, surrogate_test

__all__ = [
    "AlertSettings",
    "MeasureResult",
    "SetTest",
    "Settings",
    "SurrogateTest",
    "iter_records",
    "preset_settings",
    "set_tests",
    "surrogate_test",
]

_HOMES = {
    "AlertSettings": "settings",
    "MeasureResult": "single",
    "SetTest": "sets",
    "Settings": "settings",
    "SurrogateTest": "single",
    "iter_records": "pipeline",
    "preset_settings": "presets",
    "set_tests": "sets",
    "surrogate_test": "single",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that reading a session or a setting does not load the compiler."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
