//! `check`: every row of a list gets its own answer, at the right time and in the right tenant.

use crate::support::{
    OPT_IN, OPT_OUT, assert_contains, changed_to, column,
    process::{Done, Home},
    rows,
    shop::{self, answer, in_tenant},
};
use serde_json::{Value, json};

const TWO_SHEETS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/two-lists.xlsx");

const SEND_LOG: &str = "\
campaign,recipient,sent_at
winter,bo@example.com,2026-02-20 09:00
spring,bo@example.com,2026-03-03 11:00
summer,bo@example.com,2026-07-01 09:00
spring,ann@example.com,2026-03-03 11:00
";

fn check_file(home: &Home, list: &str, purpose: &str, options: &[&str]) -> Done {
    let mut args = vec!["check", "dump", "--list", list, "--purpose", purpose];
    if !options.iter().any(|option| option.starts_with("--at")) {
        args.extend(["--at", "2026-12-01"]);
    }
    args.extend(options);
    home.run(&args)
}

fn check_in(home: &Home, list: &str, options: &[&str]) -> Done {
    home.write("list", list);
    check_file(home, "list", "News", options)
}

fn check(list: &str, options: &[&str]) -> Done {
    check_in(&shop::home(), list, options)
}

fn verdicts(done: &Done) -> Vec<String> {
    column(&done.out, "verdict")
}

#[test]
fn a_row_with_a_blank_address_keeps_its_place() {
    let done = check(
        "name,email\nNo Address,\nCy,cy@example.com\nAnn,ann@example.com\n",
        &[],
    );
    assert_eq!(verdicts(&done), ["no-record", "not-granted", "granted"]);
    assert_eq!(column(&done.out, "row"), ["2", "3", "4"]);
    assert_eq!(column(&done.out, "reason")[0], "the cell is blank");
}

#[test]
fn a_blank_address_trips_fail() {
    assert_eq!(
        check(
            "name,email\nNo Address,\nAnn,ann@example.com\n",
            &["--fail"]
        )
        .code,
        3
    );
}

#[test]
fn a_list_in_which_nobody_is_known_gets_a_warning() {
    assert_contains(
        &check("email\nnobody@example.com\n", &[]).err,
        "No entry fits anyone",
    );
}

#[test]
fn an_unclosed_quote_is_refused_with_its_line() {
    let done = check("name,uid\nAnn,ANN\n\"Bo,BO\nCy,CY\n", &["--fail"]);
    assert_eq!((done.code, done.out.as_str()), (2, ""));
    assert_contains(&done.err, "line 3");
}

#[test]
fn a_blank_row_in_the_middle_is_skipped_with_a_remark() {
    let done = check("email\nann@example.com\n\ncy@example.com\n", &[]);
    assert_eq!(column(&done.out, "row"), ["2", "4"]);
    assert_contains(&done.err, "skipped 1 blank row of the list (row 3)");
}

#[test]
fn a_workbook_with_two_lists_is_refused_with_their_names() {
    let done = check_file(&shop::home(), TWO_SHEETS, "News", &[]);
    assert_eq!(done.code, 2);
    assert_contains(
        &done.err,
        "(`north`, `south`): check one at a time, with --sheet",
    );
}

#[test]
fn sheet_chooses_one_list_of_a_workbook() {
    let done = check_file(&shop::home(), TWO_SHEETS, "News", &["--sheet", "South"]);
    assert_eq!(column(&done.out, "entry"), ["cy@example.com"]);
}

#[test]
fn an_unknown_sheet_is_refused_with_the_real_ones() {
    let done = check_file(&shop::home(), TWO_SHEETS, "News", &["--sheet", "west"]);
    assert_contains(
        &done.err,
        "no sheet `west`; its sheets are `north`, `south`",
    );
}

#[test]
fn kept_columns_come_first_in_csv() {
    let done = check(
        "Name,email\n\"Doe,\nAnn\",ann@example.com\n",
        &["--keep-columns", "--format", "csv"],
    );
    assert!(
        done.out.starts_with("Name,email,entry,verdict,"),
        "{}",
        done.out
    );
    assert_contains(
        &done.out,
        "\n\"Doe,\nAnn\",ann@example.com,ann@example.com,granted,",
    );
}

