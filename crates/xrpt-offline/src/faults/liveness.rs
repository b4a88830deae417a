//! Which variables may still be read, at each location, before they are overwritten.

use std::collections::BTreeSet;

use xrpt_model::{Expr, Slot, Transition};
use xrpt_solver::Stepper;

pub(super) type Live = BTreeSet<usize>;

/// The variables that matter before `transition`, if `after` matter after it.
pub(super) fn needed(transition: &Transition, enabling: &Expr, after: &Live) -> Live {
    let carried: Vec<_> = after.iter().map(|&variable| transition.before(&Expr::variable(variable))).collect();
    let slots = carried.iter().chain(transition.values.iter().flatten()).chain([enabling]).flat_map(Expr::slots);
    slots.filter_map(|slot| if let Slot::Variable(variable) = slot { Some(variable) } else { None }).collect()
}

pub(super) fn liveness(stepper: &Stepper) -> Vec<Live> {
    let model = stepper.model;
    let mut live = vec![Live::new(); model.locations.len()];
    loop {
        let known: usize = live.iter().map(Live::len).sum();
        for (id, transition) in model.transitions.iter().enumerate() {
            for &source in &transition.from {
                let more = needed(transition, stepper.enabling(id), &live[transition.target(source)]);
                live[source].extend(more);
            }
        }
        if live.iter().map(Live::len).sum::<usize>() == known {
            return live;
        }
    }
}
