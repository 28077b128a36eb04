# Generated from chanemu's block classes. 'chanemu grc install' installs it.
id: "chanemu_delay"
label: "chanemu Delay"
category: "[chanemu]/Channels"
flags: ["python"]
parameters:
- id: "sample_rate_hz"
  label: "sample_rate_hz"
  dtype: "real"
  default: "samp_rate"
- id: "delay_s"
  label: "delay_s"
  dtype: "real"
  default: "0"
- id: "max_delay_s"
  label: "max_delay_s"
  dtype: "real"
  default: "0"
  hide: "${ 'part' if str(max_delay_s) in ('', 'None', '0') else 'none' }"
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
- "${ 0 <= delay_s }"
- "${ 0 <= max_delay_s }"
- "${ 1 <= input_antennas <= 64 }"
templates:
  imports: |-
    import os
    from site import addsitedir
    addsitedir(os.path.expanduser('~/.grc_gnuradio/chanemu'))
    import chanemu_gnuradio
  make: |-
    chanemu_gnuradio.Block(
        'delay',
        sample_rate_hz=${sample_rate_hz},
    % if str(delay_s).strip() not in ("", "''"):
        delay_s=${delay_s},
    % endif
    % if str(max_delay_s).strip() not in ("", "''"):
        max_delay_s=${max_delay_s},
    % endif
    % if str(input_antennas).strip() not in ("", "''"):
        input_antennas=${input_antennas},
    % endif
    )
  callbacks:
  - "set_sample_rate_hz(${sample_rate_hz})"
  - "set_delay_s(${str(delay_s) or None})"
documentation: |-
  Delays every antenna by any time, between samples too.

  y[n] = x(n - latency_samples - delay_s · fs). A whole number of samples is exact. The latency is zero unless the delay lies between samples and is under 15 of them, or `max_delay_s` is set. A live change cross-fades, and a ramp slides, which stretches the signal in time.

  delay_s (live): The delay.
  max_delay_s: The longest that a live change will ask for, so that none leaves a gap.
  input_antennas: Input ports.

  A blank field takes its default. A live one follows its variable while running.
file_format: 1
