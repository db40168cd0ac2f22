"""Alerts, indices and a status on an MQTT broker that may come and go."""

import asyncio
import contextlib
import logging
import os
import socket
import ssl
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import aiomqtt

from nonlin.engine.records import Alert, Hop, Result
from nonlin.outputs.backlog import CLOSE_SECONDS, MAX_SMALL_ITEMS, Backlog
from nonlin.outputs.jsonl import to_json
from nonlin.outputs.mqtt_address import PASSWORD_VARIABLE, parse_address
from nonlin.stream.events import Notice

RETRY_SECONDS = 1.0
RETRY_LOGIN_SECONDS = 15.0
SUBSCRIBER_GRACE_SECONDS = 3.0
"""A restarted broker may have forgotten its subscribers, so held alerts wait for them to come back."""

_POLL_SECONDS = 0.5
_TIMEOUT_SECONDS = 5.0
_KEEPALIVE_SECONDS = 10
_LOGIN_REFUSED = (134, 135)  # bad user name or password; not authorised

_SILENT = logging.getLogger(__name__)  # every failure becomes a Notice instead
_SILENT.setLevel(logging.CRITICAL)


class _DaemonExecutor(ThreadPoolExecutor):
    """Python waits at exit for a pool's threads, and connecting to a dead host would hold up Ctrl-C."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()

        def run() -> None:
            try:
                future.set_result(function(*args, **kwargs))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return future


class MqttOutput:
    """Alerts are held until the broker acknowledges them. Indices are only sent while they are fresh."""

    def __init__(self, url: str, *, notify: Callable[[Notice], None]) -> None:
        self._address = address = parse_address(url)
        self._notify = notify
        self._password = os.environ.get(PASSWORD_VARIABLE) or None
        if self._password and not address.user:
            notify(Notice(f"{PASSWORD_VARIABLE} is not used, since --mqtt names no user: write user@host."))
        elif self._password and not address.tls and address.host not in ("localhost", "127.0.0.1", "::1"):
            notify(Notice("The MQTT password crosses the network unencrypted. mqtts:// would protect it."))
        self._identifier = f"nonlin{uuid.uuid4().hex[:16]}"
        self._lock = threading.Lock()
        self._alerts: deque[Alert] = deque(maxlen=MAX_SMALL_ITEMS)
        self._hops: Backlog[Hop] = Backlog()
        self._overflowed = False
        self._state = "connecting"
        self._closing = threading.Event()
        self._wake: Callable[[], object] = lambda: None
        self._thread = threading.Thread(target=self._run, name="nonlin-mqtt", daemon=True)
        self._thread.start()

    @property
    def state(self) -> str:
        """``connecting``, ``connected``, ``unreachable``, ``login refused`` or ``TLS failed``."""
        return self._state

    def publish(self, result: Result) -> None:
        if isinstance(result, Hop) and self._state in ("connecting", "connected"):
            with self._lock:
                self._hops.add(result, 2000 + 4 * result.statistics.nbytes)
        elif isinstance(result, Alert):
            if len(self._alerts) == self._alerts.maxlen and not self._overflowed:
                self._overflowed = True
                self._notify(
                    Notice("Too many alerts are waiting for the MQTT broker. The oldest are dropped.")
                )
            with self._lock:
                self._alerts.append(result)
        self._wake()

    def close(self) -> None:
        self._closing.set()
        self._wake()
        self._thread.join(CLOSE_SECONDS / 2 if self._state != "connected" else CLOSE_SECONDS)
        if count := len(self._alerts):
            alerts = "1 alert" if count == 1 else f"{count} alerts"
            self._notify(Notice(f"{alerts} did not reach the MQTT broker at {self._address}."))

    def _run(self) -> None:
        while True:
            last_try = self._closing.is_set()
            try:
                # A selector loop, because Windows' default one cannot watch the client's socket.
                with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                    runner.get_loop().set_default_executor(_DaemonExecutor())
                    runner.get_loop().set_exception_handler(lambda *_: None)  # echoes of a lost connection
                    runner.run(self._connect_and_send())
                return
            except Exception as error:  # whatever went wrong here, monitoring goes on and the user is told
                self._report(error)
            self._closing.wait(RETRY_LOGIN_SECONDS if self._state == "login refused" else RETRY_SECONDS)
            if last_try or (self._closing.is_set() and not self._alerts):
                return

    async def _connect_and_send(self) -> None:
        address = self._address
        status = f"{address.prefix}/status"
        async with aiomqtt.Client(
            address.host,
            address.port,
            username=address.user,
            password=self._password if address.user else None,
            identifier=self._identifier,
            will=aiomqtt.Will(status, "offline", qos=1, retain=True),
            tls_context=ssl.create_default_context() if address.tls else None,
            timeout=_TIMEOUT_SECONDS,
            keepalive=_KEEPALIVE_SECONDS,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_SILENT,
        ) as client:
            await client.publish(status, "online", qos=1, retain=True)
            alerts_due = time.monotonic() + (0 if self._state == "connecting" else SUBSCRIBER_GRACE_SECONDS)
            self._state = "connected"
            self._notify(Notice(f"Publishing to {address.prefix}/ on the MQTT broker at {address}.", "info"))
            await self._send_until_closed(client, alerts_due)
            await client.publish(status, "offline", qos=1, retain=True)  # a clean exit suppresses the will

    async def _send_until_closed(self, client: aiomqtt.Client, alerts_due: float) -> None:
        loop, woken = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            with contextlib.suppress(RuntimeError):  # the loop ended with its connection
                loop.call_soon_threadsafe(woken.set)

        self._wake = wake
        # Nothing is subscribed to, so this only ever ends by raising: when the connection does.
        lost = asyncio.ensure_future(anext(client.messages))
        lost.add_done_callback(lambda _: woken.set())
        while not self._closing.is_set():
            await self._send(client, alerts_due)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), _POLL_SECONDS)
            woken.clear()
            if lost.done():
                lost.result()
        await self._send(client, 0)

    async def _send(self, client: aiomqtt.Client, alerts_due: float) -> None:
        with self._lock:
            hops = self._hops.items()
            self._hops.clear()
        await self._send_alerts(client, alerts_due)
        for hop in hops:
            if self._closing.is_set() and hop is not hops[-1]:
                continue
            # Together, since waiting for each would cost several turns of the event loop a channel.
            topic = self._address.channel_topic
            await asyncio.gather(*(client.publish(topic(r["channel"]), to_json(r)) for r in hop.records()))
            await self._send_alerts(client, alerts_due)

    async def _send_alerts(self, client: aiomqtt.Client, due: float) -> None:
        """One at a time, each after the last was acknowledged, which keeps them in order across outages."""
        while self._alerts and time.monotonic() >= due:
            alert = self._alerts[0]
            await client.publish(f"{self._address.prefix}/alerts", to_json(alert.record()), qos=1)
            with self._lock:
                if self._alerts[0] is alert:
                    self._alerts.popleft()

    def _report(self, error: Exception) -> None:
        broker, cause = f"the MQTT broker at {self._address}", error.__context__
        if isinstance(error, aiomqtt.MqttCodeError) and getattr(error.rc, "value", None) in _LOGIN_REFUSED:
            state = "login refused"
            text = f"Login to {broker} was refused. Check the user in --mqtt and {PASSWORD_VARIABLE}."
        elif isinstance(cause, ssl.SSLCertVerificationError):
            state = "TLS failed"
            text = (
                f"The certificate of {broker} is not trusted ({cause.verify_message.rstrip('.')}). "
                "For a lab's own authority, set SSL_CERT_FILE to its certificate."
            )
        elif self._state == "connected":
            state, text = "unreachable", f"The connection to {broker} was lost."
        elif isinstance(cause, ssl.SSLError):
            state, text = "TLS failed", f"TLS with {broker} failed ({cause.reason}). Does that port use TLS?"
        else:
            state = "unreachable"
            text = f"Cannot reach {broker} ({getattr(cause, 'strerror', None) or error}). "
            text += "Check that it runs, and whether its port takes mqtt:// or mqtts://."
        changed, self._state = state != self._state, state
        with self._lock:
            self._hops.clear()
        if changed and not self._closing.is_set():
            self._notify(Notice(f"{text} Monitoring goes on, and alerts are held until it connects."))
