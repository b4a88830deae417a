//! Follows an analysis on standard error: a bar on a terminal, plain lines otherwise, and statistics on request.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use xrpt_analyser::{Method, Observer, Phase, Proof, Settlement};
use xrpt_limits::{Statistics, Stopped};
use xrpt_model::{counted, printable};
use xrpt_source::Diagnostic;

/// The most plain lines that one phase prints, and how long it takes before it prints any.
const LINES: u64 = 10;
const PATIENCE: Duration = Duration::from_secs(2);

pub(crate) struct Progress {
    verbose: bool,
    /// Of the present phase. It also keeps the time and the count where it is hidden.
    bar: Mutex<Option<(ProgressBar, Instant)>>,
}

impl Progress {
    pub(crate) fn new(verbose: bool) -> Self {
        Self { verbose, bar: Mutex::default() }
    }
}

/// Progress is a courtesy: a closed standard error must not stop the work.
fn say(line: &str) {
    let _ = writeln!(std::io::stderr(), "{}", printable(line, false));
}

impl Observer for Progress {
    fn phase_started(&self, phase: Phase, items: usize) {
        let bar = ProgressBar::hidden().with_prefix(phase_name(phase));
        bar.set_length(items as u64);
        if std::io::stderr().is_terminal() && items > 0 {
            let style = ProgressStyle::with_template("{prefix:>12} [{bar:30}] {pos}/{len} {elapsed} {wide_msg}");
            bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> "));
            bar.set_draw_target(ProgressDrawTarget::stderr());
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        if let Ok(mut present) = self.bar.lock() {
            *present = Some((bar, Instant::now()));
        }
    }

    fn item_finished(&self, name: &str) {
        let Ok(Some((bar, started))) = self.bar.lock().as_deref().cloned() else { return };
        bar.set_message(printable(name, false).into_owned());
        bar.inc(1);
        let (done, total) = (bar.position(), bar.length().unwrap_or(0));
        if bar.is_hidden()
            && started.elapsed() >= PATIENCE
            && (done == total || done.is_multiple_of(total.div_ceil(LINES)))
        {
            say(&format!("{} {done}/{total}: {name}", bar.prefix()));
        }
    }

    fn phase_ended(&self, phase: Phase, work: Statistics) {
        let Ok(Some((bar, started))) = self.bar.lock().map(|mut present| present.take()) else { return };
        bar.finish_and_clear();
        if self.verbose {
            let counts =
                [(work.states_expanded, "state"), (work.solver_calls, "solver call"), (work.z3_calls, "Z3 call")];
            let [states, solver, z3] = counts.map(|(count, noun)| counted(count, noun));
            let (name, seconds, cut) =
                (phase_name(phase), started.elapsed().as_secs_f64(), work.searches_out_of_budget);
            say(&format!(
                "phase {name}: {seconds:.2} s, {states} expanded, {solver}, {z3}, searches out of budget: {cut}"
            ));
        }
    }

    fn settled(&self, trap: &str, settlement: Settlement) {
        if self.verbose {
            say(&format!("trap {trap}: {}", how(settlement)));
        }
    }

    fn warning(&self, warning: Diagnostic) {
        crate::console::report(&[warning]);
    }
}

fn phase_name(phase: Phase) -> &'static str {
    match phase {
        Phase::Goal => "goal",
        Phase::Seeds => "seeds",
        Phase::Mutants => "mutants",
        Phase::Suite => "suite",
        Phase::Constraints => "constraints",
        Phase::Rivals => "rivals",
        Phase::StateGraph => "state graph",
        Phase::Paths => "paths",
        Phase::Proofs => "proofs",
        Phase::Tour => "tour",
        Phase::Guesses => "guesses",
    }
}

fn how(settlement: Settlement) -> &'static str {
    match settlement {
        Settlement::Test(Method::ExplicitSearch) => "test by explicit search",
        Settlement::Test(Method::BeamSearch) => "test by beam search",
        Settlement::Test(Method::BoundedModelChecking) => "test by bounded model checking",
        Settlement::Test(Method::Hsi) => "test by the HSI method",
        Settlement::Test(Method::ProductSearch) => "test by product search",
        Settlement::Test(Method::SwarmTesting) => "test by swarm testing",
        Settlement::Test(Method::InPassing) => "test on the way to another trap",
        Settlement::Proof(Proof::Disconnected(_)) => "proof by the control graph",
        Settlement::Proof(Proof::Exhausted(_)) => "proof by explicit search",
        Settlement::Proof(Proof::Invariant(_)) => "proof by an inductive invariant",
        Settlement::Proof(Proof::Spacer(_)) => "proof by Spacer",
        Settlement::Proof(Proof::BackwardFixpoint { .. }) => "proof by a backward fixpoint",
        Settlement::Proof(Proof::Cycle(_) | Proof::Dependency(_) | Proof::NeverTrue) => "proof by its dependencies",
        Settlement::Proof(Proof::Simulation { .. }) => "proof by a simulation relation",
        Settlement::Proof(Proof::ProductExhausted) => "proof by product search",
        Settlement::NeedsGuess => "undecided, since its proof needs a guess",
        Settlement::Undecided(Stopped::OutOfBudget) => "undecided; the explicit search ran out of budget",
        Settlement::Undecided(Stopped::Pruned) => "undecided; the explicit search left some values out",
        Settlement::Undecided(Stopped::Exhausted) => "undecided, though the model's states are all known",
    }
}
