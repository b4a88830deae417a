//! Backward symbolic reachability: the paper's off-line RPT, with the layers kept. Exact as deep as it goes.

use std::collections::BTreeMap;
use std::rc::Rc;

use xrpt_artifact::{Guarding, Layer, Reach, Stop};
use xrpt_limits::{Limits, Statistics};
use xrpt_model::{Expr, LocationId, Model, Scope, Slot, TransitionId, Trigger};
use xrpt_solver::Stepper;

use crate::symbolic::{Algebra, Cube, Halt, merged};

#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub(crate) depth: Option<u32>,
    pub(crate) work: usize,
    /// Expression nodes that the result may hold. The runner keeps them all in memory.
    pub(crate) size: usize,
}

/// The transitions into each location, with their source.
pub(crate) fn arrivals(model: &Model) -> Vec<Vec<(LocationId, TransitionId)>> {
    let mut arrivals = vec![Vec::new(); model.locations.len()];
    for (id, transition) in TransitionId::enumerate(&model.transitions) {
        transition.from.iter().for_each(|&source| arrivals[transition.target(source)].push((source, id)));
    }
    arrivals
}

type Cubes = BTreeMap<LocationId, Vec<Cube>>;

/// A step from `source` that is `length` steps from the trap where `aim` holds.
struct Preimage {
    source: LocationId,
    transition: TransitionId,
    aim: Aim,
}

enum Aim {
    During(Expr),
    After(Rc<Expr>),
}

struct Search<'a> {
    stepper: &'a Stepper<'a>,
    work: usize,
    free_z3_calls: usize,
    /// The union of the layers so far.
    known: Cubes,
}

/// The constraints for covering any of `triggers`. Neighbourhoods are left empty.
pub(crate) fn reach(
    stepper: &Stepper,
    arrivals: &[Vec<(LocationId, TransitionId)>],
    triggers: &[Trigger],
    limits: Allowance,
) -> Reach {
    let model = stepper.model;
    let mut search = Search { stepper, work: limits.work, free_z3_calls: 0, known: Cubes::new() };
    let mut reach =
        Reach { stop: Stop::Fixpoint, depth: 0, layers: Vec::new(), guardings: Vec::new(), neighbourhoods: Vec::new() };
    let mut preimages: Vec<_> = triggers
        .iter()
        .flat_map(|trigger| {
            let aim = model.transitions[trigger.transition].with_fixed_outputs(&trigger.when);
            trigger.sources(model).iter().map(move |&source| Preimage {
                source,
                transition: trigger.transition,
                aim: Aim::During(aim.clone()),
            })
        })
        .collect();
    let (initial, mut size) = (model.initial_state(), 0);
    reach.stop = loop {
        let at_bound = limits.depth == Some(reach.depth);
        search.free_z3_calls =
            if reach.depth < Limits::LAYERS_WITH_Z3.0 && limits.work >= Limits::LAYERS_WITH_Z3.1 { 2 } else { 0 };
        let (fresh, guardings) = match search.round(&preimages, reach.depth + 1) {
            Ok((fresh, _)) if fresh.is_empty() => break Stop::Fixpoint,
            Ok(found) => found,
            Err(_) if at_bound => break Stop::DepthBound,
            Err(Halt::Budget) => break Stop::Budget,
            Err(Halt::Undecided) => break Stop::Undecided,
        };
        if at_bound {
            // As in the paper, the guarding constraints go one step further than C*.
            reach.guardings.extend(guardings);
            break Stop::DepthBound;
        }
        let layers: Vec<_> =
            fresh.iter().map(|(&location, cubes)| search.layer(location, reach.depth + 1, cubes)).collect();
        size += layers
            .iter()
            .map(|l| &l.constraint)
            .chain(guardings.iter().map(|g| &g.constraint))
            .map(Expr::size)
            .sum::<usize>();
        if size > limits.size && reach.depth > 0 {
            break Stop::Budget;
        }
        let start = Scope::new(&initial.values, &[], &[]);
        let arrived = layers.iter().any(|layer| layer.location == initial.location && layer.constraint.holds(&start));
        reach.depth += 1;
        reach.layers.extend(layers);
        reach.guardings.extend(guardings);
        if arrived {
            break Stop::InitialState;
        }
        preimages = preimages_of(model, arrivals, &fresh);
    };
    Statistics::count(|work| work.searches_out_of_budget += u64::from(reach.stop == Stop::Budget));
    reach.layers.sort_by_key(|layer| layer.location);
    reach.guardings.sort_by_key(|guarding| guarding.source);
    reach
}

