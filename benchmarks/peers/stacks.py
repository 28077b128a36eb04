"""srsRAN 4G and OpenAirInterface as built, with their stock files, in a network namespace.

The tests and the benchmarks both start them through this. It needs root.
"""

import contextlib
import ctypes
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

LTE_PROGRAMS = "srsepc", "srsenb", "srsue"
NR_PROGRAMS = "nr-softmodem", "nr-uesoftmodem"
CORE_ADDRESS = "172.16.0.1"
# The gNB's stock file, the sample rate, and the UE's options for that cell.
NR_CELLS = {
    "fdd": (
        "targets/PROJECTS/GENERIC-NR-5GC/CONF/gnb.sa.band66.u0.25prb.rfsim.conf",
        7.68e6,
        "-r 25 --numerology 0 --band 66 -C 2152680000 --CO -400000000 --ssb 48",
    ),
    "tdd": (
        "ci-scripts/conf_files/gnb.sa.band78.24prb.rfsim.conf",
        15.36e6,
        "-r 24 --numerology 1 -C 3604800000 --ssb 24",
    ),
}
PATIENCE_S = 600

_PLANS_BYTES = 20_000
_CLONE_NEWNET = 0x40000000
_KEYS = "00112233445566778899aabbccddeeff,opc,63bfa50ee6523365ff14c1f45f88737d,8000,000000001234"


def can_run(programs: tuple[str, ...]) -> bool:
    return os.geteuid() == 0 and all(map(shutil.which, (*programs, "ip", "ping", "stdbuf")))


def stock_file(program: str, *names: str) -> Path:
    """Find it in the tree in which the program was built, or where that was installed."""
    place = Path(shutil.which(program) or program).resolve()
    for path in (folder / name for folder in place.parents for name in names):
        if path.exists():
            return path
    raise FileNotFoundError(f"no {names[0]} in any folder above {place}")


def wait_until(condition: Callable[[], object], what: Callable[[], str] = lambda: "") -> object:
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        if time.monotonic() > deadline_s:
            raise TimeoutError(what())
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def own_namespace() -> Iterator[None]:
    """Give this thread, and all that it starts, a network with nothing but loopback."""
    libc = ctypes.CDLL(None, use_errno=True)
    with Path("/proc/thread-self/ns/net").open() as before:
        if libc.unshare(_CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), "cannot make a network namespace")
        try:
            subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
            yield
        finally:
            libc.setns(before.fileno(), _CLONE_NEWNET)


class Program:
    def __init__(self, command: str, log: Path, variables: dict[str, str]) -> None:
        self.log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(
                ["stdbuf", "-oL", *shlex.split(command)],
                stdin=subprocess.PIPE,  # they read commands there, and spin once it ends
                stdout=output,
                stderr=output,
                cwd=log.parent,
                env=os.environ | variables,
            )

    def said(self, pattern: str) -> list:
        return re.findall(pattern, self.log.read_text(errors="replace"))

    def wait_for(self, pattern: str, count: int = 1) -> list:
        def tail() -> str:
            return f"no {pattern!r} after:\n{self.log.read_text(errors='replace')[-3000:]}"

        wait_until(
            lambda: len(self.said(pattern)) >= count or self.process.poll() is not None, tail
        )
        if len(found := self.said(pattern)) < count:
            raise ChildProcessError(tail())
        return found

    def stop(self) -> None:
        """Let it end by itself, if it can."""
        self.process.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(10)

    def kill(self) -> None:
        self.process.kill()
        self.process.communicate()


class Stack(contextlib.ExitStack):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder, self._started = folder, 0

    def __enter__(self) -> "Stack":
        self.enter_context(own_namespace())
        return self

    def run(self, command: str, **variables: str) -> Program:
        self._started += 1
        log = self.folder / f"{self._started}-{Path(command.split()[0]).name}.log"
        self.callback((program := Program(command, log, variables)).kill)
        return program


