//! The measurements that need to be inside the process. scripts/bench/speed.py runs this and reads the numbers it prints.
//!
//! `probe spacer ARTIFACT SECONDS`: the seconds that Spacer takes on the goal's last trap, and whether it answered.
//! `probe queries ARTIFACT`: the median seconds per input query, for the built-in solver and for Z3.
//! `probe z3`: the median seconds of a trivial check by Z3, as a yardstick for this machine.
//! `probe decisions ARTIFACT`: the median, 99th percentile and greatest seconds per decision of `plan`.

#[allow(dead_code, reason = "the analyser uses the rest")]
#[path = "../src/smt/encode.rs"]
mod smt;

#[path = "../src/proof/horn.rs"]
mod horn;
#[path = "../src/proof/monitor.rs"]
mod monitor;

use std::hint::black_box;
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::{Artifact, Step};
use xrpt_model::{Expr, Slot};
use xrpt_plan::Options;
use xrpt_solver::{Prefer, Stepper};
use xrpt_tester::{Settings, Tester};
use z3::ast::Int;
use z3::{Params, SatResult, Solver};

const SEEDS: u64 = 20;
const MOST_STATES: usize = 200;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if arguments == ["z3"] {
        println!("{:?}", [trivial_check()]);
        return Ok(());
    }
    let [probe, path, rest @ ..] = arguments.as_slice() else {
        eprintln!("run `scripts/just bench`, which calls this");
        return Ok(());
    };
    let artifact = Artifact::from_bytes(&std::fs::read(path)?)?;
    let numbers = match (probe.as_str(), rest) {
        ("spacer", [seconds]) => spacer(&artifact, seconds.parse()?),
        ("queries", []) => queries(&artifact),
        ("decisions", []) => Some(decisions(&artifact)),
        _ => None,
    };
    println!("{:?}", numbers.ok_or("there is no such measurement for this artifact")?);
    Ok(())
}

fn quantile(times: &mut [Duration], share: f64) -> f64 {
    times.sort();
    times.get(((times.len().max(1) - 1) as f64 * share) as usize).map_or(0.0, Duration::as_secs_f64)
}

fn trivial_check() -> f64 {
    let (solver, x) = (Solver::new(), Int::new_const("x"));
    let check = |bound: i64| {
        let start = Instant::now();
        solver.push();
        solver.assert(x.gt(Int::from_i64(bound)));
        black_box((solver.check(), solver.get_model()));
        solver.pop(1);
        start.elapsed()
    };
    quantile(&mut Vec::from_iter((0..500).map(check)), 0.5)
}

fn spacer(artifact: &Artifact, seconds: u32) -> Option<Vec<f64>> {
    let (model, trap) = monitor::monitored(&artifact.model, &artifact.goal, artifact.goal.reported().last()?)?;
    let (stepper, solver, mut params) = (Stepper::new(&model), Solver::new_for_logic("HORN")?, Params::new());
    params.set_u32("timeout", seconds * 1000);
    solver.set_params(&params);
    horn::Horn::new(&stepper).clauses(&trap)?.iter().for_each(|clause| solver.assert(clause));
    let start = Instant::now();
    let answered = solver.check() != SatResult::Unknown;
    Some(vec![start.elapsed().as_secs_f64(), answered.into()])
}

/// In states along the plan, for each transition with parameters: an input that enables it and no rival.
/// Z3 gets its formula built beforehand and keeps one solver, which is its fastest use.
fn queries(artifact: &Artifact) -> Option<Vec<f64>> {
    let Artifact { model, analysis, plans, .. } = artifact;
    let (stepper, encoder, solver) = (Stepper::new(model), smt::Encoder::new(""), Solver::new());
    let (mut state, mut ours, mut theirs) = (model.initial_state(), Vec::new(), Vec::new());
    for step in plans.usual.route.iter().take(MOST_STATES) {
        for &id in model.leaving(state.location).iter().filter(|&&id| !model.input_parameters(id).is_empty()) {
            let alone =
                analysis.rivals[id].iter().map(|rival| stepper.possibly_enabled(rival.transition).clone().negated());
            let condition = Expr::all([stepper.enabling(id).clone()].into_iter().chain(alone));
            let types = model.slot_types(Some(id));
            let formula = encoder.typed(&condition, types);

            let start = Instant::now();
            let found =
                black_box(xrpt_solver::Query::new(model, id, &state.values).require(&condition).solve(Prefer::Low))
                    .found();
            ours.push(start.elapsed());

            let start = Instant::now();
            solver.push();
            solver.assert(&formula);
            for (variable, &value) in state.values.iter().enumerate() {
                solver.assert(encoder.number(&Expr::variable(variable)).eq(Int::from_i64(value)));
            }
            let solution = (solver.check() == SatResult::Sat).then(|| solver.get_model()).flatten();
            let input = solution.and_then(|solution| encoder.values(&solution, Slot::Input, types.input.len(), types));
            solver.pop(1);
            theirs.push(start.elapsed());
            (found.is_some() == input.is_some()).then_some(())?;
        }
        state = match step {
            Step::Reset => model.initial_state(),
            Step::Take(taken) => {
                stepper
                    .outcome(
                        &state,
                        taken.transition,
                        &taken.input,
                        Prefer::Near(&[&taken.input[..], &taken.output].concat()),
                    )?
                    .state
            }
        };
    }
    Some(vec![quantile(&mut ours, 0.5), quantile(&mut theirs, 0.5)])
}

fn decisions(artifact: &Artifact) -> Vec<f64> {
    let (stepper, mut times) = (Stepper::new(&artifact.model), Vec::new());
    for seed in 0..SEEDS {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut tester = Tester::new(
            artifact,
            &stepper,
            Settings { options: Options { seed, ..Options::default() }, ..Settings::default() },
        );
        loop {
            let (start, mut in_sut) = (Instant::now(), Duration::ZERO);
            let step = tester.step(|run, stimulus| {
                let asked = Instant::now();
                let outcome = stepper.simulate(run.state(), stimulus, &mut rng);
                in_sut = asked.elapsed();
                outcome.map(|outcome| outcome.reply)
            });
            if step.is_err() {
                break;
            }
            times.push(start.elapsed() - in_sut);
        }
    }
    [0.5, 0.99, 1.0].map(|share| quantile(&mut times, share)).into()
}
