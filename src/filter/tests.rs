//! Tests of the filter language, from the text of a filter to the events that it matches.

use super::{
    complete::{CompletionKind, CompletionTarget, best_matches, target_at},
    *,
};
use crate::event::{Event, Field, json, time::Zone};

const EVENT: &str = r#"{"id":"e1","time":1790000000000,"@metadata":{"source_dc":"DC01"},"tags":["red",7],
"geoip":{"country_iso_code":"USA","city_name":null,"asn":64496,"location":{"lat":"37.75"}},
"data":{"consent_state":2,"username":"Jessica.Straße@example.com","purpose_name":"Marketing email",
"purpose_id":"mk-1","geoip_country_iso_code":"DE","origin":"2001:db8::7","geoip_ip":"198.51.100.9",
"consent_end_time":1800000000,"externaluser":false,"big":9007199254740993,"link":"https://example.com/a?b=c",
"custom_attributes":"[{\"name\":\"any name\",\"value\":\"\\u0421огласие\"},{\"name\":\"e\",\"value\":\"\"}]",
"modified":"state: 1 -> 2, endTime: 5 -> 1800000000"}}"#;

fn parse(text: &str) -> Result<Filter, Error> {
    let mut context = Context::new(Zone::UTC);
    context.saved =
        Arc::new([("gone".to_owned(), "state=deny OR state=opt-out".to_owned())].into());
    Filter::parse(text, &context, 1_790_000_060_000)
}

fn matches_event(filter: &str, event: &str) -> bool {
    let event = Event::parse(event, &Zone::UTC).unwrap();
    parse(filter).unwrap().matches(&event)
}

#[track_caller]
fn assert_all_match(filters: &[&str]) {
    for filter in filters {
        assert!(matches_event(filter, EVENT), "{filter}");
    }
}

#[track_caller]
fn assert_none_match(filters: &[&str]) {
    for filter in filters {
        assert!(!matches_event(filter, EVENT), "{filter}");
    }
}

#[test]
fn negation_and_connectives_combine_terms() {
    assert_all_match(&[
        "nope OR state=2 marketing",
        "NOT (nope or never)",
        "-nope",
        "nope!=1",
    ]);
}

#[test]
fn times_are_compared_as_instants() {
    assert_all_match(&[
        "time>15m",
        "time>=2026-09-21",
        "time=2026-09-21",
        "consent_end_time<2027-02-01",
    ]);
}

#[test]
fn attributes_and_changes_can_be_tested() {
    assert_all_match(&[
        "has:ca.e",
        r#"ca.e="""#,
        r#"ca."ANY name":СОГЛ"#,
        "changed:state",
        "changed=endTime",
        "old.state=allow new.state=deny",
    ]);
}

#[test]
fn has_tests_for_presence() {
    assert_all_match(&["has:geoip", "-has:city"]);
}

#[test]
fn fuzzy_searches_and_regexes_match() {
    assert_all_match(&[
        "ip=2001:db8::/32",
        "~jsca",
        "purpose~mktml",
        r#"user:/^j.*\.com$/"#,
        "state:/^den/",
    ]);
}

#[test]
fn a_saved_filter_stands_for_its_text() {
    assert_all_match(&["@gone"]);
}

#[test]
fn a_bare_word_searches_every_field() {
    assert_all_match(&[
        "",
        "MARKETING",
        r#""ting em""#,
        "strasse",
        "согласие",
        "2001:db8::7",
        "https://example.com/a?b=c",
        "@example.com",
    ]);
}

#[test]
fn a_field_is_compared_by_its_kind() {
    assert_all_match(&[
        "state=deny",
        "state:2",
        "state=allow,deny",
        "state!=allow",
        "purpose:mk-",
        r#"purpose="marketing EMAIL""#,
        "country=Germany",
        "country:deu",
        "origin_country=us",
        "ip:198.51.100.0/24",
        "@metadata.source_dc=dc01",
        "tags=red",
        "tags:7",
        "externaluser:false",
        "big=9007199254740993",
        "geoip.location.lat>37",
    ]);
}

#[test]
fn times_from_other_languages_match() {
    assert_all_match(&[
        "time:[2026-09-20 TO 2026-09-21]",
        "time:[2026-09-21 14:00 TO 2026-09-21 15:00]",
        "@timestamp>2026-09-20",
        "_time=today",
        "time>2026-09-21 14:05",
        "time<2026-09-21 14:14 UTC",
        "time<=2026-09-21",
        "time=20260921",
        "time>now-1h",
        "time>now - 1h",
        "time>yesterday",
        "end<now+200d",
    ]);
}

#[test]
fn ranges_from_other_languages_match() {
    assert_all_match(&["geoip.asn:[64496 TO 64497]", "geoip.asn:{1 TO *]"]);
}

#[test]
fn wildcards_match() {
    assert_all_match(&[
        "user:jes*",
        "user=*@EXAMPLE.com",
        "ip=198.51.100.*",
        "jes*",
        "*",
        "*:*",
        "purpose:*",
        "state=de*",
        "country=germ*",
        "purpose:m*e*l",
    ]);
}

