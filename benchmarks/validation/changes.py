"""How soon change alerts come, and how often they come for nothing."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from nonlin.engine import AlertSettings, Settings
from nonlin.engine.pipeline import analyse
from nonlin.engine.records import Hop
from nonlin.engine.surrogates import phase_randomised
from nonlin.simulators import open_recording
from nonlin.stream.events import Gap, Header, Samples
from validation.pages import DOCS, table
from validation.runs import changes_raised, make, source
from validation.signals import NONLINEAR, restless

SEIZURES = {
    # The file, its rate if it states none, and the seizure's start and end. Michigan's end is not given.
    "Michigan, 19 channels": ("seizure/michigan_19ch_DERIVED.edf", None, 350, 500),
    "Siena PN00-1, F8": ("seizure/siena/PN00-1_F8_64Hz.csv", 64, 1143, 1213),
}
AWAKE = "long/sleepedf_SC4001_PzOz_awake_DERIVED.edf"
SWITCH_SECONDS = 90


def switching(kind: str, seed: int, falling: bool) -> np.ndarray:
    """A nonlinear signal and a linear one with its very spectrum, one after the other, at 128 Hz."""
    chaos = make(NONLINEAR[kind], SWITCH_SECONDS + 40, 128, 1, (kind, seed))[:, 0]
    twin = phase_randomised(chaos, 1, np.random.default_rng(seed))[0]
    first, second = (chaos, twin) if falling else (twin, chaos)
    return np.r_[first[: SWITCH_SECONDS * 128], second[SWITCH_SECONDS * 128 :]][:, None]


def delays(trials: int) -> str:
    rows = []
    for kind in NONLINEAR:
        row = [kind]
        for wanted in ("rise", "fall"):
            found = []
            for seed in range(trials):
                results = analyse(source(switching(kind, seed, wanted == "fall"), 128), Settings())
                late = [a.t - SWITCH_SECONDS for a in changes_raised(results) if a.kind == wanted]
                found += [seconds for seconds in late if seconds > 0][:1]
            timing = f", after {np.median(found):.0f} s (at most {max(found):.0f})" if found else ""
            row.append(f"{len(found)} of {trials}{timing}")
        rows.append(row)
    return table(["Signal", "Rise when it begins", "Fall when it ends"], rows)


def false_alerts(hours: float) -> str:
    def count(data: np.ndarray) -> int:
        return len(changes_raised(analyse(source(data, 128), Settings())))

    seconds, runs = 3600 * hours, 12
    alone = sum(count(make(restless, seconds, 128, 1, ("alone", run))) for run in range(runs))
    shared = make(restless, seconds, 128, 1, "shared") + 0.5 * make(restless, seconds, 128, 19, "own")
    cases = [
        ("1 channel", runs * hours, alone),
        ("19 channels that share one such signal, as from a reference", hours, count(shared)),
        ("64 independent channels", hours, count(make(restless, seconds, 128, 64, "many"))),
    ]
    rows = [[name, f"{length:g}", alerts, f"{alerts / length:.2f}"] for name, length, alerts in cases]
    return table(["Stream", "Hours", "Change alerts", "Per hour"], rows)


def seizure_outcome(data: Path, name: str) -> tuple[list, float | None, int, float]:
    """The results, the first rise's delay, and the alerts and hours outside the seizure and its minute."""
    file, rate, start, end = SEIZURES[name]
    recording = open_recording(data / file, rate=rate)
    results = list(analyse(recording, Settings()))
    alerts = changes_raised(iter(results))
    inside = [alert for alert in alerts if start <= alert.t <= end + 60]
    delay = next((alert.t - start for alert in inside if alert.kind == "rise"), None)
    hours = (start + max(recording.seconds - end - 60, 0)) / 3600
    return results, delay, len(alerts) - len(inside), hours


def recordings(data: Path, write: bool) -> str:
    rows, panels = [], []
    for name, (*_, start, end) in SEIZURES.items():
        results, delay, others, hours = seizure_outcome(data, name)
        rise = "none" if delay is None else f"{delay:.0f} s"
        rows.append([name, rise, f"{others} in {hours:.2f} h", f"{others / hours:.1f}"])
        panels.append((name, results, (start, end)))
    awake = open_recording(data / AWAKE)
    results, hours = list(analyse(awake, Settings())), awake.seconds / 3600
    kinds = [alert.kind for alert in changes_raised(iter(results))]
    counts = f"{kinds.count('rise')} rises and {kinds.count('fall')} falls in {hours:.2f} h"
    rows.append(["Sleep-EDF SC4001, Pz-Oz, awake", "no seizure", counts, f"{len(kinds) / hours:.1f}"])
    if write:
        draw([*panels, (rows[-1][0], results, None)], DOCS / "images" / "validation.png")
    return table(["Recording", "First rise after onset", "Other change alerts", "Per hour"], rows)


def chb_mit(data: Path) -> str:
    """Each crop is shorter than a baseline, so the two are also played in a row with the least baseline."""
    crops = [
        open_recording(data / f"seizure/chbmit/chb01_03_{name}.edf") for name in ("NonSeizure", "Seizure")
    ]
    rows = []
    for name, crop in zip(("No seizure", "Seizure"), crops, strict=True):
        results = list(analyse(crop, Settings()))
        index = np.array([result.index for result in results if isinstance(result, Hop)])
        medians = np.nanmedian(index, axis=0)
        rows.append(
            [name, f"{np.median(medians):.1f}", f"{medians.max():.1f}", len(changes_raised(iter(results)))]
        )
    joined = [*crops[0], Gap(0), *(event for event in crops[1] if isinstance(event, Samples))]
    assert isinstance(joined[0], Header)
    alerts = changes_raised(
        analyse(joined, replace(Settings(), alerts=AlertSettings(min_baseline_seconds=20)))
    )
    found = "; ".join(f"{a.kind} {a.t - crops[0].seconds - 1:.0f} s after onset" for a in alerts) or 0
    rows.append(["One after the other, `min_baseline_seconds = 20`", "", "", found])
    return table(["Crop", "Median index, middle channel", "Highest channel", "Change alerts"], rows)


def draw(panels: list, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 6.3), layout="constrained")
    for axes, (name, results, seizure) in zip(figure.subplots(len(panels)), panels, strict=True):
        hops = [result for result in results if isinstance(result, Hop)]
        index = np.ma.masked_invalid([hop.index for hop in hops]).mean(axis=1)
        label = "index (mean over channels)"
        axes.plot([hop.t for hop in hops], index, color="#0072b2", linewidth=0.6, label=label)
        if seizure:
            axes.axvspan(*seizure, color="#e69f00", alpha=0.25, linewidth=0, label="seizure")
        for kind, marker in (("rise", "^"), ("fall", "v")):
            if times := [alert.t for alert in changes_raised(iter(results)) if alert.kind == kind]:
                axes.plot(times, [7.3] * len(times), "k" + marker, label=f"{kind} alert")
        axes.set(ylim=(-2, 8), xlim=(0, hops[-1].t), ylabel="Index")
        axes.set_title(name, loc="left", fontsize=10)
    figure.axes[0].legend(loc="upper left", ncols=4, frameon=False)
    figure.axes[-1].set_xlabel("Seconds")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)
