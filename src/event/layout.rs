//! The shape of an event: its fields in order, and the text between their values. A layout and
//! its values give back the event's exact bytes, so the bytes need not be kept.

use super::{
    Field, Kind,
    json::{self, Json},
    names::{Name, NewNames, Oversize},
};
use crate::{limits, text::fold};
use foldhash::{HashMap, HashMapExt};
use std::{ops::Range, sync::Arc};

/// What a slot takes beside its text, with what the allocator adds.
const SLOT_BYTES: usize = size_of::<Slot>() + 48;

/// The place of one value. Objects are flattened into dotted paths; an array is one value.
#[derive(Debug, Clone)]
pub struct Slot {
    /// The path as the event spells it.
    pub path: Arc<str>,
    /// The case-folded path, which names the column. A repeated path gets `#2`, `#3` and so on.
    pub key: Arc<str>,
    pub field: Option<Field>,
    /// The objects around the value, the event included.
    pub depth: usize,
    /// All that stands between the value before and this one.
    pub text_before: Box<str>,
}

impl Slot {
    /// Whether an object here is one value, because its keys are data and not field names.
    pub fn holds_objects(&self) -> bool {
        self.field.is_some_and(holds_objects)
    }
}

fn holds_objects(field: Field) -> bool {
    matches!(field.kind(), Kind::Attributes | Kind::Changes)
}

#[derive(Debug)]
pub struct Layout {
    slots: Box<[Arc<Slot>]>,
    closing: Box<str>,
    /// For each documented field, its slot; past the last if it has none.
    known: [u16; Field::COUNT],
    memory: usize,
}

struct Leaf {
    name: Name,
    depth: usize,
    span: Range<usize>,
}

/// A walk through an event's objects to its values.
struct LayoutBuilder<'a, 'b> {
    event: &'a str,
    names: &'a mut NewNames<'b>,
    /// Of the member at hand.
    path: String,
    leaves: Vec<Leaf>,
}

impl LayoutBuilder<'_, '_> {
    fn object(&mut self, object: Json<'_>, depth: usize) -> Result<(), Oversize> {
        let prefix = self.path.len();
        for (key, value) in object.members() {
            self.path.replace_range(prefix.., &key.text());
            if self.path.len() > limits::PATH_BYTES {
                return Err(Oversize::Path);
            }
            let has_members = value.is_object() && value.tokens().nth(1) != Some("}");
            if has_members && !Field::at(&fold(&self.path)).is_some_and(holds_objects) {
                self.path.push('.');
                self.object(value, depth + 1)?;
            } else if self.leaves.len() == limits::FIELDS {
                return Err(Oversize::Fields);
            } else {
                let start = value.raw().as_ptr().addr() - self.event.as_ptr().addr();
                self.leaves.push(Leaf {
                    name: self.names.name(&self.path)?,
                    depth,
                    span: start..start + value.raw().len(),
                });
            }
        }
        Ok(())
    }
}

/// Of values with one path, the most nested and then the last is the field, as jq reads it. The others
/// get keys of their own.
fn number_repeats(leaves: &mut [Leaf], names: &mut NewNames<'_>) -> Result<(), Oversize> {
    let mut by_rank: Vec<usize> = (0..leaves.len()).collect();
    by_rank.sort_by_key(|&index| std::cmp::Reverse((leaves[index].depth, index)));
    let mut uses = HashMap::<Arc<str>, usize>::with_capacity(leaves.len());
    for index in by_rank {
        let key = &mut leaves[index].name.key;
        while let Some(count) = uses.get_mut(key) {
            *count += 1;
            *key = names.name(&format!("{key}#{count}"))?.key;
        }
        uses.insert(key.clone(), 1);
    }
    Ok(())
}

impl Layout {
    /// The layout of a JSON object, and where in its text each value stands.
    pub fn of(
        event: Json<'_>,
        names: &mut NewNames<'_>,
    ) -> Result<(Self, Vec<Range<usize>>), Oversize> {
        let text = event.raw();
        let mut walk = LayoutBuilder {
            event: text,
            names,
            path: String::new(),
            leaves: Vec::new(),
        };
        walk.object(event, 1)?;
        let mut leaves = walk.leaves;
        number_repeats(&mut leaves, names)?;

        let (mut slots, mut spans, mut copied) = (
            Vec::with_capacity(leaves.len()),
            Vec::with_capacity(leaves.len()),
            0,
        );
        for Leaf {
            name: Name { path, key },
            depth,
            span,
        } in leaves
        {
            let text_before = text[copied..span.start].into();
            slots.push(Arc::new(Slot {
                field: Field::at(&key),
                path,
                key,
                depth,
                text_before,
            }));
            copied = span.end;
            spans.push(span);
        }
        let mut layout = Self::of_shared(slots.into(), &text[copied..]);
        layout.memory += layout
            .slots
            .iter()
            .map(|slot| SLOT_BYTES + slot.text_before.len())
            .sum::<usize>();
        Ok((layout, spans))
    }

