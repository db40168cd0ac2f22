"""Browser memory while the live page stays open: python benchmarks/dashboard_memory.py [--minutes 30]

The real page and server get a made-up hop of 64 channels each second, a marker every 5 s and an alert every
minute. The evidence is opened once a minute. Each reading follows a garbage collection.
"""

import argparse
import sys
import threading
import time
from pathlib import Path

import psutil
from playwright.sync_api import expect

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.browser import chromium, watched_tab
from support.results import labels
from support.scenes import busy_second, busy_session, dashboard

CHANNELS = labels(64)
HEAD_START_SECONDS = 300


def feed(served, stop):
    t = HEAD_START_SECONDS
    while not stop.wait(1):
        t += 1
        for result in busy_second(t, CHANNELS, alert_every=60):
            served.publish(result)


def renderer_megabytes():
    renderers = [
        each
        for each in psutil.Process().children(recursive=True)
        if "--type=renderer" in " ".join(each.cmdline())
    ]
    return max(each.memory_full_info().uss for each in renderers) / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=30)
    minutes, stop = parser.parse_args().minutes, threading.Event()
    with (
        dashboard(busy_session(CHANNELS, HEAD_START_SECONDS, alert_every=60)) as served,
        chromium() as browser,
        watched_tab(browser, served.url, 1920, 1080) as tab,
    ):
        threading.Thread(target=feed, args=(served, stop), daemon=True).start()
        tab.evaluate("() => { window.updates = 0; addEventListener('nonlin-frame', () => window.updates++) }")
        tools, began = tab.context.new_cdp_session(tab), time.monotonic()
        print("minute  updates  script heap MB  DOM nodes  listeners  renderer MB")
        for minute in range(1, minutes + 1):
            tab.click("#open-evidence")
            expect(tab.locator(".card .main-svg").last).to_be_attached()
            tab.keyboard.press("Escape")
            tab.wait_for_timeout(max(0, 1000 * (began + 60 * minute - time.monotonic())))
            tools.send("HeapProfiler.collectGarbage")
            heap, dom = tools.send("Runtime.getHeapUsage"), tools.send("Memory.getDOMCounters")
            print(
                f"{minute:6}  {tab.evaluate('window.updates'):7}  {heap['usedSize'] / 1e6:14.1f}  "
                f"{dom['nodes']:9}  {dom['jsEventListeners']:9}  {renderer_megabytes():11.0f}",
                flush=True,
            )
        stop.set()


if __name__ == "__main__":
    main()
