//! `import`: stores events in an archive, once or for as long as it follows its sources.
//!
//! One thread encodes the next insert while a second stores the one before. The channel between them holds nothing, so
//! a slow server slows the sources and memory stays bounded. A source that must know when its events are stored, such
//! as a webhook, sends a [`Receipt`] with them: a callback that runs once their insert has succeeded or failed.

use crate::{
    backend::clickhouse::{ArchiveError, ArchiveWriter, Encoder, Insert},
    cli::{
        args,
        load::{LoadPlan, ReadLoop, register_stop_flag},
        messages::print_message,
        setup::Setup,
        start::{EventConsumer, start_sources},
    },
    net::retry,
    source::{LoadStatus, Receipt},
    store::Intake,
    text::{format_count, format_number},
};
use anyhow::{Context, Result, anyhow, ensure};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread::JoinHandle,
    time::{Duration, Instant},
};

/// The shortest time between the inserts of an import that follows its sources. Every insert creates a part that the
/// server must merge.
const MIN_INSERT_INTERVAL: Duration = Duration::from_millis(500);
/// How long an import that has an end retries an insert. `docs/archive.md` states this figure.
const MAX_RETRY_TIME: Duration = Duration::from_secs(10);

/// Runs the import, and reports on standard error how many events it sent and how much the archive grew.
pub fn run(args: args::ImportArgs) -> Result<LoadStatus> {
    let setup = Setup::new(args.common)?;
    ensure!(
        !setup.masking.is_on(),
        "an archive holds each event's exact bytes, so `import` takes no --mask"
    );
    ensure!(
        setup.sources.save.is_none(),
        "`import` takes no --save: the archive is what it saves to"
    );

    let writer = ArchiveWriter::open(setup.connect_to_archive(&args.to)?, args.cluster.as_deref())?;
    let is_stopped = register_stop_flag(&setup)?;
    let count_before = writer.count()?;
    let mut importer = Importer::start(InsertWorker {
        writer: writer.clone(),
        is_endless: setup.is_endless(),
        is_stopped: is_stopped.clone(),
    })?;

    let plan = LoadPlan {
        writes_no_output: true,
        ..LoadPlan::default()
    };
    let intake = Intake {
        filter: setup.filter.clone(),
        takes_missed: true,
        ..setup.intake()
    };
    let bounded = start_sources(&setup, &intake, EventConsumer::Import(&writer))?.bounded;
    let reading = ReadLoop {
        setup: &setup,
        plan: &plan,
        intake: &intake,
        is_stopped,
    };
    let read_result = reading.run(bounded, |bounded, segment| {
        if let Some(segment) = &segment {
            importer.encoder.add(segment);
        }
        importer.receipts.extend(bounded.collector.take_receipts());
        importer.send_insert_if_due(&bounded.collector.status)
    });

    // The worker's error comes first: if it has failed, reading stopped only as a consequence.
    let sent = importer.finish()?;
    let status = read_result?.collector.status.clone();

    let count_after = writer.count()?;
    print_message(&format!(
        "sent {}; the archive holds {}, which is {} more than before",
        format_count(sent, "event"),
        format_number(count_after),
        format_number(count_after.saturating_sub(count_before))
    ));
    Ok(status)
}

/// Encoded rows, and the receipts of the sources that wait for them to be stored.
struct PendingInsert {
    insert: Insert,
    receipts: Vec<Receipt>,
}

/// Gathers the next insert while an [`InsertWorker`] stores the one before.
struct Importer {
    encoder: Encoder,
    /// The receipts for the events in `encoder`.
    receipts: Vec<Receipt>,
    inserts: Sender<PendingInsert>,
    worker: JoinHandle<Result<usize>>,
    last_sent_at: Instant,
}

impl Importer {
    fn start(worker: InsertWorker) -> Result<Self> {
        let encoder = worker.writer.encoder()?;
        let (sender, receiver) = bounded(0);
        Ok(Self {
            encoder,
            receipts: Vec::new(),
            inserts: sender,
            worker: std::thread::spawn(move || worker.run(&receiver)),
            last_sent_at: Instant::now(),
        })
    }

