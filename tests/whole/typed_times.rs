//! Times that users type, in filters and in flags.

use crate::support::{
    DAY, SECOND, T0, assert_contains, ids, ndjson, now, plain, process::Home, rows,
};

/// 2026-09-21 02:05:30 UTC
const AT_2_05_30: i64 = T0 - (12 * 3600 + 7 * 60 + 50) * SECOND;

fn home_with(events: &[(&str, i64)]) -> Home {
    let home = Home::new();
    let events: Vec<_> = events.iter().map(|&(id, time)| plain(id, time)).collect();
    home.write("events", ndjson(&events));
    home
}

fn matching(home: &Home, filter: &str) -> String {
    ids(&home.out(&["query", "events", "-q", filter])).join(" ")
}

/// Returns which of three events match: one before 02:05:30, one at 02:05:30.380 and one after that second.
fn around_a_second(filter: &str) -> String {
    let events = [
        ("before", AT_2_05_30 - 1),
        ("within", AT_2_05_30 + 380),
        ("after", AT_2_05_30 + SECOND),
    ];
    matching(&home_with(&events), filter)
}

/// Returns which events match, of those that are 10 seconds, 20 days, 100 days and 400 days old.
fn by_age(args: &[&str]) -> String {
    let ages = [
        ("400d", 400 * DAY),
        ("100d", 100 * DAY),
        ("20d", 20 * DAY),
        ("10s", 10 * SECOND),
    ];
    let home = home_with(&ages.map(|(id, age)| (id, now() - age)));
    ids(&home.out(&[&["query", "events"], args].concat())).join(" ")
}

#[test]
fn at_most_a_second_includes_all_of_it() {
    assert_eq!(
        around_a_second("time<=2026-09-21T02:05:30"),
        "before within"
    );
}

#[test]
fn after_a_second_starts_with_the_next() {
    assert_eq!(around_a_second("time>2026-09-21T02:05:30"), "after");
}

#[test]
fn a_range_includes_the_whole_of_its_last_second() {
    assert_eq!(
        around_a_second("time:[2026-09-21T02:05:30 TO 2026-09-21T02:05:30]"),
        "within"
    );
}

#[test]
fn every_spelling_of_a_second_names_that_second() {
    for text in [
        "2026-09-21 2:05:30",
        "2026-09-21T2:05:30",
        "2026-09-21 2:05:30 AM",
        "20260921T020530",
        "2026-09-21 04:05:30 +0200",
        "2026-09-21 04:05:30 Europe/Berlin",
        "\"Sep 21, 2026 @ 02:05:30\"",
        "1789956330",
    ] {
        assert_eq!(around_a_second(&format!("time={text}")), "within", "{text}");
    }
}

#[test]
fn a_minute_an_hour_and_a_month_are_whole() {
    for text in ["2026-09-21T02:05+00:00", "2026-09-21T02", "2026-09"] {
        assert_eq!(
            around_a_second(&format!("time={text}")),
            "before within after",
            "{text}"
        );
    }
}

#[test]
fn a_fraction_is_as_precise_as_its_digits() {
    assert_eq!(around_a_second("time=2026-09-21T02:05:30.3"), "within");
    assert_eq!(around_a_second("time=2026-09-21T02:05:30.300"), "");
}

#[test]
fn a_capital_m_is_a_month() {
    for filter in [
        "time>now-1M",
        "time>now - 1M",
        "time>1M",
        "time>1mo",
        "time>-1mon",
    ] {
        assert_eq!(by_age(&["-q", filter]), "20d 10s", "{filter}");
    }
}

#[test]
fn a_small_m_is_a_minute() {
    assert_eq!(by_age(&["-q", "time>now-10m"]), "10s");
}

#[test]
fn since_takes_months_and_years() {
    assert_eq!(by_age(&["--since", "1M"]), "20d 10s");
    assert_eq!(by_age(&["--since", "now-1y"]), "100d 20d 10s");
}

#[test]
fn a_relative_time_can_be_rounded_as_in_kibana_and_splunk() {
    assert_eq!(by_age(&["-q", "time>=now-1M/M"]), "20d 10s");
    assert_eq!(by_age(&["--since=-1mon@mon"]), "20d 10s");
    assert_eq!(by_age(&["-q", "time<=now/d"]), "400d 100d 20d 10s");
}

#[test]
fn minutes_with_a_capital_m_after_hours_are_refused() {
    assert_contains(
        &home_with(&[]).refusal(&["query", "events", "--since", "1H30M"]),
        "is not a time",
    );
}

#[test]
fn counts_every_capital_m_are_by_month() {
    let home = home_with(&[("a", T0), ("b", T0 + DAY)]);
    let counts = |every| home.out(&["query", "events", "--count-by", "time", "--every", every]);
    assert_eq!(counts("1M"), counts("1mo"));
}

#[test]
fn an_abbreviation_is_resolved_with_the_zone() {
    let home = home_with(&[("a", AT_2_05_30)]);
    let found = home.out(&[
        "query",
        "events",
        "--tz",
        "Europe/Berlin",
        "-q",
        "time=2026-09-21 04:05:30 CEST",
    ]);
    assert_eq!(rows(&found).len(), 1);
}

#[test]
fn an_abbreviation_of_another_zone_is_refused() {
    let refusal = home_with(&[]).refusal(&["query", "events", "-q", "time>2026-09-21 04:05 CEST"]);
    assert_contains(&refusal, "does not use CEST");
}
