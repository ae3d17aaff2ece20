//! Detects exports that lack events, from the metadata that search engines put beside results.
//!
//! This matters because a missing withdrawal makes a consent look granted. A *reply* is one
//! top-level JSON value from Elasticsearch, OpenSearch or Splunk, and a *hit* is one of its results.
//! A reply with fewer hits than its total is a *page*. The other pages may be in later files, so
//! missing pages are reported only after all input has been read.

use crate::{event::json::Json, text};
use foldhash::HashSet;
use std::mem;
use xxhash_rust::xxh3::xxh3_64;

/// A reason why an export may lack events, as a message for the user.
pub enum Incompleteness {
    /// Part of the search failed.
    Failure(String),
    /// The search did not fail, but its results may be partial.
    Doubt(String),
}

impl Incompleteness {
    /// Returns the message.
    pub fn cause(&self) -> &str {
        match self {
            Self::Failure(cause) | Self::Doubt(cause) => cause,
        }
    }
}

/// What the input has shown so far about its own completeness.
#[derive(Default)]
pub struct Completeness {
    /// The reply that is being parsed.
    reply: SearchReply,
    /// Whether the current file has Splunk rows that are marked as a preview.
    has_preview_rows: bool,
    /// Whether the current file has Splunk rows that are marked as final.
    has_final_rows: bool,
    /// The hashes of the hits in all pages.
    paged_hits: HashSet<u64>,
    /// The largest total that any page has stated.
    largest_total: Option<StatedTotal>,
}

/// The number of hits that a page states for its whole search. Totals are ordered by count first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct StatedTotal {
    count: u64,
    is_lower_bound: bool,
    file: String,
}

impl Completeness {
    /// Records one member of a JSON object that surrounds events. `key` must be in lower case.
    pub fn observe(&mut self, key: &str, value: Json<'_>) {
        let reply = &mut self.reply;
        let is_true = value.raw() == "true";
        match key {
            "timed_out" => reply.timed_out |= is_true,
            "_shards" => {
                let skipped = parse_count(value.get("skipped")).unwrap_or(0);
                reply.lost_shards += count_lost(value, skipped);
            }
            // A skipped shard has no matches, but a skipped cluster was not searched.
            "_clusters" => reply.lost_shards += count_lost(value, 0),
            "terminated_early" if is_true => {
                reply
                    .doubts
                    .push("the search was ended early (`terminated_early`)".into());
            }
            "is_partial" if is_true => {
                reply
                    .doubts
                    .push("the search had only partial results (`is_partial`)".into());
            }
            "hits" => reply.has_hits = true,
            "total" => reply.add_total(value),
            "messages" => reply
                .doubts
                .extend(value.elements().filter_map(describe_splunk_warning)),
            "preview" if is_true => self.has_preview_rows = true,
            "preview" => self.has_final_rows = true,
            _ => {}
        }
    }

    /// Records a hit of the current reply. It is identified by its index and id, or by its whole
    /// text if it has no id, so that hits in overlapping pages count once.
    pub fn observe_hit(&mut self, hit: Json<'_>) {
        if !self.reply.has_hits {
            return;
        }

        let index = hit.get("_index").map(Json::raw).unwrap_or_default();
        let identity = match hit.get("_id") {
            Some(id) => [index, id.raw()].concat(),
            None => hit.raw().into(),
        };
        self.reply.hits.push(xxh3_64(identity.as_bytes()));
    }

    /// Ends the current reply. Call this at the end of each top-level value in `file`.
    ///
    /// Returns why the reply may lack events, or `None` if it is complete or is merely a page.
    pub fn end_reply(&mut self, file: &str) -> Option<Incompleteness> {
        let reply = mem::take(&mut self.reply);
        if let Some(count) = reply.total_if_page() {
            self.paged_hits.extend(&reply.hits);
            // The message about a failed search already states its total.
            if !reply.has_failed() {
                let total = StatedTotal {
                    count,
                    is_lower_bound: reply.is_total_lower_bound,
                    file: file.into(),
                };
                self.largest_total = self.largest_total.take().max(Some(total));
            }
        }
        reply.into_incompleteness()
    }

    /// Ends the current file. Returns a doubt if it had preview rows from Splunk but no final ones.
    pub fn end_file(&mut self) -> Option<Incompleteness> {
        let has_preview_rows = mem::take(&mut self.has_preview_rows);
        let has_final_rows = mem::take(&mut self.has_final_rows);
        (has_preview_rows && !has_final_rows).then(|| {
            Incompleteness::Doubt("Splunk gave only preview rows, so events may be missing".into())
        })
    }

