//! Tests what must hold on every screen: masking, alignment, drawing at any size, and a way to quit.

use super::driver::Driver;
use crate::tui::app::TerminalEffect;
use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

#[test]
fn masking_holds_on_every_screen_and_in_copies() {
    let personal_data = [
        "elena",
        "6410004XKE",
        "203.0.113",
        "Köln",
        "Firefox",
        "email footer",
        "50.93",
    ];
    let steps = [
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
    ];

    let mut ui = Driver::on_sample();
    ui.resize(200, 90).press("/user=elena@example.com<enter>#");
    for keys in steps {
        let screen = ui.press(keys).screen();
        let output = format!("{screen}{:?}", ui.app.take_effects());
        assert!(output.contains("MASKED"), "after {keys}:\n{output}");
        for value in personal_data {
            assert!(!output.contains(value), "{value} after {keys}:\n{output}");
        }
    }
}

#[test]
fn awkward_text_shifts_no_column() {
    let mut ui = Driver::on_sample();
    let buffer = ui.resize(120, 40).buffer();

    let country_in_row = |row: u16| {
        [117, 118]
            .map(|column| buffer[(column, row)].symbol())
            .concat()
    };
    let aligned_rows = (0..40)
        .map(country_in_row)
        .filter(|country| country == "DE" || country == "JP")
        .count();
    assert_eq!(aligned_rows, 12, "{}", ui.screen());
}

#[test]
fn control_and_invisible_chars_do_not_reach_the_screen() {
    let screen = Driver::on_sample().resize(120, 40).screen();
    assert!(!screen.contains(['\u{1b}', '\u{202e}', '\u{200d}']));
}

#[test]
fn a_key_release_is_not_a_press() {
    let mut ui = Driver::on_sample();
    let release = KeyEvent::new_with_kind(
        KeyCode::Char('q'),
        KeyModifiers::NONE,
        KeyEventKind::Release,
    );
    ui.app.handle(Event::Key(release));
    assert_eq!(ui.app.take_effects(), []);
    assert_eq!(ui.press("q").app.take_effects(), [TerminalEffect::Quit]);
}

#[test]
fn every_pane_and_popup_draws_at_every_size() {
    let screens = [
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
    ];
    for keys in screens {
        let mut ui = Driver::on_sample();
        ui.press(keys);
        for width in (1..14).chain([19, 20, 39, 40, 41, 60, 66, 140, 250]) {
            for height in (1..13).chain([14, 18, 22, 40]) {
                let buffer = ui.draw_at(width, height);
                let is_drawn = buffer.content.iter().any(|cell| cell.symbol() != " ");
                assert!(is_drawn, "{keys} at {width}x{height}");
            }
        }
    }
}

#[test]
fn quitting_works_after_random_keys() {
    // The keys that ask for a file name are left out, because that must not be typed at random.
    const KEYS: &str = "j k h l g G / = - z v t o s f 5 1 r F H # p c u x y M S P Z \\\\ ] [ : ? a ( \" \
        <tab> <enter> <enter> <esc> <space> <pgup> <down> <ctrl-x>";
    let keys: Vec<&str> = KEYS.split(' ').collect();
    let mut ui = Driver::on_sample();
    let mut random = fastrand::Rng::with_seed(7);

    for _ in 0..40 {
        ui.resize(random.u16(1..170), random.u16(1..45));
        for _ in 0..20 {
            if ui.app.has_popup() && random.bool() {
                ui.press("<esc>");
            } else {
                ui.press(random.choice(&keys).unwrap());
            }
        }
    }

    let effects = ui.press("<esc>q").app.take_effects();
    assert!(effects.contains(&TerminalEffect::Quit));
}
