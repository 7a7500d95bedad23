"""Long tables, quality codes and other columns that say something about each row."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.inputs import limits
from cosim.inputs.formats import delimited
from cosim.inputs.record import ReadOptions, SeveralSignals
from cosim.inputs.signals import read_frequency, read_heads, read_signal
from fmus.errors import InputError

STAMPS = [datetime(2026, 3, 4, 10) + timedelta(seconds=k) for k in range(120)]
BAD = np.isin(np.arange(120), [7, *range(50, 60)])


def long_rows(hertz, tags, in_turn=True, shift_s=0.0):
    rows = [
        [
            f"{tag},{t + timedelta(seconds=shift_s * k)},{f - 0.08 * k:.3f}"
            for t, f in zip(STAMPS, hertz, strict=True)
        ]
        for k, tag in enumerate(tags)
    ]
    return list(np.array(rows).flatten("F" if in_turn else "C"))


@pytest.mark.parametrize(("in_turn", "shift_s"), [(True, 0), (True, 0.3), (False, 0)])
@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("TagName", ["NORTH", "ISLAND"]),
        ("Quelle", ["Nord", "Insel", "Süd"]),
        ("测点", ["一号", "二号"]),
        ("sensor_id", ["101", "7"]),
        (None, ["A.f", "B.f"]),
    ],
)
def test_tags_are_never_merged(write, hertz, name, tags, in_turn, shift_s):
    path = write([f"{name},time,value"] * bool(name) + long_rows(hertz, tags, in_turn, shift_s))
    with pytest.raises(SeveralSignals, match=f"column {name or 1} .*--tag") as refusal:
        read_frequency(path)
    assert refusal.value.names == tags
    record = read_frequency(path, ReadOptions(tag=tags[1].lower()))
    np.testing.assert_allclose(record.values, hertz - 0.08)
    assert (record.period_s, record.repairs, record.warnings) == (1, (), ())


def test_numbers_that_take_turns_are_tags_under_any_name(write, hertz):
    with pytest.raises(SeveralSignals, match="column Gruppe"):
        read_frequency(write(["Gruppe,time,value", *long_rows(hertz, "12", shift_s=0.5)]))


def test_a_column_called_state_may_hold_tags(write, hertz):
    with pytest.raises(SeveralSignals, match="NSW, SA"):
        read_frequency(write(["State,time,value", *long_rows(hertz, ["NSW", "SA"], shift_s=0.5)]))


def test_unread_numbers_that_explain_leaps_are_labels(write, hertz):
    groups = np.random.default_rng(0).integers(1, 3, 120)
    rows = (
        f"{n},{k},{f - 50 + 19 * n:.3f}" for k, (n, f) in enumerate(zip(groups, hertz, strict=True))
    )
    with pytest.raises(SeveralSignals, match="column nr"):
        read_heads(write(["nr,t,p_bar", *rows]))


def test_a_tag_among_tags_that_hold_words(write, hertz):
    rows = (
        f"{tag},{k},{value}"
        for k, f in enumerate(hertz)
        for tag, value in (("Mode", "Auto"), ("F", f), ("Run", "On"))
    )
    path = write(["tag,time,value", *rows])
    np.testing.assert_array_equal(read_frequency(path, ReadOptions(tag="F")).values, hertz)


def test_a_tag_that_starts_late_and_one_that_does_not_exist(write, hertz, monkeypatch):
    monkeypatch.setattr(delimited, "_HEAD_BYTES", 900)
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 900)
    path = write(["tag,time,value", *long_rows(hertz, "AB", False, 120)])
    with pytest.raises(SeveralSignals):
        read_frequency(path)
    with pytest.raises(InputError, match=r"no row has the tag C.*A, B"):
        read_frequency(path, ReadOptions(tag="C"))
    assert len(read_frequency(path, ReadOptions(tag="all")).values) == 240
    monkeypatch.setattr(limits, "MAX_VALUES", 130)  # Only the chosen rows count.
    assert len(read_frequency(path, ReadOptions(tag="B")).values) == 120


def test_two_columns_make_a_tag_and_a_third_gives_the_unit(write):
    signals = [
        ("U1", "p", "bar", 30),
        ("U1", "q", "kPa", 981),
        ("U2", "p", "bar", 20),
        ("U2", "q", "kPa", 0.5),
    ]
    rows = [f"{t},{u},{s},{v},{unit}" for t in STAMPS for u, s, unit, v in signals]
    path = write(["time,site,signal,value,uom", *rows])
    with pytest.raises(SeveralSignals, match="U1 / p, U1 / q, U2 / p, U2 / q"):
        read_heads(path)
    np.testing.assert_allclose(read_heads(path, ReadOptions(tag="U1 / q")).values, 100)


def test_numbered_tags_beside_other_numbers(write):
    rows = (f"1,{u},{c},{t},{100 * u + c}.5,kPa" for t in STAMPS for u in (1, 2) for c in (1, 2))
    path = write(["valid,device,channel,time,value,EngUnits", *rows])
    record = read_signal(path, ReadOptions(tag="2 / 1"))
    assert (set(record.values), len(record.values), record.unit) == ({201.5}, 120, "kPa")


def test_a_tag_and_a_column_stand_in_for_each_other(write, hertz):
    long = write(["tag,time,value", *long_rows(hertz, "AB")])
    np.testing.assert_allclose(read_signal(long, ReadOptions(column="A")).values, hertz)
    wide = write(["time,A,B", *(f"{t},1,{f}" for t, f in zip(STAMPS, hertz, strict=True))], "w.csv")
    np.testing.assert_allclose(read_signal(wide, ReadOptions(tag="B")).values, hertz)


def test_states_are_one_signal_and_are_mentioned(write, hertz):
    rows = (f"{k},{f},{'pump' if k // 30 % 2 else 'turbine'},Wed" for k, f in enumerate(hertz))
    record = read_frequency(write(["time,f,mode,day", *rows]))
    np.testing.assert_array_equal(record.values, hertz)
    (warning,) = record.warnings
    assert "mode sorts the rows into groups (turbine, pump)" in warning


def test_signals_with_a_time_each(write):
    rows = (
        f"{t},{300 + k % 7},{STAMPS[0] + 5 * (t - STAMPS[0])},{k}" for k, t in enumerate(STAMPS)
    )
    path = write(["time 1,a_m,time 2,b_m", *rows])
    with pytest.raises(SeveralSignals, match="time of its own"):
        read_heads(path)
    assert [read_heads(path, ReadOptions(column=c)).period_s for c in ("a_m", "b_m")] == [1, 5]


def flagged(hertz, name, good, bad, where=BAD):
    rows = enumerate(zip(hertz, where, strict=True))
    return [
        f"time,f,{name}",
        *(f"{k},{f - 0.1 * b:.3f},{bad if b else good}" for k, (f, b) in rows),
    ]


@pytest.mark.parametrize(
    ("name", "good", "bad", "is_guess"),
    [
        ("quality", "Good", "Bad", False),
        ("Q", "GOOD", "Uncertain_LastUsable", False),
        ("Status", "OK", "Comm Fail", False),
        ("Qualität", "gut", "gestört", False),
        ("备注", "正常", "异常", False),
        ("OPC Quality", "192", "24", False),
        ("StatusCode", "0x00000000", "0x80000000", False),
        ("status", "0", "2147483648", False),
        ("valid", "1", "0", False),
        ("ok", "Y", "N", False),
        ("code", "192", "0", False),
        ("Questionable", "False", "True", False),
        ("grid_status", "Good", "Bad", False),
        ("f_status", "0", "4", True),
        ("flag", "", "E", True),
        ("STAT", "0", "32768", True),
        ("data_quality", "3", "1", True),
    ],
)
def test_bad_rows_are_dropped_and_counted(write, hertz, repairs, name, good, bad, is_guess):
    path = write(flagged(hertz, name, good, bad))
    record = read_frequency(path)
    np.testing.assert_array_equal(record.values, hertz[~BAD])
    assert repairs(record) == {"quality flag": 11, "short gap": 2}
    assert ["--good-quality" in warning for warning in record.warnings] == [True] * is_guess
    assert len(read_frequency(path, ReadOptions(good_quality="any")).values) == 120


@pytest.mark.parametrize(
    ("name", "good", "other"),
    [
        ("status", "Good", "Substituted"),
        ("status", "1", "2"),
        ("Kennung", "W", "F"),
        ("Q", "0", "1"),
    ],
)
def test_codes_of_unknown_meaning_are_named(write, hertz, name, good, other):
    path = write(flagged(hertz, name, good, other))
    record = read_frequency(path)
    assert (len(record.values), other in record.warnings[0]) == (120, True)
    stated = read_frequency(path, ReadOptions(good_quality=good))
    assert (len(stated.values), stated.warnings) == (109, ())


def test_a_record_that_is_all_bad_is_refused(write, hertz):
    with pytest.raises(InputError, match=r"marks the rows as bad.*--good-quality"):
        read_frequency(write(flagged(hertz, "quality", "Bad", "Bad")))


@settings(max_examples=12)
@given(st.lists(st.booleans(), min_size=30, max_size=30))
def test_the_verdict_does_not_depend_on_how_many_are_bad(tmp_path_factory, hertz, marks):
    where = np.repeat([False, *marks[1:]], 4)
    path = tmp_path_factory.mktemp("flags") / "record.csv"
    path.write_text("\n".join(flagged(hertz, "quality", "192", "0", where)) + "\n")
    np.testing.assert_array_equal(read_frequency(path).values, hertz[~where])


@pytest.mark.parametrize(
    "header", ["t,a_m,a_m quality,b_m,b_m quality", "t,a_m,quality,b_m,quality", "t,a_m,q1,b_m,q2"]
)
def test_each_sensor_has_its_own_quality(write, header):
    rows = (
        f"{k},{300 + 50 * b},{'Bad' if b else 'Good'},{200 + 9 * b},Good" for k, b in enumerate(BAD)
    )
    record = read_heads(write([header, *rows]))
    assert list(np.ptp(record.values, axis=0)) == [0, 9]


@pytest.mark.parametrize("column", [("breaker_status", "0", "1"), ("remark", "", "line fault")])
def test_what_is_said_of_the_plant_drops_nothing(write, hertz, column):
    assert len(read_frequency(write(flagged(hertz, *column))).values) == 120


@pytest.mark.parametrize("tags", [("1.1", "1.2"), ("1m", "20m"), ("Mar", "Sun"), ("", "", "")])
def test_signals_in_one_column_show_in_the_values_where_no_label_tells(write, tags):
    rows = [
        f"{k / 10},{tags[k % len(tags)]},{300 - 90 * (k % len(tags)) + np.sin(k / 9):.2f}"
        for k in range(240)
    ]
    path = write(["time,source,head_m", *rows])
    assert any("several signals" in warning for warning in read_heads(path).warnings)
    assert read_heads(path, ReadOptions(tag="all")).warnings == ()


@pytest.mark.parametrize(
    "heads",
    [
        300 + 0.1 * (np.arange(240) % 2) + 0.1 * (np.arange(240) == 7),  # a flickering digit
        300 + 40 * np.sign(np.sin(np.arange(240) / 3 + 0.1)) + np.sin(np.arange(240)),
        300 + 40 * np.sin(2.9 * np.arange(240)),
    ],
)
def test_fast_swings_are_one_signal(write, heads):
    path = write(["time,head_m", *(f"{k / 10},{head:.2f}" for k, head in enumerate(heads))])
    assert not any("several signals" in warning for warning in read_heads(path).warnings)


@pytest.mark.parametrize(("name", "mark"), [("Remark", "Bad"), ("flag", "*")])
def test_marks_count_in_a_column_that_starts_empty(write, repairs, name, mark):
    rows = [f"{k},{50 + 0.03 * np.sin(k / 20):.3f}," for k in range(30_000)]
    rows[29_000:29_020] = [f"{k},49.87,{mark}" for k in range(29_000, 29_020)]
    record = read_frequency(write([f"time,frequency,{name}", *rows]))
    assert repairs(record)["quality flag"] == 20 and record.values.min() == 49.97


@pytest.mark.parametrize("overridden", [range(40, 50), range(120)])
def test_a_value_that_was_set_by_hand_is_used_with_a_warning(write, hertz, overridden):
    rows = (f"{k},{f},{216 if k in overridden else 192}" for k, f in enumerate(hertz))
    record = read_frequency(write(["time,f,quality", *rows]))
    assert len(record.values) == 120 and "marked 216 are used" in record.warnings[0]
