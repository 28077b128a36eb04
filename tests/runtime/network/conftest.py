import pytest

import chanemu as ce
from tests.radios import StandIns, free_ports


@pytest.fixture
def stand_ins(tmp_path):
    with StandIns(tmp_path) as started:
        yield started


@pytest.fixture
def radio():
    ports = free_ports(20)

    def make(name, antennas=1, **settings):
        tx, rx = ([ports.pop() for _ in range(antennas)] for _ in "tr")
        return ce.Radio(name, **{"tx_port": tx, "rx_port": rx} | settings)

    return make