    /// Sends what has been gathered to the worker. Blocks until the worker has stored the previous insert.
    fn send_insert(&mut self) -> Result<()> {
        let pending = PendingInsert {
            insert: self.encoder.finish(),
            receipts: std::mem::take(&mut self.receipts),
        };
        self.inserts
            .send(pending)
            .map_err(|_| anyhow!("the archive takes no more events"))?;
        self.last_sent_at = Instant::now();
        Ok(())
    }

    /// Sends the insert if it is full, or if it holds something that should not wait until then.
    fn send_insert_if_due(&mut self, status: &LoadStatus) -> Result<()> {
        let has_live_events = !self.encoder.is_empty() && !status.is_loading();
        let is_urgent = has_live_events || !self.receipts.is_empty();
        // Sending to a worker that has failed returns the error that ends the import.
        let has_worker_failed = self.worker.is_finished();

        if self.encoder.is_full()
            || has_worker_failed
            || (is_urgent && self.last_sent_at.elapsed() >= MIN_INSERT_INTERVAL)
        {
            self.send_insert()?;
        }
        Ok(())
    }

    /// Stores the remaining events, and returns how many were sent in all.
    fn finish(mut self) -> Result<usize> {
        // If this fails, the worker returns the cause below.
        _ = self.send_insert();
        drop(self.inserts);
        self.worker
            .join()
            .map_err(|_| anyhow!("the import failed for an internal error: run it again"))?
    }
}

/// Stores inserts on a separate thread, and retries while the server is unavailable.
struct InsertWorker {
    writer: ArchiveWriter,
    /// Whether the import runs until the user stops it.
    is_endless: bool,
    is_stopped: Arc<AtomicBool>,
}

impl InsertWorker {
    /// Stores inserts until the channel closes, and returns how many events they held.
    fn run(self, inserts: &Receiver<PendingInsert>) -> Result<usize> {
        let mut sent = 0;
        for pending in inserts {
            let event_count = pending.insert.events;
            self.store(pending).with_context(|| {
                format!(
                    "the import stopped after {}. Run it again: nothing is stored twice",
                    format_count(sent, "event")
                )
            })?;
            sent += event_count;
        }
        Ok(sent)
    }

    fn store(&self, mut pending: PendingInsert) -> Result<()> {
        let mut delays = retry::delays();
        let mut failing_since: Option<Instant> = None;

        while let Err(error) = self.writer.store(&pending.insert) {
            // The sender of a webhook does not wait for ever, but it does retry, so it is told at once.
            for receipt in pending.receipts.drain(..) {
                receipt(Err("the archive cannot store events".into()));
            }

            let failing_for = failing_since.map_or(Duration::ZERO, |since| since.elapsed());
            if !ArchiveError::is_transient(&error) || !self.may_retry(failing_for) {
                return Err(error);
            }
            if failing_since.is_none() {
                print_message(&format!("{error:#}; trying again"));
                failing_since = Some(Instant::now());
            }

            let max_delay = self.max_delay(failing_for);
            std::thread::sleep(delays.next().unwrap_or(max_delay).min(max_delay));
        }

        if failing_since.is_some() {
            print_message("the archive answers again");
        }
        for receipt in pending.receipts {
            receipt(Ok(()));
        }
        Ok(())
    }

    fn may_retry(&self, failing_for: Duration) -> bool {
        if self.is_endless {
            !self.is_stopped.load(Ordering::Relaxed)
        } else {
            failing_for < MAX_RETRY_TIME
        }
    }

    /// Returns the longest that the worker may sleep before its next try.
    fn max_delay(&self, failing_for: Duration) -> Duration {
        if self.is_endless {
            // A request to stop is noticed only between tries.
            retry::MAX_BASE_DELAY
        } else {
            MAX_RETRY_TIME.saturating_sub(failing_for)
        }
    }
}
