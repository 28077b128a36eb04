# Generated from chanemu's block classes. 'chanemu grc install' installs it.
id: "chanemu_iq"
label: "chanemu IqImbalance"
category: "[chanemu]/Impairments"
flags: ["python"]
parameters:
- id: "sample_rate_hz"
  label: "sample_rate_hz"
  dtype: "real"
  default: "samp_rate"
- id: "amplitude_db"
  label: "amplitude_db"
  dtype: "real"
  default: "0"
- id: "phase_rad"
  label: "phase_rad"
  dtype: "real"
  default: "0"
  hide: "${ 'part' if str(phase_rad) in ('', 'None', '0') else 'none' }"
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
- "${ -60 <= amplitude_db <= 60 }"
- "${ -1.5707963267948966 <= phase_rad <= 1.5707963267948966 }"
- "${ 1 <= input_antennas <= 64 }"
templates:
  imports: |-
    import os
    from site import addsitedir
    addsitedir(os.path.expanduser('~/.grc_gnuradio/chanemu'))
    import chanemu_gnuradio
  make: |-
    chanemu_gnuradio.Block(
        'iq',
        sample_rate_hz=${sample_rate_hz},
    % if str(amplitude_db).strip() not in ("", "''"):
        amplitude_db=${amplitude_db},
    % endif
    % if str(phase_rad).strip() not in ("", "''"):
        phase_rad=${phase_rad},
    % endif
    % if str(input_antennas).strip() not in ("", "''"):
        input_antennas=${input_antennas},
    % endif
    )
  callbacks:
  - "set_sample_rate_hz(${sample_rate_hz})"
  - "set_amplitude_db(${str(amplitude_db) or None})"
  - "set_phase_rad(${str(phase_rad) or None})"
documentation: |-
  Mismatches the I and Q branches, which puts an image of each frequency at its negative.

  y = √g · exp(-jφ/2) · Re x + j · exp(jφ/2) · Im x / √g, with g = 10^(amplitude_db / 20) and φ = phase_rad.

  amplitude_db (live): The gain of I over that of Q.
  phase_rad (live): How far the angle from I to Q exceeds a right angle.
  input_antennas: Input ports.

  A blank field takes its default. A live one follows its variable while running.
file_format: 1
