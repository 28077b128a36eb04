"""The downlink throughput of srsRAN 4G against SNR, in white noise and through fading.

Run it as root, and start srsepc and the two commands that it prints, as in docs/cellular.md.
It floods the UE with UDP, and counts what arrives in each second of the network's clock.
"""

import argparse
import re
import socket
import subprocess
import time

from matplotlib.figure import Figure

import chanemu as ce

RATE_HZ, FLOOD_BIT_S, PACKET = 5.76e6, 25e6, bytes(1400)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--netns", default="ue1", help="the UE's network namespace")
parser.add_argument("--snr", type=float, nargs="+", default=[35, 30, 25, 20, 15, 10, 5])
parser.add_argument("--seconds", type=float, default=2.0, help="of signal, for each point")
parser.add_argument("--channel", default="tdl:EVA70", help="beside white noise")
options = parser.parse_args()


def in_ue(*command):
    inside = ["ip", "netns", "exec", options.netns, *command]
    return subprocess.run(inside, capture_output=True, text=True).stdout


def network_time_s():
    return network.statistics().samples_in / RATE_HZ


def flood(address, duration_s):
    """Return the bits that arrive in a second."""

    def received_bits():
        return 8 * int(in_ue("cat", "/sys/class/net/tun_srsue/statistics/rx_bytes"))

    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        before, start_s, sent = received_bits(), network_time_s(), 0
        while (elapsed_s := network_time_s() - start_s) < duration_s:
            while sent * 8 * len(PACKET) < FLOOD_BIT_S * elapsed_s:
                sender.sendto(PACKET, (address, 9))
                sent += 1
            time.sleep(0.002)
        return (received_bits() - before) / (network_time_s() - start_s)


enb = ce.Radio("enb", stack="srsenb", tx_port=2000, rx_port=2001, noise_power_db=-40)
ue = ce.Radio(options.netns.replace("-", "_"), stack="srsue", tx_port=2101, rx_port=2100)
# Two branches, of which one is muted at a time. The delay matches the filter's latency.
white, faded = ce.Gain(), ce.Gain(mute=True)
network = ce.Network(RATE_HZ)
network.link(enb, ue, ce.Gain() >> [white >> ce.Delay(15 / RATE_HZ), faded >> options.channel])
network.link(ue, enb)

curves = {}
with network.start(seed=1):
    print(*map(network.command_line, (enb, ue)), sep="\n", flush=True)
    while not (found := re.search(r"inet ([\d.]+)", in_ue("ip", "address", "show", "tun_srsue"))):
        time.sleep(0.5)
    for name, is_faded in ("AWGN", False), (options.channel.removeprefix("tdl:"), True):
        white.set(mute=is_faded)
        faded.set(mute=not is_faded)
        curves[name] = []
        for snr_db in options.snr:
            ue.set(noise_power_db=-snr_db)
            flood(found[1], options.seconds / 2)  # the link adaptation settles
            curves[name].append(flood(found[1], options.seconds) / 1e6)
            print(f"{name} at {snr_db:g} dB: {curves[name][-1]:.2f} Mbit/s", flush=True)

figure = Figure(figsize=(6.4, 3.8), layout="constrained")
axes = figure.subplots()
for name, rates in curves.items():
    axes.plot(options.snr, rates, marker="o", label=name)
axes.set(xlabel="SNR for each subcarrier (dB)", ylabel="UDP throughput (Mbit/s)", ylim=0)
axes.set_title("srsRAN 4G downlink, 25 resource blocks, one antenna")
axes.grid(alpha=0.3)
axes.legend()
figure.savefig("lte_throughput.png", dpi=120)
print("saved lte_throughput.png")
