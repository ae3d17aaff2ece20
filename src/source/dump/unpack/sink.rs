//! How the thread that unpacks a container hands its members to the one that reads them.

use crate::{event::time::Zone, limits};
use crossbeam_channel::Sender;
use std::{
    io::{self, BufWriter, Read, Write},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

const PIECE_BYTES: usize = 256 << 10;

pub enum Piece {
    /// The name of a member whose text follows.
    Start(String),
    Text(Vec<u8>),
    /// A value in the current member that is ambiguous or cannot be read. The member goes on.
    Problem {
        line: u64,
        cause: String,
    },
    /// The member is over; with a cause, before its end.
    End(Option<String>),
    /// A member or a container that may hold events and cannot be read, and why.
    Unreadable(String, String),
    /// A member that is no dump.
    Skipped(String),
}

/// The bytes that have been unpacked since the last event, which stops a bomb however its members are nested.
#[derive(Clone, Default)]
pub struct Gauge(Arc<AtomicU64>);

impl Gauge {
    pub fn reset(&self) {
        self.0.store(0, Ordering::Relaxed);
    }

    pub fn is_exceeded(&self) -> bool {
        self.0.load(Ordering::Relaxed) > limits::BARREN_UNPACKED_BYTES
    }

    pub fn add(&self, bytes: usize) -> io::Result<()> {
        self.0.fetch_add(bytes as u64, Ordering::Relaxed);
        if !self.is_exceeded() {
            return Ok(());
        }
        let cause = format!(
            "given up: no event in {} MiB that were unpacked, which is the limit",
            limits::BARREN_UNPACKED_BYTES >> 20
        );
        Err(io::Error::new(io::ErrorKind::QuotaExceeded, cause))
    }
}

pub struct Gauged<R>(pub R, pub Gauge);

impl<R: Read> Read for Gauged<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(out)?;
        self.1.add(count).map(|()| count)
    }
}

pub struct Sink {
    pub pieces: Sender<Piece>,
    pub gauge: Gauge,
    /// The most that a member which cannot be streamed may take in memory.
    pub most_held: u64,
    /// The zone of the local times in a Parquet file's events. Without one they stay ISO text.
    pub zone: Option<Zone>,
}

/// Nobody reads on, or the rest has been given up.
pub struct Stopped;

impl Write for &Sink {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.pieces
            .send(Piece::Text(text.into()))
            .map(|()| text.len())
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink {
    pub fn send(&self, piece: Piece) -> Result<(), Stopped> {
        let is_last = matches!(piece, Piece::End(Some(_)) | Piece::Unreadable(..))
            && self.gauge.is_exceeded();
        if self.pieces.send(piece).is_err() || is_last {
            Err(Stopped)
        } else {
            Ok(())
        }
    }

    /// Sends the text that `write` makes as one member. An error from it is the cause for which that ends early.
    pub fn member(
        &self,
        name: String,
        write: impl FnOnce(&mut dyn Write) -> Result<(), String>,
    ) -> Result<(), Stopped> {
        self.send(Piece::Start(name))?;
        let mut out = BufWriter::with_capacity(PIECE_BYTES, self);
        let outcome = write(&mut out);
        drop(out);
        self.send(Piece::End(outcome.err()))
    }
}