#[test]
fn lists_and_groups_from_other_languages_match() {
    assert_all_match(&[
        "state in (allow, deny)",
        "state not in (allow,opt-in)",
        "state IN('deny')",
        "state:(allow or deny)",
        "state:(allow deny)",
        "purpose:(market and not sms)",
        "tags in (red, blue)",
    ]);
}

#[test]
fn other_quotes_and_escapes_match() {
    assert_all_match(&[
        "purpose='Marketing email'",
        "“Marketing email”",
        "purpose=‘marketing email’",
        r#"user="\u006aessica.strasse@example.com""#,
    ]);
}

#[test]
fn operators_from_other_languages_match() {
    assert_all_match(&[
        "state=deny && country=DE",
        "state=deny&&country=DE",
        "nope || state=2",
        "!nope",
        "!(nope state=2)",
        "+state:deny",
        "_exists_:purpose",
        "state == deny",
        "state = deny",
        "state: deny",
        "state =deny",
        "state <> allow",
        "geoip.asn:>=64496",
        "state=allow, deny",
        "big = 9007199254740993",
        "externaluser=no",
        "has:end",
        "marketing ~jsca",
    ]);
}

#[test]
fn syntax_from_other_languages_rejects_other_values() {
    assert_none_match(&[
        "user:ess*",
        r#"user="jes*""#,
        "client:*",
        "purpose=m*x",
        "!state=deny",
        "state not in (deny)",
        "state:(allow or opt-in)",
        "geoip.asn:[1 TO 64496}",
        "externaluser=yes",
        "time>2026-09-21",
        "time>2026-09-21 14:14",
        "time=yesterday",
        "end<200d",
        "has:start",
        "'marketing",
        "opted in (marketing)",
    ]);
}

#[test]
fn trailing_whitespace_is_ignored() {
    assert_all_match(&["purpose:mk-\n", "purpose:m*e*l\n  ", "user:/^j.*\\.com$/\n"]);
}

#[test]
fn near_misses_do_not_match() {
    assert_none_match(&[
        "username",
        "null",
        "state=allow",
        "purpose=marketing",
        "country=US",
        "geoip.asn:644",
        "ip=198.51.100.90",
        "time>30s",
        "time<2026-09-21",
        "~acsj",
        "has:geoip.city_name",
        "nope=1",
        "nope>1",
        "big=9007199254740992",
        "big:900",
        "old.state=deny",
        "changed:user",
        "state=1 marketing OR nope",
        "-(state=2)",
        "14:02:11",
    ]);
}

#[test]
fn errors_point_at_their_column() {
    let cases = [
        ("a (b", 2, "never closed"),
        ("a b)", 3, "closes nothing"),
        ("state=", 6, "value is missing"),
        ("state=dney", 6, "did you mean `deny`"),
        ("a OR", 4, "term is missing"),
        ("x \"y", 2, "quote"),
        ("user:/(/", 5, "unclosed group"),
        ("time>soon", 5, "not a time"),
        ("ip=10.0.0.0/40", 3, "not an address"),
        ("= deny", 0, "needs a field's name"),
        ("state= country=DE", 6, "value is missing"),
        ("user LIKE 'a%'", 5, "user:jes*"),
        ("client is not null", 7, "has:client"),
        ("purpose_version between 1 and 2", 16, "[2 TO 4]"),
        ("state=deny | stats count", 11, "--count-by"),
        ("SELECT * FROM events", 0, "only the condition"),
        ("state in (deny, opt-out", 9, "never closed"),
    ];
    for (filter, offset, expected) in cases {
        let error = parse(filter).unwrap_err();
        assert_eq!(error.span.start, offset, "{filter}: {error}");
        assert!(error.message.contains(expected), "{filter}: {error}");
    }
}

#[test]
fn deep_nesting_is_rejected() {
    let error = parse(&"(".repeat(10_000)).unwrap_err();
    assert!(error.message.contains("deeper"), "{error}");
}

#[test]
fn a_very_long_filter_is_rejected() {
    let error = parse(&"a ".repeat(10_000)).unwrap_err();
    assert!(error.message.contains("longer"), "{error}");
}

const EVENT_WITH_ALIAS_KEYS: &str =
    r#"{"id":"e","time":1790000000000,"_time":"late","tenant":"a","tenantname":"b"}"#;

#[test]
fn an_events_field_takes_precedence_over_the_time_alias() {
    assert!(matches_event("_time=late", EVENT_WITH_ALIAS_KEYS));
    assert!(!matches_event("_time=2026-09-21", EVENT_WITH_ALIAS_KEYS));
}

#[test]
fn an_events_field_takes_precedence_over_the_tenant_alias() {
    assert!(matches_event("tenant=a", EVENT_WITH_ALIAS_KEYS));
    assert!(!matches_event("tenant=b", EVENT_WITH_ALIAS_KEYS));
}

#[test]
fn a_time_after_a_day_gets_a_remark() {
    let filter = parse("time>2026-10-01").unwrap();
    assert!(filter.remarks()[0].contains("`time>=2026-10-01` includes"));
}

