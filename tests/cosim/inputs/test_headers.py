"""A header's names must reach their own columns, and a name or a unit must be believed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cosim.inputs.names import quantity
from cosim.inputs.record import ReadOptions
from cosim.inputs.signals import read_frequency, read_gate, read_heads, read_setpoint
from cosim.inputs.units import unit_in
from fmus.errors import InputError

TIME = np.arange(120) / 10
HEAD = np.round(410 + 6 * np.sin(TIME), 2)
FLOW = np.round(90 - 20 * np.sin(TIME), 2)
GATE = np.round(15 + 4 * np.sin(TIME / 2), 2)
BAR = 1e5 / 9810


def rows(form, *columns):
    return [form.format(*row) for row in zip(TIME, *columns, strict=True)]


def heads(path, **options):
    return read_heads(path, ReadOptions(**options))


@pytest.mark.parametrize(
    ("header", "form", "metres"),
    [
        (["  TIME   PIPE FLOW   TOTAL HEAD", " (SEC)  (CFS)  (FEET)"], "{:6} {:9} {:9}", 0.3048),
        (["  TIME   PIPE FLOW   TOTAL HEAD"], "{:6} {:9} {:9}", 1),
        (["Time\tPipe flow\tTotal head"], "{} {} {}", 1),
        (["Time(s) Q_in H_valve"], "{}\t{}\t{}", 1),
        (["Time(s) Q_in H_valve"], "{}\t  {}  {}", 1),
        (["Time\t\tFlow\t\tHead"], "{}\t{}\t{}", 1),
        (["Time s Flow m3/s Head ft"], "{} {} {}", 0.3048),
        (["Time, s,Flow, m3/s,Head, bar"], "{},{},{}", None),
        (["time,flow,head"], "{};{};{}", 1),
        (["time,flow,head,remark"], "{},{},{}", 1),
        (["Time,Flow [m3/s],Head [ft],Comment"], "{},{},{}", 0.3048),
        (["Time [s] Flow rate [m3/s] Inlet head [ft]"], "{} {} {}", 0.3048),
        (["# Time  Turbine flow  Inlet head"], "{} {} {}", 1),
        (["Run 7 of the test", "time  flow  head"], "{} {} {}", 1),
    ],
)
def test_names_reach_their_columns(write, header, form, metres):
    values = HEAD if metres else HEAD / 10
    record = heads(write([*header, *rows(form, FLOW, values)]))
    np.testing.assert_allclose(record.values, values[:, None] * (metres or BAR))


def test_tabs_that_line_up_values_of_any_width(write):
    lines = [
        line.replace(" ", "\t" * (1 + k % 2)) for k, line in enumerate(rows("{} {} {}", FLOW, HEAD))
    ]
    np.testing.assert_allclose(heads(write(["t\tQ\tH", *lines])).values[:, 0], HEAD)


def test_a_hole_among_blanks_lets_no_value_slip(write):
    lines = rows("{:6} {:9} {:9}", HEAD, FLOW)
    lines[50] = f"{TIME[50]:6} {'':9} {FLOW[50]:9}"
    record = heads(write(["time  head  flow", *lines]))
    np.testing.assert_allclose(record.values[:, 0], np.delete(HEAD, 50))
    assert record.repairs


@pytest.mark.parametrize(
    ("header", "form"),
    [
        (["TIME PIPE FLOW TOTAL HEAD"], "{} {} {}"),
        (["TIME PIPE FLOW TOTAL HEAD", "(SEC) (CFS) (FEET)"], "{} {} {}"),
        (["flow,head"], "{},{},{}"),
        (["time,head,flow,power"], "{},{},{}"),
    ],
)
def test_a_header_that_does_not_fit_is_refused_until_a_position_is_given(write, header, form):
    path = write([*header, *rows(form, FLOW, HEAD)])
    with pytest.raises(InputError, match=r"does not fit the 3 cells.*--column"):
        heads(path)
    np.testing.assert_allclose(heads(path, column="3", unit="m").values[:, 0], HEAD)


@given(st.permutations(["TOTAL HEAD", "PIPE FLOW", "UNIT POWER"]), st.integers(0, 10_000))
def test_whatever_the_blanks_the_head_is_found_or_the_file_refused(tmp_path_factory, names, seed):
    random = np.random.default_rng(seed)

    def joined(cells, gaps):
        return "".join(f"{cell}{gap}" for cell, gap in zip(cells, gaps, strict=True))

    blanks = [" ", "  ", "\t", "\t ", "\t\t", "     "]
    gaps = [*random.choice(blanks, 3), ""]
    columns = [HEAD if "HEAD" in name else FLOW for name in names]
    lines = [joined(row, gaps) for row in zip(TIME, *columns, strict=True)]
    path = tmp_path_factory.mktemp("blanks") / "record.txt"
    path.write_text(
        "\n".join([joined(["TIME", *names], [*random.choice(blanks, 3), ""]), *lines, ""])
    )
    try:
        np.testing.assert_allclose(heads(path).values, HEAD[:, None])
    except InputError as error:
        assert "does not fit" in str(error)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("TOTAL HEAD", "head"),
        ("H_gate", "head"),
        ("Pressure at gate", "pressure"),
        ("Power tunnel pressure", "pressure"),
        ("Guide vanes [bar]", "pressure"),
        ("Spiralgehäusedruck", "pressure"),
        ("Pressure shaft flow", "flow"),
        ("Headrace discharge", "flow"),
        ("Q_tank", "flow"),
        ("FT101 (CFS)", "flow"),
        ("x [kg/s]", "signal in another unit"),
        ("P_gen", "power"),
        ("Oil pressure [bar]", "auxiliary's signal"),
        ("Pression d'huile (bar)", "auxiliary's signal"),
        ("Steueröldruck [bar]", "auxiliary's signal"),
        ("Oljetrykk [bar]", "auxiliary's signal"),
        ("Governor pressure", "auxiliary's signal"),
        ("油压(MPa)", "auxiliary's signal"),
        ("Head loss [m]", "loss"),
        ("Ledeapparat [%]", "gate"),
        ("P", ""),
        ("Hoop stress [MPa]", "stress"),
        ("Pressure sensor temperature", "temperature"),
        ("Head gate position", "other gate"),
        ("H1_gate", "gate"),
        ("Gate P1 [%]", "gate"),
        ("Pump discharge [bar]", "pressure"),
        ("Pressure low flow [bar]", "pressure"),
        ("Head_high_flow [m]", "head"),
        ("frequency_power_system", "frequency"),
        ("Servo stroke [m]", "gate"),
        ("Blade opening [%]", "blade angle"),
        ("Power frequency", "frequency"),
        ("f_nominal [Hz]", ""),
        ("PT101", ""),
        ("y", ""),
    ],
)
def test_what_a_name_says(name, kind):
    assert quantity(name, unit_in(name)) == kind


READERS = [(read_heads, HEAD, "m"), (read_gate, GATE, "%"), (read_frequency, 50 + GATE / 1e3, "Hz")]


@pytest.mark.parametrize("name", ["flow", "Q", "Power", "temperature", "speed", "x [rpm]"])
@pytest.mark.parametrize(("read", "values", "unit"), READERS)
def test_another_quantity_never_counts_unasked(write, name, read, values, unit):
    path = write([f"time,{name}", *rows("{},{}", values)])
    for options in ({}, {"unit": unit}, {"column": name}):
        with pytest.raises(InputError, match="to judge by names and units"):
            read(path, ReadOptions(**options))
    assert "as stated" in read(path, ReadOptions(column=name, unit=unit)).warnings[0]


@pytest.mark.parametrize(("read", "values", "unit"), READERS)
def test_a_column_that_says_nothing_is_taken_with_a_warning(write, read, values, unit):
    path = write(["time,flow,AI_7", *rows("{},{},{}", values, values)])
    record = read(path, ReadOptions(unit=unit))
    assert record.columns == ("AI_7",) and "neither its name nor its unit" in record.warnings[0]
    assert read(path, ReadOptions(unit=unit, column="AI_7")).warnings == ()


def test_the_one_tag_of_all_rows_says_what_they_are(write):
    with pytest.raises(InputError, match=r"U1_FLOW \(flow\)"):
        heads(write(["time,tag,value", *rows("{},U1_FLOW,{}", FLOW)]))
    assert heads(write(["time,tag,value", *rows("{},U1_HEAD,{}", HEAD)]), unit="m").warnings == ()


def test_units_by_column(write):
    path = write(["time,PT1,PT2,head_m,X", *rows("{},{},{},{},{}", HEAD / 10, HEAD, HEAD, FLOW)])
    record = heads(path, unit="PT1=bar, 3=ft")
    np.testing.assert_allclose(record.values, np.outer(HEAD, [BAR / 10, 0.3048, 1]))
    with pytest.raises(InputError, match=r"no column is called PT9.*--unit"):
        heads(path, unit="PT9=bar")
    with pytest.raises(InputError, match="head=bar"):
        heads(path, unit="bar,ft")


@pytest.mark.parametrize("name", ["Guide vanes [°]", "servo_mm", "GVO"])
def test_an_opening_needs_its_full_stroke(write, name):
    path = write([f"time,{name}", *rows("{},{}", GATE)])
    with pytest.raises(InputError, match="--full-opening"):
        read_gate(path)
    np.testing.assert_allclose(read_gate(path, ReadOptions(full_opening=25)).values, GATE / 25)
    with pytest.raises(InputError, match=r"far outside.*--full-opening"):
        read_gate(path, ReadOptions(full_opening=12))


@pytest.mark.parametrize("down", ["0,30,0", "0,-30,0", ",30,"])
def test_up_less_down(write, down):
    lines = map(",".join, zip(["0", "60", "120"], ["10", "5", "0"], down.split(","), strict=True))
    path = write(["t,up_mw,down_mw", *lines])
    record = read_setpoint(path, ReadOptions(column="up_mw"), down_column="down_mw")
    assert list(record.values) == [10e6, -25e6, 0]
    cut = read_setpoint(path, ReadOptions(column="up_mw", end="90"), down_column="down_mw")
    assert list(cut.values) == [10e6, -25e6, -12.5e6]


def test_a_downward_column_with_both_signs_is_refused(write):
    path = write(["t,up_mw,down_mw", "0,1,2", "60,1,-2"])
    with pytest.raises(InputError, match="of one sign"):
        read_setpoint(path, ReadOptions(column="up_mw"), down_column="down_mw")


def test_a_row_of_units_may_have_dashes(write):
    path = write("time,up_mw,down_mw\ns,-,-\n0,3,0\n4,0,2\n")
    record = read_setpoint(path, ReadOptions(column="up_mw"), down_column="down_mw")
    assert list(record.values) == [3e6, -2e6] and not record.repairs


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["0,10,", "1,,", "2,,4", "3,,"], {0: 10, 1: 0, 2: -4, 3: 0}),
        (["0,10,0", "1,Bad,0", "2,,", "3,0,4"], {0: 10, 3: -4}),
    ],
)
def test_an_empty_direction_is_zero_only_where_the_file_writes_no_zeros(write, lines, expected):
    path = write(["t,up_mw,down_mw", *lines])
    record = read_setpoint(path, ReadOptions(column="up_mw"), down_column="down_mw")
    assert dict(zip(record.time_s, record.values / 1e6, strict=True)) == expected


@pytest.mark.parametrize("title", ["Sampling rate: 10 Hz", "Load rejection at 50 MW"])
def test_a_title_with_a_unit_is_no_header(write, title):
    np.testing.assert_allclose(heads(write([title, *rows("{},{}", HEAD)])).values[:, 0], HEAD)


def test_a_tag_and_a_unit_overrule_the_tags_name(write):
    path = write(["time,tag,value", *rows("{},POWER.PT1,{}", HEAD)])
    np.testing.assert_allclose(heads(path, tag="POWER.PT1", unit="m").values[:, 0], HEAD)
