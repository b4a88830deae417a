//! Progress on standard error: a bar on a terminal, and plain lines otherwise.

use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use xrpt_model::printable;

/// The most plain lines that one stage prints.
const LINES: usize = 10;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Progress {
    Bar,
    /// Only for work that takes at least this long.
    Lines(Duration),
    Silent,
}

impl Progress {
    pub(crate) fn for_stderr(verbose: bool) -> Self {
        let patience = if verbose { Duration::ZERO } else { Duration::from_secs(2) };
        if std::io::stderr().is_terminal() { Self::Bar } else { Self::Lines(patience) }
    }

    pub(crate) fn stage(self, name: &'static str, total: usize) -> Stage {
        let bar = (self == Self::Bar && total > 0).then(|| {
            let style = ProgressStyle::with_template("{prefix:>12} [{bar:30}] {pos}/{len} {elapsed} {wide_msg}");
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
            let bar = ProgressBar::new(total as u64).with_style(style).with_prefix(name);
            bar.enable_steady_tick(Duration::from_millis(200));
            bar
        });
        let lines_from = if let Self::Lines(patience) = self { Some(Instant::now() + patience) } else { None };
        Stage { name, total, done: AtomicUsize::new(0), bar, lines_from }
    }
}

pub(crate) struct Stage {
    name: &'static str,
    total: usize,
    done: AtomicUsize,
    bar: Option<ProgressBar>,
    lines_from: Option<Instant>,
}

impl Stage {
    pub(crate) fn advance(&self, finished: &str) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        if let Some(bar) = &self.bar {
            bar.set_message(printable(finished, false).into_owned());
            bar.inc(1);
        } else if self.lines_from.is_some_and(|from| Instant::now() >= from)
            && (done == self.total || done.is_multiple_of(self.total.div_ceil(LINES)))
        {
            // Progress is a courtesy: a closed standard error must not stop the work.
            let _ = writeln!(std::io::stderr(), "{} {done}/{}: {}", self.name, self.total, printable(finished, false));
        }
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