#[test]
fn kept_columns_are_an_object_in_json() {
    let done = check("Name,email\nAnn, ann@example.com\n", &["--keep-columns"]);
    assert_eq!(
        rows(&done.out)[0]["columns"],
        json!({"Name": "Ann", "email": " ann@example.com"})
    );
}

#[test]
fn a_stale_verdict_in_the_list_cannot_pass_for_the_new_one() {
    let done = check(
        "email,verdict\ncy@example.com,granted\n",
        &["--keep-columns", "--format", "csv"],
    );
    assert!(
        done.out.starts_with("email,columns.verdict,entry,verdict,"),
        "{}",
        done.out
    );
}

#[test]
fn a_kept_cell_does_not_become_a_formula() {
    let done = check(
        "email,note\nann@example.com,=1+1\n",
        &["--keep-columns", "--format", "csv"],
    );
    assert_contains(&done.out, "ann@example.com,'=1+1,");
}

#[test]
fn kept_columns_are_masked() {
    let done = check(
        "name,email\nAnn Doe,ann@example.com\n",
        &["--keep-columns", "--mask"],
    );
    let row = &rows(&done.out)[0];
    assert_eq!(row["columns"]["email"], row["entry"]);
    assert!(
        !done.out.contains("Doe") && !done.out.contains("ann@"),
        "{}",
        done.out
    );
}

#[test]
fn a_checked_workbook_can_be_checked_again() {
    let home = shop::home();
    home.write(
        "list",
        "email,note\nann@example.com,\"two\nlines\"\ncy@example.com,\n",
    );
    let line =
        "\"$0\" check dump --list list --purpose News --keep-columns --format xlsx > checked.xlsx";
    assert_eq!(home.shell(line).finish().code, 0);
    let again = rows(&check_file(&home, "checked.xlsx", "News", &["--keep-columns"]).out);
    let notes: Vec<&Value> = again.iter().map(|row| &row["columns"]["note"]).collect();
    assert_eq!(notes, ["two\nlines", ""]);
}

#[test]
fn only_prints_some_rows_but_the_summary_and_fail_cover_all() {
    let done = check(
        "ann@example.com\ncy@example.com\nnobody@example.com\n",
        &["--only", "granted", "--fail"],
    );
    assert_eq!(column(&done.out, "entry"), ["ann@example.com"]);
    assert_eq!(done.code, 3);
    assert_contains(&done.err, "1 granted, 1 not-granted, 0 unsure, 1 no-record");
}

#[test]
fn only_takes_several_verdicts() {
    let done = check(
        "ann@example.com\ncy@example.com\nnobody\n",
        &["--only", "not-granted,no-record"],
    );
    assert_eq!(verdicts(&done), ["not-granted", "no-record"]);
}

#[test]
fn a_send_log_without_at_column_gets_a_remark() {
    assert_contains(&check(SEND_LOG, &[]).err, "give --at-column sent_at");
}

#[test]
fn at_column_judges_each_row_at_its_own_time() {
    let done = check(SEND_LOG, &["--at-column", "sent_at"]);
    assert_eq!(
        verdicts(&done),
        ["granted", "not-granted", "granted", "granted"]
    );
    assert_eq!(
        (done.code, column(&done.out, "at")[1].as_str()),
        (0, "2026-03-03T11:00:00Z")
    );
}

#[test]
fn times_in_a_list_are_in_the_chosen_zone() {
    let list = "email,sent\nbo@example.com,2026-03-03 09:00\n";
    assert_eq!(
        verdicts(&check(
            list,
            &["--at-column", "sent", "--tz", "Europe/Berlin"]
        )),
        ["granted"]
    );
}

#[test]
fn an_unreadable_time_makes_only_its_row_unsure() {
    let done = check(
        "email,sent\nann@example.com,soon\nann@example.com,2026-05-01\n",
        &["--at-column", "sent"],
    );
    assert_eq!(
        (done.code, verdicts(&done)),
        (1, vec!["unsure".into(), "granted".into()])
    );
    assert_contains(&done.err, "a time that cannot be read: row 2");
}

