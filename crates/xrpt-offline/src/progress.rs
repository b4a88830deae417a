//! Follows an analysis on standard error: a bar on a terminal, plain lines otherwise, and statistics on request.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use xrpt_analyser::{Method, Observer, Phase, Settlement};
use xrpt_limits::Statistics;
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

    fn round_started(&self, trap: &str, round: usize, length: Option<usize>, at_least: u64) {
        let Ok(Some((bar, started))) = self.bar.lock().as_deref().cloned() else { return };
        let best = length.map_or("no path yet".into(), |length| format!("a path of {}", counted(length, "step")));
        let message = format!("{trap}: round {}, {best}, lower bound {at_least}", round + 1);
        bar.set_message(printable(&message, false).into_owned());
        if bar.is_hidden() && started.elapsed() >= PATIENCE / 2 && bar.length().is_some_and(|total| total <= LINES) {
            say(&format!("{} {message}", bar.prefix()));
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
        Phase::Traps => "traps",
        Phase::Tour => "tour",
        Phase::Guesses => "guesses",
    }
}

fn how(settlement: Settlement) -> String {
    match settlement {
        Settlement::Test(Method::InPassing) => "test on the way to another trap".into(),
        Settlement::Test(method) => format!("test by {}", method_name(method)),
        Settlement::Proof(method) => format!("proof by {}", method_name(method)),
        Settlement::NeedsGuess => "undecided, since its proof needs a guess".into(),
        Settlement::Undecided => "undecided; no method settled it within its budget".into(),
    }
}

fn method_name(method: Method) -> &'static str {
    match method {
        Method::ControlGraph => "the control graph",
        Method::ExplicitSearch => "explicit search",
        Method::AStar => "A*",
        Method::GreedySearch => "greedy search",
        Method::WeightedAStar => "weighted A*",
        Method::BeamSearch => "beam search",
        Method::BoundedModelChecking => "bounded model checking",
        Method::BackwardSearch => "backward search with the state equation",
        Method::BackwardFixpoint => "a backward fixpoint",
        Method::Invariant => "an inductive invariant",
        Method::Spacer => "Spacer",
        Method::Dependencies => "its dependencies",
        Method::Hsi => "the HSI method",
        Method::ProductSearch => "product search",
        Method::SwarmTesting => "swarm testing",
        Method::Simulation => "a simulation relation",
        Method::ZoneGraph => "the zone graph",
        Method::Relaxation => "the model without time",
        Method::AdaptiveSearch => "search on sets of states",
        Method::InPassing => "another trap's test",
    }
}
