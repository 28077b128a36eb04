# Generated from chanemu's block classes. 'chanemu grc install' installs it.
id: "chanemu_clock"
label: "chanemu ClockOffset"
category: "[chanemu]/Impairments"
flags: ["python"]
parameters:
- id: "sample_rate_hz"
  label: "sample_rate_hz"
  dtype: "real"
  default: "samp_rate"
- id: "offset_ppm"
  label: "offset_ppm"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(offset_ppm) in ('', 'None') else 'none' }"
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
- "${ -10000 <= offset_ppm <= 10000 if isinstance(offset_ppm, (int, float)) else True }"
- "${ 1 <= input_antennas <= 64 }"
templates:
  imports: |-
    import os
    from site import addsitedir
    addsitedir(os.path.expanduser('~/.grc_gnuradio/chanemu'))
    import chanemu_gnuradio
  make: |-
    chanemu_gnuradio.Block(
        'clock',
        sample_rate_hz=${sample_rate_hz},
    % if str(offset_ppm).strip() not in ("", "''"):
        offset_ppm=${offset_ppm},
    % endif
    % if str(input_antennas).strip() not in ("", "''"):
        input_antennas=${input_antennas},
    % endif
    )
  callbacks:
  - "set_sample_rate_hz(${sample_rate_hz})"
  - "set_offset_ppm(${str(offset_ppm) or None})"
documentation: |-
  Samples the signal with a clock that is off: y[m] = x(m / (1 + ε) - latency_samples).

  ε is `offset_ppm` millionths. The number of samples changes, and the nominal rate does not. A live change leaves no step. With no offset given the block does nothing; with 0 it delays the signal as any other offset would, ready for a live change.

  offset_ppm (live): How fast the receiver's clock runs. Positive gives more samples and lower tones.
  input_antennas: Input ports.

  A blank field takes its default. A live one follows its variable while running.
file_format: 1
