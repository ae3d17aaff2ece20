//! An event's detail in the order of the screen: first the sentence, the changes, the custom attributes
//! and the two places, and then the rest.

use super::lines::{LineWriter, shown};
use crate::{
    event::{Field, Section, State},
    output::detail::{Detail, DetailLine, DetailPart, DetailValue},
    text,
    tui::widgets::paint::width_of,
};
use ratatui::{style::Style, text::Span};

const PLACES: &str = "Places";
const MORE_ON_PLACES: &str = "More about the places";
const PLACE_LABEL_WIDTH: usize = 11;

/// What a place's line holds: for each part, the fields of which the first with a value is shown.
const RECORD_PLACE: &[&[Field]] = &[
    &[Field::RecordIp],
    &[Field::RecordCity],
    &[Field::RecordCountryName, Field::RecordCountry],
];
const REQUEST_PLACE: &[&[Field]] = &[
    &[Field::RequestIp],
    &[Field::RequestCity],
    &[Field::RequestRegion],
    &[Field::RequestCountryName, Field::RequestCountry],
    &[Field::Network],
    &[Field::Asn],
    &[Field::Latitude],
    &[Field::Longitude],
];

/// A sign, and what there is to say about the event beside its own fields.
pub type Remark = (&'static str, String);

struct PlaceLines {
    label: &'static str,
    lines: Vec<DetailLine>,
}

/// Takes the part of `section` out of `parts`. What its line has no room for goes to `rest`.
fn take_place(
    parts: &mut Vec<DetailPart>,
    section: Section,
    label: &'static str,
    shown: &[&[Field]],
    rest: &mut DetailPart,
) -> PlaceLines {
    let mut part = parts
        .extract_if(.., |part| part.section == Some(section))
        .next()
        .unwrap_or_default();
    let mut take = |&field: &Field| {
        let place = part.lines.iter().position(|line| {
            line.field == Some(field) && matches!(line.value, DetailValue::Text(_))
        })?;
        Some(part.lines.remove(place))
    };
    let lines = shown
        .iter()
        .filter_map(|fields| fields.iter().find_map(&mut take))
        .collect();
    rest.note = rest.note.take().or(part.note);
    rest.lines
        .extend(part.lines.into_iter().map(|line| DetailLine {
            label: format!("{label} {}", line.label),
            ..line
        }));
    PlaceLines { label, lines }
}

pub struct DecodedView<'w, 'a> {
    pub writer: &'w mut LineWriter<'a>,
    pub folded: &'w [&'static str],
}

impl DecodedView<'_, '_> {
    /// Gives whether the section's lines are to follow.
    fn title(&mut self, title: &'static str, note: Option<&str>, lines: usize) -> bool {
        let (writer, is_folded) = (&mut *self.writer, self.folded.contains(&title));
        writer.section = Some(title);
        writer.written.titles.push(writer.written.lines.len());
        let (item, theme) = (
            is_folded.then(|| writer.item(None, title)).flatten(),
            writer.theme,
        );
        let mut spans = vec![Span::styled(
            format!("{} {title}", if is_folded { "▸" } else { "▾" }),
            theme.accent.bold(),
        )];
        if is_folded {
            spans.push(Span::styled(
                format!("  {} folded", text::counted(lines, "line")),
                theme.quiet,
            ));
        }
        let note = note.map(|note| format!("  {}", shown(note)));
        let fits = note
            .as_ref()
            .is_some_and(|note| width_of(&spans) + text::width(note) <= writer.width);
        spans.extend(
            note.clone()
                .filter(|_| fits)
                .map(|note| Span::styled(note, theme.notable)),
        );
        writer.line(item, spans);
        if let Some(note) = note.filter(|_| !fits && !is_folded) {
            writer.hanging(
                None,
                vec!["  ".into()],
                note.trim_start(),
                theme.notable,
                None,
            );
        }
        !is_folded
    }

    /// A state has its own colour wherever it stands.
    fn style(&self, line: &DetailLine, value: &str, otherwise: Style) -> Style {
        let state = value
            .split(' ')
            .next()
            .filter(|_| line.field == Some(Field::State))
            .and_then(State::parse);
        if state.is_some() {
            self.writer.theme.of_state(state)
        } else {
            otherwise
        }
    }

