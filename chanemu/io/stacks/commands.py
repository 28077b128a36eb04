"""Whole command lines, in which only the stack's own configuration file is left to the user."""

# srsRAN 4G's resource blocks at each rate, and whether that takes the standard's FFT sizes.
_LTE_CELLS = {
    1.92e6: (6, False),
    3.84e6: (15, False),
    5.76e6: (25, False),
    7.68e6: (25, True),
    11.52e6: (50, False),
    15.36e6: (75, False),
    23.04e6: (100, False),
    30.72e6: (100, True),
}
_PROGRAMS = {
    "srsenb": ("srsenb enb.conf", "srsRAN 4G"),
    "srsue": ("srsue ue.conf", "srsRAN 4G"),
    "srsran-gnb": ("gnb -c gnb.yml", "srsRAN Project"),
    "oai-gnb": ("nr-softmodem -O gnb.conf", "OpenAirInterface"),
    "oai-ue": ("nr-uesoftmodem", "OpenAirInterface"),
}


def family_of(stack: str) -> str:
    return _PROGRAMS[stack][1]


def command_line(stack: str, name: str, device: str, sample_rate_hz: float, antennas: int) -> str:
    """`device` holds the options that join the radio to the network."""
    words = [_PROGRAMS[stack][0]]
    resource_blocks, is_standard = _LTE_CELLS.get(sample_rate_hz, (None, False))
    if stack == "srsenb":
        words += [f"--enb.n_prb={resource_blocks}"] * bool(resource_blocks)
        words += ["--enb.nof_ports=2 --enb.tm=4"] * (antennas == 2)
    if stack == "srsue":
        words += [f"--gw.netns={name}", *[f"--rf.nof_antennas={antennas}"] * (antennas > 1)]
    if family_of(stack) == "srsRAN 4G" and is_standard:
        words.append("--expert.lte_sample_rates=true")
    if stack == "oai-ue" and antennas > 1:
        words.append(f"--ue-nb-ant-tx {antennas} --ue-nb-ant-rx {antennas}")
    return " ".join([*words, device])
