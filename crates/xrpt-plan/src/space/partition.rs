//! Partitions an input's domain into cells inside which every comparison keeps its truth value, so that one input
//! stands for billions. Exact for comparisons that are linear in one parameter; the others are marked as coupled.

use std::collections::BTreeSet;

use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr, Label, LocationId, Parameter, Scope, Slot, TransitionId, Type, Value};
use xrpt_solver::Linear;

use super::{Space, relevance};

/// Per parameter, a range with both ends included.
pub(crate) type Cell = Vec<(Value, Value)>;

/// Calls `visit` with every combination of one branch per list.
pub(crate) fn combinations<T: Copy>(lists: &[Vec<T>], mut visit: impl FnMut(&[T])) {
    let Some(mut current) = lists.iter().map(|list| list.first().copied()).collect::<Option<Vec<_>>>() else { return };
    let mut at = vec![0; lists.len()];
    loop {
        visit(&current);
        let Some(place) = (0..lists.len()).rfind(|&place| at[place] + 1 < lists[place].len()) else { return };
        at[place] += 1;
        at[place + 1..].fill(0);
        (place..lists.len()).for_each(|place| current[place] = lists[place][at[place]]);
    }
}

pub(crate) fn product(sizes: impl Iterator<Item = u128>) -> usize {
    sizes.fold(1, |product: usize, size| product.saturating_mul(usize::try_from(size).unwrap_or(usize::MAX)))
}

/// The comparison `factor * parameter + rest cmp 0`, where `rest` reads only the state.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Boundary {
    pub(super) parameter: usize,
    /// Positive.
    factor: i128,
    rest: Expr,
    cmp: Cmp,
}

impl Boundary {
    /// The values of the parameter at which the truth may differ from that at the value before.
    pub(super) fn changes(&self, scope: &Scope) -> [i128; 2] {
        let root = -self.rest.value(scope);
        let (above, at_least) = match self.factor {
            1 => (root + 1, root),
            factor => (root.div_euclid(factor) + 1, -(-root).div_euclid(factor)),
        };
        match self.cmp {
            Cmp::Le | Cmp::Gt => [above; 2],
            Cmp::Lt | Cmp::Ge => [at_least; 2],
            Cmp::Eq | Cmp::Ne => [at_least, above],
        }
    }

    /// The two values closest to the edge, or the one that makes an equation true.
    pub(super) fn edge(&self, scope: &Scope) -> [i128; 2] {
        let [first, second] = self.changes(scope);
        [second - 1, first]
    }
}

/// How to try one input at one location.
pub(super) struct Partition {
    pub(super) input: usize,
    pub(super) branches: Vec<Branch>,
    /// The parameters in comparisons that no boundary captures, such as `p + q < 9` or `p % 2 == 0`.
    pub(super) coupled: BTreeSet<usize>,
}

pub(super) struct Branch {
    pub(super) transition: TransitionId,
    pub(super) boundaries: Vec<Boundary>,
    /// The clauses of its enabling condition that read only the state, and those that read the input too.
    pub(super) on_state: Expr,
    pub(super) on_input: Vec<Expr>,
    /// The input parameters that can change what comes of the transition.
    pub(super) telling: BTreeSet<usize>,
    /// The input parameters whose very value lands in the state.
    pub(super) stored: BTreeSet<usize>,
    /// The SUT-chosen output parameters that make a difference.
    pub(super) chosen: BTreeSet<usize>,
}

/// A linear form in the parameters, plus expressions that read only the state.
#[derive(Clone)]
struct Piece {
    parameters: Linear<Slot>,
    rest: Vec<Expr>,
}

impl Piece {
    fn of_state(rest: Vec<Expr>) -> Self {
        Self { parameters: Linear::constant(0), rest }
    }

    fn plus(&self, factor: i128, other: &Self) -> Self {
        let scaled = |e: &Expr| if factor == 1 { e.clone() } else { Expr::Scale(factor, Box::new(e.clone())) };
        let rest = self.rest.iter().cloned().chain(other.rest.iter().map(scaled)).collect();
        Self { parameters: self.parameters.clone().plus_scaled(factor, &other.parameters), rest }
    }
}

