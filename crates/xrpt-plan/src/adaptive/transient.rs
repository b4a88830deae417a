//! Transient faults: a step goes wrong just once, in some context of the steps before it.
//!
//! Each is a faulty copy of what is known, followed until a reply shows it or it heals, as in observability-based
//! coverage (Fallah, Devadas and Keutzer, 1998). They only guide a walk, so nothing is claimed of them.

use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};
use xrpt_limits::Limits;
use xrpt_model::data::CellRole;
use xrpt_model::{Stimulus, TransitionId, Value};
use xrpt_zones::{Knowledge, Observation, Rules, Span, Time, Unfit};

use super::sample::Sampler;

/// Of the worth of a context, what the step's own reply tests.
const OWN_REPLY_SHARE: f64 = 0.3;
/// Of the weight of a step that changes a state with full collections: that of one which only reads, or has empty ones.
const LIGHT_STEP_SHARE: f64 = 0.3;
const REPETITION_WORTH: f64 = 20.0;
/// A fault in time takes many calls to show. It is likelier on a key that has just been used.
const TIMING_WORTH: [f64; 2] = [15.0, 40.0];
/// A fault whose contexts are worth less is not followed.
const LEAST_WORTH: f64 = 0.5;

/// A kind of fault in a context, as a hash, and how much it is worth to show it once.
#[derive(Clone, Copy)]
pub(super) struct Context(u64, f64);

/// How often each context has been tested.
#[derive(Default)]
pub(super) struct Tally(FxHashMap<u64, u32>);

impl Tally {
    /// After the `earlier` ones have been tested too.
    pub(super) fn worth(&self, Context(key, worth): Context, earlier: &[Context]) -> f64 {
        let times = self.0.get(&key).copied().unwrap_or(0) as usize + earlier.iter().filter(|own| own.0 == key).count();
        worth / (1 + times).pow(2) as f64
    }

    pub(super) fn add(&mut self, tested: &[Context]) {
        tested.iter().for_each(|own| *self.0.entry(own.0).or_default() += 1);
    }
}

/// What contexts are made of.
#[derive(Clone, Copy, PartialEq, Hash)]
enum Class {
    /// With whether it changed the state.
    Step(Option<TransitionId>, bool),
    /// With the number of edges that it passed, up to 2.
    Wait(usize),
}

impl Class {
    fn is_change(self) -> bool {
        !matches!(self, Self::Step(_, false))
    }
}

#[derive(Clone, Copy, Hash)]
enum Fault {
    Lost,
    /// The step comes before the change that it follows.
    Early,
    /// It does what another input would.
    Other,
}

struct Past {
    before: Knowledge,
    observation: Observation,
    class: Class,
}

impl Past {
    fn stimulus(&self) -> Option<&Stimulus> {
        if let Observation::Step { stimulus, .. } = &self.observation { Some(stimulus) } else { None }
    }

    /// The same input and reply at another moment.
    fn at(&self, moment: Time) -> Option<Observation> {
        let Observation::Step { stimulus, reply, .. } = &self.observation else { return None };
        Some(Observation::step(stimulus.clone(), reply.clone(), Span::at(moment)))
    }

    /// Its first parameter, which is the key in most interfaces.
    fn key(&self) -> Option<Value> {
        self.stimulus()?.params.first().copied()
    }
}

#[derive(Clone)]
struct FaultyCopy {
    knowledge: Knowledge,
    contexts: Rc<[Context]>,
    age: usize,
}

/// The end of a test, with the faults that it has set off and not shown.
#[derive(Clone)]
pub(super) struct Trail {
    pub(super) knowledge: Knowledge,
    /// The latest first.
    past: Vec<Rc<Past>>,
    copies: Vec<FaultyCopy>,
}

fn after(rules: &Rules, from: &Knowledge, seen: &Observation) -> Option<Knowledge> {
    Some(from.after(rules, seen, &|_| false).ok()?.knowledge)
}

fn context(key: impl Hash, worth: f64) -> Context {
    Context(FxBuildHasher.hash_one(key), worth)
}

