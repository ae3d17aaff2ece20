//! Drives a stream through its bytes, and hands on what it gives.

use super::{
    copies::Copies,
    output::{ReadOutput, cell_reader},
    settings::{DumpSettings, name_of},
    stream::{Flow, Stream},
    unpack::{self, Pump},
};
use crate::source::{Closed, Feed, Problem};
use std::{
    io::{self, Read},
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

/// How long a followed pipe is read on after the run is stopped, if it does not fall quiet.
const LAST_READING: Duration = Duration::from_secs(1);

pub struct Reader<'a> {
    pub settings: &'a DumpSettings,
    pub feed: &'a Feed,
    pub output: ReadOutput,
    pub is_live: bool,
    /// Bytes read from files, before decompression, and their total size.
    pub progress: (Arc<AtomicU64>, u64),
    /// Files and pipes that could be opened and are of a form that can be read.
    pub opened: usize,
    copies: Copies,
}

impl<'a> Reader<'a> {
    pub fn new(settings: &'a DumpSettings, feed: &'a Feed) -> Self {
        let mut output = ReadOutput::new(feed.batcher());
        output.cells = cell_reader(settings);
        Self {
            settings,
            feed,
            output,
            is_live: false,
            progress: Default::default(),
            opened: 0,
            copies: Copies::default(),
        }
    }

    /// What is read from now on is news, and a stop waits for its last record.
    pub fn go_live(&mut self) -> Result<(), Closed> {
        self.tell_of_missing_pages()?;
        self.is_live = true;
        self.feed.promise_to_finish()?;
        self.feed.loading(false)
    }

    /// For when all that there is has been read.
    pub fn tell_of_missing_pages(&mut self) -> Result<(), Closed> {
        let Some(gap) = self.output.completeness.missing_pages() else {
            return Ok(());
        };
        self.feed.notice(gap.clone())?;
        self.feed.incomplete(gap)
    }

    /// A problem with a file as a whole.
    pub fn report(&mut self, path: &Path, cause: String) -> Result<(), Closed> {
        self.feed
            .problem(Problem::new(&name_of(path), None, &cause, b""))
    }

    pub fn follow_pipe(
        &mut self,
        path: &Path,
        mut stream: Stream,
        mut pipe: Pump,
        ending: InputEnd,
    ) -> Result<(), Closed> {
        self.go_live()?;
        let mut stopped_at = None::<Instant>;
        // A pipe that is still busy then is left in mid-record, which is no fault of its writer.
        while stopped_at.is_none_or(|at| at.elapsed() < LAST_READING) {
            let flow = match stream.fill(&mut pipe) {
                Ok(Flow::Quiet) if stopped_at.is_some() => Ok(Flow::Drained),
                flow => flow,
            };
            let flow = self.frame(path, &mut stream, flow, ending);
            self.hand_on()?;
            if matches!(flow, None | Some(Flow::Drained)) {
                break;
            }
            stopped_at = stopped_at.or_else(|| self.feed.is_stopping().then(Instant::now));
        }
        Ok(())
    }

    /// Takes the events that the last read has brought. Gives `None` once the stream is given up.
    pub fn frame(
        &mut self,
        path: &Path,
        stream: &mut Stream,
        flow: io::Result<Flow>,
        ending: InputEnd,
    ) -> Option<Flow> {
        let flow = flow.map_err(|error| unpack::describe(&error, ending.is_compressed));
        let is_end = flow.is_err() || (ending.is_final && flow == Ok(Flow::Drained));
        let advanced = stream.advance(is_end, &mut self.output, || self.feed.spare_buffer());
        advanced
            .and(flow)
            .map_err(|cause| {
                self.output
                    .give_up(Problem::new(&name_of(path), None, &cause, b""))
            })
            .ok()
    }

    pub fn hand_on(&mut self) -> Result<(), Closed> {
        self.output.deliver(self.feed, self.is_live)?;
        if !self.is_live && self.progress.1 > 0 {
            self.feed.progress(
                self.progress.0.load(Ordering::Relaxed) as f64 / self.progress.1 as f64,
            )?;
        }
        Ok(())
    }

    /// Reads what `bytes` has. Gives whether the stream can go on after that.
    pub fn drain(
        &mut self,
        path: &Path,
        stream: &mut Stream,
        bytes: &mut impl Read,
        ending: InputEnd,
    ) -> Result<bool, Closed> {
        loop {
            let flow = stream.fill(bytes);
            let flow = self.frame(path, stream, flow, ending);
            for batch in self
                .output
                .batches
                .iter_mut()
                .filter(|_| self.settings.follows)
            {
                self.copies.sift(batch, &mut stream.prefix, self.is_live);
            }
            self.hand_on()?;
            match flow {
                Some(Flow::Open | Flow::Quiet) => {}
                end => return Ok(end.is_some()),
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct InputEnd {
    /// Whether the end of the bytes is the end of the file, rather than of what is written so far.
    pub is_final: bool,
    pub is_compressed: bool,
}
