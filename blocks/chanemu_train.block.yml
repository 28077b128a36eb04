# Generated from chanemu's block classes. 'chanemu grc install' installs it.
id: "chanemu_train"
label: "chanemu HighSpeedTrain"
category: "[chanemu]/Channels"
flags: ["python"]
parameters:
- id: "sample_rate_hz"
  label: "sample_rate_hz"
  dtype: "real"
  default: "samp_rate"
- id: "scenario"
  label: "scenario"
  dtype: "enum"
  default: "ue"
  options: ["ue", "scenario1", "scenario3", "scenario1-500a", "scenario3-500a", "scenario1-500b", "scenario3-500b"]
- id: "doppler_hz"
  label: "doppler_hz"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(doppler_hz) in ('', 'None') else 'none' }"
- id: "speed_m_s"
  label: "speed_m_s"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(speed_m_s) in ('', 'None') else 'none' }"
- id: "station_spacing_m"
  label: "station_spacing_m"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(station_spacing_m) in ('', 'None') else 'none' }"
- id: "track_distance_m"
  label: "track_distance_m"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(track_distance_m) in ('', 'None') else 'none' }"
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
- "${ 0 <= doppler_hz <= 1000000000 if isinstance(doppler_hz, (int, float)) else True }"
- "${ 0.001 <= speed_m_s <= 1000000000 if isinstance(speed_m_s, (int, float)) else True }"
- "${ 0.001 <= station_spacing_m <= 1000000000 if isinstance(station_spacing_m, (int, float)) else True }"
- "${ 0.001 <= track_distance_m <= 1000000000 if isinstance(track_distance_m, (int, float)) else True }"
- "${ 1 <= input_antennas <= 64 }"
templates:
  imports: |-
    import os
    from site import addsitedir
    addsitedir(os.path.expanduser('~/.grc_gnuradio/chanemu'))
    import chanemu_gnuradio
  make: |-
    chanemu_gnuradio.Block(
        'train',
        sample_rate_hz=${sample_rate_hz},
        scenario='${scenario}',
    % if str(doppler_hz).strip() not in ("", "''"):
        doppler_hz=${doppler_hz},
    % endif
    % if str(speed_m_s).strip() not in ("", "''"):
        speed_m_s=${speed_m_s},
    % endif
    % if str(station_spacing_m).strip() not in ("", "''"):
        station_spacing_m=${station_spacing_m},
    % endif
    % if str(track_distance_m).strip() not in ("", "''"):
        track_distance_m=${track_distance_m},
    % endif
    % if str(input_antennas).strip() not in ("", "''"):
        input_antennas=${input_antennas},
    % endif
    )
  callbacks:
  - "set_sample_rate_hz(${sample_rate_hz})"
documentation: |-
  One steady path whose Doppler shift swings as a train passes base stations (TS 36.101 B.3).

  The shift is doppler_hz · cos θ(t), and the phase is its integral. The train starts midway between two stations, approaching one. Every antenna sees the same shift.

  scenario: ue tests a terminal; 1 (open) and 3 (tunnel) test a base station.
  doppler_hz: The largest shift. By default the scenario's.
  speed_m_s: The train's speed. By default the scenario's.
  station_spacing_m: Ds, between stations. By default the scenario's.
  track_distance_m: Dmin, from station to track. By default the scenario's.
  input_antennas: Input ports.

  A blank field takes its default. A live one follows its variable while running.
file_format: 1
