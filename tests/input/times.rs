//! Dates, offsets, Unix times and durations.

use std::time::Duration;

use geogrant::__input::TableKind::Checkins;
use geogrant::__input::{DateOrder, ReadOptions, TimeUnit, parse_duration, parse_time_zone};

use crate::support::{Outcome, read, read_with};

fn cell(time: &str, adjust: impl FnOnce(&mut ReadOptions)) -> Outcome {
    read_with(Checkins, format!("user;time;place\nu;{time};p\n"), adjust)
}

#[track_caller]
fn assert_reads(time: &str, adjust: impl FnOnce(&mut ReadOptions), instant: &str) {
    assert_eq!(
        cell(time, adjust).rows(),
        [format!("u|{instant}||p")],
        "{time}"
    );
}

fn zone(name: &str) -> impl FnOnce(&mut ReadOptions) {
    |options| options.time_zone = Some(parse_time_zone(name).unwrap())
}

#[test]
fn the_usual_spellings_are_one_instant() {
    for time in [
        "2025-03-14T21:30:00Z",
        "2025-03-14 21:30:00+00:00",
        "2025-03-14t21:30z",
        "2025-03-15T03:00:00+05:30",
        "2025-03-14 17:30:00 -0400",
        "2025-03-14 22:30:00+01",
        "2025-03-14 21:30:00 UTC",
        "2025-03-14 21:30",
        "2025/3/14 21:30:00.000",
        "14/03/2025 21:30",
        "14.03.2025 21:30:00",
        "3/14/2025 9:30 PM",
        "14-Mar-2025 21:30",
        "March 14th, 2025 at 9:30pm",
        "Fri, 14 Mar 2025 21:30:00 GMT",
        "Fri Mar 14 21:30:00 +0000 2025",
        "Fri Mar 14 2025 22:30:00 GMT+0100 (Central European Standard Time)",
        "14/Mar/2025:21:30:00 +0000",
        "20250314T213000Z",
        "20250314213000",
        "2025年3月14日 21:30",
        "1741987800",
        "1741987800.0",
        "1741987800000",
        "1741987800000000",
        "1741987800000000000",
        "1.7419878e9",
    ] {
        assert_reads(time, |_| {}, "2025-03-14T21:30:00Z");
    }
}

#[test]
fn edges_are_exact() {
    assert_reads(
        "1741987800,000000001",
        |_| {},
        "2025-03-14T21:30:00.000000001Z",
    );
    assert_reads("2025/03/14 21:30:00.25", |_| {}, "2025-03-14T21:30:00.25Z");
    assert_reads("-1.5", |_| {}, "1969-12-31T23:59:58.5Z");
    assert_reads("3/14/2025 12:05 AM", |_| {}, "2025-03-14T00:05:00Z");
    assert_reads("3/14/2025 12:05 PM", |_| {}, "2025-03-14T12:05:00Z");
    assert_reads("03/03/2025", |_| {}, "2025-03-03T00:00:00Z");
}

#[test]
fn what_is_ambiguous_needs_an_option() {
    let order = |order| move |options: &mut ReadOptions| options.date_order = Some(order);
    let unit = |unit| move |options: &mut ReadOptions| options.time_unit = Some(unit);
    for time in ["01/02/2025", "01.02.2025", "01/02/25", "20250201"] {
        cell(time, |_| {}).refused(&["f:2:", time, "--date-order"]);
    }
    assert_reads("01/02/2025", order(DateOrder::Dmy), "2025-02-01T00:00:00Z");
    assert_reads("01/02/25", order(DateOrder::Mdy), "2025-01-02T00:00:00Z");
    assert_reads("20250201", order(DateOrder::Ymd), "2025-02-01T00:00:00Z");
    cell("14032025", |_| {}).refused(&["--date-order dmy"]);
    assert_reads("1022025", order(DateOrder::Dmy), "2025-02-01T00:00:00Z");
    assert_reads("01022025", order(DateOrder::Mdy), "2025-01-02T00:00:00Z");
    assert_reads("20250201", unit(TimeUnit::S), "1970-08-23T09:03:21Z");
    assert_reads("1500", unit(TimeUnit::Ms), "1970-01-01T00:00:01.5Z");
    cell("45730", |_| {}).refused(&["--time-unit days"]);
    assert_eq!(
        read(Checkins, "user,time,place\nu,0,p\nu,45730,p\n").rows()[1],
        "u|1970-01-01T12:42:10Z||p"
    );
    cell("45730.895833", |_| {}).refused(&["--time-unit days"]);
    assert_reads("45730.895833", unit(TimeUnit::Days), "2025-03-14T21:30:00Z");
    cell("14/03/2025", order(DateOrder::Mdy)).refused(&["does not exist"]);
    read(
        Checkins,
        "user,time,place\nu,14/03/2025,p\nu,03/15/2025,p\n",
    )
    .refused(&["f:3:", "other order"]);
}