    /// Returns a warning if the pages together have fewer hits than the largest stated total, and
    /// forgets those pages. Call this after every file has been read.
    pub fn take_missing_pages_warning(&mut self) -> Option<String> {
        let StatedTotal {
            count,
            is_lower_bound,
            file,
        } = self.largest_total.take()?;
        let read_count = mem::take(&mut self.paged_hits).len();
        let may_lack_hits =
            (read_count as u64) < count || (is_lower_bound && read_count as u64 == count);
        if !may_lack_hits {
            return None;
        }

        let read = text::format_number(read_count);
        let bound = if is_lower_bound { "at least " } else { "" };
        let total = text::format_count(count as usize, "hit");
        Some(format!(
            "{file}: the input holds {read} of {bound}{total} of the search and no further page, \
             so events may be missing"
        ))
    }
}

/// The metadata of one reply from Elasticsearch or OpenSearch, or of one export from Splunk.
#[derive(Default)]
struct SearchReply {
    timed_out: bool,
    lost_shards: u64,
    /// Other reasons why the reply may lack events.
    doubts: Vec<String>,
    /// The number of hits of the whole search, if the reply states it.
    total: Option<u64>,
    /// Whether the search may have more hits than `total`.
    is_total_lower_bound: bool,
    /// Whether the reply has a member named `hits`.
    has_hits: bool,
    /// A hash that identifies each hit.
    hits: Vec<u64>,
}

impl SearchReply {
    /// Adds a total, which is a number or an object such as `{"value": 9, "relation": "gte"}`.
    fn add_total(&mut self, total: Json<'_>) {
        // A multi-search puts several replies into one, and their totals add up.
        let count = parse_count(total.get("value").or(Some(total)));
        self.total = count.map(|count| count + self.total.unwrap_or(0));

        let relation = total.get("relation");
        self.is_total_lower_bound |= relation.is_some_and(|relation| relation.text() == "gte");
    }

    fn has_failed(&self) -> bool {
        self.timed_out || self.lost_shards > 0
    }

    /// Returns the stated total if the reply may hold fewer hits than the search found.
    fn total_if_page(&self) -> Option<u64> {
        let total = self.total?;
        let may_lack_hits = total > self.hits.len() as u64 || self.is_total_lower_bound;
        (self.has_hits && may_lack_hits).then_some(total)
    }

    /// Joins all the reasons why the reply may lack events. Returns `None` if there are none.
    fn into_incompleteness(mut self) -> Option<Incompleteness> {
        let mut reasons = mem::take(&mut self.doubts);
        reasons.dedup();
        if self.timed_out {
            reasons.push("the search timed out".into());
        }
        if self.lost_shards > 0 {
            let shards = text::format_count(self.lost_shards as usize, "shard");
            reasons.push(format!("the search lost {shards}"));
        }
        if self.has_failed()
            && let Some(total) = self.total_if_page()
        {
            let held = text::format_number(self.hits.len());
            let total = text::format_count(total as usize, "hit");
            reasons.push(format!("the reply holds {held} of {total}"));
        }
        if reasons.is_empty() {
            return None;
        }

        let cause = format!("{}, so events may be missing", reasons.join(", and "));
        if self.has_failed() {
            Some(Incompleteness::Failure(cause))
        } else {
            Some(Incompleteness::Doubt(cause))
        }
    }
}

fn parse_count(value: Option<Json<'_>>) -> Option<u64> {
    value?.text().parse().ok()
}

/// Returns how many shards or clusters in `summary` failed or did not answer. `excused` of them
/// were not expected to answer.
fn count_lost(summary: Json<'_>, excused: u64) -> u64 {
    let count = |key| parse_count(summary.get(key));
    let unanswered = match (count("total"), count("successful")) {
        (Some(total), Some(successful)) => total.saturating_sub(successful),
        _ => 0,
    };
    let failed = count("failed").unwrap_or(0);
    failed.max(unanswered.saturating_sub(excused))
}

/// Describes a message from Splunk, or returns `None` if it is less severe than a warning.
fn describe_splunk_warning(message: Json<'_>) -> Option<String> {
    let severity = message.get("type")?.text().to_ascii_uppercase();
    let text = message.get("text")?.text().to_ascii_lowercase();
    if !matches!(severity.as_str(), "WARN" | "ERROR" | "FATAL") {
        return None;
    }

    // The text itself is not repeated, because it may quote the search and so name a person.
    let detail = if text.contains("truncat") {
        ": truncated"
    } else {
        ""
    };
    Some(format!("Splunk gave a warning ({severity}{detail})"))
}
