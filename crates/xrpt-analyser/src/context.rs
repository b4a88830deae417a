//! What every part of one analysis shares: its limits, its threads and its observer.

use std::sync::atomic::{AtomicBool, Ordering};

use xrpt_limits::{Limits, Statistics};

use crate::{AnalysisError, Observer, Phase};

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) limits: Limits,
    /// `None` inside an analysis that only serves a phase of another.
    observer: Option<&'a dyn Observer>,
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Context<'_> {
    /// Does `work` on threads of its own. Once it is cancelled, it skips items, so its result is thrown away.
    pub(crate) fn run<R: Send>(
        limits: Limits,
        observer: &dyn Observer,
        work: impl FnOnce(Context) -> Result<R, AnalysisError> + Send,
    ) -> Result<R, AnalysisError> {
        // Z3 recurses deeply on large terms.
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(limits.threads.unwrap_or(0)).stack_size(32 << 20).build();
        let pool = pool.map_err(|error| AnalysisError::new(format!("cannot start threads: {error}")))?;
        let cancelled = AtomicBool::new(false);
        let is_cancelled = || {
            cancelled.fetch_or(observer.is_cancelled(), Ordering::Relaxed);
            cancelled.load(Ordering::Relaxed)
        };
        let run = || pool.install(|| work(Context { limits, observer: Some(observer), is_cancelled: &is_cancelled }));
        // A caller on another rayon pool would take on more of its jobs while it waits, until its stack overflows.
        let result = std::thread::scope(|scope| scope.spawn(run).join());
        let result = result.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        if is_cancelled() { Err(AnalysisError::Cancelled) } else { result }
    }

    /// For an analysis inside a phase.
    pub(crate) fn nested(self, effort: u32) -> Self {
        Self { limits: Limits { depth: None, effort, ..self.limits }, observer: None, ..self }
    }

    /// For work inside a phase.
    pub(crate) fn quiet(self) -> Self {
        Self { observer: None, ..self }
    }

    pub(crate) fn observer(&self) -> &dyn Observer {
        self.observer.unwrap_or(&())
    }

    pub(crate) fn is_cancelled(self) -> bool {
        (self.is_cancelled)()
    }

    pub(crate) fn phase<R>(self, phase: Phase, items: usize, work: impl FnOnce() -> R) -> R {
        let Some(observer) = self.observer else { return work() };
        observer.phase_started(phase, items);
        let result = work();
        observer.phase_ended(phase, rayon::broadcast(|_| Statistics::take()).into_iter().sum());
        result
    }
}
