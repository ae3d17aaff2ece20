//! Syntax of other languages that is not taken. Read as words to search for, it would give a silent zero.

use super::scanner::Scanner;
use crate::filter::error::{Error, fail};

/// What may follow a field's name elsewhere, and our spelling after that name.
const AFTER_A_FIELD: [(&[&str], &str); 12] = [
    (&["like"], "NAME:jes* or NAME=*@example.com"),
    (&["ilike"], "NAME:jes* or NAME=*@example.com"),
    (&["not", "like"], "-NAME:jes*"),
    (&["rlike"], "NAME:/^jes/"),
    (&["regexp"], "NAME:/^jes/"),
    (&["startswith"], "NAME:jes*"),
    (&["endswith"], "NAME:*.org"),
    (&["contains"], "NAME:text"),
    (&["between"], "NAME:[2 TO 4]"),
    (&["not", "between"], "-NAME:[2 TO 4]"),
    (&["is", "null"], "-has:NAME"),
    (&["is", "not", "null"], "has:NAME"),
];

/// `scanner` stands after the field's `name`.
pub fn check_after_field(name: &str, mut scanner: Scanner<'_>) -> Result<(), Error> {
    scanner.skip_space();
    let start = scanner.at;
    match AFTER_A_FIELD
        .iter()
        .find(|(keywords, _)| scanner.eat_keywords(keywords))
    {
        Some((keywords, spelling)) => fail(
            start..scanner.at,
            format!(
                "`{}` is not taken here: write {}",
                keywords.join(" ").to_uppercase(),
                spelling.replace("NAME", name)
            ),
        ),
        None => Ok(()),
    }
}

/// `scanner` stands at the start of a term.
pub fn check_word(scanner: Scanner<'_>) -> Result<(), Error> {
    let (word, rest) = (
        scanner.word().to_ascii_lowercase(),
        scanner.rest().to_ascii_lowercase(),
    );
    let is_command = [
        "stats", "where", "sort", "head", "table", "top", "count", "grep",
    ]
    .iter()
    .any(|command| word.strip_prefix('|') == Some(command));
    let advice = match &*word {
        _ if word == "|" || is_command => {
            "a pipe into a command is not taken: count with --count-by FIELD, and write OR for either"
        }
        "&" => "write AND or && for both",
        "select" if scanner.at == 0 && rest.contains(" from ") => {
            "write only the condition, as in state=deny country=DE"
        }
        "where" if scanner.at == 0 && rest.contains(['=', '<', '>']) => {
            "write the condition without WHERE"
        }
        _ => return Ok(()),
    };
    fail(
        scanner.at..scanner.at + word.len(),
        format!("{advice}; quote it to search for the text"),
    )
}
