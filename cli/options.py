"""The flags that commands share."""

import math
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise BadParameter(f"{value} is not a number of seconds.")
    return value


Channels = Annotated[
    str | None, Option(metavar="A,B,C-D", help="Channels or bipolar derivations. Default: all EEG.")
]
Reference = Annotated[str | None, Option(metavar="average|A,B", help="Re-reference. Default: as recorded.")]
Rate = Annotated[float | None, Option(metavar="HZ", help="Sampling rate of a file that does not say.")]
Window = Annotated[float | None, Option(metavar="SECONDS", help="Window length. Default: 8.")]
HopSeconds = Annotated[float | None, Option(metavar="SECONDS", help="Time between windows. Default: 1.")]
Surrogates = Annotated[int | None, Option(metavar="N", help="Fresh surrogates per window. Default: 5.")]
Measures = Annotated[str | None, Option(metavar="A,B", help="Measures to compute. Default: the preset's.")]
Preset = Annotated[str | None, Option(metavar="NAME", help="The live method (default) or a paper's.")]
Seed = Annotated[int | None, Option(metavar="N", help="Seed of the random numbers. Default: 0.")]
Workers = Annotated[int | None, Option(min=1, max=1024, metavar="N", help="Cores to use. Default: all.")]
Config = Annotated[Path | None, Option(metavar="FILE.toml", help="Settings file. Flags override it.")]
Session = Annotated[Path | None, Option(metavar="FILE", help="Session file to create.")]
Jsonl = Annotated[
    str | None, Option(metavar="FILE", help="Write records as JSON Lines; - is standard output.")
]
Mqtt = Annotated[str | None, Option(metavar="URL", help="Publish to mqtt[s]://[user@]host[:port][/prefix].")]
Port = Annotated[int | None, Option(min=0, max=65535, metavar="N", help="Dashboard port. Default: 8050.")]
Host = Annotated[
    str, Option(metavar="ADDRESS", help="Serve the dashboard here. Beyond this machine it needs a token.")
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Do not open the dashboard in a browser.")]
NoDashboard = Annotated[bool, Option("--no-dashboard", help="Do not serve the dashboard.")]
Duration = Annotated[
    float | None, Option(min=0, callback=_finite, metavar="SECONDS", help="Stop after this much real time.")
]
Network = Annotated[bool, Option("--network", help="Use LSL across the network, not only on this machine.")]
