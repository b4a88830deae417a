//! χRPT (Ahman and Kääramees, 2012): tabu search on the violation degree, until the backward constraints hold.
//! It may miss a reachable trap. docs/planning.md lists where it differs from the paper.

use std::collections::BTreeSet;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxHashMap, FxHashSet};
use xrpt_artifact::{Artifact, FAR, Step};
use xrpt_model::{Expr, History, LocationId, Scope, Slot, State, Stimulus, TransitionId, TrapId, Value};
use xrpt_solver::{Prefer, Query, Solution, Stepper};

use super::memory::{Aim, Memory};
use super::tabu::TabuList;
use super::{Options, Proposal, Situation, Strategy};
use crate::guide::{Guide, Setbacks};

/// The paper's solution candidate.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub transition: TransitionId,
    pub input: Vec<Value>,
    /// The location in L^C that it heads for.
    pub towards: LocationId,
    pub trap: TrapId,
    pub distance: u32,
    pub violation: i128,
    /// How often the move was made before from other states that the constraints cannot tell from this one.
    repeats: usize,
}

impl Candidate {
    pub fn fitness(&self) -> u128 {
        self.violation.unsigned_abs().saturating_pow(2).saturating_add(u128::from(self.distance).pow(2))
    }

    /// Orders like the fitness, also where that saturates. Of two equally fit moves, the nearer comes first.
    fn rank(&self) -> (usize, u128, i128, u32) {
        (self.repeats, self.fitness(), if self.fitness() == u128::MAX { self.violation } else { 0 }, self.distance)
    }
}

pub struct Xrpt<'a> {
    artifact: &'a Artifact,
    guide: Guide<'a>,
    options: Options,
    rng: ChaCha8Rng,
    tabu: FxHashMap<(TrapId, LocationId), TabuList>,
    /// The paper's L^T: where a trap's tabu list has been emptied.
    emptied: FxHashSet<(TrapId, LocationId)>,
    memory: Memory<'a>,
    /// Given up until the next reset.
    discarded: BTreeSet<TrapId>,
    setbacks: Setbacks,
    /// The violation degree of C*, by analysis and location.
    degrees: FxHashMap<(Aim, LocationId), Expr>,
    best_move: Option<(Candidate, State)>,
    /// How many traps were wanted at the last reset.
    wanted_at_reset: Option<usize>,
    stepped: bool,
}

