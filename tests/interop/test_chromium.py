"""The web page in a real browser."""

import contextlib
import json
import re
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import chanemu as ce
from tests.page import Latest, Loop, by_the_wall, tone
from tests.peers import require_peer
from tests.radios import free_ports

MARKUP = "<img src=x onerror=alert(1)>"

expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def browser():
    program = require_peer(shutil.which("chromium"), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """Fails on any error in the console, except the browser's notes of what a test caused."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    errors, page.caused = [], ()
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    yield page
    page.close()
    assert [error for error in errors if not any(text in error for text in page.caused)] == []


@pytest.fixture
def show(page):
    """Start a graph and open its page, which is left before the server stops."""
    with contextlib.ExitStack() as stack:

        def show(graph, token=None):
            url = stack.enter_context(ce.serve(graph, 0, token=token, page=True)).url
            stack.enter_context(graph.start(seed=1, realtime=True))
            stack.callback(page.goto, "about:blank")
            page.goto(f"{url}/?token={token}" if token else url)
            expect(page.locator("#clock")).to_contain_text("seed 1")

        yield show


def wait_for(page, condition):
    for _ in range(2400):
        if condition():
            return
        page.wait_for_timeout(50)
    pytest.fail("timed out")


def enter(page, name, text):
    page.fill(f"[name={name}]", text)
    page.press(f"[name={name}]", "Enter")


def readout(page, name):
    return page.locator("#readouts div", has_text=name).locator("dd")


def test_the_snr_slider_changes_the_noise_on_the_output(page, show):
    noise, out = ce.Awgn(snr_db=30), Latest()
    show(Loop(tone(0)) >> noise >> out, token="a-secret")

    def measured_db():
        return -10 * np.log10(np.var(out.fresh()))

    assert measured_db() == pytest.approx(30, abs=0.1)
    box = page.get_by_label("SNR slider").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.65, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.35, box["y"] + box["height"] / 2, steps=5)
    page.mouse.up()
    set_db = float(page.get_by_label("SNR slider").input_value())
    assert 5 < set_db < 15
    wait_for(page, lambda: noise.snr_db == set_db)
    assert measured_db() == pytest.approx(set_db, abs=0.1)
    shown = readout(page, "SNR").locator("span")
    wait_for(page, lambda: abs(float(shown.inner_text().replace("–", "99")) - set_db) < 0.2)
    noise.set(snr_db=-3)
    expect(page.locator("[name=snr_db]")).to_have_value("−3 dB")


def test_typed_units_ramps_refusals_and_stop(page, show):
    page.caused = ["status of 400"]
    offset, tdl = ce.FrequencyOffset(), ce.Tdl("EPA", doppler_hz=5)
    show(graph := Loop(tone(0)) >> tdl >> offset >> ce.sink("null:"))
    enter(page, "offset_hz", "−1.5 kHz")
    wait_for(page, lambda: offset.offset_hz == -1500)
    enter(page, "phase_rad", "90")
    wait_for(page, lambda: offset.phase_rad == pytest.approx(np.pi / 2))
    page.select_option("[name=profile]", "ETU")
    expect(readout(page, "Delay spread")).to_have_text("991ns")  # TS 36.101, table B.2.1-1
    enter(page, "doppler_hz", "-4")
    expect(page.locator(".knob:has([name=doppler_hz]) .refusal")).to_contain_text("at least 0")
    assert tdl.doppler_hz == 5
    page.fill("#ramp", "10min")
    enter(page, "offset_hz", "100k")
    wait_for(page, lambda: -1500 < offset.offset_hz < 50e3)
    page.dblclick("#stop")
    expect(page.locator("#status")).to_have_text("Ended")
    assert graph.wait(0)


def test_markup_in_names_stays_text(page, show):
    def block(x):
        return x

    block.__name__ = MARKUP
    source = Loop(tone(0), label=f"{MARKUP}/a?b#c")
    show(source >> [block >> ce.sink("null:"), ce.Gain() >> ce.Gain() >> Latest()])
    source.counters[MARKUP] += 1
    for place in ("#diagram", "#view", "#counters"):
        expect(page.locator(place)).to_contain_text(MARKUP)
    assert page.locator("img").count() == 1  # the logo
    page.locator("#diagram g", has_text="Gain#2").click()
    page.locator("article", has_text="Gain#2").get_by_label("Gain slider").fill("-20")
    expect(readout(page, "Output")).to_have_text("−20.0dBFS")


def test_it_reconnects_to_another_graph(page):
    page.caused = ["WebSocket"]
    (port,) = free_ports(1)
    for number, block in enumerate([ce.Gain(), ce.Fading(doppler_hz=30, rx_antennas=2)]):
        graph = Loop(tone(0)) >> block >> ce.sink("null:")
        with ce.serve(graph, port, page=True) as server, graph.start(realtime=True):
            if not number:
                page.goto(server.url)
            expect(page.locator("#status")).to_have_text("Running")
            expect(page.locator("#controls h3")).to_have_text(type(block).__name__)
        expect(page.locator("#status")).to_have_text("Reconnecting")


def test_a_click_or_a_drag_on_the_map_moves_an_end(page, show, tmp_path):
    page.caused = ["status of 400"]
    ring = [[-200, 20], [200, 20], [200, 60], [-200, 60], [-200, 20]]
    wall = {"type": "Polygon", "coordinates": [(np.array(ring) / 111_320).tolist()]}
    feature = {"type": "Feature", "geometry": wall, "properties": {"building:levels": 9}}
    path = tmp_path / "map.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    channel = by_the_wall(scene=ce.Scene.load(path, origin_deg=(0, 0)))
    show(Loop(tone(0)) >> channel >> ce.sink("null:"))
    expect(page.locator("#credit")).to_contain_text("OpenStreetMap")
    expect(page.locator("#map p")).to_contain_text("100 m apart")
    box = page.locator("#map canvas").bounding_box()

    def point_at(east_m, north_m):
        scale = box["width"] / 170  # the ends and their margins fill the width
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        return x + east_m * scale, y - north_m * scale

    def is_at(end, place_m):
        return np.allclose(end.positions_at([0])[0], place_m, atol=1)

    page.mouse.click(*point_at(20, -30))
    wait_for(page, lambda: is_at(channel.receiver, (20, -30, 10)))
    page.mouse.click(*point_at(0, 35))
    expect(page.locator("#map-refusal")).to_contain_text("inside the building")
    page.mouse.move(*point_at(-50, 0))
    page.mouse.down()
    page.mouse.move(*point_at(-20, -30), steps=3)
    page.mouse.up()
    wait_for(page, lambda: is_at(channel.transmitter, (-20, -30, 10)))
    enter(page, "receiver", "−30.5, −30, 10")
    wait_for(page, lambda: is_at(channel.receiver, (-30.5, -30, 10)))


def test_a_link_of_a_network_is_chosen_and_switched_off(page, show):
    ports = free_ports(6)
    base, *terminals = (ce.Radio(n, tx_port=ports.pop(), rx_port=ports.pop()) for n in "abc")
    network = ce.Network(1.92e6)
    network.link(base, terminals[0], ce.Tdl("EPA5"), reciprocal=True)
    link = network.link(base, terminals[1], ce.Gain(-7))
    show(network)
    expect(page.locator("#status")).to_contain_text("Waiting for")
    page.get_by_role("button", name="a-c").click()
    expect(page.locator("[name=gain_db]")).to_have_value("−7 dB")
    page.get_by_role("switch", name="a-c").uncheck()
    wait_for(page, lambda: not link.enabled)
    assert network.links["a-b"].enabled


def test_the_demo_drives_and_returns_to_its_route(page):
    command = [sys.executable, "-m", "chanemu", "demo", "--web", "--control", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as demo:
        try:
            page.goto(re.search(r"http://\S+", demo.stderr.readline())[0])
            expect(page.locator("#map p")).to_contain_text("30 km/h", timeout=600_000)
            expect(page.locator("#profile p")).to_contain_text("paths")
            box = page.locator("#map canvas").bounding_box()
            page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            expect(page.locator("#map p")).not_to_contain_text("km/h")
            page.click("#resume")
            expect(page.locator("#map p")).to_contain_text("30 km/h")
            page.goto("about:blank")
            demo.send_signal(signal.SIGTERM)
            assert "Traceback" not in demo.communicate(timeout=30)[1]
        finally:
            demo.kill()
