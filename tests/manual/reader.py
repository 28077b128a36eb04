"""A reader who tries a page's examples in order, in the current folder.

`chanemu` runs in this process. Each way in which an example is not run as written is a rule here.
"""

import contextlib
import inspect
import io
import itertools
import re
import runpy
import shlex
import string
import subprocess
import tomllib
from pathlib import Path

import chanemu as ce
from chanemu.cli import arguments
from chanemu.cli.main import main
from chanemu.io.base import Endpoint, Source
from tests.radios import free_ports

# Of these, only the shell's syntax is checked.
OTHER_PROGRAMS = re.compile(
    r"(make|sudo apt|pip install|python3 -m venv|\. \.venv/bin/activate"
    r"|/usr/bin/python3|gnuradio-companion|pdsch_enodeb|pdsch_ue|rtl_sdr|minimodem|dask"
    r"|srsepc|srsenb|srsue|ip netns|nr-softmodem|nr-uesoftmodem|for|do|done|pactl|echo)( |$)"
)
# These would look for devices or hosts, write outside the folder, or take long. Only their flags
# are checked, and each has tests of its own.
ONLY_PARSED = re.compile(r"(demo|devices|grc|verify --all)\b|.* --scheduler ")
# A flag that is given again wins, so these shorten the work.
SHORTER = {
    "ber": "--eb-n0 0 --max-bits 1.5M --seed 1",
    "coverage": "--cell 25 --max-reflections 1",
    "sweep": "--seeds 1",
    "verify": "--length 0.01 --seed 1",
}
NEEDS_GNU_RADIO = re.compile(r"^(from gnuradio|import chanemu_gnuradio)", re.MULTILINE)


class NoRuleError(Exception):
    """An example that is neither run nor knowingly left out."""


class Reader:
    def __init__(self, monkeypatch, fixture_named):
        self.patch, self.fixture_named = monkeypatch, fixture_named
        self.names = {"__name__": "__main__"}
        self.variables = {}
        self.ports = iter(free_ports(16))
        self.graph = None
        self.server = contextlib.ExitStack()
        build = arguments.build_flowgraph

        def build_and_keep(*given, **named):
            self.graph = build(*given, **named)
            return self.graph

        monkeypatch.setattr(arguments, "build_flowgraph", build_and_keep)

    def follow(self, example):
        if example.file_name:
            path = Path(example.file_name)
            path.parent.mkdir(exist_ok=True)
            path.write_text(example.text, encoding="utf-8")
        match example.language:
            case "python":
                self.python(example)
            case "sh":
                self.shell(example.text)
            case "toml":
                self.toml(example)
            case "csv" if example.file_name:
                pass  # a later example reads it
            case "text" if not re.search(r"^(chanemu|import) ", example.text, re.MULTILINE):
                pass  # output, a formula or a diagram
            case _:
                raise NoRuleError(f"mark it python, sh, toml, text, or csv with a name: {example}")

    def python(self, example):
        text = re.sub(r"(?<=_port=)\d+", lambda _: str(next(self.ports)), example.text)
        code = compile(text, f"<the example at line {example.line}>", "exec")
        if example.file_name or NEEDS_GNU_RADIO.search(text):
            return
        exec(code, self.names)
        for name in re.findall(r"^def (test_\w+)", text, re.MULTILINE):
            test = self.names[name]
            test(*map(self.fixture_named, inspect.signature(test).parameters))

    def toml(self, example):
        document = tomllib.loads(example.text)
        if "project" in document and example.file_name:
            return  # pip reads it
        if "version" not in document:
            shipped = (path.read_text("utf-8") for path in Path("flowgraphs").glob("*.toml"))
            if not any(example.text in text for text in shipped):
                raise NoRuleError("a part of a file must be quoted from one in flowgraphs/")
            return
        path = Path(example.file_name or "unnamed.toml")
        path.write_text(example.text, encoding="utf-8")
        if "powers_db" in document:
            ce.Tdl(path).prepare(sample_rate_hz=1e6)
        else:
            self.succeed("check", str(path), "--force")

    def shell(self, text):
        subprocess.run(["sh", "-n"], input=text.encode(), check=True)
        for words in commands(text):
            while words and (setting := re.fullmatch(r"([A-Z_]+)=(.*)", words[0])):
                self.variables[setting[1]], words = setting[2], words[1:]
            match words:
                case []:
                    pass
                case ["chanemu", *rest] | ["nohup", "chanemu", *rest]:
                    self.chanemu([string.Template(w).substitute(self.variables) for w in rest])
                case ["python", script]:
                    runpy.run_path(script, run_name="__main__")
                case ["pip", "install", folder] if folder.startswith("./"):
                    self.install(Path(folder))
                case _ if not OTHER_PROGRAMS.match(" ".join(words)):
                    raise NoRuleError(f"no rule covers: {shlex.join(words)}")

    def chanemu(self, words):
        if ONLY_PARSED.match(" ".join(words)):
            self.succeed(*words, "--help")
        elif words[0] == "run":
            self.run(words[1:])
        else:
            self.succeed(*words, *SHORTER.get(words[0], "").split())

    def run(self, words):
        """A stream that needs a peer or a device, or never ends, is only checked."""
        self.succeed("check", *words)
        graph = self.graph
        steering = ["--control=127.0.0.1:0"] if {"--control", "--web"} & set(words) else []
        if ends_by_itself(graph):
            self.succeed("run", *words, *steering)
            return
        if "--log-changes" in words:
            Path(words[words.index("--log-changes") + 1]).write_text("version = 1\nseed = 1\n")
        if steering:  # `chanemu control` then meets the checked graph, on a free port
            self.server.close()
            server = self.server.enter_context(ce.serve(graph, "127.0.0.1:0"))
            self.patch.setenv("CHANEMU_CONTROL", server.url)

    def succeed(self, *words):
        with contextlib.redirect_stderr(io.StringIO()) as log:
            status = main(words)
        assert status == 0, f"chanemu {shlex.join(words)}\n{log.getvalue()}"
        assert "warning:" not in log.getvalue(), f"chanemu {shlex.join(words)}\n{log.getvalue()}"

    def install(self, folder):
        """Leave what pip would: the module on the path, and its entry points beside it."""
        project = tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
        record = folder / f"{project['name'].replace('-', '_')}-{project['version']}.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Name: {project['name']}\n")
        lines = []
        for group, entries in project["entry-points"].items():
            lines += [f"[{group}]", *(f"{name} = {place}" for name, place in entries.items())]
        (record / "entry_points.txt").write_text("\n".join(lines))
        self.patch.syspath_prepend(folder.resolve())


def ends_by_itself(graph):
    return not any(
        node.live or (isinstance(node, Source) and node.total_samples is None)
        for node in graph.nodes
        if isinstance(node, Endpoint)
    ) and not any(
        getattr(node, "tx_port", 0) or getattr(node, "rx_port", 0) for node in graph.nodes
    )


def commands(script):
    """Split a script as a shell would, into each command's words without its redirections."""
    script = re.sub(r"(^| )#.*", "", script.replace("\\\n", " "), flags=re.MULTILINE)
    lexer = shlex.shlex(re.sub(r" 2?>>? \S+", "", script), posix=True, punctuation_chars="|&;\n")
    lexer.whitespace, lexer.whitespace_split, lexer.commenters = " ", True, ""
    groups = itertools.groupby(lexer, lambda word: not word.strip("|&;\n"))
    return [list(words) for is_separator, words in groups if not is_separator]
