//! What an observer hears, and how it cancels.

use std::sync::Mutex;

use expect_test::expect;
use xrpt_analyser::{AnalysisError, Observer, Phase, Settlement};
use xrpt_limits::{Limits, Statistics};

use xrpt_testkit::fixture;

use crate::support::{analyse_with, proofs};

#[derive(Default)]
struct Log {
    phases: Mutex<Vec<(Phase, Option<Statistics>)>>,
    settled: Mutex<Vec<(String, String)>>,
    cancel_in: Option<Phase>,
}

impl Observer for Log {
    fn phase_started(&self, phase: Phase, _: usize) {
        let mut phases = self.phases.lock().unwrap();
        assert!(phases.last().is_none_or(|(_, work)| work.is_some()), "{phase:?} starts inside another phase");
        phases.push((phase, None));
    }

    fn phase_ended(&self, _: Phase, work: Statistics) {
        self.phases.lock().unwrap().last_mut().unwrap().1 = Some(work);
    }

    fn settled(&self, trap: &str, settlement: Settlement) {
        self.settled.lock().unwrap().push((trap.into(), format!("{settlement:?}")));
    }

    fn is_cancelled(&self) -> bool {
        self.phases.lock().unwrap().last().is_some_and(|(phase, _)| Some(*phase) == self.cancel_in)
    }
}

#[test]
fn every_trap_is_settled_once_and_threads_do_not_change_the_phases() {
    for (model, goal) in
        [("courier", "faults + pairs"), ("ledger", "impossible"), ("cases/faults/assumed", "transitions")]
    {
        let [one, two] = [1, 2].map(|threads| {
            let (log, limits) = (Log::default(), Limits { threads: Some(threads), ..Limits::DEFAULT });
            let artifact = analyse_with(&fixture(model), goal, 0, limits, &log).unwrap();
            let mut heard: Vec<_> = log.settled.into_inner().unwrap().into_iter().map(|(trap, _)| trap).collect();
            let mut names: Vec<_> =
                artifact.goal.reported().map(|trap| artifact.goal.traps()[trap].name.clone()).collect();
            heard.sort();
            names.sort();
            assert_eq!(heard, names);
            log.phases.into_inner().unwrap()
        });
        assert!(one.iter().map(|(phase, _)| phase).eq(two.iter().map(|(phase, _)| phase)));
        assert!(one.iter().any(|(_, work)| work.unwrap().states_expanded > 0));
    }
}

#[test]
fn proofs_name_their_method_and_are_put_into_words() {
    let log = Log::default();
    let artifact = analyse_with(&fixture("ledger"), "impossible", 0, Limits::DEFAULT, &log).unwrap();
    expect![[r#"
        odd: Proof(Invariant)
        leak: Proof(BackwardSearch)
        afterwards: Proof(Dependencies)
    "#]]
    .assert_eq(
        &log.settled.into_inner().unwrap().iter().map(|(trap, how)| format!("{trap}: {how}\n")).collect::<String>(),
    );
    expect![[r#"
        {
            "afterwards": "it depends on odd, which is unreachable",
            "leak": "audit needs `current + savings < 4000000000`, but `current + savings >= 4000000000` always holds at open (an inductive invariant, checked by Z3)",
            "odd": "audit needs `savings == 1234567891`, but `current % 2 == 0 && current + savings == 4000000000` always holds at open (an inductive invariant, checked by Z3)",
        }
    "#]].assert_debug_eq(&proofs(&artifact));
}

#[test]
fn a_cancelled_analysis_gives_no_artifact_and_plans_no_tour() {
    for (goal, phase) in
        [("transitions", Phase::Constraints), ("transitions", Phase::StateGraph), ("faults", Phase::Mutants)]
    {
        let log = Log { cancel_in: Some(phase), ..Log::default() };
        let result = analyse_with(&fixture("inres"), goal, 0, Limits::DEFAULT, &log);
        assert!(matches!(result, Err(AnalysisError::Cancelled)), "{phase:?}");
        assert!(log.phases.into_inner().unwrap().iter().all(|(phase, _)| *phase != Phase::Tour));
    }
}
