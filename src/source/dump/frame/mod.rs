//! Finds the JSON records in a stream of bytes.
//!
//! A *record* is a JSON value that is read whole, which is usually one event. An *envelope* is an object around a list
//! of events, such as a page of an API. The framer steps into arrays and envelopes instead of buffering them, so they
//! may be of any size. After *damage*, which is input that cannot be parsed, it searches for the next whole event.
//!
//! Each step either decides from the bytes that are present or waits for more. Some bytes are therefore scanned twice,
//! but the result does not depend on how the input was split into chunks.

mod damage;
mod envelope;
mod pass;
mod step;
mod surrounding_text;
mod text_line;
mod value;

pub use surrounding_text::is_plain_text;

use super::{decode::TextLocation, output::ReadOutput};
use pass::{FramePass, FrameState, NeedMoreInput};

/// Finds the records of one file, and keeps its position in the JSON from one buffer to the next.
#[derive(Default)]
pub struct Framer {
    state: FrameState,
}

impl Framer {
    /// Returns whether the framer is known to be outside every array and envelope.
    pub fn is_at_top_level(&self) -> bool {
        self.state.is_at_top_level()
    }

    /// Returns whether a line with one event would be read as that event, and would leave the framer unchanged.
    pub fn is_between_records(&self) -> bool {
        let state = &self.state;
        state.is_at_top_level()
            && state.has_records
            && state.damage.is_none()
            && !state.is_mid_line
            && state.indent == 0
    }

    /// Reads `bytes` from the offset `at` until more input is needed, and returns the offset that it reached.
    ///
    /// `is_end` means that the file ends with `bytes`, so whatever is unfinished is reported.
    pub fn advance(
        &mut self,
        bytes: &[u8],
        mut at: usize,
        is_end: bool,
        location: &mut TextLocation,
        output: &mut ReadOutput,
    ) -> usize {
        let mut pass = FramePass {
            state: &mut self.state,
            bytes,
            is_end,
            location,
            output,
        };
        while at < bytes.len() {
            match pass.step(at) {
                Ok(next) => at = next,
                Err(NeedMoreInput) => return at,
            }
        }

        if is_end {
            pass.finish_file();
        }
        at
    }
}
