//! What the tests beside the algorithms share.

use xrpt_artifact::Analysis;
use xrpt_solver::Stepper;

use crate::Space;

/// `up` counts to 5, and `jump` sets the counter if it gets the right one of four billion keys.
pub(crate) const LADDER: &str = "name = 'm'\ninitial = 'a'\nvariables.x = { type = '0..5', init = 0 }
    inputs = { Up = {}, Jump = { key = '0..4000000000' }, Top = {} }\n[transitions]
    up = { from = 'a', input = 'Up', update = { x = 'x + 1' } }
    jump = { from = 'a', input = 'Jump', guard = 'key == 77777', update = { x = '3' } }
    top = { from = 'a', to = 'b', input = 'Top', guard = 'x == 5' }";

/// The space of a goal, with no backward constraints.
pub(crate) fn with_space(model: &str, goal: &str, check: impl FnOnce(&Space)) {
    let (model, goal) = xrpt_testkit::load(model, goal);
    check(&Space::new(&Stepper::new(&model), &goal, &Analysis::bare(&model, &goal)));
}

pub(crate) fn explored(space: &Space, budget: usize) -> crate::Graph {
    let mut graph = crate::Graph::new(space);
    graph.explore(space, budget, budget);
    graph
}