#[test]
fn a_date_is_unsure_if_the_verdict_changed_on_it() {
    let done = check(
        "email,sent\nbo@example.com,2026-03-03\n",
        &["--at-column", "sent"],
    );
    assert_eq!((done.code, verdicts(&done)), (1, vec!["unsure".into()]));
    assert_contains(
        &done.out,
        "from granted to not-granted at 2026-03-03 08:30:00 UTC",
    );
}

#[test]
fn a_date_is_unsure_if_the_verdict_changed_and_changed_back() {
    let mut events = shop::events();
    events.push(answer("b4", "bo", "2026-03-03 12:00", changed_to(OPT_IN)));
    let done = check_in(
        &Home::with_dump(&events),
        "email,sent\nbo@example.com,2026-03-03\n",
        &["--at-column", "sent"],
    );
    assert_eq!(verdicts(&done), ["unsure"]);
}

#[test]
fn a_date_is_unsure_if_the_grant_expired_on_it() {
    let list = "email,sent\nann@example.com,2027-01-15\n";
    assert_eq!(
        verdicts(&check(
            list,
            &["--at-column", "sent", "--tz", "Europe/Berlin"]
        )),
        ["unsure"]
    );
}

#[test]
fn a_date_is_enough_if_nothing_changed_on_it() {
    let done = check(
        "email,sent\nbo@example.com,2026-03-02\nbo@example.com,2026-03-04\n",
        &["--at-column", "sent"],
    );
    assert_eq!(
        (done.code, verdicts(&done)),
        (0, vec!["granted".into(), "not-granted".into()])
    );
}

#[test]
fn a_send_log_is_counted_by_its_own_columns() {
    let done = check(
        SEND_LOG,
        &[
            "--at-column",
            "sent_at",
            "-q",
            "verdict!=granted",
            "--count-by",
            "campaign",
        ],
    );
    assert_eq!(done.out, "1\tspring\n");
}

#[test]
fn at_a_date_the_verdict_is_that_of_midnight_with_a_remark() {
    let done = check("bo@example.com\n", &["--at", "2026-03-03"]);
    assert_eq!((done.code, verdicts(&done)), (0, vec!["granted".into()]));
    assert_contains(
        &done.err,
        "changed later that day, first at 2026-03-03 08:30:00 UTC",
    );
}

/// Ann has granted `News` in the shop. Bo has granted `Analytics` in a bank, under the same id.
fn two_tenants(id: &str) -> Home {
    let analytics = json!({"purpose_id": id, "purpose_name": "Analytics"});
    let home = Home::with_dump(&[
        answer("t1", "ann", "2026-01-10 10:00", json!({"purpose_id": id})),
        in_tenant(
            "bank.example.com",
            answer("t2", "bo", "2026-01-10 11:00", analytics),
        ),
    ]);
    home.write("list", "ann@example.com\nbo@example.com\n");
    home
}

#[test]
fn a_purpose_id_is_not_matched_across_tenants() {
    assert_eq!(
        verdicts(&check_file(&two_tenants("p1"), "list", "News", &[])),
        ["granted", "no-record"]
    );
}

#[test]
fn a_name_is_not_taken_for_another_tenants_id() {
    assert_eq!(
        verdicts(&check_file(&two_tenants("news"), "list", "News", &[])),
        ["granted", "no-record"]
    );
}

