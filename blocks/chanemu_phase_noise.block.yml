# Generated from chanemu's block classes. 'chanemu grc install' installs it.
id: "chanemu_phase_noise"
label: "chanemu PhaseNoise"
category: "[chanemu]/Impairments"
flags: ["python"]
parameters:
- id: "sample_rate_hz"
  label: "sample_rate_hz"
  dtype: "real"
  default: "samp_rate"
- id: "linewidth_hz"
  label: "linewidth_hz"
  dtype: "real"
  default: "0"
- id: "offsets_hz"
  label: "offsets_hz"
  dtype: "raw"
  default: "[]"
  hide: "${ 'part' if str(offsets_hz) in ('', 'None', '[]') else 'none' }"
- id: "levels_dbc_per_hz"
  label: "levels_dbc_per_hz"
  dtype: "raw"
  default: "[]"
  hide: "${ 'part' if str(levels_dbc_per_hz) in ('', 'None', '[]') else 'none' }"
- id: "seed"
  label: "seed"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(seed) in ('', 'None') else 'none' }"
- id: "input_antennas"
  label: "input_antennas"
  dtype: "int"
  default: "1"
  hide: "${ 'part' if str(input_antennas) in ('', 'None', '1') else 'none' }"
inputs:
- domain: "stream"
  dtype: "complex"
  multiplicity: "${ input_antennas }"
- domain: "message"
  id: "set"
  optional: true
outputs:
- domain: "stream"
  dtype: "complex"
  multiplicity: "${ input_antennas }"
asserts:
- "${ 0 <= linewidth_hz }"
- "${ 0 <= seed <= 18446744073709551616 if isinstance(seed, (int, float)) else True }"
- "${ 1 <= input_antennas <= 64 }"
templates:
  imports: |-
    import os
    from site import addsitedir
    addsitedir(os.path.expanduser('~/.grc_gnuradio/chanemu'))
    import chanemu_gnuradio
  make: |-
    chanemu_gnuradio.Block(
        'phase-noise',
        sample_rate_hz=${sample_rate_hz},
    % if str(linewidth_hz).strip() not in ("", "''"):
        linewidth_hz=${linewidth_hz},
    % endif
    % if str(offsets_hz).strip() not in ("", "''"):
        offsets_hz=${offsets_hz},
    % endif
    % if str(levels_dbc_per_hz).strip() not in ("", "''"):
        levels_dbc_per_hz=${levels_dbc_per_hz},
    % endif
    % if str(seed).strip() not in ("", "''"):
        seed=${seed},
    % endif
    % if str(input_antennas).strip() not in ("", "''"):
        input_antennas=${input_antennas},
    % endif
    )
  callbacks:
  - "set_sample_rate_hz(${sample_rate_hz})"
  - "set_linewidth_hz(${str(linewidth_hz) or None})"
documentation: |-
  Turns every antenna by one random phase, as a shared oscillator does: y = x · exp(jφ).

  Give a linewidth, a mask from a data sheet, or both to add them. The mask runs in straight lines on logarithmic axes, and is flat before its first point and after its last.

  linewidth_hz (live): The full width at half power of a free-running oscillator's Lorentzian line.
  offsets_hz: The mask's offsets from the carrier, rising.
  levels_dbc_per_hz: The single-sideband noise at each offset.
  seed: Selects the random stream. One is drawn if it is left out.
  input_antennas: Input ports.

  A blank field takes its default. A live one follows its variable while running.
file_format: 1
