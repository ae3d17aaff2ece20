//! Lists as people save them.

use super::*;
use crate::event::time::{DAY, HOUR, MINUTE, SECOND, Zone};
use proptest::prelude::*;

fn parse_text(text: &str, column: Option<&str>) -> anyhow::Result<List> {
    parse(
        &TextPart {
            name: String::new(),
            text: text.into(),
            is_sheet: false,
        },
        column,
    )
}

fn entries(text: &str) -> Vec<String> {
    parse_text(text, None)
        .unwrap()
        .rows
        .into_iter()
        .map(|row| row.entry)
        .collect()
}

fn refusal(text: &str) -> String {
    parse_text(text, None).unwrap_err().to_string()
}

#[test]
fn spaces_and_blank_lines_around_names_are_removed() {
    assert_eq!(entries(" a@x \r\n\r\nB\u{a0}\n"), ["a@x", "B"]);
}

#[test]
fn a_title_may_stand_above_the_header() {
    assert_eq!(entries("Autumn campaign\n\nE-Mail\na@x\nB\n"), ["a@x", "B"]);
    assert_eq!(
        entries("Autumn campaign;\nName;E-Mail Address\n\"Ann; A.\";a@x\nBo;B"),
        ["a@x", "B"]
    );
}

#[test]
fn a_skipped_title_is_named() {
    let list = parse_text("Autumn campaign\nname,email\nAnn,a@x\n", None).unwrap();
    assert!(
        list.remarks
            .contains(&"skipped the title above the list's header (row 1)".into()),
        "{list:?}"
    );
}

#[test]
fn a_column_of_addresses_is_found_under_an_unknown_header() {
    assert_eq!(
        entries("who\tcontact\nAnn\tAnn <a@x>\nBo\tB\n"),
        ["a@x", "B"]
    );
}

#[test]
fn lines_may_end_in_a_carriage_return_alone() {
    assert_eq!(entries("a@x,\rB,\r"), ["a@x", "B"]);
}

#[test]
fn addresses_may_share_a_line() {
    assert_eq!(entries("a@x; b@x"), ["a@x", "b@x"]);
}

#[test]
fn someone_in_a_plain_list_may_be_called_mail() {
    assert_eq!(entries("ann\nmail\nbo"), ["ann", "mail", "bo"]);
}

#[test]
fn a_column_is_chosen_by_its_header_or_its_number() {
    assert_eq!(
        parse_text("email,konto\na@x,B", Some("Konto"))
            .unwrap()
            .rows[0]
            .entry,
        "B"
    );
    assert_eq!(parse_text("Ann,A\nBo,B", Some("2")).unwrap().rows.len(), 2);
}

#[test]
fn a_table_without_a_column_of_people_is_refused() {
    assert!(refusal("a,b\nc,d").contains("--column"));
}

#[test]
fn the_subject_line_of_a_mail_is_not_taken_for_a_uid() {
    assert_eq!(entries("id,subject,to\n1,Spring sale,a@x\n"), ["a@x"]);
}

#[test]
fn the_recipient_is_checked_and_not_the_sender() {
    assert_eq!(entries("From,To,Subject\na@x,b@x,Hi\n"), ["b@x"]);
    assert_eq!(entries("Sender Email,Recipient Email\na@x,b@x\n"), ["b@x"]);
}

#[test]
fn two_columns_of_addresses_under_unknown_headers_are_refused() {
    assert!(refusal("Von,An\na@x,b@x\n").contains("columns 1 and 2 both hold addresses"));
}

#[test]
fn a_second_address_in_a_list_of_one_column_is_checked_too() {
    assert_eq!(entries("email\na@x;b@x\nc@x\n"), ["a@x", "b@x", "c@x"]);
}

#[test]
fn a_title_with_a_known_word_is_not_the_header() {
    assert_eq!(
        entries("User,admin\nDate,2026-09-01\n\nname,city,email\nBo,K,b@x\n"),
        ["b@x"]
    );
}

#[test]
fn a_comma_in_a_display_name_is_no_delimiter() {
    assert_eq!(entries("Smith, Ann <a@x>\nBo <b@x>\n"), ["a@x", "b@x"]);
}

#[test]
fn a_pasted_cell_may_end_in_a_line_break() {
    assert_eq!(entries("email\n\"a@x\n\"\nb@x\n"), ["a@x", "b@x"]);
}

#[test]
fn a_postal_address_of_two_lines_is_not_taken_for_two_rows() {
    assert_eq!(
        entries("user,address\nerin,\"1 High St\nLondon, UK\"\ndave,x\n"),
        ["erin", "dave"]
    );
}

#[test]
fn an_unknown_column_does_not_quote_a_persons_row() {
    let error = parse_text("b@x,Bob B\na@x,Ann\n", Some("email"))
        .unwrap_err()
        .to_string();
    assert_eq!(
        error,
        "it has no column `email`; it has no header, so give the column's number"
    );
}