#[test]
fn an_age_as_an_end_time_gets_a_remark() {
    let filter = parse("consent_end_time<30d").unwrap();
    assert!(filter.remarks()[0].contains("`now+30d`"));
}

#[test]
fn unambiguous_times_get_no_remark() {
    let filter = parse("time>=2026-10-01 time>30d consent_end_time<now+30d").unwrap();
    assert!(filter.remarks().is_empty());
}

#[test]
fn a_mistyped_field_gets_a_suggestion() {
    let unknown = parse("contry=DE").unwrap().unknown_field(&[]).unwrap();
    assert!(unknown.error.message.contains("`country`"));
}

#[test]
fn a_field_that_events_have_is_not_unknown() {
    let filter = parse("contry=DE").unwrap();
    assert!(filter.unknown_field(&["data.contry".into()]).is_none());
}

#[test]
fn narrowing_puts_an_or_in_parentheses() {
    assert_eq!(parse("a OR b").unwrap().text_narrowed_by("c"), "(a OR b) c");
}

#[test]
fn narrowing_leaves_a_list_of_values_bare() {
    assert_eq!(
        parse("state=1,2").unwrap().text_narrowed_by("c"),
        "state=1,2 c"
    );
}

#[test]
fn narrowing_does_not_repeat_a_term() {
    assert_eq!(parse("a c").unwrap().text_narrowed_by("c"), "a c");
}

#[test]
fn the_term_for_any_value_matches_that_value() {
    let values = [
        "a b",
        "a,b",
        "\"q\" \\n",
        "/x",
        "=",
        "",
        "\u{1b}[31m\n",
        "(or)",
        "\\u0041",
        "a*",
        "*",
        "'a'",
        "[1 TO 2]",
        "a&&b=c",
        "“x”",
    ];
    for value in values {
        let event = format!(r#"{{"id":"e","time":1,"odd key":{}}}"#, json::quote(value));
        let term = Selector::from_name("odd key").term_for(Some(value), None);
        assert!(matches_event(&term, &event), "{term}");
    }
}

#[test]
fn highlights_follow_case_folding() {
    let filter = parse("STRASSE -a").unwrap();
    assert_eq!(filter.highlights(&[], "a Straße"), vec![2..9; 1]);
}

#[test]
fn a_term_does_not_highlight_another_field() {
    let filter = parse("user:a").unwrap();
    assert!(filter.highlights(&[Field::PurposeName], "a").is_empty());
}

fn target_at_end(text: &str) -> Option<CompletionTarget> {
    target_at(text, text.len(), RowKind::Event)
}

#[test]
fn completion_finds_the_start_of_a_negated_term() {
    let target = target_at_end("a -sta").unwrap();
    assert_eq!(target.kind, CompletionKind::Term);
    assert_eq!(target.typed, "sta");
    assert_eq!(target.span, 3..6);
}

#[test]
fn completion_finds_a_quoted_value_in_a_list() {
    let target = target_at_end("purpose=a,\"b c").unwrap();
    assert_eq!(
        target.kind,
        CompletionKind::Value(Selector::from_name("purpose"))
    );
    assert_eq!(target.typed, "b c");
    assert_eq!(target.span, 10..14);
}

#[test]
fn a_time_is_not_completed() {
    assert_eq!(target_at_end("time>1"), None);
}

#[test]
fn completion_ranks_the_closest_match_first() {
    let names = best_matches("cty", ["state", "country", "city"], |name| name, 5);
    assert_eq!(names, ["city", "country"]);
}

/// Inserts, replaces or deletes a few chars of `filter`.
fn mutate(filter: &str, random: &mut fastrand::Rng) -> String {
    let special_chars: Vec<char> = "()[]\"'\\/:=<>!-*, @é“\0".chars().collect();
    let mut chars: Vec<char> = filter.chars().collect();
    for _ in 0..random.usize(1..5) {
        let index = random.usize(..chars.len());
        let removed = index..index + random.usize(..2);
        let special = random.choice(special_chars.iter().copied());
        let inserted = if random.bool() { special } else { None };
        chars.splice(removed, inserted);
    }
    String::from_iter(chars)
}

#[test]
fn a_mutated_filter_is_parsed_or_rejected_with_a_valid_span() {
    let samples = [
        r#"user:"a b" -(state=1,2 OR time>=2026-01-01T10:00) has:geoip"#,
        r#"purpose:/mark.*/ AND NOT country:(DE OR fr) time:[now-1h TO *] ip:10.0.0.0/8 'é' a*"#,
    ];
    let event = Event::parse(r#"{"id":"e","time":1}"#, &Zone::UTC).unwrap();
    let mut random = fastrand::Rng::with_seed(3);

    let mut parsed = 0;
    for _ in 0..4000 {
        let sample = samples[random.usize(..samples.len())];
        let text = mutate(sample, &mut random);
        match parse(&text) {
            Ok(filter) => {
                filter.matches(&event);
                parsed += 1;
            }
            Err(error) => assert!(text.get(error.span.clone()).is_some(), "{text}: {error:?}"),
        }
    }
    assert!((100..3900).contains(&parsed), "{parsed}");
}
