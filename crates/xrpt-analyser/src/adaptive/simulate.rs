//! Witnesses from random tests, by fault simulation. Most traps need no search of their own then.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::{Action, Cue};
use xrpt_limits::Limits;
use xrpt_model::{Goal, TrapId};
use xrpt_plan::adaptive::{Sample, Sampler};
use xrpt_solver::Stepper;
use xrpt_zones::{Knowledge, Rules, Span, Timing};

use crate::parallel;

/// For each of `traps`, the beginning of the first random test that covers it. The tests depend on the goal alone, so every
/// shard has the same.
pub(super) fn witnesses(stepper: &Stepper, goal: &Goal, traps: &[TrapId]) -> Vec<Option<Vec<Cue>>> {
    let rules = || Rules::new(stepper, goal, Timing::VIRTUAL);
    let some_tests = |first| {
        let rules = rules().without_traps();
        let seeds = (first..first + Limits::RANDOM_TESTS_PER_JOB).enumerate();
        let seeds = seeds.take_while(|_| rules.work() < Limits::RANDOM_TESTS_WORK);
        Vec::from_iter(seeds.map(|(at, seed)| test(&rules, seed, at < Limits::TESTS_THAT_LEARN_EDGES)))
    };
    let jobs = parallel::map((0..Limits::RANDOM_TESTS).step_by(Limits::RANDOM_TESTS_PER_JOB), some_tests);
    let tests = Vec::from_iter(jobs.into_iter().flatten());
    let follow = |traps: &[TrapId]| {
        let (mut rules, mut found) = (rules(), vec![None; goal.traps().len()]);
        rules.needs_reply.fill(stepper.model.has_silent_moves());
        let is_mine = Vec::from_iter(goal.trap_ids().map(|trap| traps.contains(&trap)));
        for test in &tests {
            let open = traps.iter().copied().filter(|&trap| found[trap].is_none());
            let Ok(mut knowledge) = Knowledge::start(&rules, Span::default(), open) else { break };
            for (at, Sample { observation, .. }) in test.iter().enumerate() {
                let is_open = |trap: TrapId| is_mine[trap] && found[trap].is_none();
                let Ok(fit) = knowledge.after(&rules, observation, &is_open) else { break };
                fit.covered.iter().for_each(|&trap| found[trap] = Some(test[..=at].iter().map(Sample::cue).collect()));
                knowledge = fit.knowledge;
            }
        }
        Vec::from_iter(traps.iter().map(|&trap| found[trap].take()))
    };
    parallel::map(traps.chunks(Limits::TRAPS_PER_SIMULATION), follow).concat()
}

/// It leaves the SUT no choice. Later ones are longer, so that most witnesses are short.
fn test(rules: &Rules, seed: usize, learns_edges: bool) -> Vec<Sample> {
    let (mut sampler, mut test) = (Sampler::new(rules, ChaCha8Rng::seed_from_u64(seed as u64)), Vec::<Sample>::new());
    let Ok(mut knowledge) = Knowledge::start(rules, Span::default(), []) else { return test };
    for _ in 0..Limits::ROLLOUT_STEPS * (1 + 3 * seed / Limits::RANDOM_TESTS) {
        if learns_edges {
            knowledge.learn_edges(rules);
        }
        let sent = test.iter().filter_map(|own| if let Action::Send(own) = &own.action { Some(own) } else { None });
        let recent = &Vec::from_iter(sent);
        let Some(sample) = sampler.next(&knowledge, recent).filter(|own| own.is_forced) else { continue };
        let Ok(fit) = knowledge.after(rules, &sample.observation, &|_| false) else { break };
        knowledge = fit.knowledge;
        test.push(sample);
    }
    test
}