    fn change(
        &mut self,
        item: Option<usize>,
        mut lead: Vec<Span<'static>>,
        line: &DetailLine,
        [old, new]: [&str; 2],
    ) {
        let (theme, indent) = (self.writer.theme, width_of(&lead));
        let (old_style, new_style) = (
            self.style(line, old, theme.quiet),
            self.style(line, new, theme.plain).bold(),
        );
        if indent + text::width(&shown(old)) + text::width(&shown(new)) + 7 <= self.writer.width {
            lead.extend([
                "- ".into(),
                Span::styled(shown(old), old_style),
                "   + ".into(),
                Span::styled(shown(new), new_style),
            ]);
            return self.writer.line(item, lead);
        }
        lead.push("- ".into());
        self.writer.hanging(item, lead, old, old_style, None);
        self.writer.hanging(
            item,
            vec![" ".repeat(indent).into(), "+ ".into()],
            new,
            new_style,
            None,
        );
    }

    fn field(&mut self, line: &DetailLine, label_width: usize) {
        let (item, theme, label) = (
            self.writer.item(line.term.clone(), &line.plain),
            self.writer.theme,
            shown(&line.label),
        );
        let mut lead = vec![Span::styled(
            format!("  {}  ", text::pad(&label, label_width)),
            theme.quiet,
        )];
        if text::width(&label) > label_width {
            self.writer
                .hanging(item, vec!["  ".into()], &line.label, theme.quiet, None);
            lead = vec![" ".repeat(label_width + 4).into()];
        }
        match &line.value {
            DetailValue::Text(value) => {
                let style = self.style(line, value, theme.plain);
                self.writer
                    .hanging(item, lead, value, style, Some(line.field.as_slice()));
            }
            DetailValue::Remark(remark) => {
                self.writer
                    .hanging(item, lead, remark, theme.plain.italic(), None)
            }
            DetailValue::Change { old, new } => self.change(item, lead, line, [old, new]),
        }
    }

    pub fn part(&mut self, part: &DetailPart) {
        let labels = part
            .lines
            .iter()
            .map(|line| text::width(&text::one_line(&line.label, 40)));
        let label_width = labels
            .filter(|&width| width <= self.writer.width * 2 / 5)
            .max()
            .unwrap_or(0)
            .max(PLACE_LABEL_WIDTH - 4);
        if self.title(part.title, part.note.as_deref(), part.lines.len()) {
            part.lines
                .iter()
                .for_each(|line| self.field(line, label_width));
        }
    }

    fn place(&mut self, place: &PlaceLines) {
        let (writer, mut separator) = (&mut *self.writer, "");
        writer.line(
            None,
            vec![Span::styled(
                text::pad(&format!("  {}", place.label), PLACE_LABEL_WIDTH),
                writer.theme.quiet,
            )],
        );
        for line in &place.lines {
            let item = writer.item(line.term.clone(), &line.plain);
            let value = if line.field == Some(Field::Asn) {
                format!("AS{}", line.plain)
            } else {
                line.plain.clone()
            };
            let before = if line.field == Some(Field::Longitude) && !separator.is_empty() {
                ", "
            } else {
                separator
            };
            writer.append(item, before, PLACE_LABEL_WIDTH, &value, line.field);
            separator = " · ";
        }
        if place.lines.is_empty() {
            writer.append(None, "", PLACE_LABEL_WIDTH, "(not given)", None);
        }
    }

    pub fn sentence(&mut self, sentence: &str) {
        let item = self.writer.item(None, sentence);
        self.writer
            .hanging(item, Vec::new(), sentence, self.writer.theme.strong, None);
    }

    pub fn detail(
        &mut self,
        Detail {
            sentence,
            mut parts,
        }: Detail,
        remarks: &[Remark],
    ) {
        let mut more = DetailPart {
            title: MORE_ON_PLACES,
            ..DetailPart::default()
        };
        let places = [
            take_place(
                &mut parts,
                Section::RecordPlace,
                "record",
                RECORD_PLACE,
                &mut more,
            ),
            take_place(
                &mut parts,
                Section::RequestPlace,
                "request",
                REQUEST_PLACE,
                &mut more,
            ),
        ];
        let is_first = |part: &DetailPart| {
            matches!(part.section, Some(Section::Changes | Section::Attributes))
        };
        self.sentence(&sentence);
        parts
            .iter()
            .filter(|part| is_first(part))
            .for_each(|part| self.part(part));
        if self.title(PLACES, more.note.take().as_deref(), places.len()) {
            places.iter().for_each(|place| self.place(place));
        }
        self.writer.section = None;
        for (sign, remark) in remarks {
            let (item, style) = (self.writer.item(None, remark), self.writer.theme.notable);
            self.writer
                .hanging(item, vec![Span::styled(*sign, style)], remark, style, None);
        }
        parts.extend(Some(more).filter(|more| !more.lines.is_empty()));
        parts
            .iter()
            .filter(|part| !is_first(part))
            .for_each(|part| self.part(part));
    }
}