#[derive(Default)]
struct Collector {
    boundaries: Vec<Boundary>,
    coupled: BTreeSet<usize>,
}

impl Collector {
    /// Records every comparison inside `expr`, and returns the forms that `expr` can equal between them.
    fn pieces(&mut self, expr: &Expr) -> Option<Vec<Piece>> {
        let pieces: Vec<_> = match expr {
            _ if !expr.reads_parameters() => vec![Piece::of_state(vec![expr.clone()])],
            Expr::Slot(slot) => vec![Piece { parameters: Linear::unknown(*slot), rest: Vec::new() }],
            Expr::Sum(parts) => parts.iter().try_fold(vec![Piece::of_state(Vec::new())], |sums, part| {
                let terms = self.pieces(part).filter(|terms| terms.len() * sums.len() <= Limits::LINEAR_PIECES)?;
                Some(sums.iter().flat_map(|sum| terms.iter().map(|term| sum.plus(1, term))).collect())
            })?,
            Expr::Scale(k, a) => {
                self.pieces(a)?.iter().map(|piece| Piece::of_state(Vec::new()).plus(*k, piece)).collect()
            }
            Expr::Abs(a) => {
                let plain = self.pieces(a)?;
                self.record(Cmp::Lt, &plain, &[Piece::of_state(Vec::new())])?;
                plain.iter().map(|piece| Piece::of_state(Vec::new()).plus(-1, piece)).chain(plain.clone()).collect()
            }
            Expr::Min(a, b) | Expr::Max(a, b) => {
                let (a, b) = (self.pieces(a)?, self.pieces(b)?);
                self.record(Cmp::Le, &a, &b)?;
                [a, b].concat()
            }
            Expr::If(condition, a, b) => {
                self.condition(condition);
                [self.pieces(a)?, self.pieces(b)?].concat()
            }
            Expr::Div(..) | Expr::Mod(..) | Expr::Shared(..) => return None,
            _ => {
                self.condition(expr);
                [0, 1].map(|truth| Piece::of_state(vec![Expr::Int(truth)])).into()
            }
        };
        (pieces.len() <= Limits::LINEAR_PIECES).then_some(pieces)
    }

    /// Records every comparison inside `result`, and returns the input parameters whose very value it can carry.
    fn carried(&mut self, result: &Expr) -> Vec<usize> {
        let slots = match self.pieces(result) {
            Some(pieces) => pieces.iter().flat_map(|piece| &piece.parameters.terms).map(|term| term.0).collect(),
            None => result.slots(),
        };
        inputs(&slots).collect()
    }

    fn record(&mut self, cmp: Cmp, left: &[Piece], right: &[Piece]) -> Option<()> {
        for difference in left.iter().flat_map(|a| right.iter().map(|b| a.plus(-1, b))) {
            match difference.parameters.terms[..] {
                [(Slot::Input(parameter), factor)] => {
                    let rest = Expr::Scale(factor.signum(), Box::new(Expr::Sum(difference.rest)));
                    let rest = if rest.reads(|_| true) || !rest.flags().is_empty() {
                        rest
                    } else {
                        Expr::Int(rest.value(&Scope::new(&[], &[], &[])))
                    };
                    let cmp = match (cmp, factor > 0) {
                        (Cmp::Eq | Cmp::Ne, _) => Cmp::Eq,
                        (Cmp::Le | Cmp::Gt, true) | (Cmp::Lt | Cmp::Ge, false) => Cmp::Le,
                        _ => Cmp::Lt,
                    };
                    self.boundaries.push(Boundary { parameter, factor: factor.abs(), rest, cmp });
                }
                ref several if several.iter().any(|term| matches!(term.0, Slot::Input(_))) => return None,
                _ => {}
            }
        }
        Some(())
    }

