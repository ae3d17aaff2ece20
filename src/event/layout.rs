//! The shape of an event: its fields in order, and the text between their values.
//!
//! A *layout* is an event with its values left blank, and a *slot* is one of the blanks. Filling the slots with the
//! values restores the event's exact bytes. Many events share one layout, so the store keeps only their values, at the
//! cost of reassembling an event whenever it is shown or written.

use super::{
    Field, Kind,
    json::{self, Json},
    names::{FieldLimitError, InternedName, NameTransaction},
};
use crate::{limits, text::fold};
use foldhash::{HashMap, HashMapExt};
use std::{cmp::Reverse, ops::Range, sync::Arc};

/// The memory that a slot takes apart from its text, including the allocator's overhead.
const SLOT_BYTES: usize = size_of::<Slot>() + 48;
/// The index of a field that a layout lacks. It is past the last slot of any layout.
const NO_SLOT: u16 = u16::MAX;
/// How deep Verify nests its objects, counting the event itself.
const MAX_VERIFY_DEPTH: usize = 3;

/// The position of one value in a layout. Objects are flattened into dotted paths, and an array is one value.
#[derive(Debug, Clone)]
pub struct Slot {
    /// The path as the event spells it.
    pub path: Arc<str>,
    /// The case-folded path, which names the column. A repeated path gets `#2`, `#3` and so on.
    pub key: Arc<str>,
    /// The documented field with this key, or `None` for any other key.
    pub field: Option<Field>,
    /// How many objects surround the value, including the event.
    pub depth: usize,
    /// All text between the previous value and this one, such as `,"data":{"action":`.
    pub text_before: Box<str>,
}

impl Slot {
    /// Returns whether an object here is one value, because its keys are data and not field names.
    pub fn holds_objects(&self) -> bool {
        self.field.is_some_and(holds_objects)
    }
}

fn holds_objects(field: Field) -> bool {
    matches!(field.kind(), Kind::Attributes | Kind::Changes)
}

/// Everything about an event except its values.
#[derive(Debug)]
pub struct Layout {
    slots: Box<[Arc<Slot>]>,
    closing: Box<str>,
    /// The slot index of each documented field, or [`NO_SLOT`].
    field_slots: [u16; Field::COUNT],
    memory: usize,
}

/// A value that is not flattened any further, and so gets a slot.
struct Leaf {
    name: InternedName,
    depth: usize,
    span: Range<usize>,
}

/// Walks through an event's objects and collects its leaves.
struct LeafCollector<'a, 'b> {
    event: &'a str,
    names: &'a mut NameTransaction<'b>,
    /// The dotted path of the current member.
    path: String,
    leaves: Vec<Leaf>,
}

impl LeafCollector<'_, '_> {
    fn visit_object(&mut self, object: Json<'_>, depth: usize) -> Result<(), FieldLimitError> {
        let prefix_len = self.path.len();
        for (key, value) in object.members() {
            self.path.replace_range(prefix_len.., &key.text());
            if self.path.len() > limits::MAX_PATH_BYTES {
                return Err(FieldLimitError::PathTooLong);
            }

            let has_members = value.is_object() && value.tokens().nth(1) != Some("}");
            if has_members && !Field::from_path(&fold(&self.path)).is_some_and(holds_objects) {
                self.path.push('.');
                self.visit_object(value, depth + 1)?;
            } else {
                self.add_leaf(value, depth)?;
            }
        }
        Ok(())
    }

    fn add_leaf(&mut self, value: Json<'_>, depth: usize) -> Result<(), FieldLimitError> {
        if self.leaves.len() == limits::MAX_FIELDS {
            return Err(FieldLimitError::TooManyFields);
        }

        // The value is a slice of the event, so their addresses differ by its offset.
        let start = value.raw().as_ptr().addr() - self.event.as_ptr().addr();
        self.leaves.push(Leaf {
            name: self.names.intern(&self.path)?,
            depth,
            span: start..start + value.raw().len(),
        });
        Ok(())
    }
}

