//! Lays out an event's decoded fields in sections that can be folded.
//!
//! The pane is often short, so what matters most comes first: the summary sentence, the changes, the
//! custom attributes and the two *places* (the location stored in the consent record, and that of the
//! request). Each place is condensed to a line, and its other fields move to a section at the end.

use super::lines::{LineWriter, blank, display_text};
use crate::{
    event::{Field, Section, State},
    output::detail::{Detail, DetailLine, DetailPart, DetailValue},
    text,
    tui::widgets::paint::spans_width,
};
use ratatui::{style::Style, text::Span};

const PLACES_TITLE: &str = "Places";
const MORE_PLACES_TITLE: &str = "More about the places";
const PLACE_LABEL_WIDTH: usize = 11;
/// A field's label has two spaces on each side.
const LABEL_PADDING: usize = 4;
const MAX_LABEL_WIDTH: usize = 40;
const OLD_VALUE_PREFIX: &str = "- ";
const INLINE_NEW_VALUE_PREFIX: &str = "   + ";

/// How to condense the section about one place into a line.
struct PlaceFormat {
    section: Section,
    label: &'static str,
    /// The parts of the line. Each shows the first of its fields that has a value.
    parts: &'static [&'static [Field]],
}

const RECORD_PLACE: PlaceFormat = PlaceFormat {
    section: Section::RecordPlace,
    label: "record",
    parts: &[
        &[Field::RecordIp],
        &[Field::RecordCity],
        &[Field::RecordCountryName, Field::RecordCountry],
    ],
};
const REQUEST_PLACE: PlaceFormat = PlaceFormat {
    section: Section::RequestPlace,
    label: "request",
    parts: &[
        &[Field::RequestIp],
        &[Field::RequestCity],
        &[Field::RequestRegion],
        &[Field::RequestCountryName, Field::RequestCountry],
        &[Field::Network],
        &[Field::Asn],
        &[Field::Latitude],
        &[Field::Longitude],
    ],
};

/// Something about an event that is not one of its fields: a finding, or the user's note.
#[derive(Clone, PartialEq)]
pub struct EventAnnotation {
    pub sign: &'static str,
    pub text: String,
}

/// The values that make up the line about one place.
struct CondensedPlace {
    label: &'static str,
    values: Vec<DetailLine>,
}

/// Removes a place's section from `parts`. The fields that its line omits are moved to `overflow`.
fn extract_place(
    parts: &mut Vec<DetailPart>,
    format: &PlaceFormat,
    overflow: &mut DetailPart,
) -> CondensedPlace {
    let label = format.label;
    let mut part = parts
        .extract_if(.., |part| part.section == Some(format.section))
        .next()
        .unwrap_or_default();

    let mut values = Vec::new();
    for fields in format.parts {
        if let Some(index) = fields.iter().find_map(|&field| find_text(&part, field)) {
            values.push(part.lines.remove(index));
        }
    }

    overflow.note = overflow.note.take().or(part.note);
    for line in part.lines {
        overflow.lines.push(DetailLine {
            label: format!("{label} {}", line.label),
            ..line
        });
    }
    CondensedPlace { label, values }
}

/// Returns the index of the line of `part` that has a text value for `field`.
fn find_text(part: &DetailPart, field: Field) -> Option<usize> {
    part.lines
        .iter()
        .position(|line| line.field == Some(field) && matches!(line.value, DetailValue::Text(_)))
}

fn precedes_places(part: &DetailPart) -> bool {
    matches!(part.section, Some(Section::Changes | Section::Attributes))
}

/// Writes sections of decoded fields to a [`LineWriter`].
pub struct SectionWriter<'w, 'a> {
    pub writer: &'w mut LineWriter<'a>,
    /// The titles of the sections that are folded.
    pub folded: &'w [&'static str],
}

impl SectionWriter<'_, '_> {
    /// Writes a whole event, with `annotations` after its places.
    pub fn write_detail(&mut self, detail: Detail, annotations: &[EventAnnotation]) {
        let Detail {
            sentence,
            mut parts,
        } = detail;
        let mut overflow = DetailPart {
            title: MORE_PLACES_TITLE,
            ..DetailPart::default()
        };
        let places = [
            extract_place(&mut parts, &RECORD_PLACE, &mut overflow),
            extract_place(&mut parts, &REQUEST_PLACE, &mut overflow),
        ];

        self.write_sentence(&sentence);
        for part in parts.iter().filter(|part| precedes_places(part)) {
            self.write_section(part);
        }

        self.write_title(PLACES_TITLE, overflow.note.take().as_deref(), places.len());
        if !self.is_folded(PLACES_TITLE) {
            for place in &places {
                self.write_place(place);
            }
        }

        self.writer.section = None;
        for annotation in annotations {
            self.write_annotation(annotation);
        }

        if !overflow.lines.is_empty() {
            parts.push(overflow);
        }
        for part in parts.iter().filter(|part| !precedes_places(part)) {
            self.write_section(part);
        }
    }

    /// Writes the sentence that summarizes an event or a comparison.
    pub fn write_sentence(&mut self, sentence: &str) {
        let item = self.writer.add_item(None, sentence);
        let style = self.writer.theme.strong;
        self.writer
            .push_wrapped(Some(item), Vec::new(), sentence, style, None);
    }