    fn condition(&mut self, expr: &Expr) {
        let (cmp, left, right) = match expr {
            _ if !expr.reads(|slot| matches!(slot, Slot::Input(_))) => return,
            Expr::Not(_) | Expr::And(_) | Expr::Or(_) => return expr.children().for_each(|part| self.condition(part)),
            Expr::Compare(cmp, left, right) => (*cmp, &**left, &**right),
            _ => (Cmp::Gt, expr, &Expr::Int(0)),
        };
        if self.pieces(left).zip(self.pieces(right)).and_then(|(left, right)| self.record(cmp, &left, &right)).is_none()
        {
            self.coupled.extend(inputs(&expr.slots()));
        }
    }
}

/// Per parameter of `label`, its ranges between `boundaries`.
pub(super) fn ranges<'c>(
    label: &Label,
    boundaries: impl Iterator<Item = &'c Boundary> + Clone,
    scope: &Scope,
) -> Vec<Cell> {
    let of_parameter = |(index, parameter): (usize, &Parameter)| {
        let Type::Int { low, high } = parameter.ty else { return parameter.ty.values().map(|v| (v, v)).collect() };
        let mut starts = vec![low];
        for boundary in boundaries.clone().filter(|boundary| boundary.parameter == index) {
            starts.extend(boundary.changes(scope).into_iter().filter_map(|value| parameter.ty.admit(value)));
        }
        starts.sort_unstable();
        starts.dedup();
        let ends = starts.iter().skip(1).map(|next| next - 1).chain([high]);
        starts.iter().copied().zip(ends).collect()
    };
    label.parameters.iter().enumerate().map(of_parameter).collect()
}

/// Parameters for `label` that give `conditions` and `results`, which read no variables, every value that they can have
/// together. `None` if that would take more than `most`.
pub(crate) fn representatives(
    label: &Label,
    conditions: &[Expr],
    results: &[Expr],
    most: usize,
) -> Option<Vec<Vec<Value>>> {
    let mut collector = Collector::default();
    conditions.iter().for_each(|condition| collector.condition(condition));
    let mut open: BTreeSet<_> = results.iter().flat_map(|result| collector.carried(result)).collect();
    open.extend(&collector.coupled);
    let ranges = ranges(label, collector.boundaries.iter(), &Scope::new(&[], &[], &[]));
    let count = |(index, ranges): (usize, &Cell)| {
        if open.contains(&index) { label.parameters[index].ty.count() } else { ranges.len() as u128 }
    };
    if product(ranges.iter().enumerate().map(count)) > most {
        return None;
    }
    let values = |(index, ranges): (usize, &Cell)| {
        if open.contains(&index) {
            label.parameters[index].ty.values().collect()
        } else {
            ranges.iter().map(|range| range.0).collect()
        }
    };
    let mut all = Vec::new();
    combinations(&ranges.iter().enumerate().map(values).collect::<Vec<_>>(), |params| all.push(params.to_vec()));
    Some(all)
}

fn inputs(slots: &[Slot]) -> impl Iterator<Item = usize> {
    slots.iter().filter_map(|slot| if let Slot::Input(index) = slot { Some(*index) } else { None })
}