/// Of all the collections together, from 0 to 1.
fn fullness(rules: &Rules, values: &[Value]) -> f64 {
    let fields = rules.model.variable_fields();
    let sizes =
        fields.list().iter().map(|own| own.cells.start).filter_map(|cell| match fields.cells().get(cell)?.role {
            CellRole::Size(_) => Some((*values.get(cell)?, fields.cells()[cell].ty.bounds().1)),
            _ => None,
        });
    let (size, room) = sizes.fold((0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
    if room == 0 { 1.0 } else { size as f64 / room as f64 }
}

impl Trail {
    pub(super) fn new(knowledge: Knowledge) -> Self {
        Self { knowledge, past: Vec::new(), copies: Vec::new() }
    }

    pub(super) fn recent(&self) -> Vec<&Stimulus> {
        Vec::from_iter(self.past.iter().rev().filter_map(|own| own.stimulus()))
    }

    pub(super) fn copies(&self) -> Vec<&Knowledge> {
        self.copies.iter().map(|own| &own.knowledge).collect()
    }

    /// What the faults that are not shown yet are worth. One whose clocks are across an edge from the true ones counts twice.
    pub(super) fn promise(&self, rules: &Rules, tally: &Tally) -> f64 {
        let ahead = self.knowledge.times_to_edges(rules).len();
        let worth = |copy: &FaultyCopy| {
            let factor = if copy.knowledge.times_to_edges(rules).len() == ahead { 1.0 } else { 2.0 };
            factor * copy.contexts.iter().map(|&own| tally.worth(own, &[])).sum::<f64>()
        };
        self.copies.iter().map(worth).sum()
    }

    /// Gives the contexts that `observation` tests. `None` if it does not fit.
    pub(super) fn advance(
        &mut self,
        rules: &Rules,
        observation: &Observation,
        tally: &Tally,
        sampler: &mut Sampler,
    ) -> Option<Vec<Context>> {
        let fit = self.knowledge.after(rules, observation, &|_| false).ok()?;
        let before = std::mem::replace(&mut self.knowledge, fit.knowledge);
        let class = match observation {
            Observation::Step { .. } => {
                let transition = fit.transitions.last().and_then(|ids| ids.first().copied());
                Class::Step(transition, !before.is_like(&self.knowledge))
            }
            Observation::Wait { .. } => {
                let length = self.knowledge.now - before.now;
                Class::Wait(before.times_to_edges(rules).into_iter().filter(|&time| time <= length).count().min(2))
            }
        };
        let step = Past { before, observation: observation.clone(), class };
        let (mut tested, contexts) = (self.follow_copies(rules, observation), self.contexts(rules, &step));
        if step.stimulus().is_some() {
            tested.extend(contexts.iter().map(|own| Context(own.0, own.1 * OWN_REPLY_SHARE)));
            tested.extend(self.repetition(&step).into_iter().flatten());
            self.inject(rules, &step, &contexts, tally, sampler);
        }
        let events = observation.events().iter().map(|own| own.event.output);
        tested.extend(events.map(|event| context((10, event, self.changes().next().map(|own| own.class)), 1.0)));
        self.copies.extend(self.mistimed(rules, &step, tally));
        self.past.insert(0, Rc::new(step));
        self.past.truncate(Limits::TRAIL_STEPS);
        Some(tested)
    }

    fn follow_copies(&mut self, rules: &Rules, observation: &Observation) -> Vec<Context> {
        let mut shown = Vec::new();
        self.copies.retain_mut(|copy| match copy.knowledge.after(rules, observation, &|_| false) {
            Ok(fit) => {
                (copy.knowledge, copy.age) = (fit.knowledge, copy.age + 1);
                copy.age < Limits::TRAIL_STEPS && !copy.knowledge.is_like(&self.knowledge)
            }
            Err(unfit) => {
                shown.extend(copy.contexts.iter().filter(|_| unfit == Unfit::Unexplained));
                false
            }
        });
        shown
    }

    fn changes(&self) -> impl Iterator<Item = &Rc<Past>> {
        self.past.iter().filter(|own| own.class.is_change())
    }

    /// The step after the last step, the last change and the last two; by the cells that it changes and by its zeros; and
    /// after the last step on its key, with what came between.
    fn contexts(&self, rules: &Rules, step: &Past) -> Vec<Context> {
        let (class, Some(stimulus)) = (step.class, step.stimulus()) else { return Vec::new() };
        let beside = |other: &Rc<Past>| (other.class, other.key().is_some() && other.key() == step.key());
        let changes = Vec::from_iter(self.changes().take(2).map(beside));
        let [before, after] = [&step.before, &self.knowledge].map(|own| own.states().first().copied().unwrap_or(&[]));
        let cells = Vec::from_iter(before.iter().zip(after).map(|(one, other)| one == other));
        let zeros = Vec::from_iter(stimulus.params.iter().map(|&value| value == 0));
        let mut found = vec![
            context((0, class, self.past.first().map(beside)), 1.0),
            context((1, class, changes.first()), 1.0),
            context((2, class, &changes), 0.5),
            context((3, class, cells), 0.3),
            context((4, class, zeros), 2.0),
        ];
        if let Some(at) = self.past.iter().position(|own| beside(own).1) {
            let since = self.past[..at].iter().find(|own| own.class.is_change()).map(|own| own.class);
            let is_same = self.past[at].stimulus() == Some(stimulus);
            found.push(context((5, class, self.past[at].class, is_same), 1.0));
            found.push(context((6, class, self.past[at].class, is_same, since), 0.5));
            let distance = self.past[..at].iter().filter(|own| own.class.is_change()).count().min(4);
            found.push(context((7, class, self.past[at].class, distance), 0.5 * distance as f64));
        }
        let follows_edge = matches!(self.changes().next().map(|own| own.class), Some(Class::Wait(1..)));
        let weight = if class.is_change() || follows_edge { 1.0 } else { LIGHT_STEP_SHARE };
        let weight = weight * (LIGHT_STEP_SHARE + fullness(rules, before).max(fullness(rules, after)).powi(2));
        found.iter_mut().for_each(|own| own.1 *= weight);
        found
    }

    /// The last input of its kind was the same, and the answer must differ now. A SUT that remembers answers fails here,
    /// unless some other change in between makes it forget.
    fn repetition(&self, step: &Past) -> Option<[Context; 2]> {
        let Observation::Step { stimulus, reply, .. } = &step.observation else { return None };
        let at = self.past.iter().position(|own| own.stimulus().is_some_and(|own| own.input == stimulus.input))?;
        let Observation::Step { stimulus: earlier, reply: old, .. } = &self.past[at].observation else { return None };
        let mut between = self.past[..at].iter().filter(|own| own.class.is_change());
        let change = between.next()?;
        let is_alone = between.all(|own| own.stimulus().map(|own| own.input) == change.stimulus().map(|own| own.input));
        let (key, older) =
            ((8, self.past[at].class, change.class), self.past[at..].iter().find(|own| own.class.is_change()));
        (earlier == stimulus && old != reply && is_alone)
            .then(|| [context(key, REPETITION_WORTH), context((key, older.map(|own| own.class)), 2.0)])
    }

    /// A wait and a change that are next to each other swap places, so that the change's clocks run out early or late.
    fn mistimed(&self, rules: &Rules, step: &Past, tally: &Tally) -> Option<FaultyCopy> {
        let (mut changes, is_early) = (self.changes(), step.stimulus().is_some());
        let last = changes.next().filter(|last| step.class.is_change() && last.stimulus().is_none() == is_early)?;
        let (change, wait) = if is_early { (step, &**last) } else { (&**last, step) };
        let earlier = Vec::from_iter(changes.filter(|own| own.stimulus().is_some()));
        let is_same_key = earlier.iter().find_map(|own| own.key()).is_some_and(|key| Some(key) == change.key());
        let key = (9, is_early, change.class, earlier.first().map(|own| own.class), is_same_key);
        let context = Some(context(key, TIMING_WORTH[usize::from(is_same_key)]));
        let context = context.filter(|&own| tally.worth(own, &[]) >= LEAST_WORTH)?;
        let (moved, waited) =
            (change.at(if is_early { last.before.now } else { self.knowledge.now })?, &wait.observation);
        let [first, second] = if is_early { [&moved, waited] } else { [waited, &moved] };
        let knowledge = after(rules, &after(rules, &last.before, first)?, second)?;
        let has_same_data = knowledge.now == self.knowledge.now && knowledge.states() == self.knowledge.states();
        (has_same_data && !knowledge.is_like(&self.knowledge)).then(|| FaultyCopy {
            knowledge,
            contexts: Rc::new([context]),
            age: 0,
        })
    }

    fn inject(&mut self, rules: &Rules, step: &Past, contexts: &[Context], tally: &Tally, sampler: &mut Sampler) {
        let last_change = self.changes().next().filter(|_| step.class.is_change()).cloned();
        for kind in [Fault::Lost, Fault::Early, Fault::Other] {
            let contexts: Rc<[_]> = contexts.iter().map(|own| context((kind, own.0), own.1)).collect();
            if contexts.iter().map(|&own| tally.worth(own, &[])).sum::<f64>() < LEAST_WORTH {
                continue;
            }
            let copy = match kind {
                Fault::Lost => Some(step.before.clone()),
                Fault::Early => last_change.as_ref().and_then(|last| {
                    after(rules, &after(rules, &last.before, &step.at(last.before.now)?)?, &last.observation)
                }),
                Fault::Other => sampler
                    .any_input(&step.before, step.stimulus().as_slice())
                    .and_then(|other| after(rules, &step.before, &other.observation)),
            };
            let copy = copy.filter(|own| own.now == self.knowledge.now && !own.is_like(&self.knowledge));
            self.copies.extend(copy.map(|knowledge| FaultyCopy { knowledge, contexts, age: 0 }));
        }
        self.copies.drain(..self.copies.len().saturating_sub(Limits::FAULTY_COPIES));
    }
}
