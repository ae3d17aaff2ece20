//! Drives a [`Stream`] through its bytes, and sends the results to the run.
//!
//! A stream holds the parsing state of one file. A [`Reader`] holds what all the files of a source
//! share, and the [`Feed`], which is the source's channel to the run. Events are *history* until
//! the reader has caught up with its files, and *live* after that.

use super::{
    copies::CopyFilter,
    output::{ReadOutput, cell_reader},
    progress::InputProgress,
    settings::{DumpSettings, display_name},
    stream::{Flow, InputState, Stream},
    unpack::{self, BackgroundReader},
};
use crate::source::{Closed, Feed, Problem};
use std::{
    io::{self, Read},
    path::Path,
    time::{Duration, Instant},
};

/// How long a followed pipe that stays busy is still read after the run is stopped.
const STOP_TIMEOUT: Duration = Duration::from_secs(1);

/// How to interpret the end of the bytes that are being read, or an error in them.
#[derive(Clone, Copy)]
pub struct InputEnd {
    /// Whether the end of the bytes is the end of the file. If not, more bytes may follow later.
    pub is_final: bool,
    /// Whether the bytes come from a decompressor, which changes how a read error is described.
    pub is_compressed: bool,
}

impl InputEnd {
    /// Uncompressed bytes that reach to the end of their file.
    pub const FINAL: Self = Self {
        is_final: true,
        is_compressed: false,
    };

    /// Uncompressed bytes after which the file may continue.
    pub const PARTIAL: Self = Self {
        is_final: false,
        is_compressed: false,
    };
}

/// Whether a stream can be given more bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum StreamStatus {
    Usable,
    /// A read error or a limit has ended the stream, and that has been reported.
    GivenUp,
}

/// The state that all the files and pipes of one source share.
pub struct Reader<'a> {
    pub settings: &'a DumpSettings,
    pub feed: &'a Feed,
    pub output: ReadOutput,
    /// Whether events are sent as live events rather than as history.
    pub is_live: bool,
    pub progress: InputProgress,
    /// The number of files, pipes and members that could be opened and have a supported format.
    pub opened_count: usize,
    copies: CopyFilter,
}

impl<'a> Reader<'a> {
    /// Creates a reader that starts by reading history.
    pub fn new(settings: &'a DumpSettings, feed: &'a Feed) -> Self {
        let mut output = ReadOutput::new(feed.batcher());
        output.cell_reader = cell_reader(settings);
        Self {
            settings,
            feed,
            output,
            is_live: false,
            progress: InputProgress::default(),
            opened_count: 0,
            copies: CopyFilter::default(),
        }
    }

    /// Ends the history. Events are live from now on, and stopping the run waits for this source to
    /// finish its last record.
    pub fn go_live(&mut self) -> Result<(), Closed> {
        self.report_missing_pages()?;
        self.is_live = true;
        self.feed.promise_to_finish()?;
        self.feed.set_loading(false)
    }

    /// Warns if the input held only some pages of a search result. Call this after all existing
    /// input has been read.
    pub fn report_missing_pages(&mut self) -> Result<(), Closed> {
        let Some(warning) = self.output.completeness.take_missing_pages_warning() else {
            return Ok(());
        };
        self.feed.report_notice(warning.clone())?;
        self.feed.report_incomplete_export(warning)
    }

    /// Reports a problem that concerns a whole file rather than one of its lines.
    pub fn report(&mut self, path: &Path, cause: &str) -> Result<(), Closed> {
        self.feed
            .report_problem(Problem::new(&display_name(path), None, cause, b""))
    }

    /// Reads live events from `pipe` until it closes or the run is stopped.
    pub fn follow_pipe(
        &mut self,
        path: &Path,
        mut stream: Stream,
        mut pipe: BackgroundReader,
        ending: InputEnd,
    ) -> Result<(), Closed> {
        self.go_live()?;

        let mut stopped_at: Option<Instant> = None;
        // A pipe that is still busy at the timeout is left in the middle of a record. Its writer
        // did nothing wrong, so the partial record is not reported.
        while stopped_at.is_none_or(|instant| instant.elapsed() < STOP_TIMEOUT) {
            let read_result = match stream.fill(&mut pipe) {
                Ok(Flow::Quiet) if stopped_at.is_some() => Ok(Flow::Drained),
                read_result => read_result,
            };
            let flow = self.parse(path, &mut stream, read_result, ending);
            self.flush()?;

            if matches!(flow, None | Some(Flow::Drained)) {
                break;
            }
            if stopped_at.is_none() && self.feed.is_stopping() {
                stopped_at = Some(Instant::now());
            }
        }
        Ok(())
    }

    /// Parses the bytes that the last read added to `stream`, even if that read ended in an error.
    ///
    /// Returns the flow from `read_result`, or `None` if the stream has to be given up. The cause
    /// is then recorded as a problem.
    pub fn parse(
        &mut self,
        path: &Path,
        stream: &mut Stream,
        read_result: io::Result<Flow>,
        ending: InputEnd,
    ) -> Option<Flow> {
        let read_result =
            read_result.map_err(|error| unpack::describe_read_error(&error, ending.is_compressed));
        let input = match read_result {
            Err(_) => InputState::Ended,
            Ok(Flow::Drained) if ending.is_final => InputState::Ended,
            Ok(_) => InputState::Open,
        };

        let parse_result = stream.advance(input, &mut self.output, || self.feed.spare_buffer());
        match parse_result.and(read_result) {
            Ok(flow) => Some(flow),
            Err(cause) => {
                self.output.report_fatal(&display_name(path), &cause);
                None
            }
        }
    }

    /// Sends the pending output and the current progress to the run.
    pub fn flush(&mut self) -> Result<(), Closed> {
        self.output.deliver_batches(|batch| {
            if self.is_live {
                self.feed.send_live(batch)
            } else {
                self.feed.send_history(batch)
            }
        })?;
        self.output.deliver_messages(self.feed)?;

        if !self.is_live
            && let Some(fraction) = self.progress.fraction()
        {
            self.feed.set_progress(fraction)?;
        }
        Ok(())
    }

    /// Reads `bytes` to their end on this thread, and sends their events to the run.
    pub fn drain(
        &mut self,
        path: &Path,
        stream: &mut Stream,
        bytes: &mut impl Read,
        ending: InputEnd,
    ) -> Result<StreamStatus, Closed> {
        loop {
            let read_result = stream.fill(bytes);
            let flow = self.parse(path, stream, read_result, ending);
            if self.settings.follows {
                self.filter_copies(stream);
            }
            self.flush()?;

            match flow {
                Some(Flow::Open | Flow::Quiet) => {}
                Some(Flow::Drained) => return Ok(StreamStatus::Usable),
                None => return Ok(StreamStatus::GivenUp),
            }
        }
    }

    /// Remembers the pending events. If they are live, drops those that log rotation has repeated.
    fn filter_copies(&mut self, stream: &mut Stream) {
        for batch in &mut self.output.batches {
            if self.is_live {
                self.copies.remove_copies(batch, &mut stream.prefix);
            } else {
                self.copies.remember(batch, &mut stream.prefix);
            }
        }
    }
}