impl Space<'_> {
    pub(super) fn partitions(&self, location: LocationId) -> &[Partition] {
        let by_input = self
            .model
            .leaving(location)
            .chunk_by(|&a, &b| self.model.transitions[a].input == self.model.transitions[b].input);
        self.partitions[location].get_or_init(|| by_input.map(|transitions| self.partition(transitions)).collect())
    }

    fn partition(&self, transitions: &[TransitionId]) -> Partition {
        let mut collector = Collector::default();
        let branches = transitions.iter().map(|&transition| self.branch(transition, &mut collector)).collect();
        Partition { input: self.model.transitions[transitions[0]].input, branches, coupled: collector.coupled }
    }

    fn branch(&self, transition: TransitionId, collector: &mut Collector) -> Branch {
        let own = &self.model.transitions[transition];
        let conditions = relevance::conditions(self.stepper, self.goal, transition);
        conditions.iter().for_each(|condition| collector.condition(condition));
        let updates = own
            .update
            .iter()
            .filter(|(variable, _)| self.matters(*variable))
            .map(|(_, value)| own.with_fixed_outputs(value));
        let results: Vec<_> = updates.chain(self.model.telling_values(transition).cloned()).collect();
        let stored = results.iter().flat_map(|result| collector.carried(result)).collect();
        let read = conditions.iter().chain(&results).flat_map(Expr::slots);
        let chosen: BTreeSet<_> =
            read.filter_map(|slot| if let Slot::Output(index) = slot { Some(index) } else { None }).collect();
        // The last condition is the enabling one, which changes nothing else unless it narrows the SUT's values.
        let effects = results.iter().chain(&conditions[..conditions.len() - usize::from(chosen.is_empty())]);
        let telling = inputs(&effects.flat_map(Expr::slots).collect::<Vec<_>>()).collect();
        let clauses = self.stepper.possibly_enabled(transition).conjuncts().iter().cloned();
        let (on_input, on_state): (Vec<_>, Vec<_>) = clauses.partition(Expr::reads_parameters);
        let boundaries = BTreeSet::from_iter(collector.boundaries.drain(..)).into_iter().collect();
        Branch { transition, boundaries, on_state: Expr::all(on_state), on_input, telling, stored, chosen }
    }

    /// Where an input of `transition` would put the next state at the edge of a later condition.
    pub(crate) fn boundary_values(&self, transition: TransitionId) -> &[Boundary] {
        self.boundary_values[transition].get_or_init(|| {
            let own = &self.model.transitions[transition];
            let targets: BTreeSet<_> = own.from.iter().map(|&source| own.target(source)).collect();
            let nearest = targets
                .iter()
                .flat_map(|&target| self.analysis.reaches.iter().filter_map(move |r| r.layers_at(target).first()));
            let traps = self.goal.traps().iter().flat_map(|trap| &trap.triggers).map(|trigger| &trigger.when);
            let guards = self.model.transitions.iter().map(|later| &later.guard);
            let mut comparisons = indexmap::IndexSet::new();
            for condition in traps.chain(guards).chain(nearest.map(|layer| &layer.constraint)) {
                condition.visit(&mut |e| {
                    let touched = |slot| matches!(slot, Slot::Variable(variable) if own.assignment(variable).is_some());
                    if matches!(e, Expr::Compare(..)) && !e.reads_parameters() && e.reads(touched) {
                        comparisons.insert(e);
                    }
                });
            }
            let (mut collector, types) = (Collector::default(), self.model.slot_types(Some(transition)));
            let before =
                comparisons.into_iter().take(Limits::LATER_COMPARISONS).map(|comparison| own.before(comparison));
            before
                .filter(|comparison| types.magnitude(comparison).is_some())
                .for_each(|comparison| collector.condition(&comparison));
            collector.boundaries.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use xrpt_testkit::generate::Generator;

    use super::*;

    #[test]
    fn representatives_give_conditions_every_combination_of_truth_values() {
        for seed in xrpt_testkit::seeds(200) {
            let mut generator = Generator::new(seed);
            (generator.numbers, generator.facts, generator.constants) =
                (vec!["p", "p", "q"], vec!["on"], vec![1, 3, 8]);
            let transitions = ["s", "t"]
                .map(|name| format!("{name} = {{ from = 'a', input = 'I', guard = '{}' }}", generator.condition(1)));
            let text =
                "name = 'm'\ninitial = 'a'\ninputs.I = { p = '-9..20', q = '0..9', on = 'bool' }\n[transitions]\n";
            let model = xrpt_testkit::load(&(text.to_owned() + &transitions.join("\n")), "transitions").0;
            let guards = [0, 1].map(|at: usize| model.transitions[at].guard.clone());
            let truths = |inputs: Vec<Vec<Value>>| -> BTreeSet<_> {
                inputs
                    .iter()
                    .map(|input| guards.each_ref().map(|guard| guard.holds(&Scope::new(&[], input, &[]))))
                    .collect()
            };
            let chosen = representatives(&model.inputs[0], &guards, &[], usize::MAX).unwrap();
            assert_eq!(truths(chosen), truths(model.inputs[0].assignments()), "seed {seed}");
        }
    }
}
