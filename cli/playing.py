"""What ``replay`` and ``simulate`` share: their flags, and publishing with messages and progress."""

import threading
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated

from typer import Option

from nonlin.cli.progress_bar import progress_bar
from nonlin.cli.terminal import say

if TYPE_CHECKING:
    from nonlin.simulators.replay import Wire
    from nonlin.stream.events import Event, Notice

Name = Annotated[str | None, Option("--name", metavar="NAME", help="The stream's name.")]
Speed = Annotated[float, Option(metavar="X", help="Times real time.")]
Faults = Annotated[
    list[str] | None,
    Option(
        "--fault",
        metavar="NAME[:CHANNELS][@START[+SECONDS]]",
        help="Inject dropout, disconnect, dead, railed, mains, mains60, blinks, jitter, drift or slow, "
        "as in dead:O1@30+20. May be repeated.",
    ),
]


def play(
    events: Iterable["Event"],
    wire: "Wire",
    progress: Callable[[float], tuple[float, str]],
    *,
    name: str | None,
    speed: float,
    duration: float | None,
    network: bool,
) -> None:
    """``progress`` turns seconds of signal into the share that is done, and of what."""
    from nonlin.simulators.replay import publish
    from nonlin.stream import lsl

    said: set[str] = set()

    def tell(notice: "Notice") -> None:
        if notice.text not in said:  # a loop would repeat its file's warnings
            said.add(notice.text)
            say(f"Warning: {notice.text}" if notice.level == "warning" else notice.text)

    lsl.configure(network)
    stop = threading.Event()
    if duration is not None:
        timer = threading.Timer(min(duration, threading.TIMEOUT_MAX), stop.set)
        timer.daemon = True
        timer.start()
    with progress_bar("Waiting for a reader") as show:
        publish(
            events,
            name=name,
            speed=speed,
            stop=stop,
            wire=wire,
            notify=tell,
            on_progress=lambda seconds: show(*progress(seconds)),
        )
    say("Stopped, as --duration asked." if stop.is_set() else "Played to the end.")
