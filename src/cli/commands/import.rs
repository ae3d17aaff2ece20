//! `import`: stores events in an archive, once or for as long as it follows its sources.

use crate::{
    backend::clickhouse::{ArchiveError, ArchiveWriter, Encoder, Insert},
    cli::{
        args,
        load::{LoadPlan, Reading, stop_signal},
        messages::say,
        setup::Setup,
        start::{Audience, start},
    },
    net::retry,
    source::{LoadStatus, Receipt},
    store::Intake,
    text::{counted, grouped},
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

/// The least time between the inserts of a tail, since each makes a part that the server must merge.
const PACE: Duration = Duration::from_millis(500);
/// How long an import that has an end waits for a server that has gone.
const PATIENCE: Duration = Duration::from_secs(10);

/// Rows, and who waits to hear that they are stored.
type Delivery = (Insert, Vec<Receipt>);

struct Storing {
    writer: ArchiveWriter,
    is_endless: bool,
    is_stopped: Arc<AtomicBool>,
}

impl Storing {
    fn store(&self, (insert, mut receipts): Delivery) -> Result<()> {
        let mut delays = retry::delays();
        let mut failing_since = None::<Instant>;
        while let Err(error) = self.writer.store(&insert) {
            // The sender of a webhook tries again, and does not wait for ever.
            receipts
                .drain(..)
                .for_each(|receipt| receipt(Err("the archive cannot store events".into())));
            let has_time = if self.is_endless {
                !self.is_stopped.load(Ordering::Relaxed)
            } else {
                failing_since.is_none_or(|since| since.elapsed() < PATIENCE)
            };
            if !ArchiveError::may_pass(&error) || !has_time {
                return Err(error);
            }
            let since = failing_since.get_or_insert_with(|| {
                say(&format!("{error:#}; trying again"));
                Instant::now()
            });
            let max_delay = if self.is_endless {
                retry::MAX_BASE_DELAY
            } else {
                PATIENCE.saturating_sub(since.elapsed())
            };
            std::thread::sleep(delays.next().unwrap_or(max_delay).min(max_delay));
        }
        failing_since
            .iter()
            .for_each(|_| say("the archive answers again"));
        receipts.into_iter().for_each(|receipt| receipt(Ok(())));
        Ok(())
    }

    /// Gives how many events were sent.
    fn run(self, deliveries: &Receiver<Delivery>) -> Result<usize> {
        deliveries.iter().try_fold(0, |sent, delivery| {
            let events = delivery.0.events;
            let stopped = || {
                format!(
                    "the import stopped after {}. Run it again: nothing is stored twice",
                    counted(sent, "event")
                )
            };
            self.store(delivery)
                .with_context(stopped)
                .map(|()| sent + events)
        })
    }
}

/// Gathers the next insert while another thread stores the one before.
struct Importer {
    encoder: Encoder,
    receipts: Vec<Receipt>,
    deliveries: Sender<Delivery>,
    storing: JoinHandle<Result<usize>>,
    delivered_at: Instant,
}

impl Importer {
    fn start(storing: Storing) -> Result<Self> {
        let (encoder, (deliveries, waiting)) = (storing.writer.encoder()?, bounded(0));
        let storing = std::thread::spawn(move || storing.run(&waiting));
        Ok(Self {
            encoder,
            receipts: Vec::new(),
            deliveries,
            storing,
            delivered_at: Instant::now(),
        })
    }

    fn deliver(&mut self) -> Result<()> {
        let delivery = (self.encoder.finish(), std::mem::take(&mut self.receipts));
        self.deliveries
            .send(delivery)
            .map_err(|_| anyhow!("the archive takes no more events"))?;
        self.delivered_at = Instant::now();
        Ok(())
    }

    fn deliver_if_due(&mut self, is_loading: bool) -> Result<()> {
        let is_waiting = !self.receipts.is_empty() || (!self.encoder.is_empty() && !is_loading);
        let is_due = self.encoder.is_full()
            || self.storing.is_finished()
            || (is_waiting && self.delivered_at.elapsed() >= PACE);
        if is_due { self.deliver() } else { Ok(()) }
    }

    fn finish(mut self) -> Result<usize> {
        // If this fails, the thread says why.
        _ = self.deliver();
        drop(self.deliveries);
        self.storing
            .join()
            .map_err(|_| anyhow!("the import failed for an internal error: run it again"))?
    }
}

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
    let writer = ArchiveWriter::open(setup.connect(&args.to)?, args.cluster.as_deref())?;
    let (is_stopped, before) = (stop_signal(&setup)?, writer.count()?);
    let mut importer = Importer::start(Storing {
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
    let bounded = start(&setup, &intake, Audience::Import(&writer))?.bounded;
    let read = Reading {
        setup: &setup,
        plan: &plan,
        intake: &intake,
        is_stopped,
    }
    .run(bounded, |bounded, segment| {
        segment
            .iter()
            .for_each(|segment| importer.encoder.add(segment));
        importer.receipts.extend(bounded.collector.take_receipts());
        importer.deliver_if_due(bounded.collector.status.is_loading())
    });
    let sent = importer.finish()?;
    let status = read?.collector.status.clone();
    let now = writer.count()?;
    say(&format!(
        "sent {}; the archive holds {}, which is {} more than before",
        counted(sent, "event"),
        grouped(now),
        grouped(now.saturating_sub(before))
    ));
    Ok(status)
}
