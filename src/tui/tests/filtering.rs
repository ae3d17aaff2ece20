//! Tests the filter bar, and the other ways to change the filter.

use super::driver::Driver;

#[test]
fn the_filter_applies_as_it_is_typed() {
    let mut ui = Driver::on_sample();
    ui.press("/user:elena").shows("5 of 12 events");
}

#[test]
fn the_last_valid_filter_stays_while_the_text_is_invalid() {
    let mut ui = Driver::on_sample();
    ui.press("/user:elena (").shows("5 of 12 events");
}

#[test]
fn an_invalid_filter_is_explained_until_esc_discards_it() {
    let mut ui = Driver::on_sample();
    ui.press("/user:elena (<enter>")
        .shows("^ a term is missing here");
    ui.press("<ctrl-w>)").shows("^ ");
    ui.press("<esc>").shows("no filter");
}

#[test]
fn tab_completes_a_field_and_then_its_value() {
    let mut ui = Driver::on_sample();
    ui.press("/cntry<tab>").shows("country=").shows("DE   11");
    ui.press("jp<tab><enter>").shows("1 of 12 events");
}

#[test]
fn a_term_without_a_value_keeps_the_previous_matches() {
    let mut ui = Driver::on_sample();
    ui.press("/cntry<tab>jp<tab><enter>");
    ui.press("/user=").shows("1 of 12 events");
}

#[test]
fn up_recalls_the_last_accepted_filter() {
    let mut ui = Driver::on_sample();
    ui.press("/cntry<tab>jp<tab><enter>/user=<esc>");
    ui.press("<ctrl-x>/<up>").shows("/ country=JP");
}

#[test]
fn a_misspelt_field_gets_a_suggestion() {
    let mut ui = Driver::on_sample();
    ui.press("/contry=DE<enter>")
        .shows("did you mean `country`");
}

#[test]
fn a_word_that_matches_nothing_gets_similar_values() {
    let mut ui = Driver::on_sample();
    ui.press("/markteing<enter>")
        .shows("None of the 12 events matches")
        .shows("purpose=\"Marketing email\"");
    ui.press("<enter>").shows("6 of 12 events");
}

#[test]
fn completions_are_counted_under_the_rest_of_the_filter() {
    let mut ui = Driver::on_sample();
    ui.press("/user:elena country=").shows("DE 5");
    ui.press("<ctrl-u>user:elena OR country=").shows("DE 11");
}

#[test]
fn any_detail_row_can_be_kept_excluded_and_copied() {
    let mut ui = Driver::on_sample();
    ui.press("/ca.referrer=\"\"<enter><ctrl-x>gj<enter>");
    ui.move_down_until_copying("Ναι, συμφωνώ", 40);

    ui.press("-").shows("11 of 12 events");
    ui.press("<esc><esc>=").shows("1 of 12 events");
}

#[test]
fn each_part_of_a_location_can_be_copied_and_kept() {
    let mut ui = Driver::on_sample();
    ui.press("/user:elena<enter>kk<enter>");
    ui.move_down_until_copying("Köln", 20);

    ui.press("=").shows("geoip_city_name=Köln");
}
