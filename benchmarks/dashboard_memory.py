"""Browser memory while the live page stays open: python benchmarks/dashboard_memory.py [--minutes 30]

The real page and server get a made-up hop of 64 channels each second, a marker every 5 s and an alert every
minute. The evidence is opened once a minute. Each reading follows a garbage collection.

Chromium is driven without Playwright, whose network log keeps every response in the tab's memory.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import psutil
from playwright.sync_api import sync_playwright
from websockets.sync.client import connect

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.browser import LOOPBACK_ONLY, executable
from support.programs import wait_for
from support.results import labels
from support.scenes import busy_second, busy_session, dashboard

CHANNELS = labels(64)
HEAD_START_SECONDS = 3700  # by then the list of alerts has its full length
_FLAGS = ["--headless", "--no-sandbox", "--disable-background-networking", "--disable-component-update"]


def feed(served, stop):
    t = HEAD_START_SECONDS
    while not stop.wait(1):
        t += 1
        for result in busy_second(t, CHANNELS, alert_every=60):
            served.publish(result)


@contextmanager
def plain_tab(url):
    """A function that sends one DevTools command to a tab at ``url``."""
    with sync_playwright() as playwright:
        command = [executable(playwright), *_FLAGS, *LOOPBACK_ONLY, "--window-size=1920,1080"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command += ["--remote-debugging-port=0", f"--user-data-dir={profile}", url]
        browser = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        try:
            announced = Path(profile) / "DevToolsActivePort"
            port = wait_for(lambda: announced.exists() and announced.read_text().split())[0]

            def tabs():
                with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/json") as answer:
                    return [each for each in json.load(answer) if each["title"].endswith("nonlin")]

            with connect(wait_for(tabs)[0]["webSocketDebuggerUrl"], proxy=None, ping_interval=None) as socket:

                def send(method, **parameters):
                    socket.send(json.dumps({"id": 1, "method": method, "params": parameters}))
                    return next(each for each in map(json.loads, socket) if "id" in each)["result"]

                yield send
        finally:
            browser.terminate()
            browser.wait()


def renderer_megabytes():
    children = psutil.Process().children(recursive=True)
    renderers = [each for each in children if "--type=renderer" in " ".join(each.cmdline())]
    return max(renderers, key=lambda each: each.cpu_times().user).memory_full_info().uss / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=30)
    minutes, stop = parser.parse_args().minutes, threading.Event()
    past = busy_session(CHANNELS, HEAD_START_SECONDS, alert_every=60)
    with dashboard(past) as served, plain_tab(served.url) as send:

        def run(script):
            return send("Runtime.evaluate", expression=script)["result"].get("value")

        threading.Thread(target=feed, args=(served, stop), daemon=True).start()
        wait_for(lambda: run("document.getElementById('heat')?.dataset.end"))
        run("window.updates = 0; addEventListener('nonlin-frame', () => window.updates++)")
        began = time.monotonic()
        print("minute  updates  script heap MB  DOM nodes  listeners  renderer MB", flush=True)
        for minute in range(1, minutes + 1):
            run("document.getElementById('open-evidence').click()")
            wait_for(
                lambda: time.sleep(1) or run("document.querySelectorAll('.card .scatterlayer').length >= 3"),
                200,
            )
            run("document.getElementById('close-evidence').click()")
            time.sleep(max(0, began + 60 * minute - time.monotonic()))
            send("HeapProfiler.collectGarbage")
            heap, dom = send("Runtime.getHeapUsage"), send("Memory.getDOMCounters")
            print(
                f"{minute:6}  {run('window.updates'):7}  {heap['usedSize'] / 1e6:14.1f}  "
                f"{dom['nodes']:9}  {dom['jsEventListeners']:9}  {renderer_megabytes():11.0f}",
                flush=True,
            )
        stop.set()


if __name__ == "__main__":
    main()
