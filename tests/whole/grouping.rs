//! Counts that are grouped by period, by several fields, or by distinct values.

use crate::support::{incident, words};

fn count(options: &str) -> String {
    incident::home().out(&words(&format!("query dump {options}")))
}

#[test]
fn a_week_without_events_is_counted_as_zero() {
    assert_eq!(
        count("--every 1w"),
        "7\t2026-09-21\n0\t2026-09-28\n1\t2026-10-05\n"
    );
}

#[test]
fn months_are_those_of_the_time_zone() {
    assert_eq!(
        count("--every 1mo --tz Pacific/Auckland"),
        "7\t2026-09-01\n1\t2026-10-01\n"
    );
}

#[test]
fn hours_start_on_the_local_hour_in_a_zone_with_a_half_hour_offset() {
    assert_eq!(
        count("--every 1h --tz Asia/Kolkata --until 2026-09-22"),
        "3\t2026-09-21T19:00:00+05:30\n"
    );
}

#[test]
fn a_clock_change_neither_adds_nor_drops_a_day() {
    // The clocks of New Zealand go forward in this period.
    assert_eq!(
        count("--every 1d --tz Pacific/Auckland").lines().count(),
        16
    );
}

#[test]
fn events_are_counted_by_several_fields() {
    assert_eq!(
        count("--count-by state,actor"),
        "4\tdeny\tuser\n3\tallow\tapi\n1\tallow\tuser\n"
    );
}

#[test]
fn state_rows_are_counted_by_several_fields() {
    assert_eq!(
        incident::home().out(&["state", "dump", "--count-by", "purpose,verdict"]),
        "3\tNewsletter\tgranted\n1\tNewsletter\tnot-granted\n"
    );
}

#[test]
fn distinct_counts_each_value_once() {
    assert_eq!(count("--distinct subject"), "4\n");
}

#[test]
fn distinct_without_matches_is_zero() {
    assert_eq!(count("--distinct subject -q id=none"), "0\n");
}

#[test]
fn distinct_combines_with_a_period_a_filter_and_a_field() {
    assert_eq!(
        count("--every 1w -q state=deny --distinct subject --count-by purpose"),
        "3\t2026-09-21\tNewsletter\n"
    );
}
