//! Checks that the form, the encoding and the chunking of a dump do not change its events, and that
//! damage stays local.

use super::{
    apply_edits, demo_events, edits,
    forms::{FORMS, JSON_IN_COMMA_TABLE, VERBATIM_FORMS},
    is_valid_json, read, read_in_chunks,
};
use crate::trials;
use proptest::{
    prelude::*,
    sample::{Index, select},
};
use serde_json::Value;

#[derive(Debug, Clone, Copy)]
enum TestEncoding {
    Utf8,
    Utf8WithBom,
    Utf16Le,
    Utf16Be,
}

impl TestEncoding {
    const ALL: &[Self] = &[Self::Utf8, Self::Utf8WithBom, Self::Utf16Le, Self::Utf16Be];

    fn encode(self, text: &str) -> Vec<u8> {
        let with_bom = format!("\u{feff}{text}");
        match self {
            Self::Utf8 => text.into(),
            Self::Utf8WithBom => with_bom.into(),
            Self::Utf16Le => with_bom.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16Be => with_bom.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

fn is_one_of(text: &str, events: &[Value]) -> bool {
    serde_json::from_str(text).is_ok_and(|event| events.contains(&event))
}

fn is_valid_json_sequence(text: &str) -> bool {
    serde_json::Deserializer::from_str(text)
        .into_iter::<Value>()
        .all(|value| value.is_ok())
}

proptest! {
    #![proptest_config(trials(150))]

    #[test]
    fn any_form_encoding_and_chunking_gives_the_same_events(
        form in select(FORMS),
        line_end in select(&["\n", "\r\n", "\r"][..]),
        encoding in select(TestEncoding::ALL),
        chunk_size in 40..9000_usize,
        count in 1..14_usize,
        seed: u64,
    ) {
        let line_end = if line_end == "\r" && form.is_container_log { "\n" } else { line_end };
        let events = demo_events(count, seed);
        let text = form.write(&events).replace('\n', line_end);

        let dump = read_in_chunks(encoding.encode(text.trim_end()), chunk_size);

        prop_assert_eq!(&dump.problems, &[]);
        prop_assert_eq!(dump.values(), events);
    }

    #[test]
    fn damage_reads_the_same_in_any_chunks(
        form in select(FORMS),
        edits in edits(),
        chunk_size in 40..3000_usize,
    ) {
        let bytes = apply_edits(&form.write(&demo_events(7, 1)), &edits);
        prop_assert_eq!(read_in_chunks(&bytes, chunk_size), read(&bytes));
    }

    /// An edit may change the event that it falls in, but it never creates an event.
    #[test]
    fn damage_invents_no_event(
        form in select([FORMS, &[JSON_IN_COMMA_TABLE]].concat()),
        edits in edits(),
    ) {
        let events = demo_events(7, 1);

        let dump = read(apply_edits(&form.write(&events), &edits));

        prop_assert!(dump.events.len() <= events.len());
        prop_assert!(dump.events.iter().all(|text| is_valid_json(text)));
        let changed_count = dump.events.iter().filter(|text| !is_one_of(text, &events)).count();
        prop_assert!(changed_count <= edits.len());
    }

    #[test]
    fn truncation_keeps_every_complete_event(form in select(VERBATIM_FORMS), end: Index) {
        let mut events = demo_events(12, 2);
        let text = form.write(&events);
        let truncated = &text[..text.floor_char_boundary(end.index(text.len()))];
        events.retain(|event| truncated.contains(&event.to_string()));

        let dump = read(truncated);

        prop_assert_eq!(dump.values(), events);
        prop_assert_eq!(dump.problems.is_empty(), is_valid_json_sequence(truncated));
    }
}

/// Fuzzing found that this input was read differently in different chunks.
#[test]
fn mixed_encodings_after_a_broken_record_read_the_same_in_any_chunks() {
    let bytes = b"{\"x\"\xc3\xa9\n{\"id\":\"\xa9\",\"time\":1,\"data\":{\"action\":\"created\"}}";
    for chunk_size in 1..12 {
        assert_eq!(
            read_in_chunks(bytes, chunk_size),
            read_in_chunks(bytes, 999),
            "in chunks of {chunk_size}"
        );
    }
}