#[test]
fn a_blank_address_before_the_first_one_keeps_its_row() {
    assert_eq!(entries("No Address,\nCy,cy@x\n"), ["", "cy@x"]);
    assert_eq!(entries("Bob,n/a\nCy,cy@x\n"), ["n/a", "cy@x"]);
}

#[test]
fn a_role_called_user_is_no_header() {
    assert_eq!(
        entries("a@x,admin\nb@x,user\nc@x,user\n"),
        ["a@x", "b@x", "c@x"]
    );
    assert!(refusal("ANN,admin\nBO,user\nCY,user\n").contains("row 2 may be a header"));
}

#[test]
fn addresses_above_the_header_are_entries() {
    assert_eq!(entries("Ann,a@x\nname,email\nBo,b@x\n"), ["a@x", "b@x"]);
}

#[test]
fn a_cell_with_two_people_is_not_reduced_to_the_last() {
    assert_eq!(
        entries("name,email\nBoth,Ann <a@x> Bo <b@x>\n"),
        ["Ann <a@x> Bo <b@x>"]
    );
}

#[test]
fn an_unclosed_quote_is_refused_with_its_line() {
    assert!(refusal("name,uid\nAnn,ANN\n\"Bo,BO\nCy,CY\n").contains("line 3 is never closed"));
    assert!(refusal("\"a@x\nb@x\n").contains("line 1 is never closed"));
}

#[test]
fn a_quote_that_a_later_row_closes_is_refused() {
    assert!(refusal("name,uid\n\"Bo,BO\nCy,CY\n\"Di\",DI\n").contains("line 2 is never closed"));
    assert!(
        refusal("name,uid\n\"Bo,BO\nCy,CY\nDi\",DI\n").contains("line 2 is closed only in line 4")
    );
    assert!(refusal("email,size\na@x,\"5\nb@x,6\"\n").contains("line 2 is closed only in line 3"));
}

#[test]
fn a_cell_of_several_lines_is_one_row() {
    let list = parse_text(
        "email,note\na@x,\"Main St 1\nBerlin, Germany\"\nb@x,\n",
        None,
    )
    .unwrap();
    let rows: Vec<_> = list
        .rows
        .iter()
        .map(|row| (row.number, row.cells[1].as_str()))
        .collect();
    assert_eq!(rows, [(2, "Main St 1\nBerlin, Germany"), (3, "")]);
}

#[test]
fn only_blank_rows_in_the_middle_are_remarked_on() {
    assert_eq!(
        parse_text("a@x\n\nb@x\n\n\n", None).unwrap().remarks,
        ["skipped 1 blank row of the list (row 2)"]
    );
    assert!(
        parse_text("\na@x\nb@x\n\n", None)
            .unwrap()
            .remarks
            .is_empty()
    );
}

#[test]
fn columns_get_unique_names() {
    let list = parse_text("email,note,Note,\na@x,1,2,3,4\n", None).unwrap();
    assert_eq!(
        list.columns,
        ["email", "note", "Note (2)", "column 4", "column 5"]
    );
}

/// 2026-03-03 00:00 UTC
const MARCH_3: i64 = 1_772_496_000_000;

fn times(header: &str, cells: &[&str], zone: &Zone) -> Vec<ListTime> {
    let rows: String = cells.iter().map(|cell| format!("a@x;{cell}\n")).collect();
    let list = parse_text(&format!("email;{header}\n{rows}"), None).unwrap();
    list.times(&TimeColumn {
        name: header,
        zone,
        date_order: None,
    })
    .unwrap()
}

#[test]
fn a_time_spans_what_its_digits_leave_open() {
    let morning = MARCH_3 + 8 * HOUR;
    for (text, span) in [
        ("2026-03-03", MARCH_3..MARCH_3 + DAY),
        ("20260303", MARCH_3..MARCH_3 + DAY),
        ("3 Mar 2026", MARCH_3..MARCH_3 + DAY),
        ("2026-03-03 00:00", MARCH_3..MARCH_3 + MINUTE),
        ("2026-03-03T09:00+01:00", morning..morning + MINUTE),
        ("2026-03-03 08:00:00", morning..morning + SECOND),
        ("2026-03-03 08:00:00.000", morning..morning + 1),
        ("1772524800", morning..morning + SECOND),
        ("1772524800000", morning..morning + 1),
    ] {
        assert_eq!(times("sent", &[text], &Zone::UTC), [Ok(span)], "{text}");
    }
}

#[test]
fn a_later_row_shows_the_order_of_day_and_month() {
    let read = times("sent", &["04/03/2026", "13/03/2026"], &Zone::UTC);
    assert_eq!(read[0], Ok(MARCH_3 + DAY..MARCH_3 + 2 * DAY));
}

#[test]
fn a_header_may_say_that_its_times_are_in_utc() {
    let read = times(
        "sent_at_utc",
        &["2026-03-03 00:00"],
        &Zone::from_name("Europe/Berlin").unwrap(),
    );
    assert_eq!(read, [Ok(MARCH_3..MARCH_3 + MINUTE)]);
}

