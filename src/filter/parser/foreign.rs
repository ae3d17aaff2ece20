//! Rejects syntax from other query languages that the filter does not support, and shows what to write instead.
//!
//! Without this, `user LIKE 'a%'` would be a search for three words, and would silently match nothing.

use super::scanner::Scanner;
use crate::filter::error::Error;

/// Keywords that follow a field's name in other languages, each with the equivalent here. `NAME` stands for the field.
const FOREIGN_OPERATORS: [(&[&str], &str); 12] = [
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

/// Commands that people pipe a search into, in Splunk or a shell.
const PIPE_COMMANDS: [&str; 8] = [
    "stats", "where", "sort", "head", "table", "top", "count", "grep",
];

/// Returns an error if a foreign operator comes next. `scanner` must be just after the field's `name`.
pub fn reject_after_field(name: &str, mut scanner: Scanner<'_>) -> Result<(), Error> {
    scanner.skip_space();
    let start = scanner.offset;
    for (keywords, equivalent) in FOREIGN_OPERATORS {
        if scanner.eat_keywords(keywords) {
            let operator = keywords.join(" ").to_uppercase();
            let equivalent = equivalent.replace("NAME", name);
            let message = format!("`{operator}` is not taken here: write {equivalent}");
            return Err(Error::new(start..scanner.offset, message));
        }
    }
    Ok(())
}

/// Returns an error if a pipe, a lone `&` or an SQL statement comes next. `scanner` must be at the start of a term.
pub fn reject_at_term_start(scanner: Scanner<'_>) -> Result<(), Error> {
    let start = scanner.offset;
    let word = scanner.peek_word().to_ascii_lowercase();
    let rest = scanner.rest().to_ascii_lowercase();

    let advice = if is_pipe(&word) {
        "a pipe into a command is not taken: count with --count-by FIELD, and write OR for either"
    } else if word == "&" {
        "write AND or && for both"
    } else if start == 0 && word == "select" && rest.contains(" from ") {
        "write only the condition, as in state=deny country=DE"
    } else if start == 0 && word == "where" && rest.contains(['=', '<', '>']) {
        "write the condition without WHERE"
    } else {
        return Ok(());
    };
    let message = format!("{advice}; quote it to search for the text");
    Err(Error::new(start..start + word.len(), message))
}

fn is_pipe(word: &str) -> bool {
    word.strip_prefix('|')
        .is_some_and(|command| command.is_empty() || PIPE_COMMANDS.contains(&command))
}