/// Makes the keys of `leaves` unique, by adding `#2`, `#3` and so on.
///
/// Among values with one path, the most nested and then the last keeps the plain key, since jq reads that one.
fn number_repeated_keys(
    leaves: &mut [Leaf],
    names: &mut NameTransaction<'_>,
) -> Result<(), FieldLimitError> {
    let mut by_precedence: Vec<usize> = (0..leaves.len()).collect();
    by_precedence.sort_by_key(|&index| Reverse((leaves[index].depth, index)));

    let mut use_counts = HashMap::<Arc<str>, usize>::with_capacity(leaves.len());
    for index in by_precedence {
        let key = &mut leaves[index].name.key;
        while let Some(count) = use_counts.get_mut(key) {
            *count += 1;
            *key = names.intern(&format!("{key}#{count}"))?.key;
        }
        use_counts.insert(key.clone(), 1);
    }
    Ok(())
}

impl Layout {
    /// Returns the layout of a JSON object, and the byte range of each slot's value within it.
    pub fn from_event(
        event: Json<'_>,
        names: &mut NameTransaction<'_>,
    ) -> Result<(Self, Vec<Range<usize>>), FieldLimitError> {
        let text = event.raw();
        let mut collector = LeafCollector {
            event: text,
            names,
            path: String::new(),
            leaves: Vec::new(),
        };
        collector.visit_object(event, 1)?;
        let mut leaves = collector.leaves;
        number_repeated_keys(&mut leaves, names)?;

        let mut slots = Vec::with_capacity(leaves.len());
        let mut spans = Vec::with_capacity(leaves.len());
        let mut slot_memory = 0;
        let mut previous_end = 0;
        for Leaf { name, depth, span } in leaves {
            let text_before = &text[previous_end..span.start];
            slot_memory += SLOT_BYTES + text_before.len();
            slots.push(Arc::new(Slot {
                field: Field::from_path(&name.key),
                path: name.path,
                key: name.key,
                depth,
                text_before: text_before.into(),
            }));
            previous_end = span.end;
            spans.push(span);
        }

        let mut layout = Self::from_shared_slots(slots.into(), &text[previous_end..]);
        layout.memory += slot_memory;
        Ok((layout, spans))
    }

    /// Builds a layout from the slots of other layouts, which already account for their memory.
    pub(super) fn from_shared_slots(slots: Box<[Arc<Slot>]>, closing: &str) -> Self {
        let mut field_slots = [NO_SLOT; _];
        for (slot, index) in slots.iter().zip(0..) {
            if let Some(field) = slot.field {
                field_slots[field as usize] = index;
            }
        }

        let memory = size_of::<Self>() + size_of_val(&*slots) + closing.len();
        Self {
            slots,
            closing: closing.into(),
            field_slots,
            memory,
        }
    }

    /// Returns the slots, in the order of the event's text.
    pub fn slots(&self) -> &[Arc<Slot>] {
        &self.slots
    }

    /// Returns the index of the slot for `field`, or `None` if the layout lacks that field.
    #[inline]
    pub fn slot_index(&self, field: Field) -> Option<usize> {
        let index = usize::from(self.field_slots[field as usize]);
        (index < self.slots.len()).then_some(index)
    }

    /// Returns the text after the last value.
    pub fn closing(&self) -> &str {
        &self.closing
    }

    /// Returns the text before the value of slot `index`, or the closing text if `index` is past the last slot.
    pub fn text_before(&self, index: usize) -> &str {
        self.slots
            .get(index)
            .map_or(&self.closing, |slot| &slot.text_before)
    }

    /// Appends an event of this layout to `out`. `push_value` must append the JSON for the slot at the given index.
    pub fn fill(&self, out: &mut String, mut push_value: impl FnMut(usize, &mut String)) {
        for (index, slot) in self.slots.iter().enumerate() {
            out.push_str(&slot.text_before);
            push_value(index, out);
        }
        out.push_str(&self.closing);
    }

    fn has(&self, field: Field) -> bool {
        self.slot_index(field).is_some()
    }

    /// Returns whether the layout has any documented field under `data`.
    pub fn has_data(&self) -> bool {
        self.slots
            .iter()
            .any(|slot| slot.field.is_some() && slot.key.starts_with("data."))
    }

    fn has_only_documented_keys(&self) -> bool {
        self.slots
            .iter()
            .all(|slot| slot.field.is_some() || &*slot.key == "data")
    }

