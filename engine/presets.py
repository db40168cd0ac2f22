"""Named sets of settings: the live method, and each paper's own."""

from dataclasses import dataclass

from nonlin.engine.measures import MEASURES
from nonlin.engine.settings import Settings, check_name
from nonlin.engine.surrogates import METHODS
from nonlin.stream.errors import InputError
from nonlin.stream.matching import END_MATCHES


@dataclass(frozen=True)
class Preset:
    settings: Settings
    warning: str | None = None
    """What to tell whoever runs it."""


PRESETS = {"live": Preset(Settings())}


def preset_settings(name: str = "live") -> Settings:
    """The settings of a preset. Vary them with ``dataclasses.replace``."""
    check_name("preset", name, PRESETS)
    return PRESETS[name].settings


def check_settings(settings: Settings) -> None:
    """Refuse a name that is in none of the tables."""
    check_name("preset", settings.preset, PRESETS)
    check_name("surrogate method", settings.surrogate_method, METHODS)
    check_name("end-matching rule", settings.end_match, END_MATCHES)
    if not settings.measures or len(set(settings.measures)) < len(settings.measures):
        raise InputError("Name at least one measure, and each only once.")
    for name in settings.measures:
        check_name("measure", name, MEASURES)
