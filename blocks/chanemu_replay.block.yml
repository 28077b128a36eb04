# Generated from chanemu's block classes. 'chanemu grc install' installs it.
id: "chanemu_replay"
label: "chanemu Replay"
category: "[chanemu]/Channels"
flags: ["python"]
parameters:
- id: "sample_rate_hz"
  label: "sample_rate_hz"
  dtype: "real"
  default: "samp_rate"
- id: "trace"
  label: "trace"
  dtype: "file_open"
  default: ""
- id: "at_end"
  label: "at_end"
  dtype: "enum"
  default: "hold"
  options: ["hold", "loop", "silence"]
  hide: "${ 'part' if str(at_end) in ('', 'None', 'hold') else 'none' }"
- id: "input_antennas"
  label: "input_antennas"
  dtype: "int"
  default: "1"
  hide: "${ 'part' if str(input_antennas) in ('', 'None', '1') else 'none' }"
- id: "output_antennas"
  label: "output_antennas"
  dtype: "int"
  default: "1"
  hide: "${ 'part' if str(output_antennas) in ('', 'None', '1') else 'none' }"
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
  multiplicity: "${ output_antennas }"
asserts:
- "${ str(trace) not in ('', 'None') }"
- "${ 1 <= input_antennas <= 64 }"
- "${ 1 <= output_antennas <= 64 }"
templates:
  imports: |-
    import os
    from site import addsitedir
    addsitedir(os.path.expanduser('~/.grc_gnuradio/chanemu'))
    import chanemu_gnuradio
  make: |-
    chanemu_gnuradio.Block(
        'replay',
        sample_rate_hz=${sample_rate_hz},
    % if str(trace).strip() not in ("", "''"):
        trace=${trace},
    % endif
        at_end='${at_end}',
    % if str(input_antennas).strip() not in ("", "''"):
        input_antennas=${input_antennas},
    % endif
    % if str(output_antennas).strip() not in ("", "''"):
        output_antennas=${output_antennas},
    % endif
    )
  callbacks:
  - "set_sample_rate_hz(${sample_rate_hz})"
documentation: |-
  Applies the paths of a trace, at any sample rate. Its first time falls on sample 0.

  A trace with one antenna at each end applies to every antenna alike.

  trace: A Trace, or the path of a trace file.
  at_end: After the trace: keep its last paths, start again, or give silence.
  input_antennas: Input ports.
  output_antennas: Output ports. It must match the channel.

  A blank field takes its default. A live one follows its variable while running.
file_format: 1
