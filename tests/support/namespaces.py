"""Two network namespaces joined by one cable and to nothing else, where LSL may broadcast harmlessly."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from support.programs import COMMAND, wait_for


class Machine:
    """A namespace, which lasts as long as the process that holds it."""

    def __init__(self, stack, folder):
        self._stack, self.folder = stack, folder
        folder.mkdir()
        self._holder = stack.enter_context(
            subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        )
        self.pid = self._holder.pid
        ours = Path("/proc/self/ns/net").readlink()
        wait_for(lambda: Path(f"/proc/{self.pid}/ns/net").readlink() != ours)

    def _inside(self, *command):
        assert self._holder.poll() is None
        return ["nsenter", f"--net=/proc/{self.pid}/ns/net", *map(str, command)]

    def ip(self, words):
        subprocess.run(self._inside("ip", *words.split()), check=True)

    def start(self, *args, command=COMMAND):
        """Run ``nonlin`` as on a machine that has no LSL settings, unless its folder holds some."""
        env = {name: value for name, value in os.environ.items() if name != "LSLAPICFG"}
        program = subprocess.Popen(
            self._inside(*command, *args),
            cwd=self.folder,
            env={**env, "HOME": str(self.folder)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        self._stack.enter_context(program)
        self._stack.callback(program.kill)
        return program

    def run(self, *args, command=COMMAND):
        program = self.start(*args, command=command)
        output = program.communicate(timeout=120)[0]
        assert program.returncode == 0, output
        return output

    def packets_out(self):
        """All that went down the cable, and any IPv6 datagram."""
        table = Path(f"/proc/{self.pid}/net/dev").read_text().splitlines()
        cable = next(line.split(":")[1].split() for line in table if "cable:" in line)
        six = Path(f"/proc/{self.pid}/net/snmp6")
        counters = dict(map(str.split, six.read_text().splitlines())) if six.exists() else {}
        return int(cable[9]) + int(counters.get("Udp6OutDatagrams", 0))


@contextmanager
def two_machines(folder):
    if sys.platform != "linux" or not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("network namespaces need Linux with util-linux and iproute2")
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.skip("making a network namespace needs root")
    with ExitStack() as stack:
        machines = Machine(stack, folder / "here"), Machine(stack, folder / "there")
        machines[0].ip(f"link add cable type veth peer name cable netns {machines[1].pid}")
        for number, machine in enumerate(machines, 1):
            if Path("/proc/net/if_inet6").exists():
                machine.ip("link set cable addrgenmode none")  # or the kernel itself would chatter
            machine.ip(f"address add 192.0.2.{number}/24 dev cable")
            machine.ip("link set lo up")
            machine.ip("link set cable up")
            machine.ip("route add default dev cable")
        yield machines
