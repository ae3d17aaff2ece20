//! Tests the terminal UI by feeding keys to the real app and reading the screens that result.
//!
//! This file has the snapshots of whole screens. The other tests check only the text that they are about, so that a
//! change of layout does not break them.

mod driver;
mod filtering;
mod jobs;
mod layout;
mod manual;
mod navigation;
mod robustness;

use driver::Driver;

#[test]
fn each_view_matches_its_snapshot_at_each_size() {
    // The keys of each view continue from the screen of the one before it.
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
