# Generated from chanemu's block classes. 'chanemu grc install' installs it.
id: "chanemu_resample"
label: "chanemu Resampler"
category: "[chanemu]/Impairments"
flags: ["python"]
parameters:
- id: "sample_rate_hz"
  label: "sample_rate_hz"
  dtype: "real"
  default: "samp_rate"
- id: "output_rate_hz"
  label: "output_rate_hz"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(output_rate_hz) in ('', 'None') else 'none' }"
- id: "trim_ppm"
  label: "trim_ppm"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(trim_ppm) in ('', 'None') else 'none' }"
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
- "${ 0.001 <= output_rate_hz <= 100000000000 if isinstance(output_rate_hz, (int, float)) else True }"
- "${ -10000 <= trim_ppm <= 10000 if isinstance(trim_ppm, (int, float)) else True }"
- "${ 1 <= input_antennas <= 64 }"
templates:
  imports: |-
    import os
    from site import addsitedir
    addsitedir(os.path.expanduser('~/.grc_gnuradio/chanemu'))
    import chanemu_gnuradio
  make: |-
    chanemu_gnuradio.Block(
        'resample',
        sample_rate_hz=${sample_rate_hz},
    % if str(output_rate_hz).strip() not in ("", "''"):
        output_rate_hz=${output_rate_hz},
    % endif
    % if str(trim_ppm).strip() not in ("", "''"):
        trim_ppm=${trim_ppm},
    % endif
    % if str(input_antennas).strip() not in ("", "''"):
        input_antennas=${input_antennas},
    % endif
    )
  callbacks:
  - "set_sample_rate_hz(${sample_rate_hz})"
  - "set_trim_ppm(${str(trim_ppm) or None})"
documentation: |-
  Changes the sample rate by any ratio, with exact timing that never drifts.

  Up to 0.4 of the lower rate the error is under -60 dB, and nothing aliases into that band. `latency_samples` counts outputs. With equal rates and no trim the block does nothing.

  output_rate_hz: The new sample rate. By default the input's.
  trim_ppm (live): Makes this many more samples in a million, to follow another clock. Between equal rates, start with 0 to change it live.
  input_antennas: Input ports.

  A blank field takes its default. A live one follows its variable while running.
file_format: 1