#[test]
fn a_zone_applies_only_where_there_is_no_offset() {
    assert_reads("2025-03-14 16:30", zone("-05:00"), "2025-03-14T21:30:00Z");
    assert_reads(
        "2025-03-14 17:30",
        zone("America/New_York"),
        "2025-03-14T21:30:00Z",
    );
    assert_reads(
        "2025-03-14 21:30Z",
        zone("America/New_York"),
        "2025-03-14T21:30:00Z",
    );
    assert_reads(
        "2025-11-02 01:30 EST",
        zone("America/New_York"),
        "2025-11-02T06:30:00Z",
    );
    cell("2025-11-02 01:30", zone("America/New_York")).refused(&["skipped or repeated"]);
    cell("2025-03-14 16:30 CST", |_| {}).refused(&["CST", "--time-zone"]);
    read(
        Checkins,
        "user,time,place\nu,2025-03-14 16:30,p\nu,1741987800,p\n",
    )
    .warned("read as UTC");
}

#[test]
fn what_is_no_time_is_refused() {
    for time in [
        "soon",
        "2025-02-30",
        "2025-03-14 25:00",
        "2025-03-14 13:00 PM",
        "09:30",
        "9999-01-01",
        "1677-12-31",
        "2262-01-01",
        "2025-03-14 09:30.5",
        "45,730",
        "99999999999",
        "1.74199E+12",
        "NaN",
    ] {
        cell(time, |_| {}).refused(&["f:2:", time]);
    }
}

#[test]
fn durations() {
    for (text, seconds) in [
        ("90", 90),
        ("90s", 90),
        ("15m", 900),
        ("4h", 14_400),
        ("1h30m", 5_400),
        ("1.5h", 5_400),
        ("2d", 172_800),
        ("PT1H", 3_600),
    ] {
        assert_eq!(
            parse_duration(text),
            Ok(Duration::from_secs(seconds)),
            "{text}"
        );
    }
    for text in [
        "", "-1", "-4h", "1 month", "soon", "3,600", "3.600", "1,500s",
    ] {
        assert!(parse_duration(text).is_err(), "{text}");
    }
}

#[test]
fn a_date_beside_a_time_is_never_dropped() {
    let cells = |cells: &str, unit| {
        read_with(
            Checkins,
            format!("user,date,time,place\nu,{cells},p\n"),
            |options| options.time_unit = unit,
        )
    };
    let days = Some(TimeUnit::Days);
    for (text, unit) in [
        ("2025-03-14,0.895833333", days),
        ("45730,21:30", days),
        ("45730,0.895833333", days),
        ("2025-03-15,1741987800", None),
        ("Friday,2025-03-14T21:30:00Z", None),
    ] {
        assert_eq!(
            cells(text, unit).rows(),
            ["u|2025-03-14T21:30:00Z||p"],
            "{text}"
        );
    }
    for text in [
        "2025-03-14,0.895833333",
        "2025-03-14,0930",
        "45730,21:30",
        "3,",
    ] {
        cells(text, None).refused(&["f:2:", "--time-unit days"]);
    }
    for text in [
        "2025-03-14,2025-03-20 21:30",
        "01/03/2025,1899-12-30 21:30:00",
    ] {
        cells(text, None).refused(&["f:2:", "not on the date"]);
    }
}

#[test]
fn a_heading_may_state_the_unit() {
    for (heading, number) in [
        ("time_ms", "90000"),
        ("Time (µs)", "90000000"),
        ("time [min]", "1.5"),
    ] {
        assert_eq!(
            read(Checkins, format!("user,{heading},place\nu,{number},p\n")).rows(),
            ["u|1970-01-01T00:01:30Z||p"],
            "{heading}"
        );
    }
}
