//! Values that are a few texts with ever other digits in them, as `modified` and numbered names are.

use crate::filter::{Needle, Plainness};
use foldhash::HashMap;

/// Fewer values than this take little room as they are.
const MIN_ENTRIES: usize = 256;

/// A value with zeros for its digits.
#[derive(PartialEq)]
struct Template {
    text: Box<str>,
    /// The places of the digits, padded to an even number by repeating the last.
    places: Box<[[u16; 2]]>,
}

#[derive(PartialEq, Default)]
pub struct Templated {
    templates: Vec<Template>,
    /// For each entry, where its digits start, and in the lowest byte its template.
    entries: Vec<u32>,
    /// Two to a byte.
    digits: Vec<u8>,
}

#[inline]
fn zeroed(byte: u8) -> u8 {
    if byte.is_ascii_digit() { b'0' } else { byte }
}

impl Template {
    /// `None` for text that a search would have to decode.
    fn of(zeroed: &[u8]) -> Option<Self> {
        let text = str::from_utf8(zeroed)
            .ok()
            .filter(|text| Plainness::of(text) != Plainness::Awkward)?;
        let places: Vec<u16> = (0..u16::try_from(text.len()).ok()?)
            .filter(|&at| zeroed[usize::from(at)] == b'0')
            .collect();
        Some(Self {
            text: text.into(),
            places: places
                .chunks(2)
                .map(|pair| [pair[0], pair[pair.len() - 1]])
                .collect(),
        })
    }
}

impl Templated {
    /// `None` unless it takes less than half the room.
    pub fn of(text: &[u8], bounds: &[u32]) -> Option<Self> {
        let count = Some(bounds.len() - 1).filter(|&count| count >= MIN_ENTRIES)?;
        let mut all = Self {
            entries: Vec::with_capacity(count),
            ..Self::default()
        };
        let (mut numbers, mut template) = (HashMap::<Box<[u8]>, u8>::default(), Vec::new());
        for token in bounds
            .windows(2)
            .map(|ends| &text[ends[0] as usize..ends[1] as usize])
        {
            template.clear();
            template.extend_from_slice(token);
            for byte in &mut template {
                *byte = zeroed(*byte);
            }
            let number = match numbers.get(&template[..]) {
                Some(&number) => number,
                None => {
                    let number = u8::try_from(all.templates.len()).ok()?;
                    all.templates.push(Template::of(&template)?);
                    *numbers.entry(template[..].into()).or_insert(number)
                }
            };
            all.entries
                .push(u32::try_from(all.digits.len() << 8).ok()? | u32::from(number));
            let digit = |at: u16| token[usize::from(at)] & 0xf;
            let places = &all.templates[usize::from(number)].places;
            all.digits.extend(
                places
                    .iter()
                    .map(|&[high, low]| digit(high) << 4 | digit(low)),
            );
        }
        all.digits.shrink_to_fit();
        Some(all).filter(|all| all.memory() * 2 < text.len() + size_of_val(bounds))
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    fn template_of(&self, entry: usize) -> usize {
        self.entries[entry] as usize & 0xff
    }

    #[inline]
    fn write(&self, entry: usize, out: &mut Vec<u8>) {
        let Template { text, places } = &self.templates[self.template_of(entry)];
        out.clear();
        out.extend_from_slice(text.as_bytes());
        for ([high, low], byte) in places
            .iter()
            .zip(&self.digits[self.entries[entry] as usize >> 8..])
        {
            out[usize::from(*high)] = b'0' + (byte >> 4);
            out[usize::from(*low)] = b'0' + (byte & 0xf);
        }
    }

    pub fn get(&self, entry: usize) -> String {
        let mut token = Vec::new();
        self.write(entry, &mut token);
        String::from_utf8(token).unwrap_or_default()
    }

    #[inline]
    pub fn each_of(&self, entries: impl Iterator<Item = usize>, mut each: impl FnMut(usize, &str)) {
        let mut token = Vec::new();
        for entry in entries {
            self.write(entry, &mut token);
            each(
                entry,
                simdutf8::basic::from_utf8(&token).unwrap_or_default(),
            );
        }
    }

    #[inline]
    pub fn is_null(&self, entry: usize) -> bool {
        &*self.templates[self.template_of(entry)].text == "null"
    }

    /// Hands `each` the entries that hold `needle`. Only those whose template fits it are looked at.
    pub fn each_holding(&self, needle: &Needle, mut each: impl FnMut(usize, &str)) {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let (zeroed, has_digits) = (
            Needle::new(&needle.folded().replace(is_digit, "0")),
            needle.folded().contains(is_digit),
        );
        let fits: Vec<bool> = self
            .templates
            .iter()
            .map(|template| zeroed.is_in(&template.text))
            .collect();
        if fits.contains(&true) {
            self.each_of(
                (0..self.len()).filter(|&entry| fits[self.template_of(entry)]),
                |entry, token| {
                    if !has_digits || needle.is_in(token) {
                        each(entry, token);
                    }
                },
            );
        }
    }

    pub fn memory(&self) -> usize {
        let template = |template: &Template| {
            size_of::<Template>() + template.text.len() + size_of_val(&*template.places)
        };
        self.templates.iter().map(template).sum::<usize>()
            + size_of_val(&self.entries[..])
            + self.digits.len()
    }
}

#[cfg(test)]
mod tests {
    use super::super::Dictionary;
    use crate::{event::json::Json, filter::Needle};

    fn dictionary(tokens: &[String]) -> Dictionary {
        let ends = tokens.iter().scan(0, |end, token| {
            Some(std::mem::replace(end, *end + token.len() as u32) + token.len() as u32)
        });
        Dictionary::of(
            tokens.concat().as_bytes(),
            &[0].into_iter().chain(ends).collect::<Vec<_>>(),
        )
    }

    fn tokens(names: &[&str]) -> Vec<String> {
        let token = |number: usize| {
            format!(
                r#""{{\"{}\":{},\"new\":7}}@example.com""#,
                names[number % names.len()],
                number * 37
            )
        };
        (0..900)
            .map(token)
            .chain(["null".into(), "12".into()])
            .collect()
    }

    #[test]
    fn values_come_back_and_a_search_finds_those_that_hold_the_word() {
        let tokens = tokens(&["Old", "Ольга", "v2"]);
        let dictionary = dictionary(&tokens);
        assert!(matches!(dictionary, Dictionary::Templated(_)));
        assert_eq!(
            (0..tokens.len())
                .map(|entry| dictionary.get(entry))
                .collect::<Vec<_>>(),
            tokens
        );
        for word in [
            "old", "ОЛЬ", "v2", "v3", "37", ":111,", "7}@", "null", "12", "0",
        ] {
            let needle = Needle::new(word);
            let test = |token: &str| token != "null" && needle.is_in(&Json::scanned(token).text());
            let wanted: Vec<usize> = (0..tokens.len())
                .filter(|&entry| test(&tokens[entry]))
                .collect();
            for is_enough in [true, false] {
                assert_eq!(
                    dictionary
                        .search(&needle, is_enough, test)
                        .iter()
                        .collect::<Vec<_>>(),
                    wanted,
                    "{word}"
                );
            }
        }
    }

    #[test]
    fn digits_in_an_escape_keep_the_values_plain() {
        assert!(matches!(
            dictionary(&tokens(&["Old", r"\u0041"])),
            Dictionary::Plain(_)
        ));
    }
}
