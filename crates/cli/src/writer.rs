//! Writes results on another thread: formatting a point takes longer than estimating it.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use dynvis_estimator::Estimate;
use dynvis_io::{Error, RecordedFrame, Results};

use crate::Failure;

/// Rows that are handed over at once, so that the thread is seldom woken.
const BATCH_ROWS: usize = 8192;
/// What a frame counts for besides its points.
const ROWS_PER_FRAME: usize = 16;
/// Batches that may wait.
const AHEAD: usize = 2;

type Batch = Vec<(RecordedFrame, Estimate)>;

pub struct Writer {
    sender: SyncSender<Batch>,
    batch: Batch,
    rows: usize,
}

impl Writer {
    /// Runs `produce`, and writes all that it adds to `results`.
    pub fn beside(
        results: &mut Results,
        produce: impl FnOnce(&mut Self) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (sender, batches) = sync_channel::<Batch>(AHEAD);
        let write_all = move || -> Result<(), Error> {
            for (recorded, estimate) in batches.into_iter().flatten() {
                results.write(&recorded, &estimate)?;
            }
            Ok(())
        };
        thread::scope(|scope| {
            let thread = thread::Builder::new().name("writing".into());
            let writing = thread.spawn_scoped(scope, write_all).map_err(|error| {
                Failure::Usage(format!("cannot start a thread to write the results: {error}"))
            })?;
            let mut writer = Self { sender, batch: Batch::new(), rows: 0 };
            let produced = produce(&mut writer).map(|()| writer.hand_over());
            drop(writer);
            writing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            produced.map(drop)
        })
    }

    /// Queues a frame's rows. Gives false once writing has failed, which `beside` then reports.
    pub fn add(&mut self, recorded: &RecordedFrame, estimate: Estimate) -> bool {
        self.batch.push((recorded.clone(), estimate));
        let frame = recorded.frame();
        self.rows += frame.observations().len() + frame.imu_samples().len() + ROWS_PER_FRAME;
        self.rows < BATCH_ROWS || self.hand_over()
    }

    fn hand_over(&mut self) -> bool {
        self.rows = 0;
        self.sender.send(std::mem::take(&mut self.batch)).is_ok()
    }
}