    /// A layout of slots that others have too, and whose memory those account for.
    pub(super) fn of_shared(slots: Box<[Arc<Slot>]>, closing: &str) -> Self {
        let mut known = [u16::MAX; _];
        for (field, number) in slots
            .iter()
            .zip(0..)
            .filter_map(|(slot, number)| Some((slot.field?, number)))
        {
            known[field as usize] = number;
        }
        let memory = size_of::<Self>() + size_of_val(&*slots) + closing.len();
        Self {
            slots,
            closing: closing.into(),
            known,
            memory,
        }
    }

    pub fn slots(&self) -> &[Arc<Slot>] {
        &self.slots
    }

    #[inline]
    pub fn slot_of(&self, field: Field) -> Option<usize> {
        Some(self.known[field as usize].into()).filter(|&slot| slot < self.slots.len())
    }

    /// The text after the last value.
    pub fn closing(&self) -> &str {
        &self.closing
    }

    /// The text before the value of slot `index`; one past the last slot, the closing text.
    pub fn text_before(&self, index: usize) -> &str {
        self.slots
            .get(index)
            .map_or(&self.closing, |slot| &slot.text_before)
    }

    /// Appends an event of this layout to `out`; `value` appends the value of each slot.
    pub fn fill(&self, out: &mut String, mut value: impl FnMut(usize, &mut String)) {
        for (index, slot) in self.slots.iter().enumerate() {
            out.push_str(&slot.text_before);
            value(index, out);
        }
        out.push_str(&self.closing);
    }

    fn has(&self, field: Field) -> bool {
        self.slot_of(field).is_some()
    }

    /// Whether it has any of the documented fields of `data`.
    pub fn has_data(&self) -> bool {
        self.slots
            .iter()
            .any(|slot| slot.field.is_some() && slot.key.starts_with("data."))
    }

    /// Any field may be missing from an event, yet unrelated JSON must not pass for one.
    pub fn is_event(&self) -> bool {
        use Field::*;
        let of_verify = [EventType, ConsentId, State, PurposeId, PurposeName];
        let is_bare = || {
            self.slots
                .iter()
                .all(|slot| slot.field.is_some() || &*slot.key == "data")
        };
        of_verify.into_iter().any(|field| self.has(field))
            || (self.has_data() && (self.has(Id) || self.has(Time)))
            || (self.has(Id) && self.has(Time) && (self.has(TenantId) || is_bare()))
    }

    pub fn memory(&self) -> usize {
        self.memory
    }
}

/// Builds an event from dotted paths and JSON values, nested as Verify nests them.
pub fn nest(fields: &[(&str, &str)]) -> String {
    let bytes: usize = fields
        .iter()
        .map(|(path, value)| path.len() + value.len() + r#""":,"#.len())
        .sum();
    let mut out = String::with_capacity(bytes);
    push_nested(&mut out, fields, 1);
    out
}

fn push_nested(out: &mut String, fields: &[(&str, &str)], depth: usize) {
    enum JsonMember<'a> {
        Value(&'a str),
        Object(Vec<(&'a str, &'a str)>),
    }
    let mut members = Vec::with_capacity(fields.len());
    let mut objects = HashMap::new();
    for &(path, value) in fields {
        // Verify nests three deep; further dots stay in the key, which reads the same.
        let dot = path
            .bytes()
            .position(|byte| byte == b'.')
            .filter(|_| depth < 3);
        match dot.map(|dot| (&path[..dot], &path[dot + 1..])) {
            None => members.push((path, JsonMember::Value(value))),
            Some((head, rest)) => {
                let index = *objects.entry(head).or_insert_with(|| {
                    members.push((head, JsonMember::Object(Vec::new())));
                    members.len() - 1
                });
                if let JsonMember::Object(inside) = &mut members[index].1 {
                    inside.push((rest, value));
                }
            }
        }
    }
    json::push_object(out, members, |out, member| match member {
        JsonMember::Value(value) => out.push_str(value),
        JsonMember::Object(inside) => push_nested(out, &inside, depth + 1),
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(text: &str) -> Layout {
        crate::event::FieldNames::default()
            .admit(|names| Layout::of(Json::parse(text).unwrap(), names))
            .unwrap()
            .0
    }

    #[test]
    fn a_repeated_path_keeps_both_values_and_the_nested_one_is_the_field() {
        let layout = layout(r#"{"data":{"Subject":1},"data.subject":2,"a":3,"a":4,"e":{}}"#);
        let keys: Vec<_> = layout.slots().iter().map(|slot| &*slot.key).collect();
        assert_eq!(keys, ["data.subject", "data.subject#2", "a#2", "a", "e"]);
        assert_eq!(layout.slot_of(Field::Subject), Some(0));
    }

    #[test]
    fn unrelated_json_is_not_an_event() {
        assert!(layout(r#"{"id":"a","time":1}"#).is_event());
        assert!(layout(r#"{"data":{"consent_state":1}}"#).is_event());
        assert!(!layout(r#"{"id":1,"time":2,"temperature":3}"#).is_event());
        assert!(!layout(r#"{"consent_state":1,"subject":"torn from its envelope"}"#).is_event());
    }

    #[test]
    fn nests_dotted_paths() {
        let fields = [("data.a", "1"), ("id", "2"), ("data.b.c.d", "3")];
        assert_eq!(nest(&fields), r#"{"data":{"a":1,"b":{"c.d":3}},"id":2}"#);
    }
}
