"""Wiring, names, and the mistakes that are found before anything opens."""

import dataclasses

import numpy as np
import pytest

import chanemu as ce
from tests.runtime.parts import RATE_HZ, Decimate, Drain, Lag, Scale, Tap, play, signal


def test_nodes_are_in_signal_order_with_unique_names():
    tap, first, second, drain = Tap(), Scale(), Scale(), Drain()
    graph = ce.Flowgraph().connect(np.conj, second, drain).connect(tap, first, np.conj)
    names = ["tap", "Scale", "conjugate", "Scale#2", "drain"]
    assert [graph.name_of(node) for node in graph.nodes] == names
    assert [graph.name_of(node) for node in (tap, first, np.conj, second, drain)] == names


def test_check_gives_each_format_and_opens_nothing():
    calls = []
    tap, late, half = Tap(calls=calls), Tap(late=True, calls=calls), Decimate(2)
    known, unknown = Drain(calls=calls), Drain(calls=calls)
    formats = (tap >> half >> known).connect([half, late], unknown).check()
    halved = ce.StreamFormat(RATE_HZ / 2)
    assert formats == {
        tap: ce.StreamFormat(RATE_HZ),
        half: halved,
        known: halved,
        late: None,
        unknown: None,
    }
    assert calls == []


def test_wiring_a_chain_into_a_graph_leaves_the_chain_as_it_was():
    chain = Scale() >> Lag()
    assert len((Tap() >> (chain >> Drain())).nodes) == 4
    assert len(chain.nodes) == 2


def cycle():
    block = Scale()
    return ce.Flowgraph().connect(Tap(), block, Lag(), block, Drain())


def twice():
    block = Scale()
    return Tap() >> [block, block] >> Drain()


@dataclasses.dataclass
class Comparable(ce.Block):
    gain: float = 1


class Fussy(Scale):
    def reset(self):
        raise ce.InputError("needs a higher rate")


class Unfinished(ce.Block):
    pass


MISTAKES = {
    "is empty": ce.Flowgraph,
    "Scale >> Lag >> Scale is a cycle": cycle,
    "Scale is in the list twice": twice,
    "nothing feeds Scale": lambda: Scale() >> Drain(),
    "output of Lag goes nowhere": lambda: Tap() >> [Drain(), Lag()],
    "nothing can follow the sink drain": lambda: Tap() >> Drain() >> Scale(),
    "nothing can feed the source b": lambda: Tap("a") >> Tap("b"),
    "empty list": lambda: Tap() >> [],
    r"make one with Scale\(...\)": lambda: Tap() >> Scale,
    "chanemu.sink": lambda: Tap() >> "out.cf32",
    "chanemu.ArraySource": lambda: signal(3) >> Scale(),
    "cannot wire NoneType": lambda: Tap() >> None,
    "eq=False": lambda: Tap() >> Comparable(),
    "Fussy: needs a higher rate": lambda: Tap() >> Fussy() >> Drain(),
    "Unfinished: .* process": lambda: Tap() >> Unfinished() >> Drain(),
    "at 1 Msps to Decimate at 500 ksps": lambda: [Tap(), Tap() >> Decimate()] >> Drain(),
    "1 and 2 antennas": lambda: [Tap(), play(signal((2, 5)))] >> Drain(),
    "a and b both listen": lambda: (
        Tap("a", binds="tcp://127.0.0.1:5555") >> Drain("b", binds="tcp://*:5555")
    ),
    "both listen on ipc://x": lambda: Tap() >> [Drain(binds="ipc://x"), Drain(binds="ipc://x")],
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(ce.InputError, match=message):
        MISTAKES[message]().check()


def test_different_ports_do_not_clash():
    (Tap(binds="tcp://127.0.0.1:5555") >> Drain(binds="tcp://127.0.0.1:5556")).check()


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_an_output_may_not_be_an_input_under_another_name(tmp_path, link):
    (tmp_path / "in").touch()
    getattr(tmp_path / "out", link)(tmp_path / "in")
    tap = Tap(path=tmp_path / "in")
    with pytest.raises(ce.InputError, match="out is also an input"):
        (tap >> Drain(path=tmp_path / "out")).run()
    assert tap.calls == []


def test_inputs_may_share_a_file_and_outputs_may_not(tmp_path):
    path = tmp_path / "a"
    ([Tap(path=path), Tap(path=path)] >> Drain()).check()
    with pytest.raises(ce.InputError, match="another output"):
        (Tap() >> [Drain(path=path), Drain(path=path)]).check()


@pytest.mark.parametrize("seed", [-1, 1.5, "abc"])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(ce.InputError, match="seed"):
        (Tap() >> Drain()).check(seed)
