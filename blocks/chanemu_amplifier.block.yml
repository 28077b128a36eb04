# Generated from chanemu's block classes. 'chanemu grc install' installs it.
id: "chanemu_amplifier"
label: "chanemu Amplifier"
category: "[chanemu]/Impairments"
flags: ["python"]
parameters:
- id: "sample_rate_hz"
  label: "sample_rate_hz"
  dtype: "real"
  default: "samp_rate"
- id: "input_p1db_db"
  label: "input_p1db_db"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(input_p1db_db) in ('', 'None') else 'none' }"
- id: "saturation_db"
  label: "saturation_db"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(saturation_db) in ('', 'None') else 'none' }"
- id: "model"
  label: "model"
  dtype: "string"
  default: "rapp"
  options: ["rapp", "saleh", "limiter"]
  hide: "${ 'part' if str(model) in ('', 'None', 'rapp') else 'none' }"
- id: "smoothness"
  label: "smoothness"
  dtype: "real"
  default: "2"
  hide: "${ 'part' if str(smoothness) in ('', 'None', '2') else 'none' }"
- id: "am_pm_rad"
  label: "am_pm_rad"
  dtype: "real"
  default: "0"
  hide: "${ 'part' if str(am_pm_rad) in ('', 'None', '0') else 'none' }"
- id: "am_pm_knee_db"
  label: "am_pm_knee_db"
  dtype: "raw"
  default: ""
  hide: "${ 'part' if str(am_pm_knee_db) in ('', 'None') else 'none' }"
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
- "${ -150 <= input_p1db_db <= 150 if isinstance(input_p1db_db, (int, float)) else True }"
- "${ -150 <= saturation_db <= 150 if isinstance(saturation_db, (int, float)) else True }"
- "${ 0.25 <= smoothness <= 100 }"
- "${ -3.141592653589793 <= am_pm_rad <= 3.141592653589793 }"
- "${ -150 <= am_pm_knee_db <= 150 if isinstance(am_pm_knee_db, (int, float)) else True }"
- "${ 1 <= input_antennas <= 64 }"
templates:
  imports: |-
    import os
    from site import addsitedir
    addsitedir(os.path.expanduser('~/.grc_gnuradio/chanemu'))
    import chanemu_gnuradio
  make: |-
    chanemu_gnuradio.Block(
        'amplifier',
        sample_rate_hz=${sample_rate_hz},
    % if str(input_p1db_db).strip() not in ("", "''"):
        input_p1db_db=${input_p1db_db},
    % endif
    % if str(saturation_db).strip() not in ("", "''"):
        saturation_db=${saturation_db},
    % endif
    % if str(model).strip() not in ("", "''"):
        model=${model},
    % endif
    % if str(smoothness).strip() not in ("", "''"):
        smoothness=${smoothness},
    % endif
    % if str(am_pm_rad).strip() not in ("", "''"):
        am_pm_rad=${am_pm_rad},
    % endif
    % if str(am_pm_knee_db).strip() not in ("", "''"):
        am_pm_knee_db=${am_pm_knee_db},
    % endif
    % if str(input_antennas).strip() not in ("", "''"):
        input_antennas=${input_antennas},
    % endif
    )
  callbacks:
  - "set_sample_rate_hz(${sample_rate_hz})"
  - "set_input_p1db_db(${str(input_p1db_db) or None})"
  - "set_saturation_db(${str(saturation_db) or None})"
  - "set_model(${str(model) or None})"
  - "set_smoothness(${str(smoothness) or None})"
  - "set_am_pm_rad(${str(am_pm_rad) or None})"
  - "set_am_pm_knee_db(${str(am_pm_knee_db) or None})"
documentation: |-
  Compresses the envelope of every antenna. Small signals have a gain of one.

  With u the input power over the saturated output power, the amplitude gain is (1 + u^p)^(-1/2p) for `rapp`, 1 / (1 + u/4) for `saleh` and min(1, 1/√u) for `limiter`. At an input power P the phase turns by am_pm_rad · P / (P + knee). 0 dB is amplitude one.

  input_p1db_db (live): The input power at which the gain has fallen by 1 dB.
  saturation_db (live): The greatest output power, in place of input_p1db_db.
  model (live): Solid state, a travelling-wave tube, or an ideal clipper.
  smoothness (live): Rapp's p. Larger is a sharper knee.
  am_pm_rad (live): The phase shift that a very strong input tends to.
  am_pm_knee_db (live): The input power that gives half of am_pm_rad. By default the 1 dB point.
  input_antennas: Input ports.

  A blank field takes its default. A live one follows its variable while running.
file_format: 1
