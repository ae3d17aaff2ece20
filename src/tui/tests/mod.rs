//! Key strings fed to the real app, and the screens that come of them.

mod driver;
mod jobs;
mod layout;
mod manual;

use super::app::TerminalEffect;
use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use driver::Driver;

#[test]
fn each_view_at_each_size() {
    let views = [
        ("events", ""),
        ("detail", "/user:elena<enter>kk<enter>"),
        ("raw", "r"),
        ("subject", "r<esc><ctrl-x>s"),
        ("overview", "o"),
        ("findings", "f"),
        ("problems", "5"),
        ("state", "6"),
        ("help", "?"),
    ];
    for (width, height) in [(80, 24), (120, 35), (200, 50)] {
        let mut ui = Driver::on_sample();
        ui.resize(width, height);
        for (name, keys) in views {
            insta::assert_snapshot!(format!("{name}_{width}x{height}"), ui.press(keys).screen());
        }
    }
}

#[test]
fn the_filter_applies_as_it_is_typed_and_the_last_valid_one_stays() {
    let mut ui = Driver::on_sample();
    ui.press("/user:elena")
        .shows("5 of 12 events")
        .press(" (")
        .shows("5 of 12 events")
        .press("<enter>");
    ui.shows("^ a term is missing here");
    ui.press("<ctrl-w>)")
        .shows("^ ")
        .press("<esc>")
        .shows("no filter");
    ui.press("/cntry<tab>")
        .shows("country=")
        .shows("DE   11")
        .press("jp<tab><enter>")
        .shows("1 of 12 events");
    ui.press("/user=").shows("1 of 12 events").press("<esc>");
    ui.press("<ctrl-x>/<up>")
        .shows("/ country=JP")
        .press("<esc>/contry=DE<enter>")
        .shows("did you mean `country`");
}

#[test]
fn a_word_that_matches_nothing_gets_near_values() {
    let mut ui = Driver::on_sample();
    ui.press("/markteing<enter>")
        .shows("None of the 12 events matches")
        .shows("purpose=\"Marketing email\"")
        .press("<enter>")
        .shows("6 of 12 events");
}

#[test]
fn the_selection_stays_on_its_event() {
    let mut ui = Driver::on_sample();
    let selected = ui.press("kkkk").app.selected_key();
    ui.arrive("early", 1_790_000_000_001)
        .arrive("late", 1_799_000_000_000)
        .shows("held · 2 new");
    assert_eq!(ui.press("/-user:elena<enter>").app.selected_key(), selected);
    assert_eq!(
        ui.press("G").app.selected_key().unwrap().time,
        1_799_000_000_000
    );
}

#[test]
fn a_pause_holds_the_view_while_collection_goes_on() {
    let mut ui = Driver::on_sample();
    ui.press("<space>")
        .arrive("meanwhile", 1_799_000_000_000)
        .shows("PAUSED")
        .shows("1 new")
        .shows("12 events");
    assert!(!ui.screen().contains("meanwhile"));
    ui.press("G").shows("13 events").shows("meanwhile");
}

#[test]
fn any_detail_row_can_be_kept_excluded_and_copied() {
    let mut ui = Driver::on_sample();
    ui.press("/ca.referrer=\"\"<enter><ctrl-x>gj<enter>");
    let wanted = [TerminalEffect::Copy("Ναι, συμφωνώ".into())];
    assert!((0..40).any(|_| ui.press("jy").app.take_effects() == wanted));
    ui.press("-")
        .shows("11 of 12 events")
        .press("<esc><esc>=")
        .shows("1 of 12 events");
}

#[test]
fn views_lead_to_their_events_and_esc_leads_back() {
    let mut ui = Driver::on_sample();
    ui.press("o<enter>")
        .shows("/ state=opt-in")
        .shows("4 of 12 events")
        .press("<esc>")
        .shows("distinct subjects");
    ui.press("<esc>fj<enter>")
        .shows("[finding: regrant]")
        .shows("2 of 12 events")
        .press("c")
        .shows("/ consent=")
        .shows("4 of 12");
    let selected = ui.app.selected_key();
    assert_eq!(
        ui.press("x").shows("no filter").app.selected_key(),
        selected
    );
    ui.press("<esc><esc><esc>")
        .shows("rule findings status message");
    ui.press("<esc>t17:00<enter>zv")
        .press(&"l".repeat(9))
        .shows(": 4 events")
        .press("<enter>")
        .shows("/ time>=")
        .shows("4 of 12 events");
}

