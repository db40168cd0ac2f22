"""Some of a source's channels."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from nonlin.stream.channels import choose_channels
from nonlin.stream.events import Channel, Event, Header, Samples


def with_channels(events: Iterable[Event], names: Sequence[str]) -> Iterator[Event]:
    """Only the named channels and ``A-B`` derivations, in that order."""
    for event in events:
        if isinstance(event, Header):
            montage = choose_channels(event, names)
            kinds = [event.channels[montage.columns[plus]].kind for plus in montage.plus]
            event = replace(event, channels=tuple(map(Channel, montage.labels, kinds, montage.units)))
        elif isinstance(event, Samples):
            electrodes = event.data[:, list(montage.columns)]
            data = electrodes[:, list(montage.plus)]
            for column, minus in enumerate(montage.minus):
                if minus is not None:
                    data[:, column] -= electrodes[:, minus]
            event = replace(event, data=data)
        yield event
