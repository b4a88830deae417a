//! Bounds for the counters that the model leaves without any.

use std::collections::BTreeSet;

use xrpt_model::{Expr, Slot};

use super::intervals::{Interval, range};
use super::machine::Machine;
use super::script::LARGEST_EXACT;

/// The least room between an assumed bound and the largest number that the counter meets.
const HEADROOM: f64 = 10.0;

/// What happens at an assumed bound.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AtBound {
    /// The counter stays there. No guard can tell the difference, so every walk remains possible.
    Stays,
    /// An edge that would pass the bound is disabled. Staying would allow walks that GraphWalker forbids.
    Blocks,
}

/// Makes `bounds` finite, and says for each variable whether that took an assumption.
pub(super) fn assume(machine: &mut Machine, bounds: &mut [Interval]) -> Vec<Option<AtBound>> {
    let proved = bounds.to_vec();
    if proved.iter().all(|interval| interval.is_finite()) {
        return vec![None; proved.len()];
    }
    let (reach, steering) = (reach(machine, &proved), steering(machine, proved.len()));
    let cap = |id: usize| reach[id] + reach[id].max(HEADROOM);
    let strides = strides(machine, &proved);
    // The most steps in which a counter that guards read could pass its last number. Each must last as long.
    let counters = (0..proved.len()).filter(|&id| steering.contains(&id) && strides[id].high > 0.0);
    let turns = counters.map(|id| (cap(id) / strides[id].low).ceil()).fold(0.0, f64::max);
    let mut assumed = vec![None; proved.len()];
    for (id, interval) in proved.iter().enumerate().filter(|(_, interval)| !interval.is_finite()) {
        let stays = !steering.contains(&id) || only_counts(machine, id, &proved);
        let cap = if stays { cap(id) } else { cap(id).max(turns * strides[id].high) }.min(LARGEST_EXACT as f64);
        bounds[id] = Interval { low: interval.low.max(-cap), high: interval.high.min(cap) };
        assumed[id] = Some(if stays { AtBound::Stays } else { AtBound::Blocks });
    }
    for (&id, value) in machine.steps.iter_mut().flat_map(|step| &mut step.update.0) {
        if assumed[id] == Some(AtBound::Stays) {
            let Interval { low, high } = range(value, bounds);
            let bound = |number: f64| Box::new(Expr::Int(number as i128));
            if high > bounds[id].high && proved[id].high.is_infinite() {
                *value = Expr::Min(value.clone().into(), bound(bounds[id].high));
            }
            if low < bounds[id].low && proved[id].low.is_infinite() {
                *value = Expr::Max(value.clone().into(), bound(bounds[id].low));
            }
        }
    }
    assumed
}

pub(super) fn variables_in(expr: &Expr) -> impl Iterator<Item = usize> + use<> {
    expr.slots().into_iter().filter_map(Slot::variable)
}

/// Per variable, the least and the most that one step adds to it or takes from it. The most is 0 if none does.
fn strides(machine: &Machine, bounds: &[Interval]) -> Vec<Interval> {
    let mut strides = vec![Interval { low: f64::INFINITY, high: 0.0 }; bounds.len()];
    for (&id, value) in machine.steps.iter().flat_map(|step| &step.update.0) {
        value.visit(&mut |part| {
            if let Expr::Sum(terms) = part
                && terms.contains(&Expr::variable(id))
            {
                let others = terms.iter().filter(|term| **term != Expr::variable(id));
                let stride = others.map(|term| size(term, bounds)).sum::<f64>().max(1.0);
                strides[id] = Interval { low: strides[id].low.min(stride), high: strides[id].high.max(stride) };
            }
        });
    }
    strides
}

/// Per variable, the largest number that it meets, directly or through other counters.
fn reach(machine: &Machine, bounds: &[Interval]) -> Vec<f64> {
    let mut meetings = Vec::new();
    let mut meet = |expr: &Expr, assigned: Option<usize>| {
        let counters: Vec<_> = variables_in(expr).chain(assigned).filter(|&id| !bounds[id].is_finite()).collect();
        meetings.push((counters, size(expr, bounds)));
    };
    for step in &machine.steps {
        step.update.0.iter().for_each(|(&id, value)| meet(value, Some(id)));
        for expr in step.update.0.values().chain([&step.guard]) {
            expr.visit(&mut |e| {
                if matches!(e, Expr::Compare(..)) {
                    meet(e, None);
                }
            });
        }
    }
    machine.setup.0.iter().for_each(|(&id, value)| meet(value, Some(id)));
    let mut reach: Vec<_> = (0..bounds.len()).map(|id| size(&Expr::variable(id), bounds)).collect();
    loop {
        let before = reach.clone();
        for (counters, size) in &meetings {
            let largest = counters.iter().map(|&id| reach[id]).fold(*size, f64::max);
            counters.iter().for_each(|&id| reach[id] = largest);
        }
        if reach == before {
            return reach;
        }
    }
}

/// How far from zero the known parts of `expr` can take it.
fn size(expr: &Expr, bounds: &[Interval]) -> f64 {
    let parts = expr.children().map(|child| size(child, bounds));
    match expr {
        Expr::Int(n) => n.abs() as f64,
        Expr::Slot(Slot::Variable(id)) => [bounds[*id].low, bounds[*id].high]
            .into_iter()
            .filter(|end| end.is_finite())
            .map(f64::abs)
            .fold(0.0, f64::max),
        Expr::Scale(k, _) => k.abs() as f64 * parts.sum::<f64>().max(1.0),
        Expr::Mod(_, k) => parts.sum::<f64>() + *k as f64,
        Expr::Sum(_) | Expr::Compare(..) => parts.sum(),
        _ => parts.fold(0.0, f64::max),
    }
}

/// The variables that some guard depends on.
pub(super) fn steering(machine: &Machine, count: usize) -> BTreeSet<usize> {
    let mut inputs = vec![Vec::new(); count];
    machine
        .steps
        .iter()
        .flat_map(|step| &step.update.0)
        .for_each(|(&id, value)| inputs[id].extend(variables_in(value)));
    let read = machine.steps.iter().flat_map(|step| variables_in(&step.guard));
    xrpt_model::closure(read, |id| inputs[id].iter().copied())
}

/// Whether the variable only moves one way or is set afresh, and is only compared with bounded values.
/// Then all values past those are alike.
fn only_counts(machine: &Machine, id: usize, bounds: &[Interval]) -> bool {
    let own = Expr::variable(id);
    let reads = |expr: &Expr| expr.contains(&|e| *e == own);
    let outward = |step: i128| if step > 0 { bounds[id].low.is_finite() } else { bounds[id].high.is_finite() };
    let counts = |value: &Expr| match value {
        Expr::Sum(terms) => matches!(terms.as_slice(), [first, Expr::Int(step)] if *first == own && outward(*step)),
        _ => false,
    };
    let bounded = |expr: &Expr| !reads(expr) && variables_in(expr).all(|other| bounds[other].is_finite());
    let without_comparisons = |expr: &Expr| {
        expr.rewrite(&|e| match e {
            Expr::Compare(_, a, b) if (**a == own && bounded(b)) || (**b == own && bounded(a)) => Some(Expr::Int(0)),
            _ => None,
        })
    };
    machine.steps.iter().all(|step| {
        let harmless = |(&target, value)| {
            if target == id { counts(value) || bounded(value) } else { !reads(&without_comparisons(value)) }
        };
        !reads(&without_comparisons(&step.guard)) && step.update.0.iter().all(harmless)
    })
}