fn preimages_of(model: &Model, arrivals: &[Vec<(LocationId, TransitionId)>], frontier: &Cubes) -> Vec<Preimage> {
    let mut preimages = Vec::new();
    for (&location, cubes) in frontier {
        for after in cubes.iter().map(|cube| cube.to_expr(model.slot_types(None))) {
            let read = after.slots();
            // A step that stays where it is, and leaves the cube's variables alone, comes from inside the cube.
            let matters = |&&(source, transition): &&(_, TransitionId)| {
                source != location
                    || model.transitions[transition]
                        .update
                        .iter()
                        .any(|(variable, _)| read.contains(&Slot::Variable(*variable)))
            };
            let after = Rc::new(after);
            let preimage = |&(source, transition): &(_, TransitionId)| Preimage {
                source,
                transition,
                aim: Aim::After(after.clone()),
            };
            preimages.extend(arrivals[location].iter().filter(matters).map(preimage));
        }
    }
    preimages
}

impl Search<'_> {
    fn algebra(&mut self, transition: Option<TransitionId>) -> Algebra<'_> {
        Algebra { types: self.stepper.model.slot_types(transition), budget: &mut self.work }
    }

    /// The states that `preimages` add, and the guarding constraints of the preimages that add any.
    fn round(&mut self, preimages: &[Preimage], length: u32) -> Result<(Cubes, Vec<Guarding>), Halt> {
        let (stepper, types) = (self.stepper, |transition| self.stepper.model.slot_types(transition));
        let (mut fresh, mut useful) = (Cubes::new(), BTreeMap::<_, Vec<Cube>>::new());
        for Preimage { source, transition, aim } in preimages {
            let enabling = stepper.enabling(*transition);
            let aim = match aim {
                Aim::During(aim) => aim.clone(),
                Aim::After(after) => stepper.model.transitions[*transition].before(after),
            };
            let mut algebra = Algebra { types: types(Some(*transition)), budget: &mut self.work };
            let mut adds = false;
            for cube in algebra.project(
                &Expr::all([aim.clone(), enabling.clone()]),
                |slot| !matches!(slot, Slot::Variable(_)),
                &mut self.free_z3_calls,
            )? {
                if !algebra.is_covered(&cube, self.known.get(source).map_or(&[], Vec::as_slice))? {
                    adds = true;
                    if !algebra.is_covered(&cube, fresh.get(source).map_or(&[], Vec::as_slice))? {
                        fresh.entry(*source).or_default().push(cube);
                    }
                }
            }
            if adds {
                let on_state = enabling.conjuncts().iter().filter(|clause| !clause.reads_parameters()).cloned();
                useful
                    .entry((*source, *transition))
                    .or_default()
                    .extend(algebra.cubes(&Expr::all(on_state.chain([aim.clone()])))?);
            }
        }
        let guarding = |((source, transition), cubes)| Guarding {
            source,
            length,
            transition,
            constraint: union(&merged(cubes, types(Some(transition))), types(Some(transition))),
        };
        let guardings = useful.into_iter().map(guarding).collect();
        Ok((fresh.into_iter().map(|(location, cubes)| (location, merged(cubes, types(None)))).collect(), guardings))
    }

    /// Records `cubes` as known. A layer that completes its location is simply `true`.
    fn layer(&mut self, location: LocationId, length: u32, cubes: &[Cube]) -> Layer {
        let types = self.stepper.model.slot_types(None);
        let mut known = self.known.remove(&location).unwrap_or_default();
        for cube in cubes {
            crate::symbolic::absorb(&mut known, cube.clone(), types);
        }
        let complete = self.algebra(None).is_covered(&Cube::default(), &known) == Ok(true);
        self.known.insert(location, if complete { vec![Cube::default()] } else { known });
        Layer { location, length, constraint: if complete { Expr::TRUE } else { union(cubes, types) } }
    }
}

fn union(cubes: &[Cube], types: xrpt_model::SlotTypes) -> Expr {
    Expr::any(cubes.iter().map(|cube| cube.to_expr(types)))
}
