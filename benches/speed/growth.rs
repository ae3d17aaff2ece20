//! What becomes of the times with a larger dump.

use crate::{
    BINARY, FILTER,
    commands::{cost, peak_memory},
    cost::{alternating, cached, median, row, row_of_costs, seconds, show},
    screen::{open, paste, row_of_memory, settle},
    terminal::Terminal,
};
use std::path::Path;

/// The line of the list that has the cursor, which is on the newest match.
fn selected(ui: &Terminal) -> Option<String> {
    ui.text()
        .lines()
        .find(|line| line.contains('▶'))
        .map(|line| line.chars().take(60).collect())
}

fn is_counted(ui: &Terminal) -> bool {
    ui.text()
        .lines()
        .next()
        .is_some_and(|status| status.contains(" of "))
}

/// Every filter leaves out the newest event, so that the list shows when its first rows have come.
fn measure_filter(ui: &mut Terminal, filter: &str, newest: &str) {
    let (unfiltered, mut first_rows) = (selected(ui), Vec::new());
    let counted = median(5, || {
        settle(ui.press("/"));
        let (mut first, began) = (None, std::time::Instant::now());
        let time = seconds(|| {
            ui.press(&paste(&format!("{filter} -id={newest} ")))
                .until("the count", |ui| {
                    first = first.take().or_else(|| {
                        (selected(ui) != unfiltered).then(|| (began.elapsed(), selected(ui)))
                    });
                    first.is_some() && is_counted(ui)
                });
        });
        settle(ui);
        let (elapsed, shown) = first.unwrap();
        assert_eq!(
            shown,
            selected(ui),
            "the first rows were not those of the whole answer"
        );
        first_rows.push(elapsed.as_secs_f64());
        ui.press("\r\x18").until("all events", |ui| {
            selected(ui) == unfiltered && !is_counted(ui)
        });
        time
    });
    let first_rows = crate::cost::quantile(first_rows, 0.5);
    row(
        &format!("Filter `{filter}`, first rows"),
        &show(first_rows),
        &format!("counted after {}", show(counted)),
    );
}

fn newest_id(dump: &Path) -> String {
    let last = std::process::Command::new("tail")
        .arg("-n1")
        .arg(dump)
        .output()
        .unwrap()
        .stdout;
    serde_json::from_slice::<serde_json::Value>(&last).unwrap()["id"]
        .as_str()
        .unwrap()
        .into()
}

/// `large` is oldest first.
pub fn measure(small: &Path, large: &Path, scratch: &Path) {
    let findings = |dump| cost(BINARY, &["findings"], dump);
    let [of_large, of_small] = alternating(3, [&mut || findings(large), &mut || findings(small)]);
    row_of_costs("`findings`", of_large, &[("the smaller dump", of_small)]);
    row("its peak memory", &peak_memory(&["findings"], large), "");

    let mut ui = open(scratch, &[cached(large).to_str().unwrap()]);
    row_of_memory(&mut ui, large);
    for filter in [
        FILTER,
        "firefox OR okhttp",
        "~jsca",
        "user:/^a.*7@/",
        "ca.channel=web",
        "changed:state",
        "c0ffee",
    ] {
        measure_filter(&mut ui, filter, &newest_id(large));
    }
}