impl<'a> Xrpt<'a> {
    pub fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>, options: Options) -> Self {
        Self {
            artifact,
            guide: Guide::new(artifact, stepper),
            options,
            rng: ChaCha8Rng::seed_from_u64(options.seed),
            tabu: FxHashMap::default(),
            emptied: FxHashSet::default(),
            memory: Memory::new(&artifact.analysis),
            discarded: BTreeSet::new(),
            setbacks: Setbacks::default(),
            degrees: FxHashMap::default(),
            best_move: None,
            wanted_at_reset: None,
            stepped: false,
        }
    }

    fn open_traps(&self, situation: &Situation) -> Vec<TrapId> {
        self.guide.open_traps(situation).into_iter().filter(|trap| !self.discarded.contains(trap)).collect()
    }

    /// L^C, or the trap's own sources where that is empty.
    fn neighbourhood(&self, trap: TrapId, location: LocationId) -> Vec<LocationId> {
        let Artifact { model, goal, analysis, .. } = self.artifact;
        match self.memory.reach(trap).map(|reach| reach.neighbourhood(location, &analysis.distances)) {
            Some(near) if !near.is_empty() => near,
            _ => goal.traps()[trap].triggers.iter().flat_map(|trigger| trigger.sources(model)).copied().collect(),
        }
    }

    fn degree_key(&mut self, trap: TrapId, location: LocationId) -> (Aim, LocationId) {
        let key = (self.memory.aim(trap), location);
        let degree = || self.memory.reach(trap).map_or(Expr::Int(0), |reach| reach.constraint(location).violation());
        self.degrees.entry(key).or_insert_with(degree);
        key
    }

    /// The guard of `transition`, strengthened against the tabu list and the rivals.
    fn formula<'q>(&'q self, trap: TrapId, transition: TransitionId, situation: &Situation<'q>) -> Query<'q> {
        let state = situation.state;
        let mut query = self.guide.enabled(transition, situation);
        if query.is_hopeless() {
            return query;
        }
        // The paper negates the rivals' guards. Where that leaves nothing, their range checks may still shut them out.
        self.guide
            .rivals(transition, situation)
            .for_each(|rival| query.avoid(&self.artifact.model.transitions[rival].guard));
        self.guide.stepper.exclude_rivals(&mut query, self.guide.rivals(transition, situation));
        if let Some(list) = self.tabu.get(&(trap, state.location)) {
            query.forbid(&list.condition(&state.values, transition));
        }
        query
    }

    /// Subroutine 2, best first. Empties tabu lists and discards traps on the way.
    pub fn generate_candidates(&mut self, situation: &Situation) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        let location = situation.state.location;
        for second_run in [false, true] {
            for trap in self.open_traps(situation) {
                let found = self.candidates_for(trap, second_run, situation);
                if found.is_empty() && second_run {
                    self.discarded.insert(trap);
                } else if found.is_empty() {
                    self.tabu.remove(&(trap, location));
                    self.emptied.insert((trap, location));
                }
                candidates.extend(found);
            }
            if !candidates.is_empty() {
                break;
            }
        }
        // The paper leaves ties open. A fixed order would favour whatever the model lists first.
        candidates.shuffle(&mut self.rng);
        candidates.sort_by_key(Candidate::rank);
        candidates
    }

    fn candidates_for(&mut self, trap: TrapId, second_run: bool, situation: &Situation) -> Vec<Candidate> {
        let (artifact, state) = (self.artifact, situation.state);
        let near: Vec<_> =
            self.neighbourhood(trap, state.location).into_iter().map(|l| self.degree_key(trap, l)).collect();
        let (mut candidates, telling) = (Vec::new(), self.telling_values(trap, state, situation.history));
        for &transition in artifact.model.leaving(state.location) {
            let target = artifact.model.transitions[transition].target(state.location);
            if second_run && [state.location, target].iter().all(|&end| self.emptied.contains(&(trap, end))) {
                continue;
            }
            let Some(Solution { input, output, .. }) =
                self.formula(trap, transition, situation).solve(Prefer::Low).found()
            else {
                continue;
            };
            let Ok(after) = artifact.model.step(state, transition, &input, &output) else { continue };
            let repeats = self.memory.repeats(trap, transition, &telling, state);
            for key @ &(_, towards) in &near {
                let way = artifact.analysis.distances.between(target, towards);
                if way != FAR {
                    let violation = self.degrees[key].value(&Scope::of_state(&after.values, situation.history));
                    candidates.push(Candidate {
                        transition,
                        input: input.clone(),
                        towards,
                        trap,
                        distance: 1 + way,
                        violation,
                        repeats,
                    });
                }
            }
        }
        candidates
    }

    fn telling_values(&self, trap: TrapId, state: &State, history: &History) -> Vec<Option<Value>> {
        self.memory.telling_values(
            trap,
            &self.neighbourhood(trap, state.location),
            &Scope::of_state(&state.values, history),
        )
    }

    /// The least violation degree that one more move after `candidate` can give.
    fn outlook(&self, candidate: &Candidate, situation: &Situation) -> i128 {
        let (stepper, key) = (self.guide.stepper, (self.memory.aim(candidate.trap), candidate.towards));
        let Some(after) = stepper.outcome(situation.state, candidate.transition, &candidate.input, Prefer::Low) else {
            return i128::MAX;
        };
        let situation = Situation { state: &after.state, ..*situation };
        let degree = |&next: &TransitionId| {
            let mut query = self.guide.enabled(next, &situation);
            if stepper.model.transitions[next].update.iter().any(|(_, value)| value.reads_parameters()) {
                return Some(query.minimise_after(&self.degrees[&key], Prefer::Low).found()?.cost);
            }
            let Solution { input, output, .. } = query.solve(Prefer::Low).found()?;
            let then = stepper.model.step(&after.state, next, &input, &output).ok()?;
            Some(self.degrees[&key].value(&Scope::of_state(&then.values, situation.history)))
        };
        stepper.model.leaving(after.state.location).iter().filter_map(degree).min().unwrap_or(i128::MAX)
    }

    /// Subroutine 3: optimises the inputs of the N best candidates, and takes the fittest.
    pub fn choose_most_promising(&self, candidates: Vec<Candidate>, situation: &Situation) -> Option<Candidate> {
        let optimised = candidates.into_iter().take(self.options.candidates.max(1)).map(|candidate| {
            // Where the input leaves the next state alone, one is as good as another.
            if !self.artifact.model.transitions[candidate.transition]
                .update
                .iter()
                .any(|(_, value)| value.reads_parameters())
            {
                return candidate;
            }
            let degree = &self.degrees[&(self.memory.aim(candidate.trap), candidate.towards)];
            match self
                .formula(candidate.trap, candidate.transition, situation)
                .minimise_after(degree, Prefer::Low)
                .found()
            {
                Some(solution) => Candidate { input: solution.input, violation: solution.cost, ..candidate },
                None => candidate,
            }
        });
        let mut fittest: Vec<_> = optimised.collect();
        let best = fittest.iter().map(Candidate::rank).min()?;
        fittest.retain(|candidate| candidate.rank() == best);
        if fittest.len() == 1 {
            fittest.pop()
        } else {
            fittest.into_iter().min_by_key(|candidate| self.outlook(candidate, situation))
        }
    }

    /// Tr+ is empty. As long as a round gains something, the next starts afresh after a reset.
    fn retry_or_give_up(&mut self, situation: &Situation) -> Proposal {
        let traps: Vec<_> = situation.wanted_traps().collect();
        if self.options.may_reset && self.stepped && self.wanted_at_reset.replace(traps.len()) != Some(traps.len()) {
            return Proposal::Reset;
        }
        Proposal::Discard {
            traps,
            reason: "the tabu search has no move left towards it, or towards a trap that it waits for".into(),
        }
    }
}

