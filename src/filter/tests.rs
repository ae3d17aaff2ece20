use super::{complete::*, *};
use crate::event::{Event, Field, time::Zone};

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

fn matches(text: &str) -> bool {
    parse(text)
        .unwrap()
        .matches(&Event::parse(EVENT, &Zone::UTC).unwrap())
}

#[test]
fn every_form_matches_what_it_should() {
    let filters = r#"|MARKETING|"ting em"|strasse|согласие|state=deny|state:2|state=allow,deny|state!=allow|purpose:mk-
|purpose="marketing EMAIL"|country=Germany|country:deu|origin_country=us|ip=2001:db8::/32|ip:198.51.100.0/24
|time>15m|time>=2026-09-21|time=2026-09-21|consent_end_time<2027-02-01|~jsca|purpose~mktml|user:/^j.*\.com$/
|has:geoip|-has:city|has:ca.e|ca.e=""|ca."ANY name":СОГЛ|changed:state|changed=endTime|old.state=allow new.state=deny
|nope OR state=2 marketing|NOT (nope or never)|-nope|nope!=1|@metadata.source_dc=dc01|tags=red|tags:7|externaluser:false
|big=9007199254740993|geoip.location.lat>37|2001:db8::7|https://example.com/a?b=c|@gone|@example.com|state:/^den/"#;
    for filter in filters.split('|') {
        assert!(matches(filter), "{filter}");
    }
}

#[test]
fn the_syntax_of_other_languages_means_the_same() {
    let matching = r#"user:jes*;user=*@EXAMPLE.com;ip=198.51.100.*;jes*;*;*:*;purpose:*;state=de*;country=germ*;purpose:m*e*l
        ;state=deny && country=DE;state=deny&&country=DE;nope || state=2;!nope;!(nope state=2);+state:deny;_exists_:purpose
        ;state == deny;state = deny;state: deny;state =deny;state <> allow;geoip.asn:>=64496;state=allow, deny;big = 9007199254740993
        ;purpose='Marketing email';“Marketing email”;purpose=‘marketing email’;state in (allow, deny);state not in (allow,opt-in)
        ;state IN('deny');state:(allow or deny);state:(allow deny);purpose:(market and not sms);tags in (red, blue)
        ;geoip.asn:[64496 TO 64497];geoip.asn:{1 TO *];time:[2026-09-20 TO 2026-09-21];time:[2026-09-21 14:00 TO 2026-09-21 15:00]
        ;externaluser=no;@timestamp>2026-09-20;_time=today;time>2026-09-21 14:05;time<2026-09-21 14:14 UTC;time<=2026-09-21
        ;time=20260921;time>now-1h;time>now - 1h;time>yesterday;end<now+200d;has:end;marketing ~jsca;user="\u006aessica.strasse@example.com""#;
    let missing = r#"user:ess*;user="jes*";client:*;purpose=m*x;!state=deny;state not in (deny);state:(allow or opt-in);geoip.asn:[1 TO 64496}
        ;externaluser=yes;time>2026-09-21;time>2026-09-21 14:14;time=yesterday;end<200d;has:start;'marketing;opted in (marketing)"#;
    matching
        .split(';')
        .for_each(|filter| assert!(matches(filter), "{filter}"));
    missing
        .split(';')
        .for_each(|filter| assert!(!matches(filter), "{filter}"));
}

#[test]
fn an_events_own_field_comes_before_an_alias() {
    let event = Event::parse(
        r#"{"id":"e","time":1790000000000,"_time":"late","tenant":"a","tenantname":"b"}"#,
        &Zone::UTC,
    )
    .unwrap();
    let outcomes = ["_time=late", "_time=2026-09-21", "tenant=a", "tenant=b"]
        .map(|text| parse(text).unwrap().matches(&event));
    assert_eq!(outcomes, [true, false, true, false]);
}

#[test]
fn a_time_that_may_mislead_gets_a_remark() {
    assert!(parse("time>2026-10-01").unwrap().remarks()[0].contains("`time>=2026-10-01` includes"));
    assert!(parse("consent_end_time<30d").unwrap().remarks()[0].contains("`now+30d`"));
    assert!(
        parse("time>=2026-10-01 time>30d consent_end_time<now+30d")
            .unwrap()
            .remarks()
            .is_empty()
    );
}