    /// Writes a section's title and, unless it is folded, its fields.
    pub fn write_section(&mut self, part: &DetailPart) {
        self.write_title(part.title, part.note.as_deref(), part.lines.len());
        if self.is_folded(part.title) {
            return;
        }

        // Very long labels get a line of their own, and do not widen the column.
        let label_width = part
            .lines
            .iter()
            .map(|line| text::width(&text::one_line(&line.label, MAX_LABEL_WIDTH)))
            .filter(|&width| width <= self.writer.width * 2 / 5)
            .max()
            .unwrap_or(0)
            .max(PLACE_LABEL_WIDTH - LABEL_PADDING);
        for line in &part.lines {
            self.write_field(line, label_width);
        }
    }

    fn is_folded(&self, title: &'static str) -> bool {
        self.folded.contains(&title)
    }

    /// Starts a section. A note that does not fit beside the title goes below it, unless it is folded.
    fn write_title(&mut self, title: &'static str, note: Option<&str>, line_count: usize) {
        let is_folded = self.is_folded(title);
        let writer = &mut *self.writer;
        let theme = writer.theme;
        writer.section = Some(title);
        writer.output.titles.push(writer.output.lines.len());

        let arrow = if is_folded { "▸" } else { "▾" };
        let heading = format!("{arrow} {title}");
        let mut spans = vec![Span::styled(heading, theme.accent.bold())];
        let mut item = None;
        if is_folded {
            // The cursor must be able to rest on the title, so that the section can be unfolded.
            item = Some(writer.add_item(None, title));
            let summary = format!("  {} folded", text::format_count(line_count, "line"));
            spans.push(Span::styled(summary, theme.quiet));
        }

        let mut note_below = None;
        if let Some(note) = note {
            let note = format!("  {}", display_text(note));
            if spans_width(&spans) + text::width(&note) <= writer.width {
                spans.push(Span::styled(note, theme.notable));
            } else if !is_folded {
                note_below = Some(note);
            }
        }

        writer.push_line(item, spans);
        if let Some(note) = note_below {
            writer.push_wrapped(None, vec![blank(2)], note.trim_start(), theme.notable, None);
        }
    }

    fn write_field(&mut self, line: &DetailLine, label_width: usize) {
        let theme = self.writer.theme;
        let item = Some(
            self.writer
                .add_item(line.term.clone(), &line.clipboard_text),
        );
        let label = display_text(&line.label);

        let prefix = if text::width(&label) > label_width {
            self.writer
                .push_wrapped(item, vec![blank(2)], &line.label, theme.quiet, None);
            vec![blank(label_width + LABEL_PADDING)]
        } else {
            let padded = format!("  {}  ", text::pad(&label, label_width));
            vec![Span::styled(padded, theme.quiet)]
        };

        match &line.value {
            DetailValue::Text(value) => {
                let style = self.value_style(line, value, theme.plain);
                let fields = Some(line.field.as_slice());
                self.writer.push_wrapped(item, prefix, value, style, fields);
            }
            DetailValue::Remark(remark) => {
                let style = theme.plain.italic();
                self.writer.push_wrapped(item, prefix, remark, style, None);
            }
            DetailValue::Change { old, new } => self.write_change(item, prefix, line, old, new),
        }
    }

    /// Writes the old and new values on one line if they fit, and otherwise one below the other.
    fn write_change(
        &mut self,
        item: Option<usize>,
        mut prefix: Vec<Span<'static>>,
        line: &DetailLine,
        old: &str,
        new: &str,
    ) {
        let theme = self.writer.theme;
        let old_style = self.value_style(line, old, theme.quiet);
        let new_style = self.value_style(line, new, theme.plain).bold();
        let indent = spans_width(&prefix);
        prefix.push(OLD_VALUE_PREFIX.into());

        let inline = [
            Span::styled(display_text(old), old_style),
            INLINE_NEW_VALUE_PREFIX.into(),
            Span::styled(display_text(new), new_style),
        ];
        if spans_width(&prefix) + spans_width(&inline) <= self.writer.width {
            prefix.extend(inline);
            self.writer.push_line(item, prefix);
        } else {
            self.writer.push_wrapped(item, prefix, old, old_style, None);
            let prefix = vec![blank(indent), "+ ".into()];
            self.writer.push_wrapped(item, prefix, new, new_style, None);
        }
    }

    /// Returns the colour of a consent state, which is the same everywhere, or else `default`.
    fn value_style(&self, line: &DetailLine, value: &str, default: Style) -> Style {
        if line.field != Some(Field::State) {
            return default;
        }
        match value.split(' ').next().and_then(State::parse) {
            Some(state) => self.writer.theme.state_style(Some(state)),
            None => default,
        }
    }

    fn write_place(&mut self, place: &CondensedPlace) {
        let writer = &mut *self.writer;
        let label = text::pad(&format!("  {}", place.label), PLACE_LABEL_WIDTH);
        writer.push_line(None, vec![Span::styled(label, writer.theme.quiet)]);

        for (index, line) in place.values.iter().enumerate() {
            let item = writer.add_item(line.term.clone(), &line.clipboard_text);
            let value = if line.field == Some(Field::Asn) {
                format!("AS{}", line.clipboard_text)
            } else {
                line.clipboard_text.clone()
            };
            let separator = if index == 0 {
                ""
            } else if line.field == Some(Field::Longitude) {
                ", "
            } else {
                " · "
            };
            writer.append(Some(item), separator, PLACE_LABEL_WIDTH, &value, line.field);
        }

        if place.values.is_empty() {
            writer.append(None, "", PLACE_LABEL_WIDTH, "(not given)", None);
        }
    }

    fn write_annotation(&mut self, annotation: &EventAnnotation) {
        let item = self.writer.add_item(None, &annotation.text);
        let style = self.writer.theme.notable;
        let prefix = vec![Span::styled(annotation.sign, style)];
        self.writer
            .push_wrapped(Some(item), prefix, &annotation.text, style, None);
    }
}