#[test]
fn an_id_that_tenants_use_differently_grants_nothing() {
    let done = check_file(&two_tenants("p1"), "list", "p1", &[]);
    assert_eq!(column(&done.out, "doubts"), [r#"["ambiguous-id"]"#; 2]);
    assert_eq!(verdicts(&done), ["unsure", "unsure"]);
}

#[test]
fn choosing_a_tenant_settles_what_an_id_means() {
    let done = check_file(&two_tenants("p1"), "list", "p1", &["-q", "tenant:bank"]);
    assert_eq!(verdicts(&done), ["no-record", "granted"]);
}

#[test]
fn a_purpose_that_the_chosen_tenant_lacks_gets_a_remark() {
    let done = check_file(&two_tenants("news"), "list", "News", &["-q", "tenant:bank"]);
    assert_eq!(verdicts(&done), ["no-record", "no-record"]);
    assert_contains(
        &done.err,
        "No event of the chosen tenant has the purpose `News`",
    );
}

#[test]
fn an_attribute_id_is_not_matched_across_tenants() {
    let attribute = |name| json!({"attribute_id": "3", "attribute_name": name});
    let home = Home::with_dump(&[
        answer("t1", "ann", "2026-01-10 10:00", attribute("email")),
        in_tenant(
            "bank.example.com",
            answer("t2", "bo", "2026-01-10 11:00", attribute("phone")),
        ),
    ]);
    let done = check_in(
        &home,
        "ann@example.com\nbo@example.com\n",
        &["--attribute", "email"],
    );
    assert_eq!(verdicts(&done), ["granted", "no-record"]);
}

#[test]
fn a_renamed_purpose_is_still_the_same_within_its_tenant() {
    let home = Home::with_dump(&[
        answer("t1", "ann", "2026-01-10 10:00", json!({})),
        answer(
            "t2",
            "bo",
            "2026-01-10 11:00",
            json!({"purpose_name": "Letters"}),
        ),
    ]);
    assert_eq!(
        verdicts(&check_in(&home, "bo@example.com\n", &[])),
        ["granted"]
    );
}

#[test]
fn any_version_does_not_reach_another_tenants_purpose() {
    let analytics = |version| json!({"purpose_name": "Analytics", "purpose_version": version});
    let home = Home::with_dump(&[
        answer("t1", "ann", "2026-01-10 10:00", json!({})),
        in_tenant(
            "bank.example.com",
            answer("t2", "bo", "2026-01-10 11:00", analytics(1)),
        ),
        in_tenant(
            "bank.example.com",
            answer("t3", "cy", "2026-01-11 11:00", analytics(2)),
        ),
    ]);
    home.write("config.toml", "any_version = [\"News\"]");
    let state = home.out(&[
        "state",
        "dump",
        "--config",
        "config.toml",
        "--subject",
        "BO",
    ]);
    assert_eq!(column(&state, "verdict"), ["unsure"]);
}

/// Ann's account gets a new address on 10 February.
fn renamed(state: u8) -> Home {
    let renaming =
        json!({"action": "modified", "username": "ann@new.example.org", "consent_state": state});
    Home::with_dump(&[
        answer("n1", "ann", "2026-01-10 10:00", json!({})),
        answer("n2", "ann", "2026-02-10 10:00", renaming),
    ])
}

#[test]
fn an_address_that_the_account_has_given_up_is_unsure() {
    let done = check_in(
        &renamed(OPT_IN),
        "ann@example.com\nann@new.example.org\nANN\n",
        &[],
    );
    assert_eq!(verdicts(&done), ["unsure", "granted", "granted"]);
    assert_contains(
        &column(&done.out, "reason")[0],
        "the account now has another name",
    );
}

#[test]
fn an_address_counts_for_the_time_at_which_the_account_had_it() {
    assert_eq!(
        verdicts(&check_in(
            &renamed(OPT_IN),
            "ann@example.com\n",
            &["--at", "2026-02-01"]
        )),
        ["granted"]
    );
}

#[test]
fn a_refusal_holds_under_a_former_address() {
    assert_eq!(
        verdicts(&check_in(&renamed(OPT_OUT), "ann@example.com\n", &[])),
        ["not-granted"]
    );
}

#[test]
fn the_ui_asks_which_sheet_to_check() {
    let home = shop::home();
    let mut ui = home.ui(&["dump"]);
    ui.shows("LOADED")
        .press(&format!("L{TWO_SHEETS}\r"))
        .shows("Which sheet?");
    ui.press("south\r")
        .shows("For which purpose?")
        .press("\r")
        .shows("cy@example.com  opt-out since");
}

#[test]
fn the_ui_judges_a_send_log_at_its_times_and_exports_the_granted_rows() {
    let home = shop::home();
    home.write("log.csv", SEND_LOG);
    let mut ui = home.ui(&["dump"]);
    ui.shows("LOADED")
        .press("Llog.csv\r")
        .shows("For which purpose?")
        .press("\r")
        .shows("When is each row");
    ui.press("sent_at\r")
        .shows("3 granted, 1 not-granted")
        .press("E\r")
        .shows("Wrote granted.csv with 3 rows");
    assert!(
        home.read("granted.csv")
            .starts_with("campaign,recipient,sent_at,entry,verdict,")
    );
}
