//! Random moves, most of them without a call of the solver. Not all are allowed where they are asked for.

use std::rc::Rc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use xrpt_limits::Limits;
use xrpt_model::Value;

use super::graph::{Graph, Move, NodeId, Step, StimulusId, Until};
use crate::likely_values;

const WAITS: [Until; 7] = [
    Until::Part,
    Until::Part,
    Until::BeforeEdge,
    Until::Edge(0),
    Until::Edge(0),
    Until::Edge(1),
    Until::Edge(usize::MAX),
];

/// Per input, the latest values that were drawn. A wide parameter then gets the same few again, as most bugs need.
#[derive(Default)]
pub(super) struct Moves(FxHashMap<usize, Vec<StimulusId>>);

impl Moves {
    /// For `node`, which `past` leads to.
    pub(super) fn draw(
        &mut self,
        graph: &mut Graph,
        node: NodeId,
        past: &[Rc<Step>],
        rng: &mut ChaCha8Rng,
    ) -> Option<Move> {
        let (model, stepper) = (graph.rules.model, graph.rules.stepper);
        let recent = &past[past.len().saturating_sub(Limits::RECENT_STEPS)..];
        match rng.random_range(0..40) {
            0 => return Some(Move::Reset),
            1..11 if model.is_timed() => return WAITS.choose(rng).copied().map(Move::Wait),
            11..18 if let Some(again) = recent.choose(rng).and_then(|own| own.stimulus) => {
                return Some(Move::Send(again));
            }
            _ => {}
        }
        let explanation = graph.knowledge(node).possible.explanations().choose(rng)?;
        let id = *model.leaving(explanation.position.state.location).choose(rng)?;
        if model.is_own_move(&model.transitions[id]) {
            return Some(Move::Wait(Until::Edge(0)));
        }
        let known = self.0.entry(model.transitions[id].input).or_default();
        if let Some(&stimulus) = known.choose(rng).filter(|_| !rng.random_ratio(1, 16)) {
            return Some(Move::Send(stimulus));
        }
        let sent = recent.iter().filter_map(|own| own.stimulus).map(|own| graph.stimulus(own));
        let state = explanation.concrete(model, true);
        let values = likely_values(stepper, id, &state, sent.map(|own| (own.input, &own.params[..])), rng);
        let (input, output) = values.split_at(model.input_parameters(id).len());
        // The graph's tokens have small numbers, and one that the state does not hold is as good as a new one.
        let (most, fields) =
            (model.held_tokens(&state.values).len() as Value + 2, model.input_fields(model.transitions[id].input));
        let small = |token| if token > most && !state.values.contains(&token) { 1 + token % most } else { token };
        let found = graph.stimulus_id(stepper.steer(&state, id, &fields.with_tokens(input, small), output)?);
        known.retain(|&own| own != found);
        known.insert(0, found);
        known.truncate(Limits::GUIDED_VALUES);
        Some(Move::Send(found))
    }
}