impl Strategy for Xrpt<'_> {
    fn propose(&mut self, situation: &Situation) -> Proposal {
        loop {
            let open = self.open_traps(situation);
            if open.is_empty() {
                return self.retry_or_give_up(situation);
            }
            // Subroutine 1.
            if let Some(stimulus) = self.guide.follow(&open, &mut self.setbacks, situation) {
                return Proposal::Send(stimulus);
            }
            let candidates = self.generate_candidates(situation);
            if let Some(best) = self.choose_most_promising(candidates, situation) {
                let input = self.artifact.model.transitions[best.transition].input;
                let stimulus = Stimulus { input, params: best.input.clone() };
                self.best_move = Some((best, situation.state.clone()));
                return Proposal::Send(stimulus);
            }
        }
    }

    /// The strategy's half of subroutine 4. The run loop talks to the SUT and checks conformance.
    fn observe(&mut self, step: &Step, after: &Situation) {
        self.setbacks.observe(&self.guide, after);
        self.stepped = *step != Step::Reset;
        let Some(actual) = step.taken() else {
            self.tabu.clear();
            self.emptied.clear();
            self.memory.forget();
            self.discarded.clear();
            self.setbacks.forget();
            return;
        };
        let Some((best, before)) = self.best_move.take() else { return };
        let list = self.tabu.entry((best.trap, before.location)).or_default();
        // A perfect rival could repeat one actual move for ever, so the second time the intended one is listed.
        let repeated = list.contains(&before.values, actual.transition, &actual.input);
        let (model, listed) = (&self.artifact.model, if repeated { best.transition } else { actual.transition });
        // Inputs that differ only in values which no variable takes up make the same move.
        let is_stored = |index| {
            model.transitions[listed].update.iter().any(|(_, value)| {
                model.transitions[listed].with_fixed_outputs(value).reads(|slot| slot == Slot::Input(index))
            })
        };
        let parameters = model.input_parameters(listed).iter().zip(&best.input).enumerate();
        let block = parameters
            .map(|(index, (parameter, &value))| if is_stored(index) { (value, value) } else { parameter.ty.bounds() });
        list.insert(before.values.clone(), listed, block.collect());
        let telling = self.telling_values(best.trap, &before, after.history);
        self.memory.note(best.trap, best.transition, telling, before, best.violation);
    }
}
