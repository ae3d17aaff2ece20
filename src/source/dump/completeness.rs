//! What search engines say, beside their results, about how whole those are. A missing withdrawal reads as a grant.

use crate::{event::json::Json, text};
use foldhash::HashSet;

/// One reply of Elasticsearch or OpenSearch, or one export of Splunk.
#[derive(Default)]
struct SearchReply {
    timed_out: bool,
    lost_shards: u64,
    /// Other reasons why it may lack events.
    doubts: Vec<String>,
    total: Option<u64>,
    /// There may be more than `total`.
    is_total_capped: bool,
    has_hits: bool,
    /// A hash of the id of each hit.
    hits: Vec<u64>,
}

#[derive(Default)]
pub struct Completeness {
    reply: SearchReply,
    /// Whether Splunk has given preview rows, and final ones.
    rows: [bool; 2],
    /// The hits of replies that are pages, and the largest total among those with its file.
    paged_hits: HashSet<u64>,
    largest_total: Option<(u64, bool, String)>,
}

/// Why a reply may lack events.
pub enum Incompleteness {
    /// The search itself has failed in part.
    Failure(String),
    Doubt(String),
}

fn number(value: Option<Json<'_>>) -> Option<u64> {
    value?.text().parse().ok()
}

fn warnings(messages: Json<'_>) -> impl Iterator<Item = String> {
    messages.elements().filter_map(|message| {
        let kind = message.get("type")?.text().to_ascii_uppercase();
        // Its text may quote the search, and so name a person.
        let is_cut = message
            .get("text")?
            .text()
            .to_ascii_lowercase()
            .contains("truncat");
        ["WARN", "ERROR", "FATAL"].contains(&&*kind).then(|| {
            format!(
                "Splunk gave a warning ({kind}{})",
                if is_cut { ": truncated" } else { "" }
            )
        })
    })
}

impl Completeness {
    /// Notes a member of an object around events. `key` is in lower case.
    pub fn observe(&mut self, key: &str, value: Json<'_>) {
        let (reply, is_true) = (&mut self.reply, value.raw() == "true");
        match key {
            "timed_out" => reply.timed_out |= is_true,
            "_shards" | "_clusters" => {
                let count = |name| number(value.get(name));
                let unanswered = count("total")
                    .zip(count("successful"))
                    .map_or(0, |(all, fine)| all.saturating_sub(fine));
                reply.lost_shards += count("failed").unwrap_or(0).max(unanswered.saturating_sub(
                    if key == "_shards" {
                        count("skipped").unwrap_or(0)
                    } else {
                        0
                    },
                ));
            }
            "terminated_early" if is_true => reply
                .doubts
                .push("the search was ended early (`terminated_early`)".into()),
            "is_partial" if is_true => reply
                .doubts
                .push("the search had only partial results (`is_partial`)".into()),
            "hits" => reply.has_hits = true,
            "total" => {
                // The replies to a search of several kinds come in one, and their totals add up.
                reply.total = number(value.get("value").or(Some(value)))
                    .map(|total| total + reply.total.unwrap_or(0));
                reply.is_total_capped |= value
                    .get("relation")
                    .is_some_and(|relation| relation.text() == "gte");
            }
            "messages" => reply.doubts.extend(warnings(value)),
            "preview" => self.rows[usize::from(!is_true)] = true,
            _ => {}
        }
    }

    pub fn observe_hit(&mut self, hit: Json<'_>) {
        if self.reply.has_hits {
            let id = ["_index", "_id"].map(|key| hit.get(key).map(Json::raw));
            let identity = if id[1].is_some() {
                id.map(Option::unwrap_or_default).concat()
            } else {
                hit.raw().into()
            };
            self.reply
                .hits
                .push(xxhash_rust::xxh3::xxh3_64(identity.as_bytes()));
        }
    }

    /// For the end of a value that stands in no other.
    pub fn end_reply(&mut self, file: &str) -> Option<Incompleteness> {
        let SearchReply {
            timed_out,
            lost_shards,
            mut doubts,
            total,
            is_total_capped,
            has_hits,
            hits,
        } = std::mem::take(&mut self.reply);
        let total =
            total.filter(|&total| has_hits && (total > hits.len() as u64 || is_total_capped));
        let has_failed = timed_out || lost_shards > 0;
        doubts.dedup();
        doubts.extend(timed_out.then(|| "the search timed out".into()));
        doubts.extend((lost_shards > 0).then(|| {
            format!(
                "the search lost {}",
                text::counted(lost_shards as usize, "shard")
            )
        }));
        if let Some(total) = total.filter(|_| has_failed) {
            doubts.push(format!(
                "the reply holds {} of {}",
                text::grouped(hits.len()),
                text::counted(total as usize, "hit")
            ));
        } else if let Some(total) = total {
            self.largest_total =
                self.largest_total
                    .take()
                    .max(Some((total, is_total_capped, file.into())));
        }
        self.paged_hits
            .extend(hits.into_iter().filter(|_| total.is_some()));
        let cause = (!doubts.is_empty())
            .then(|| format!("{}, so events may be missing", doubts.join(", and ")))?;
        Some(if has_failed {
            Incompleteness::Failure(cause)
        } else {
            Incompleteness::Doubt(cause)
        })
    }

    pub fn end_file(&mut self) -> Option<Incompleteness> {
        (std::mem::take(&mut self.rows) == [true, false]).then(|| {
            Incompleteness::Doubt("Splunk gave only preview rows, so events may be missing".into())
        })
    }

    /// Once every file has been read: what the pages among them fall short of.
    pub fn missing_pages(&mut self) -> Option<String> {
        let ((total, is_capped, file), read) = (
            self.largest_total.take()?,
            std::mem::take(&mut self.paged_hits).len(),
        );
        let (is_short, total) = (
            (read as u64) < total || (is_capped && read as u64 == total),
            text::counted(total as usize, "hit"),
        );
        let bound = if is_capped { "at least " } else { "" };
        is_short.then(|| format!("{file}: the input holds {} of {bound}{total} of the search and no further page, so events may be missing", text::grouped(read)))
    }
}