    /// Returns whether this looks like the layout of a Verify event.
    ///
    /// Any field may be missing from an event, yet unrelated JSON must not pass for one. So one field that is specific
    /// to Verify is enough, while the common keys `id` and `time` need more evidence.
    pub fn is_event(&self) -> bool {
        const SPECIFIC_FIELDS: [Field; 5] = [
            Field::EventType,
            Field::ConsentId,
            Field::State,
            Field::PurposeId,
            Field::PurposeName,
        ];
        if SPECIFIC_FIELDS.into_iter().any(|field| self.has(field)) {
            return true;
        }

        let has_id = self.has(Field::Id);
        let has_time = self.has(Field::Time);
        if self.has_data() {
            has_id || has_time
        } else {
            has_id && has_time && (self.has(Field::TenantId) || self.has_only_documented_keys())
        }
    }

    /// Returns an estimate of the bytes that the layout takes.
    pub fn memory(&self) -> usize {
        self.memory
    }
}

/// Builds an event from pairs of a dotted path and a JSON value, nested as Verify nests them.
pub fn nest(fields: &[(&str, &str)]) -> String {
    let capacity: usize = fields
        .iter()
        .map(|(path, value)| path.len() + value.len() + r#""":,"#.len())
        .sum();
    let mut out = String::with_capacity(capacity);
    push_nested(&mut out, fields, 1);
    out
}

/// The value of one member of an object that [`nest`] is building.
enum JsonMember<'a> {
    Value(&'a str),
    /// The paths and values inside a nested object.
    Object(Vec<(&'a str, &'a str)>),
}

fn push_nested(out: &mut String, fields: &[(&str, &str)], depth: usize) {
    let mut members = Vec::with_capacity(fields.len());
    let mut object_indices = HashMap::new();
    for &(path, value) in fields {
        let Some((object_key, inner_path)) = split_path(path, depth) else {
            members.push((path, JsonMember::Value(value)));
            continue;
        };
        let index = *object_indices.entry(object_key).or_insert(members.len());
        if index == members.len() {
            members.push((object_key, JsonMember::Object(Vec::new())));
        }
        if let (_, JsonMember::Object(inner_fields)) = &mut members[index] {
            inner_fields.push((inner_path, value));
        }
    }

    json::push_object(out, members, |out, member| match member {
        JsonMember::Value(value) => out.push_str(value),
        JsonMember::Object(inner_fields) => push_nested(out, &inner_fields, depth + 1),
    });
}

/// Splits `path` at its first dot. At Verify's deepest level the dots stay in the key, which parses to the same path.
fn split_path(path: &str, depth: usize) -> Option<(&str, &str)> {
    if depth >= MAX_VERIFY_DEPTH {
        return None;
    }
    let dot = path.bytes().position(|byte| byte == b'.')?;
    Some((&path[..dot], &path[dot + 1..]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::FieldNames;

    fn layout(text: &str) -> Layout {
        let (layout, _) = FieldNames::default()
            .transaction(|names| Layout::from_event(Json::parse(text).unwrap(), names))
            .unwrap();
        layout
    }

    #[test]
    fn a_repeated_path_keeps_both_values_and_the_nested_one_is_the_field() {
        let layout = layout(r#"{"data":{"Subject":1},"data.subject":2,"a":3,"a":4,"e":{}}"#);
        let keys: Vec<_> = layout.slots().iter().map(|slot| &*slot.key).collect();
        assert_eq!(keys, ["data.subject", "data.subject#2", "a#2", "a", "e"]);
        assert_eq!(layout.slot_index(Field::Subject), Some(0));
    }

    #[test]
    fn an_id_and_a_time_alone_are_an_event() {
        assert!(layout(r#"{"id":"a","time":1}"#).is_event());
    }

    #[test]
    fn a_consent_state_alone_is_an_event() {
        assert!(layout(r#"{"data":{"consent_state":1}}"#).is_event());
    }

    #[test]
    fn unrelated_json_with_an_id_and_a_time_is_not_an_event() {
        assert!(!layout(r#"{"id":1,"time":2,"temperature":3}"#).is_event());
    }

    #[test]
    fn data_without_its_envelope_is_not_an_event() {
        assert!(!layout(r#"{"consent_state":1,"subject":"torn from its envelope"}"#).is_event());
    }

    #[test]
    fn nests_dotted_paths() {
        let fields = [("data.a", "1"), ("id", "2"), ("data.b.c.d", "3")];
        assert_eq!(nest(&fields), r#"{"data":{"a":1,"b":{"c.d":3}},"id":2}"#);
    }
}