#[test]
fn a_header_may_give_an_offset() {
    let five_in_the_morning = MARCH_3 + 5 * HOUR;
    assert_eq!(
        times("Sent (UTC-5)", &["2026-03-03 00:00"], &Zone::UTC),
        [Ok(five_in_the_morning..five_in_the_morning + MINUTE)]
    );
}

#[test]
fn an_abbreviation_in_a_header_must_be_that_of_the_chosen_zone() {
    let new_york = Zone::from_name("America/New_York").unwrap();
    assert!(times("Sent (EST)", &["2026-03-03 00:00"], &Zone::UTC)[0].is_err());
    assert_eq!(
        times("Sent (EST)", &["2026-03-03 00:00"], &new_york)[0]
            .clone()
            .unwrap()
            .start,
        MARCH_3 + 5 * HOUR
    );
}

#[test]
fn rows_that_disagree_on_the_order_of_day_and_month_decide_nothing() {
    let read = times(
        "sent",
        &["22/03/2026", "03/22/2026", "04/03/2026"],
        &Zone::UTC,
    );
    assert_eq!(
        read.iter().map(Result::is_ok).collect::<Vec<_>>(),
        [true, true, false]
    );
}

#[test]
fn an_hour_that_a_clock_change_repeats_spans_both_readings() {
    let read = times(
        "sent",
        &["2026-10-25 02:30"],
        &Zone::from_name("Europe/Berlin").unwrap(),
    );
    assert_eq!(
        read[0].as_ref().map(|span| span.end - span.start),
        Ok(HOUR + MINUTE)
    );
}

#[test]
fn what_is_no_time_is_not_guessed() {
    for text in ["", "soon", "7", "04/03/2026", "1.77E+12", "46084"] {
        assert!(times("sent", &[text], &Zone::UTC)[0].is_err(), "{text}");
    }
}

#[test]
fn a_column_of_times_is_told_from_one_of_numbers() {
    let list = parse_text(
        "email,phone,sent_at,day\na@x,1772524800,1772524800,04/03/2026\n",
        None,
    )
    .unwrap();
    assert_eq!(list.time_columns(&Zone::UTC), ["sent_at", "day"]);
}

/// The name, the entry and the note of one row. Any of them may be blank.
fn any_row() -> impl Strategy<Value = [String; 3]> {
    let name = prop::sample::select(vec![
        "",
        "Ann",
        "Doe, John",
        "O\"Neil",
        "user",
        "two\nlines",
        "Zoë; B",
    ]);
    let entry = prop::sample::select(vec!["", "a@x", "b@x", "UID7", "n/a", "email"]);
    let note = prop::sample::select(vec!["", "5\"", "\"", "see c@x", "a|b"]);
    (name, entry, note).prop_map(|(name, entry, note)| [name.into(), entry.into(), note.into()])
}

fn has_content(row: &[String; 3]) -> bool {
    row.iter().any(|cell| cell.contains(char::is_alphanumeric))
}

/// Writes the rows below a header, with correct quotes.
fn written(rows: &[[String; 3]], delimiter: u8) -> String {
    let mut writer = csv::WriterBuilder::new()
        .delimiter(delimiter)
        .from_writer(Vec::new());
    writer.write_record(["name", "email", "note"]).unwrap();
    for row in rows {
        writer.write_record(row).unwrap();
    }
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

proptest! {
    #![proptest_config(crate::trials(512))]

    #[test]
    fn every_row_with_content_comes_out_in_order(
        rows in prop::collection::vec(any_row(), 0..8),
        delimiter in prop::sample::select(b",;\t".to_vec()),
        line_end in prop::sample::select(vec!["\n", "\r\n", "\r"]),
    ) {
        let rows = [vec![["First".into(), "first@x".into(), String::new()]], rows].concat();
        let list = parse_text(&written(&rows, delimiter).replace('\n', line_end), None).unwrap();
        let expected: Vec<_> =
            rows.iter().zip(2..).filter(|(row, _)| has_content(row)).map(|(row, number)| (number, &row[..])).collect();
        let read: Vec<_> = list.rows.iter().map(|row| (row.number, &row.cells[..])).collect();
        prop_assert_eq!(read, expected);
    }

    #[test]
    fn stray_quotes_lose_no_row_without_a_refusal(
        count in 2..8_usize,
        uses_addresses in any::<bool>(),
        quotes in prop::collection::vec(any::<prop::sample::Index>(), 1..4),
    ) {
        let domain = if uses_addresses { "@x" } else { "" };
        let mut body: String = (0..count).map(|number| format!("Name,u{number}{domain},note\n")).collect();
        for quote in quotes {
            body.insert(quote.index(body.len()), '"');
        }
        if let Ok(list) = parse_text(&format!("name,user,note\n{body}"), None) {
            prop_assert_eq!(list.rows.len(), count, "{}", body);
        }
    }
}