#[test]
fn a_subjects_state_moves_with_the_cursor() {
    let mut ui = Driver::on_sample();
    ui.press("s")
        .shows("unsure Marketing email")
        .shows("failed-withdrawal: a later withdrawal failed")
        .press("kk")
        .shows("as of 2026-09-21 16:13:20")
        .shows("not granted Marketing email");
    ui.press("t2026-09-21T14:30<enter>")
        .shows("no record Terms of use");
}

#[test]
fn columns_and_facets_change_through_the_palette() {
    let mut ui = Driver::on_sample();
    ui.resize(130, 30)
        .press(":columns<enter>city<enter>")
        .shows("Köln")
        .press("oFgeoip.as_org<enter>")
        .shows("Example Bro");
}

#[test]
fn masking_holds_on_every_screen_and_in_copies() {
    let mut ui = Driver::on_sample();
    ui.resize(200, 90).press("/user=elena@example.com<enter>#");
    for keys in [
        "",
        "kkk",
        "Y",
        "r",
        "rs",
        "f",
        "oFuser<enter>",
        "1/<ctrl-u>user=",
        "<ctrl-u>city=",
        "<ctrl-u>ca.channel=",
        "<esc>=",
        "<esc>5",
        "6",
        "V",
    ] {
        let seen = ui.press(keys).screen() + &format!("{:?}", ui.app.take_effects());
        for personal in [
            "elena",
            "6410004XKE",
            "203.0.113",
            "Köln",
            "Firefox",
            "email footer",
            "50.93",
        ] {
            assert!(
                seen.contains("MASKED") && !seen.contains(personal),
                "{personal} after {keys}:\n{seen}"
            );
        }
    }
}

#[test]
fn awkward_text_shifts_no_column() {
    let mut ui = Driver::on_sample();
    let buffer = ui.resize(120, 40).buffer();
    let is_country = |row: &u16| {
        ["DE", "JP"].contains(
            &&*[117, 118]
                .map(|column| buffer[(column, *row)].symbol())
                .concat(),
        )
    };
    assert_eq!((0..40).filter(is_country).count(), 12, "{}", ui.screen());
    assert!(!ui.screen().contains(['\u{1b}', '\u{202e}', '\u{200d}']));
}

#[test]
fn a_key_release_is_no_press() {
    let mut ui = Driver::on_sample();
    ui.app.handle(Event::Key(KeyEvent::new_with_kind(
        KeyCode::Char('q'),
        KeyModifiers::NONE,
        KeyEventKind::Release,
    )));
    assert_eq!(ui.app.take_effects(), []);
    assert_eq!(ui.press("q").app.take_effects(), [TerminalEffect::Quit]);
}

#[test]
fn every_pane_and_popup_draws_at_every_size() {
    for keys in [
        "",
        "<tab>",
        "<enter>r",
        "Pk<enter>",
        "Sj<enter>",
        "\\elena<enter>",
        "zvh",
        "o",
        "s",
        "f",
        "fl",
        "6",
        "5",
        "?",
        ":",
        "e",
        "/st",
        "/a)",
        "/markteing<enter>",
        "y",
    ] {
        let mut ui = Driver::on_sample();
        ui.press(keys);
        for width in (1..14).chain([19, 20, 39, 40, 41, 60, 66, 140, 250]) {
            for height in (1..13).chain([14, 18, 22, 40]) {
                let is_drawn = ui
                    .draw_at(width, height)
                    .content
                    .iter()
                    .any(|cell| cell.symbol() != " ");
                assert!(is_drawn, "{keys} at {width}x{height}");
            }
        }
    }
}

#[test]
fn random_keys_leave_a_screen_that_can_be_left() {
    let keys: Vec<&str> = "j k h l g G / = - z v t o s f 5 1 r F H # p c u x y M S P Z \\\\ ] [ : ? a ( \" <tab> <enter> <enter> <esc> <space> <pgup> <down> <ctrl-x>".split(' ').collect();
    let (mut ui, mut random) = (Driver::on_sample(), fastrand::Rng::with_seed(7));
    for _ in 0..40 {
        ui.resize(random.u16(1..170), random.u16(1..45));
        // A file name must not be typed at random.
        (0..20).for_each(|_| {
            _ = ui.press(if ui.app.has_popup() && random.bool() {
                "<esc>"
            } else {
                random.choice(&keys).unwrap()
            })
        });
    }
    assert!(
        ui.press("<esc>q")
            .app
            .take_effects()
            .contains(&TerminalEffect::Quit)
    );
}
