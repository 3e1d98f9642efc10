//! Turns Ctrl-C into an error, so that unfinished output is removed on the way out.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Failure;

/// The exit code after Ctrl-C, as shells give it.
pub const EXIT_CODE: u8 = 130;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Fails once the user has asked to stop. Until the first call, Ctrl-C ends the program at once.
pub fn check() -> Result<(), Failure> {
    static WATCH: Once = Once::new();
    WATCH.call_once(|| {
        // Without a handler the output is still safe; only its hidden folder would stay.
        let _ = ctrlc::set_handler(|| {
            // The second time, the program is stuck in a read.
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(EXIT_CODE.into());
            }
        });
    });
    if INTERRUPTED.load(Ordering::Relaxed) { Err(Failure::Interrupted) } else { Ok(()) }
}
