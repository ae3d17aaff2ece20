//! Drives the UI in a pseudo-terminal, and observes its processor time and memory.

use crate::{
    BINARY,
    cost::seconds,
    procfs::{self, Memory},
    table::print_row,
    terminal::{Size, Terminal},
};
use std::{path::Path, time::Duration};

/// Ctrl-X, which clears the filter.
pub const CLEAR_FILTER: &str = "\x18";

/// Ctrl-U, which clears the line that is being edited.
pub const CLEAR_LINE: &str = "\x15";

/// The marker of the selected event, which appears with the first rows of the list.
pub const CURSOR: &str = "▶";

/// Text that only the histogram's title has.
pub const HISTOGRAM: &str = " per ";

const SIZE: Size = Size {
    columns: 160,
    rows: 45,
};

/// The UI counts as idle if it uses no more than this fraction of a core.
const MAX_IDLE_USAGE: f64 = 0.05;

/// Starts the UI with `scratch` as its home and working directory.
pub fn open(scratch: &Path, args: &[&str]) -> Terminal {
    let variables = [("HOME".into(), scratch.display().to_string())];
    Terminal::open(SIZE, BINARY, args, scratch, &variables)
}

/// Starts the UI on `dump`.
pub fn open_dump(scratch: &Path, dump: &Path) -> Terminal {
    open(scratch, &[dump.to_str().unwrap()])
}

/// Returns the input that pastes `text`, which goes into the filter as one edit.
pub fn paste(text: &str) -> String {
    format!("\x1b[200~{text}\x1b[201~")
}

/// Waits until the top line contains `part`. Commas are ignored, so numbers need no separators.
pub fn wait_for_status(ui: &mut Terminal, part: &str) {
    ui.until(part, |ui| {
        let status = ui.parser.screen().rows(0, SIZE.columns).next().unwrap();
        status.replace(',', "").contains(part)
    });
}

/// Returns the seconds from pressing `keys` until the screen contains `text`.
pub fn time_keys(ui: &mut Terminal, keys: &str, text: &str) -> f64 {
    seconds(|| {
        ui.press(keys).shows(text);
    })
}

/// Returns the fraction of a core that the UI uses over the next `duration`.
pub fn core_usage(ui: &mut Terminal, duration: Duration) -> f64 {
    let before = procfs::thread_nanoseconds(ui.pid());
    ui.read_for(duration);
    let used = procfs::thread_nanoseconds(ui.pid()) - before;
    used.max(0.0) / duration.as_nanos() as f64
}

/// Waits until the UI has finished its background work.
pub fn settle(ui: &mut Terminal) {
    while core_usage(ui, Duration::from_millis(100)) > MAX_IDLE_USAGE {}
}

/// Prints the UI's memory once `dump` is loaded, and during and after the findings that follow.
pub fn measure_memory(ui: &mut Terminal, dump: &Path) {
    let pid = ui.pid();
    let file_megabytes = dump.metadata().unwrap().len() as f64 / 1e6;
    let print_memory = |when: &str, memory: Memory| {
        let megabytes = procfs::megabytes(pid, memory).unwrap();
        print_row(
            &format!("UI: memory {when}"),
            &format!("{megabytes:.0} MB"),
            &format!("{:.2} × the file", megabytes / file_megabytes),
        );
    };

    wait_for_status(ui, "LOADED");
    print_memory("when loaded", Memory::Current);

    settle(ui);
    print_memory("at its peak, while it works out the findings", Memory::Peak);
    print_memory("after that", Memory::Current);
}