#[test]
fn near_misses_do_not_match() {
    let filters = r#"username|null|state=allow|purpose=marketing|country=US|geoip.asn:644|ip=198.51.100.90|time>30s
|time<2026-09-21|~acsj|has:geoip.city_name|nope=1|nope>1|big=9007199254740992|big:900|old.state=deny|changed:user
|state=1 marketing OR nope|-(state=2)|14:02:11"#;
    for filter in filters.split('|') {
        assert!(!matches(filter), "{filter}");
    }
}

#[test]
fn errors_point_at_their_column() {
    for (filter, at, words) in [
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
    ] {
        let error = parse(filter).unwrap_err();
        assert_eq!(
            (error.span.start, error.message.contains(words)),
            (at, true),
            "{filter}: {error}"
        );
    }
    assert!(
        parse(&"(".repeat(10_000))
            .unwrap_err()
            .message
            .contains("deeper")
    );
    assert!(
        parse(&"a ".repeat(10_000))
            .unwrap_err()
            .message
            .contains("longer")
    );
}

#[test]
fn a_mistyped_field_gets_a_suggestion_unless_events_have_it() {
    let filter = parse("contry=DE").unwrap();
    assert!(
        filter
            .unknown_field(&[])
            .unwrap()
            .error
            .message
            .contains("`country`")
    );
    assert!(filter.unknown_field(&["data.contry".into()]).is_none());
}

#[test]
fn narrowing_keeps_the_meaning() {
    assert_eq!(parse("a OR b").unwrap().and("c"), "(a OR b) c");
    assert_eq!(parse("state=1,2").unwrap().and("c"), "state=1,2 c");
    assert_eq!(parse("a c").unwrap().and("c"), "a c");
}

#[test]
fn any_value_can_be_kept() {
    for value in [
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
    ] {
        let text = format!(
            r#"{{"id":"e","time":1,"odd key":{}}}"#,
            crate::event::json::quote(value)
        );
        let term = Selector::named("odd key").term_for(Some(value), None);
        assert!(
            parse(&term)
                .unwrap()
                .matches(&Event::parse(&text, &Zone::UTC).unwrap()),
            "{term}"
        );
    }
}

#[test]
fn highlights_follow_case_folding() {
    assert_eq!(
        parse("STRASSE -a").unwrap().highlights(&[], "a Straße"),
        vec![2..9; 1]
    );
    assert!(
        parse("user:a")
            .unwrap()
            .highlights(&[Field::PurposeName], "a")
            .is_empty()
    );
}

#[test]
fn completion_knows_what_is_being_typed() {
    let at_end = |text: &str| {
        typing(text, text.len(), RowKind::Event)
            .map(|typing| (typing.wanted, typing.typed, typing.span))
    };
    assert_eq!(at_end("a -sta"), Some((Wanted::Term, "sta".into(), 3..6)));
    assert_eq!(
        at_end("purpose=a,\"b c"),
        Some((
            Wanted::Value(Selector::named("purpose")),
            "b c".into(),
            10..14
        ))
    );
    assert_eq!(at_end("time>1"), None);
    assert_eq!(
        best("cty", ["state", "country", "city"], |name| name, 5),
        ["city", "country"]
    );
}

#[test]
fn a_mutated_filter_is_parsed_or_refused_at_a_place_within_it() {
    let samples = [
        r#"user:"a b" -(state=1,2 OR time>=2026-01-01T10:00) has:geoip"#,
        r#"purpose:/mark.*/ AND NOT country:(DE OR fr) time:[now-1h TO *] ip:10.0.0.0/8 'é' a*"#,
    ];
    let debris: Vec<char> = "()[]\"'\\/:=<>!-*, @é“\0".chars().collect();
    let (mut random, event) = (
        fastrand::Rng::with_seed(3),
        Event::parse(r#"{"id":"e","time":1}"#, &Zone::UTC).unwrap(),
    );
    let mut parsed = 0;
    for _ in 0..4000 {
        let mut letters: Vec<char> = samples[random.usize(..samples.len())].chars().collect();
        for _ in 0..random.usize(1..5) {
            let place = random.usize(..letters.len());
            letters.splice(
                place..place + random.usize(..2),
                random
                    .choice(debris.iter().copied())
                    .filter(|_| random.bool()),
            );
        }
        let text = String::from_iter(letters);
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
