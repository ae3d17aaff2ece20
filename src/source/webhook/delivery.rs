//! Turns the bodies of webhook requests into batches of events, and replies to their senders.
//!
//! Requests that are waiting at the same time share one batch, and so one write to disk. No request waits for others
//! to arrive.

use super::reply::WebhookReply;
use crate::{
    event::{
        json::Json,
        tokenizer::{Spacing, TokenizeError},
    },
    source::{Closed, Feed, Problem, Receipt},
    store::Batcher,
};
use tokio::sync::{mpsc, oneshot};

const MAX_DELIVERIES_PER_BATCH: usize = 64;

/// What the HTTP server passes on about one request.
pub enum WebhookDelivery {
    /// The body has been read, and its sender is waiting for a reply.
    Accepted {
        body: Vec<u8>,
        reply_to: oneshot::Sender<WebhookReply>,
    },
    /// The server has already refused the request with this reply, so an event may have been lost.
    Refused(WebhookReply),
}

/// What a body turned out to hold.
enum BodyContent {
    Event,
    /// The message that Verify sends when an administrator tests the webhook.
    ConnectionTest,
    /// Anything else. `cause` is for the user, and `reply` for the sender.
    Invalid {
        cause: String,
        reply: WebhookReply,
    },
}

/// Sends the events from `inbox` to `feed`, until either of them closes.
pub fn forward(
    mut inbox: mpsc::Receiver<WebhookDelivery>,
    feed: &Feed,
    source_name: &str,
) -> Result<(), Closed> {
    let mut forwarder = WebhookForwarder {
        feed,
        source_name,
        batcher: feed.batcher(),
        waiting_senders: Vec::new(),
    };

    let mut deliveries = Vec::new();
    while inbox.blocking_recv_many(&mut deliveries, MAX_DELIVERIES_PER_BATCH) > 0 {
        for delivery in deliveries.drain(..) {
            match delivery {
                WebhookDelivery::Accepted { body, reply_to } => {
                    forwarder.add_body(&body, reply_to)?;
                }
                WebhookDelivery::Refused(reply) => forwarder.warn_of_refusal(reply)?,
            }
        }
        forwarder.send_batch()?;
    }
    Ok(())
}

struct WebhookForwarder<'a> {
    feed: &'a Feed,
    source_name: &'a str,
    batcher: Batcher,
    /// The senders of the events in `batcher`.
    waiting_senders: Vec<oneshot::Sender<WebhookReply>>,
}

impl WebhookForwarder<'_> {
    /// Adds an event to the batch. Any other body is answered at once.
    fn add_body(
        &mut self,
        body: &[u8],
        reply_to: oneshot::Sender<WebhookReply>,
    ) -> Result<(), Closed> {
        match self.push_if_event(body) {
            BodyContent::Event => {
                self.waiting_senders.push(reply_to);
                Ok(())
            }
            BodyContent::ConnectionTest => {
                _ = reply_to.send(WebhookReply::CONNECTION_WORKS);
                self.feed
                    .report_notice(format!("{}: answered a connection test", self.source_name))
            }
            BodyContent::Invalid { cause, reply } => {
                _ = reply_to.send(reply);
                self.feed
                    .report_problem(Problem::new(self.source_name, None, &cause, body))
            }
        }
    }

    fn push_if_event(&mut self, body: &[u8]) -> BodyContent {
        let json = str::from_utf8(body)
            .ok()
            .and_then(|text| Json::parse(text.trim_start_matches('\u{feff}')));
        let Some(json) = json else {
            return BodyContent::Invalid {
                cause: "a body that is not JSON".into(),
                reply: WebhookReply::NOT_AN_EVENT,
            };
        };

        match self.batcher.push(json, Spacing::AsWritten) {
            Ok(()) => BodyContent::Event,
            Err(_) if json.get("test").is_some() => BodyContent::ConnectionTest,
            Err(TokenizeError::Oversize(cause)) => BodyContent::Invalid {
                cause: cause.to_string(),
                reply: WebhookReply::OVER_FIELD_LIMIT,
            },
            Err(refusal) => BodyContent::Invalid {
                cause: refusal.to_string(),
                reply: WebhookReply::NOT_AN_EVENT,
            },
        }
    }

    fn warn_of_refusal(&self, reply: WebhookReply) -> Result<(), Closed> {
        self.feed.set_warning(Some(format!(
            "{} refused a delivery with {}, so events may be missing: {}",
            self.source_name,
            reply.status.as_u16(),
            reply.message
        )))
    }

    /// Sends the batch, unless it is empty. Its senders get their replies once the run has kept or refused it.
    fn send_batch(&mut self) -> Result<(), Closed> {
        if self.waiting_senders.is_empty() {
            return Ok(());
        }
        // Events are arriving again, so a warning about refused deliveries no longer applies.
        self.feed.set_warning(None)?;

        let receipt = reply_on_receipt(std::mem::take(&mut self.waiting_senders));
        self.feed
            .send_live_with_receipt(self.batcher.finish(), receipt)
    }
}

fn reply_on_receipt(senders: Vec<oneshot::Sender<WebhookReply>>) -> Receipt {
    Box::new(move |outcome| {
        let reply = match outcome {
            Ok(()) => WebhookReply::RECEIVED,
            Err(_) => WebhookReply::UNAVAILABLE,
        };
        for sender in senders {
            _ = sender.send(reply);
        }
    })
}
