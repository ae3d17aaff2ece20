//! Reads the members of a container, each as a file of its own. Those that are no dumps are listed and skipped.

use super::{
    reader::Reader,
    settings::name_of,
    stream::Stream,
    unpack::{self, Container, ContainerInput, Gauge, Piece},
};
use crate::{
    source::{Closed, Problem},
    store::BATCH_BYTES,
    text,
};
use std::path::Path;

const MAX_LISTED: usize = 20;
/// Text with one of these was meant to be a dump, so that failing to read it is a problem.
const SIGNS_OF_EVENTS: [&[u8]; 4] = [
    b"privacy_consent",
    b"consent_id",
    b"consent_state",
    b"CSIAK",
];

struct OpenMember {
    name: String,
    /// `None` once it has been given up.
    stream: Option<Stream>,
    events_before: u64,
    has_sign_of_events: bool,
}

struct Members<'r, 'a> {
    reader: &'r mut Reader<'a>,
    gauge: Gauge,
    skipped: Vec<String>,
    /// Members that had events, problems or nothing at all in them.
    taken: usize,
}

impl Members<'_, '_> {
    fn is_dump(&self, member: &OpenMember) -> bool {
        member.has_sign_of_events || self.reader.output.event_count > member.events_before
    }

    /// Its problems are held back until it has shown itself to be a dump.
    fn advance(&mut self, member: &mut OpenMember, is_end: bool) -> Result<(), Closed> {
        let (before, reader) = (self.reader.output.event_count, &mut *self.reader);
        if let Some(Err(cause)) = member
            .stream
            .as_mut()
            .map(|stream| stream.advance(is_end, &mut reader.output, || reader.feed.spare_buffer()))
        {
            reader
                .output
                .give_up(Problem::new(&member.name, None, &cause, b""));
            member.stream = None;
        }
        if reader.output.event_count > before {
            self.gauge.reset();
        }
        if self.is_dump(member) {
            self.reader.hand_on()
        } else {
            self.reader.feed.check()
        }
    }

    fn take_text(&mut self, member: &mut OpenMember, text: &[u8]) -> Result<(), Closed> {
        if !self.is_dump(member) {
            member.has_sign_of_events = SIGNS_OF_EVENTS
                .iter()
                .any(|sign| memchr::memmem::find(text, sign).is_some());
        }
        let waiting = member
            .stream
            .as_mut()
            .map_or(0, |stream| stream.append(text));
        if waiting >= BATCH_BYTES / 2 {
            self.advance(member, false)
        } else {
            Ok(())
        }
    }

    fn end(&mut self, mut member: OpenMember, fault: Option<String>) -> Result<(), Closed> {
        self.advance(&mut member, true)?;
        // What was given up unread may have events further on.
        let is_whole = fault.is_none() && member.stream.is_some();
        if is_whole && !self.is_dump(&member) && self.reader.output.forget_problems() {
            self.skipped.push(member.name);
            return Ok(());
        }
        fault.into_iter().for_each(|cause| {
            self.reader
                .output
                .give_up(Problem::new(&member.name, None, &cause, b""))
        });
        self.taken += 1;
        self.reader.hand_on()
    }

    fn read(&mut self, pieces: impl Iterator<Item = Piece>) -> Result<(), Closed> {
        let mut current = None;
        for piece in pieces {
            match piece {
                Piece::Start(name) => {
                    let (stream, events_before) = (
                        Some(Stream::new(&name, self.reader.settings)),
                        self.reader.output.event_count,
                    );
                    current = Some(OpenMember {
                        name,
                        stream,
                        events_before,
                        has_sign_of_events: false,
                    });
                }
                Piece::Text(text) => current
                    .iter_mut()
                    .try_for_each(|member| self.take_text(member, &text))?,
                Piece::Problem { line, cause } => {
                    if let Some(member) = &current {
                        self.reader
                            .output
                            .report(|| Problem::new(&member.name, Some(line), &cause, b""));
                    }
                }
                Piece::End(fault) => current
                    .take()
                    .map_or(Ok(()), |member| self.end(member, fault))?,
                Piece::Skipped(name) => self.skipped.push(name),
                Piece::Unreadable(name, cause) => {
                    current
                        .take()
                        .map_or(Ok(()), |member| self.end(member, None))?;
                    self.reader
                        .feed
                        .problem(Problem::new(&name, None, &cause, b""))?;
                }
            }
        }
        Ok(())
    }
}

pub fn read(
    reader: &mut Reader<'_>,
    path: &Path,
    container: Container,
    packed: ContainerInput,
) -> Result<(), Closed> {
    let (name, gauge) = (name_of(path), Gauge::default());
    let zone = Some(reader.settings.zone.clone());
    let pieces = match unpack::walk(
        container,
        packed,
        name.clone(),
        gauge.clone(),
        reader.settings.most_held,
        zone,
    ) {
        Ok(pieces) => pieces,
        Err(error) => return reader.report(path, unpack::describe(&error, false)),
    };
    let mut members = Members {
        reader,
        gauge,
        skipped: Vec::new(),
        taken: 0,
    };
    members.read(pieces.into_iter())?;
    let Members { skipped, taken, .. } = members;
    reader.opened += taken;
    let listed: Vec<&str> = skipped
        .iter()
        .take(MAX_LISTED)
        .map(|member| {
            member
                .strip_prefix(&format!("{name}/"))
                .unwrap_or("its rows")
        })
        .collect();
    let list = listed.join(", ")
        + if skipped.len() > MAX_LISTED {
            " and more"
        } else {
            ""
        };
    match (skipped.len(), taken) {
        (0, _) => Ok(()),
        (_, 0) => reader.report(path, format!("nothing in it is a dump of events: {list}")),
        (count, _) => reader.feed.notice(format!(
            "{name}: skipped {} without events: {list}",
            text::counted(count, "member")
        )),
    }
}
