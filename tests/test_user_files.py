"""Every kind of file that users write, saved in every way that their programs save it."""

import codecs
import itertools
import re

import pytest

import chanemu as ce
from tests.user_files import EAST_M, KINDS, NORTH_M, flowgraph, pattern, profile, route, sites

SAVINGS = {
    "utf-8": lambda text: text.encode(),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf-16, big-endian with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
}
LINE_ENDS = ("\n", "\r\n", "\r")


def decimal_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


def upper_case(text):
    return re.sub(r"(?!<\?xml)^.*$", lambda line: _upper(line[0]), text, flags=re.MULTILINE)


def _upper(line):
    # TOML's true is lower case, and the capital of µ is another letter.
    return re.sub(r"true|µ|(.)", lambda m: m[0].upper() if m[1] else m[0], line)


def quoted(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


def continental_sheet(text):
    rows = decimal_commas(text.replace(",", ";")).replace("\n", ";;\n;;;\n")
    return f"sep=;\nMessung, Süd;;\n;;\n{upper_case(rows)}"


TITLE = "Power delay frequency azimuth gain x y profile\n2024-05-31 by car\n"
# The extensions that each edit suits, or "" for all.
EDITS = {
    "clean": ("", str),
    "upper case": ("", upper_case),
    "empty rows": ("", lambda text: "\n\n" + text.replace("\n", "\n \n")),
    "spaces at the ends": ("", lambda text: text.replace("\n", " \t\n")),
    "no last line end": ("", str.rstrip),
    "title": ("csv msi", lambda text: "Survey of 31 May, second run\n\n" + text),
    "title that names the columns": ("csv", lambda text: TITLE + text),
    "title as a comment": ("csv msi toml", lambda text: '# Survey of 31 May, 12" mast\n' + text),
    "no-break spaces": ("toml msi", lambda text: text.replace(" ", "\xa0")),
    "semicolons": ("csv", lambda text: text.replace(",", ";")),
    "semicolons, decimal commas": ("csv", lambda text: decimal_commas(text.replace(",", ";"))),
    "tabs, decimal commas": ("csv", lambda text: decimal_commas(text.replace(",", "\t"))),
    "quoted decimal commas": ("csv", lambda text: decimal_commas(quoted(text))),
    "decimal commas": ("msi", decimal_commas),
    "decimal commas in attributes": (
        "gpx osm",
        lambda text: re.sub(r'((?:lat|lon|v)="\d+)\.', r"\1,", text),
    ),
    "all that a spreadsheet does": ("csv", continental_sheet),
}
CASES = [
    (name, edit)
    for name, (edit, (suits, _)) in itertools.product(KINDS, EDITS.items())
    if not suits or name.rpartition(".")[2] in suits.split()
]


@pytest.mark.parametrize(("name", "edit"), CASES)
def test_the_values_are_the_same_however_the_file_was_saved(tmp_path, name, edit):
    kind = KINDS[name]
    text = EDITS[edit][1](kind.text)
    path = tmp_path / (name.upper() if edit == "upper case" else name)
    # Decoding comes before parsing, so the edits can take turns with the ways to save.
    ways = list(itertools.product(SAVINGS.items(), LINE_ENDS))
    for (saving, encode), line_end in ways[CASES.index((name, edit)) % 7 :: 7]:
        path.write_bytes(encode(text.replace("\n", line_end)))
        assert kind.read(path) == pytest.approx(kind.meaning, abs=0.01), (saving, line_end)


DRIVE = [12, EAST_M, NORTH_M, 1.5]
TWO_PATHS = [0, 1500, 0, -3.5, "", ""]


def fixes(header, first, second):
    return f"{header}\n" + first.format("60.170,24.940") + "\n" + second.format("60.171,24.941")


def chain(output):
    return KINDS["flowgraph.toml"].text.replace('"new/café.cf32"', output)


EXPORTS = {
    "a logger with the time three times": (
        route,
        fixes(
            "time,lat,lon,elevation,speed,timestamp_ms,time_offset",
            "2024-05-31T14:30:05.000Z,{},31.2,0.0,1717165805000,2024-05-31T17:30:05+03:00",
            "2024-05-31T14:30:17.000Z,{},31.9,9.1,1717165817000,2024-05-31T17:30:17+03:00",
        ),
        DRIVE,
    ),
    "a logger that counts nanoseconds": (
        route,
        fixes(
            "time,seconds_elapsed,speed_accuracy,speed,latitude,longitude",
            "1717165805000000000,0.4,1,0,{}",
            "1717165817000000000,12.4,1,9,{}",
        ),
        DRIVE,
    ),
    "a logger that counts milliseconds": (
        route,
        fixes("timestamp,lat,lng,lat_error", "1717165805000,{},3", "1717165817000,{},4"),
        DRIVE,
    ),
    "a drive past midnight": (route, fixes("Time,Lat,Lon", "23:59:55,{}", "0:00:07,{}"), DRIVE),
    "Excel in America": (
        route,
        fixes("Time,Lat,Lon", "5/31/2024 12:59:55 PM,{}", "5/31/2024 1:00:07 PM,{}"),
        DRIVE,
    ),
    "the dates of QGIS": (
        route,
        fixes("time,lat,lon", "2024/05/31 23:59:55+00,{}", "2024/06/01 00:00:07.000+00,{}"),
        DRIVE,
    ),
    "Excel in Germany": (
        route,
        fixes("Time,Lat,Lon", "31.05.2024 23:59:55,{}", "01.06.2024 00:00:07,{}"),
        DRIVE,
    ),
    "a note of two lines": (
        route,
        fixes("t,lat,lon,note", '0,{},"a\nmast 2, 5 m"', "12,{}"),
        DRIVE,
    ),
    "a comment below the header": (
        profile,
        "delay_us power_db\n# power delay\n0 0\n1.5 -3.5",
        TWO_PATHS,
    ),
    "a title above savetxt": (
        profile,
        "# Power delay profile\n# delay_us power_db\n0 0\n1.5 -3.5",
        TWO_PATHS,
    ),
    "units in words": (
        route,
        fixes("Time (seconds),Latitude (°),Longitude (Degrees)", "0,{}", "1.2E1,{}"),
        DRIVE,
    ),
    "MATLAB's writetable": (
        profile,
        "PathDelays_s_,AveragePathGains_dB_\n0,0\n1.5e-06,-3.5\n",
        TWO_PATHS,
    ),
    "numpy's savetxt": (profile, "# delay_s power_db\n0.0e+00 0.0e+00\n1.5e-06 -3.5\n", TWO_PATHS),
    "a row of units": (profile, "delay_ns,power\n-,[dB]\n0,0\n1500,-3.5\n", TWO_PATHS),
    "thousands": (profile, "Delay (nanoseconds);Power (dB)\n0;0\n1.500;−3,5\n", TWO_PATHS),
    "angles in words": (pattern, "Az [°],Gain [dBd]\n0,8\n90,1\n180,-8\n", [10.15, 3.15, -5.85]),
    "sites with bearings": (sites, "x,y,Azimuth (°)\n5,6,120\n", [5, 6, 10, 30]),
    "full-width digits": (profile, "delay_us,power_db\n０,０\n１．５,－３．５\n", TWO_PATHS),
    "a Windows path": (flowgraph, chain(r"'new\café.cf32'"), KINDS["flowgraph.toml"].meaning),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_what_other_programs_export(tmp_path, export):
    read, text, meaning = EXPORTS[export]
    (tmp_path / "a.csv").write_text(text, "utf-8")
    assert read(tmp_path / "a.csv") == pytest.approx(meaning, abs=0.01)


def edited(name, old, new):
    return name, KINDS[name].text.replace(old, new)


DOUBTS = [
    ("profile.csv", "delay,power_db\n0,0\n30,-3", "line 3: delay: 30 has no unit"),
    ("profile.csv", "delay_ns;power_db\n0;0\n1,234;-3", "line 3: delay: 1,234 is ambiguous"),
    ("profile.csv", "delay_ns;power_db\n0;0\n1.234;-3", "ambiguous; write 1234 or 1.2340"),
    ("profile.csv", "delay_ns;power_db\n0;0\n1.5,3;-3", "line 3: delay: cannot read"),
    ("profile.csv", "delay_samples,power_db\n0,0", "heading's unit 'samples'; give it in s"),
    ("profile.csv", "delay_us,power_db\n0,0\n1,5,-3", "decimal commas, separate the cells"),
    ("profile.csv", "delay_us,power_db,gain_db\n0,0,0", "power, power_db and gain_db; keep one"),
    ("profile.csv", "PK\3\4", "a workbook or a zip archive; export it as CSV"),
    ("profile.csv", "MATLAB 5.0 MAT-file", "writetable"),
    (*edited("profile.toml", '"flat"', "“flat”"), "line 4 .*straight quotes"),
    ("drive.csv", "lat,lon\n139.7,35.7", "seem to be swapped"),
    ("drive.csv", "lat,lon\n6010.2,2456.4", "line 2: .*give decimal degrees"),
    ("pattern.csv", "azimuth,gain\n0,0\n1e308,0", "line 3: azimuth: 1e308 is too large"),
    (*edited("pattern.msi", "90 8.0", "1e308 8.0"), "line 5: the angle or the loss is too large"),
    ("walk.csv", 't,x,y,note\n0,0,0\n1,5,5,"mast\n2,6,6,b', "line 3 has a stray quote"),
    ("walk.csv", 't,x,y,note\n0,0,0,"a\n1,5,5,"b\n2,6,6,c', "line 2 has a stray quote"),
    ("walk.csv", "t,x,y\n0,0,0\n1,5,5\nt,x,y\n2,6,6\n3,7,7", "line 4: x: cannot read"),
    ("profile.csv", "delay_æs,power_db\n1,0", "save the file as UTF-8"),
    (*edited("profile.toml", "delays_ns", "delays"), "delays has no unit"),
    (*edited("profile.toml", "spectra", "Delays_ns = 0\nspectra"), "delays_ns is given twice"),
    (*edited("timeline.toml", "-6.5", '"-6,5"'), "a point for a fraction"),
    ("drive.csv", "lat (rad),lon (rad)\n1.05,0.43", "latitude in degrees, not rad"),
    ("drive.csv", "X,Y,time\n24.9402,60.1701,0\n24.9412,60.1711,9", "x and y look like degrees"),
    ("drive.csv", '{"type": "LineString"}', "is JSON; export the route as GPX or CSV"),
    ("sites.csv", "X,Y,name\n24.9402,60.1701,a", "x and y look like degrees"),
    ("sites.csv", "lat,lon\n24.94,60.17", "line 2: .*swapped"),
    (*edited("map.geojson", '"brick"', '"brick",'), "remove the comma"),
    (*edited("map.geojson", '"brick"', "“brick”"), "straight double quotes"),
    (*edited("map.geojson", "12.5", "12,5"), "a fraction with a point"),
    (*edited("capture.sigmf-meta", '"captures"', '// mine\n"captures"'), "has no comments"),
    (
        *edited("map.osm", "</osm>", "<remark> runtime error: Query timed out </remark></osm>"),
        r"Overpass did not finish it \(runtime error: Query timed out\)",
    ),
    ("flowgraph.toml", chain(r'"C:\Users\a.cf32"'), "with / or in 'single quotes'"),
    ("flowgraph.toml", chain(r'"out\new.cf32"'), "with / or in 'single quotes'"),
    ("flowgraph.toml", chain(r"'C:\Users\a.cf32'"), "is a Windows path"),
    (*edited("flowgraph.toml", '"gain"\ngain_db = -3.5', '"tdl"\nprofile = "a\\b.csv"'), "with /"),
    (*edited("flowgraph.toml", "-3.5", "-3,5"), "line 8 .*a fraction with a point"),
    (*edited("flowgraph.toml", "-3.5", "9" * 5000), "over 64 bits"),
    (*edited("flowgraph.toml", "-3.5", "0x" + "f" * 5000), "over 64 bits"),
    (*edited("flowgraph.toml", "gain_db", "a." * 50_000 + "b"), "nest too deeply"),
]


@pytest.mark.parametrize(("name", "text", "cause"), DOUBTS, ids=[row[2] for row in DOUBTS])
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text, "utf-8")
    with pytest.raises(ce.InputError, match=f"{name}.*{cause}"):
        KINDS[name].read(tmp_path / name)


def test_the_keys_of_a_table_within_a_block_may_be_in_any_case(tmp_path):
    (tmp_path / "walk.csv").write_text(KINDS["walk.csv"].text)
    (tmp_path / "a.toml").write_text(
        'version = 1\ninput = "tone:"\noutput = "null:"\nsample_rate_hz = 1e6\n[[blocks]]\n'
        'block = "pathloss:transmitter=[0,0,9]"\nreceiver = { Path = "walk.csv" }'
    )
    assert ce.load_flowgraph(tmp_path / "a.toml").nodes[1].receiver.duration_s == 62.5


def test_sigmf_extensions_in_mixed_case(tmp_path):
    (tmp_path / "a.SigMF-Meta").write_text(KINDS["capture.sigmf-meta"].text, "utf-8")
    (tmp_path / "a.SigMF-Data").write_bytes(bytes(400))
    for name in ("a.SigMF-Meta", "a.SigMF-Data"):
        assert ce.source(tmp_path / name).check().sample_rate_hz == 2.4e6


@pytest.mark.parametrize("name", [3, None, b"a.csv", "a\0.csv", "\ud800.csv"], ids=ascii)
@pytest.mark.parametrize(
    "load",
    [
        ce.Trace.load, ce.Trajectory.load, ce.Scene.load, ce.load_flowgraph,
        ce.load_network, ce.DelayProfile.__from_setting__, ce.DopplerSpectrum.__from_setting__,
        ce.source,
        ce.sink,
    ],
)  # fmt: skip
def test_what_cannot_name_a_file_is_a_mistake(load, name):
    with pytest.raises(ce.InputError):
        load(name)


def test_a_message_neither_floods_a_terminal_nor_commands_it():
    message = str(ce.InputError("a.csv: \x1b[2J" + "x" * 10**6 + "; keep one"))
    assert re.fullmatch(r"a\.csv: \\x1b\[2Jx{1,600} \.\.\. x{1,300}; keep one", message)
