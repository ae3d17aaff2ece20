//! Reads each member of a container as a separate file.
//!
//! A *container* is an archive, a workbook or a Parquet file, and its *members* are its files or
//! sheets. Archives often hold unrelated files, which should not be reported as damaged dumps. So
//! the problems of a member are held back until it shows a sign of events, and a member that never
//! does is only listed as skipped.

use super::{
    reader::Reader,
    settings::display_name,
    stream::{InputState, Stream},
    unpack::{self, Container, ContainerInput, Piece, UnpackGauge},
};
use crate::{
    source::{Closed, Problem},
    store::BATCH_BYTES,
    text,
};
use std::path::Path;

/// The most skipped members that a message names.
const MAX_LISTED_MEMBERS: usize = 20;

/// A member's text is collected until there is this much to parse, or until it ends.
const MIN_PARSED_BYTES: usize = BATCH_BYTES / 2;

/// Text that contains one of these was meant to be a dump, so failing to read it is a problem.
const SIGNS_OF_EVENTS: [&[u8]; 4] = [
    b"privacy_consent",
    b"consent_id",
    b"consent_state",
    b"CSIAK",
];

/// Reads all members of the container at `path`, and reports those that were skipped.
pub fn read(
    reader: &mut Reader<'_>,
    path: &Path,
    container: Container,
    packed: ContainerInput,
) -> Result<(), Closed> {
    let name = display_name(path);
    let gauge = UnpackGauge::default();
    let zone = Some(reader.settings.zone.clone());
    let max_member_bytes = reader.settings.max_member_bytes;
    let pieces = match unpack::walk(
        container,
        packed,
        name.clone(),
        gauge.clone(),
        max_member_bytes,
        zone,
    ) {
        Ok(pieces) => pieces,
        Err(error) => return reader.report(path, &unpack::describe_file_error(&error)),
    };

    let mut members = MemberReader {
        reader,
        gauge,
        skipped: Vec::new(),
        read_count: 0,
    };
    members.read_pieces(pieces)?;
    let MemberReader {
        skipped,
        read_count,
        ..
    } = members;
    reader.opened_count += read_count;
    if skipped.is_empty() {
        return Ok(());
    }

    let list = format_member_list(&name, &skipped);
    if read_count == 0 {
        reader.report(path, &format!("nothing in it is a dump of events: {list}"))
    } else {
        let count = text::format_count(skipped.len(), "member");
        reader
            .feed
            .report_notice(format!("{name}: skipped {count} without events: {list}"))
    }
}

/// Joins the names of the first `members`, without the name of their container.
fn format_member_list(container_name: &str, members: &[String]) -> String {
    let prefix = format!("{container_name}/");
    let names: Vec<&str> = members
        .iter()
        .take(MAX_LISTED_MEMBERS)
        // The only member of a Parquet file has the name of the file itself.
        .map(|member| member.strip_prefix(&prefix).unwrap_or("its rows"))
        .collect();

    let mut list = names.join(", ");
    if members.len() > MAX_LISTED_MEMBERS {
        list.push_str(" and more");
    }
    list
}

/// The member that is being read.
struct OpenMember {
    name: String,
    /// `None` once the member has been given up.
    stream: Option<Stream>,
    /// The output's event count when the member started.
    events_before: u64,
    has_sign_of_events: bool,
}

/// Parses the pieces that the unpacking thread sends.
struct MemberReader<'a, 'r> {
    reader: &'a mut Reader<'r>,
    /// Counts the bytes unpacked since the last event, to stop decompression bombs.
    gauge: UnpackGauge,
    /// The names of the members that are not dumps.
    skipped: Vec<String>,
    /// The number of members that had events, had reported problems, or were empty.
    read_count: usize,
}

impl MemberReader<'_, '_> {
    fn read_pieces(&mut self, pieces: impl IntoIterator<Item = Piece>) -> Result<(), Closed> {
        let mut current = None;
        for piece in pieces {
            match piece {
                Piece::Start(name) => current = Some(self.start_member(name)),
                Piece::Text(text) => {
                    if let Some(member) = &mut current {
                        self.append_text(member, &text)?;
                    }
                }
                Piece::Problem { line, cause } => {
                    if let Some(member) = &current {
                        self.reader
                            .output
                            .report(|| Problem::new(&member.name, Some(line), &cause, b""));
                    }
                }
                Piece::End(error) => {
                    if let Some(member) = current.take() {
                        self.finish_member(member, error)?;
                    }
                }
                Piece::Skipped(name) => self.skipped.push(name),
                Piece::Unreadable(name, cause) => {
                    if let Some(member) = current.take() {
                        self.finish_member(member, None)?;
                    }
                    self.reader
                        .feed
                        .report_problem(Problem::new(&name, None, &cause, b""))?;
                }
            }
        }
        Ok(())
    }

    fn start_member(&self, name: String) -> OpenMember {
        OpenMember {
            stream: Some(Stream::new(&name, self.reader.settings)),
            name,
            events_before: self.reader.output.event_count,
            has_sign_of_events: false,
        }
    }

    fn append_text(&mut self, member: &mut OpenMember, text: &[u8]) -> Result<(), Closed> {
        if !self.is_dump(member) {
            member.has_sign_of_events = SIGNS_OF_EVENTS
                .iter()
                .any(|sign| memchr::memmem::find(text, sign).is_some());
        }

        let Some(stream) = &mut member.stream else {
            return Ok(());
        };
        stream.append(text);
        if stream.buffered_len() >= MIN_PARSED_BYTES {
            self.parse(member, InputState::Open)?;
        }
        Ok(())
    }

    /// Parses the rest of `member`, and counts it as read or as skipped. `error` is the reason why
    /// unpacking stopped before the member's end, if it did.
    fn finish_member(
        &mut self,
        mut member: OpenMember,
        error: Option<String>,
    ) -> Result<(), Closed> {
        self.parse(&mut member, InputState::Ended)?;

        // A member that was not read to its end may have events further on, so it is never skipped.
        let is_fully_read = error.is_none() && member.stream.is_some();
        if is_fully_read && !self.is_dump(&member) {
            let discarded_count = self.reader.output.discard_problems();
            if discarded_count > 0 {
                self.skipped.push(member.name);
                return Ok(());
            }
        }

        if let Some(cause) = error {
            self.reader.output.report_fatal(&member.name, &cause);
        }
        self.read_count += 1;
        self.reader.flush()
    }

    /// Parses the buffered text of `member`. The output is sent only if the member is a dump.
    fn parse(&mut self, member: &mut OpenMember, input: InputState) -> Result<(), Closed> {
        let feed = self.reader.feed;
        let output = &mut self.reader.output;
        let events_before = output.event_count;

        if let Some(stream) = &mut member.stream
            && let Err(cause) = stream.advance(input, output, || feed.spare_buffer())
        {
            output.report_fatal(&member.name, &cause);
            member.stream = None;
        }
        if output.event_count > events_before {
            self.gauge.reset();
        }

        if self.is_dump(member) {
            self.reader.flush()
        } else {
            feed.ensure_open()
        }
    }

    /// Returns whether `member` has had an event, or a sign of one, so far.
    fn is_dump(&self, member: &OpenMember) -> bool {
        member.has_sign_of_events || self.reader.output.event_count > member.events_before
    }
}
