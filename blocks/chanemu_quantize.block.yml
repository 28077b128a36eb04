# Generated from chanemu's block classes. 'chanemu grc install' installs it.
id: "chanemu_quantize"
label: "chanemu Quantizer"
category: "[chanemu]/Impairments"
flags: ["python"]
parameters:
- id: "sample_rate_hz"
  label: "sample_rate_hz"
  dtype: "real"
  default: "samp_rate"
- id: "bits"
  label: "bits"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(bits) in ('', 'None') else 'none' }"
- id: "full_scale_db"
  label: "full_scale_db"
  dtype: "real"
  default: "0"
  hide: "${ 'part' if str(full_scale_db) in ('', 'None', '0') else 'none' }"
- id: "levels"
  label: "levels"
  dtype: "string"
  default: "mid-tread"
  options: ["mid-tread", "mid-rise"]
  hide: "${ 'part' if str(levels) in ('', 'None', 'mid-tread') else 'none' }"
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
- "${ 1 <= bits <= 24 if isinstance(bits, (int, float)) else True }"
- "${ -200 <= full_scale_db <= 200 }"
- "${ 1 <= input_antennas <= 64 }"
templates:
  imports: |-
    import os
    from site import addsitedir
    addsitedir(os.path.expanduser('~/.grc_gnuradio/chanemu'))
    import chanemu_gnuradio
  make: |-
    chanemu_gnuradio.Block(
        'quantize',
        sample_rate_hz=${sample_rate_hz},
    % if str(bits).strip() not in ("", "''"):
        bits=${bits},
    % endif
    % if str(full_scale_db).strip() not in ("", "''"):
        full_scale_db=${full_scale_db},
    % endif
    % if str(levels).strip() not in ("", "''"):
        levels=${levels},
    % endif
    % if str(input_antennas).strip() not in ("", "''"):
        input_antennas=${input_antennas},
    % endif
    )
  callbacks:
  - "set_sample_rate_hz(${sample_rate_hz})"
  - "set_bits(${str(bits) or None})"
  - "set_full_scale_db(${str(full_scale_db) or None})"
  - "set_levels(${str(levels) or None})"
documentation: |-
  Rounds I and Q each to 2^bits even levels, and clips them at full scale.

  The samples that clip are counted as `clipped_samples`.

  bits (live): Bits for each of I and Q.
  full_scale_db (live): The power of the tone that spans all levels. At 0 dB, I and Q run from -1 to 1.
  levels (live): mid-tread has a level at zero, as two's complement does; mid-rise is symmetric.
  input_antennas: Input ports.

  A blank field takes its default. A live one follows its variable while running.
file_format: 1