class Lte(Stack):
    """The commands are those of `Network.command_line`."""

    def start_core(self) -> Program:
        for program, names in ("srsepc", "epc"), ("srsenb", "enb sib rr rb"), ("srsue", "ue"):
            for name in (f"{name}.conf" for name in names.split()):
                places = f"{program}/{name}.example", f"share/srsran/{name}.example"
                text = stock_file(program, *places).read_text()
                (self.folder / name).write_text(text.replace("/tmp/", f"{self.folder}/"))
        users = (f"ue{n},mil,{_imsi(n)},{_KEYS},7,172.16.0.{n + 1}\n" for n in range(1, 5))
        (self.folder / "user_db.csv").write_text("".join(users))
        self._variables = self._stand_in_for_sctp()
        (core := self.run("srsepc epc.conf", **self._variables)).wait_for("SP-GW Initialized")
        return core

    def start_enb(self, command: str) -> Program:
        (enb := self.run(command, **self._variables)).wait_for("eNodeB started")
        return enb

    def start_ue(self, command: str, number: int = 1) -> Program:
        """Its address is 172.16.0.(number + 1)."""
        name = self.add_namespace(number)
        command = re.sub(r" --gw.netns=\S+", "", command)
        ue = self.run(f"{command} --gw.netns={name} --usim.imsi={_imsi(number)}")
        plans = Path.home() / ".srsran_fftwisdom"
        if not plans.exists() or plans.stat().st_size < _PLANS_BYTES:
            self.callback(ue.stop)  # it then keeps its FFT plans, which take a minute to make
        return ue

    def add_namespace(self, number: int) -> str:
        if not Path("/run/netns", name := self._namespace(number)).exists():
            subprocess.run(["ip", "netns", "add", name], check=True)
            self.callback(subprocess.run, ["ip", "netns", "delete", name], check=True)
        return name

    def inside_ue(self, number: int) -> list[str]:
        return ["ip", "netns", "exec", self._namespace(number)]

    def pings_answered(self, number: int = 1, count: int = 10) -> int:
        """Send pings until so many are answered, or a minute has passed."""
        ping = ["ping", "-n", "-i", "0.05", "-c", str(count), "-w", "60", CORE_ADDRESS]
        done = subprocess.run([*self.inside_ue(number), *ping], capture_output=True, text=True)
        return len(re.findall("bytes from", done.stdout))

    def _namespace(self, number: int) -> str:
        return f"chanemu-{os.getpid()}-ue{number}"

    def _stand_in_for_sctp(self) -> dict[str, str]:
        with contextlib.suppress(OSError), socket.socket(proto=socket.IPPROTO_SCTP):
            return {}
        source, library = Path(__file__).with_name("sctp_over_udp.c"), self.folder / "sctp.so"
        subprocess.run(["gcc", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)
        return {"LD_PRELOAD": str(library)}


class Nr(Stack):
    """With no core network: `mode` is --do-ra or --phy-test."""

    def start_gnb(self, command: str, cell: str, mode: str) -> Program:
        text = stock_file("nr-softmodem", NR_CELLS[cell][0]).read_text()
        (self.folder / "gnb.conf").write_text(re.sub(r"192\.168\.\d+\.\d+", "127.0.0.1", text))
        gnb = self.run(f"{command} {mode}", **self._variables())
        gnb.wait_for("Frame.Slot|got sync|ALL RUs ready")
        wait_until((self.folder / "rbconfig.raw").exists)
        return gnb

    def start_ue(self, command: str, cell: str, mode: str) -> Program:
        return self.run(f"{command} {mode} {NR_CELLS[cell][2]}", **self._variables())

    @staticmethod
    def _variables() -> dict[str, str]:
        """It loads its radio and its codecs from beside itself."""
        return {"LD_LIBRARY_PATH": str(Path(shutil.which(NR_PROGRAMS[0]) or "").resolve().parent)}


def _imsi(number: int) -> str:
    return f"00101012345678{number - 1}"
