//! Long-term memory (Glover, 1989) for χRPT, which the paper does not have. It keeps the search out of cycles that the
//! tabu lists cannot see, such as those in which only a tally changes. No guarantee.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};
use xrpt_artifact::{Analysis, Reach};
use xrpt_limits::Limits;
use xrpt_model::{Expr, LocationId, Scope, Slot, State, TransitionId, TrapId, Value};

/// Which constraints a trap's search heads for: their index, and whether only their first layers.
pub(super) type Aim = (Option<usize>, bool);

/// A trap, a transition at a location, and the telling values.
type Situation = (TrapId, TransitionId, LocationId, Vec<Option<Value>>);

pub(super) struct Memory<'a> {
    analysis: &'a Analysis,
    /// The values that each move was made with.
    moves: FxHashMap<Situation, FxHashSet<Vec<Value>>>,
    searches: FxHashMap<TrapId, Search<'a>>,
}

struct Search<'a> {
    reach: Cow<'a, Reach>,
    least_violation: i128,
    stalled: usize,
}

impl<'a> Memory<'a> {
    pub(super) fn new(analysis: &'a Analysis) -> Self {
        Self { analysis, moves: FxHashMap::default(), searches: FxHashMap::default() }
    }

    pub(super) fn forget(&mut self) {
        *self = Self::new(self.analysis);
    }

    pub(super) fn aim(&self, trap: TrapId) -> Aim {
        let is_cut = self.searches.get(&trap).is_some_and(|search| matches!(search.reach, Cow::Owned(_)));
        (self.analysis.traps[trap].reach, is_cut)
    }

    pub(super) fn reach(&self, trap: TrapId) -> Option<&Reach> {
        self.searches.get(&trap).map(|search| &*search.reach).or(self.analysis.reach(trap))
    }

    /// The variables of `scope`, but only those that a violated comparison of the constraints `near` reads.
    pub(super) fn telling_values(&self, trap: TrapId, near: &[LocationId], scope: &Scope) -> Vec<Option<Value>> {
        let (mut values, reach) = (vec![None; scope.variables.len()], self.reach(trap));
        let layers = near.iter().flat_map(|&location| reach.map_or(&[][..], |reach| reach.layers_at(location)));
        let mut pending: Vec<_> = layers.map(|layer| &layer.constraint).collect();
        while let Some(part) = pending.pop() {
            if matches!(part, Expr::And(_) | Expr::Or(_)) {
                pending.extend(part.children());
            } else if !part.holds(scope) {
                for variable in part.slots().into_iter().filter_map(Slot::variable) {
                    values[variable] = Some(scope.variables[variable]);
                }
            }
        }
        values
    }

    /// From how many other states with these `telling` values the transition has been tried.
    pub(super) fn repeats(
        &self,
        trap: TrapId,
        transition: TransitionId,
        telling: &[Option<Value>],
        state: &State,
    ) -> usize {
        let earlier = self.moves.get(&(trap, transition, state.location, telling.into()));
        earlier.map_or(0, |earlier| earlier.len() - usize::from(earlier.contains(&state.values)))
    }

    /// The violation degrees of deep constraints are not comparable between locations. So a search that has stalled
    /// heads for the first layers alone, and back again if that stalls too.
    pub(super) fn note(
        &mut self,
        trap: TrapId,
        transition: TransitionId,
        telling: Vec<Option<Value>>,
        from: State,
        violation: i128,
    ) {
        self.moves.entry((trap, transition, from.location, telling)).or_default().insert(from.values);
        let Some(whole) = self.analysis.reach(trap).filter(|reach| reach.depth > Limits::XRPT_NEAR_LAYERS) else {
            return;
        };
        let afresh = |reach| Search { reach, least_violation: i128::MAX, stalled: 0 };
        let search = self.searches.entry(trap).or_insert_with(|| afresh(Cow::Borrowed(whole)));
        search.stalled = if violation < search.least_violation { 0 } else { search.stalled + 1 };
        search.least_violation = search.least_violation.min(violation);
        if search.stalled > Limits::XRPT_STALLED_MOVES {
            let layers =
                whole.layers.iter().filter(|layer| layer.length <= Limits::XRPT_NEAR_LAYERS).cloned().collect();
            let near = Reach { layers, guardings: Vec::new(), neighbourhoods: Vec::new(), ..*whole };
            *search =
                afresh(if matches!(search.reach, Cow::Owned(_)) { Cow::Borrowed(whole) } else { Cow::Owned(near) });
        }
    }
}
