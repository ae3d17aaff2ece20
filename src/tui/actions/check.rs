//! Checks a list of people against a purpose: asks for the file and the purpose, and shows the answer.

use super::evidence::{ask_to_export_rows, typed_path};
use crate::{
    analysis::check::{List, Use},
    backend::ByAddress,
    event::time,
    filter::Filter,
    output::{
        caveats::incompleteness,
        check::{Answer, Check, CheckedForm},
    },
    source::list,
    text,
    tui::{
        action::Action,
        answers::{Asking, Question, Rest},
        component::{Pointer, Popup, Request, Requests},
        key::Press,
        popups::{frame, prompt::Prompt},
        shared::Shared,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::Rect;
use std::sync::Arc;

pub fn ask_for_list() -> Request {
    Request::open(Prompt::new(
        "Check a list",
        "A file of usernames or subject ids: one on each line, or a table.",
        |reply, shared| {
            let entries = list::read(&typed_path(reply.text), None).map_err(|error| format!("{error:#}"))?;
            Ok(vec![ask_for_purpose(List::new(entries.names).into(), shared)])
        },
    ))
}

fn ask_for_purpose(list: ByAddress<List>, shared: &Shared) -> Request {
    use crate::{event::Fields, tui::questions::Matches};
    let listed = shared.answers.latest_answer::<Matches>().unwrap_or_default();
    let likely =
        listed.rows.before(crate::store::Key::END).find_map(|event| event.purpose().map(String::from));
    let prompt = Prompt::new("For which purpose?", "Its whole name or id.", move |reply, shared| {
        let question = Checking {
            list: list.clone(),
            purpose: reply.text.into(),
            is_masking: shared.settings.masking.is_on(),
        };
        Ok(vec![Request::open(Verdicts { question, cursor: Cursor::default() })])
    });
    Request::open(prompt.suggesting(&likely.unwrap_or_default()))
}

#[derive(Clone, PartialEq)]
struct Checking {
    list: ByAddress<List>,
    purpose: String,
    is_masking: bool,
}

impl Question for Checking {
    /// A purpose that is not known is no failure to try again after.
    type Answer = Result<Answer, String>;
    const WHAT: &str = "the list's verdicts";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Self::Answer> {
        let check = Check {
            list: &self.list,
            usage: &Use { purpose: self.purpose.clone(), ..Use::default() },
            at: time::now(),
            tenants: &Filter::default(),
            any_version: &asking.constants.any_version,
            masking: &asking.masking(self.is_masking),
        };
        let answer = check.run(&*asking.backend, &asking.constants.context.zone, &asking.cancel);
        asking.cancel.check()?;
        Ok(answer.map_err(|error| text::sentence(&format!("{error:#}"))))
    }
}

struct Verdicts {
    question: Checking,
    cursor: Cursor,
}

impl Verdicts {
    fn answer(&self, shared: &Shared) -> Option<Arc<Result<Answer, String>>> {
        shared.answers.to(&self.question)
    }

    fn draw_rows(&mut self, painter: &mut Painter<'_>, mut area: Rect, answer: &Answer) {
        let theme = painter.theme;
        let mut below = area.cut_bottom(usize::from(area.high() > 6) * 3);
        let width = answer
            .rows
            .iter()
            .take(1000)
            .map(|row| text::width(&row.entry))
            .max()
            .unwrap_or(0)
            .min(area.wide() / 3);
        for at in self.cursor.window(answer.rows.len(), area) {
            let (row, whole) = (&answer.rows[at], area.cut_top(1));
            let mut line = whole;
            painter.line(
                line.cut_left(13),
                row.verdict_name(),
                row.verdict.map_or(theme.quiet, |verdict| theme.of_verdict(verdict)),
            );
            painter.line(line.cut_left(width + 2).cut_left(width), &row.entry, theme.plain);
            painter.line(line, &row.reason, theme.quiet);
            if at == self.cursor.at {
                painter.select(whole);
                painter.paragraph(&mut below, &text::sentence(&row.reason), theme.plain);
            }
        }
    }
}

impl Popup for Verdicts {
    fn ask(&mut self, shared: &Shared) {
        shared.answers.want(self.question.clone());
    }

    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, screen: Rect) -> Rect {
        let size = (
            screen.wide().saturating_sub(6).min(130),
            (self.question.list.entries().len() + 10).min(screen.high().saturating_sub(4)),
        );
        let (theme, (whole, mut area)) =
            (painter.theme, frame::draw(painter, screen, size, "Check a list", ""));
        match self.answer(shared).as_deref() {
            None => painter.line(area, "Checking…", theme.strong),
            Some(Err(reason)) => painter.paragraph(&mut area, reason, theme.bad),
            Some(Ok(answer)) => {
                painter.paragraph(&mut area, &answer.summary[0], theme.strong);
                incompleteness(&shared.omissions())
                    .iter()
                    .for_each(|warning| painter.paragraph(&mut area, warning, theme.bad));
                painter.paragraph(&mut area, &answer.summary[1..].join(" "), theme.quiet);
                self.draw_rows(painter, area, answer);
            }
        }
        whole
    }

    fn press(&mut self, press: Press, shared: &Shared) -> Requests {
        let action = shared.settings.keymap.action(press);
        match (
            action.and_then(|action| action.lines(self.cursor.area.height)),
            self.answer(shared).filter(|answer| answer.is_ok()),
        ) {
            (Some(by), _) => self.cursor.step(by, self.question.list.entries().len()),
            (_, Some(answer)) if press.letter() == Some('e') => {
                return vec![ask_to_export_rows(
                    "Export the verdicts",
                    "checked.csv",
                    "row",
                    shared,
                    move |writer, _, _| {
                        Ok(answer.iter().try_for_each(|answer| writer.write(&answer.rows, &CheckedForm))?)
                    },
                )];
            }
            _ if press.code.is_esc() || action == Some(Action::Quit) => return vec![Request::ClosePopup],
            _ => {}
        }
        Vec::new()
    }

    fn point(&mut self, pointer: Pointer) -> Requests {
        self.cursor.point(pointer, self.question.list.entries().len());
        Vec::new()
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[("↑↓", "scroll"), ("e", "export"), ("esc", "close")]
    }
}
