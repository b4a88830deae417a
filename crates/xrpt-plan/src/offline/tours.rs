//! The best plan inside a state graph.

use xrpt_artifact::Plan;
use xrpt_limits::Limits;
use xrpt_model::TrapId;

use super::OfflinePlanner;
use crate::space::Graph;
use crate::tour::{Hop, Regions, View, game};

impl OfflinePlanner<'_> {
    /// The best plan for `traps` that stays inside `graph`, and a length that no walk in the graph can undercut.
    /// It gets one `share` of the budget.
    pub fn tour(&self, graph: &Graph, traps: &[TrapId], may_reset: bool, share: usize) -> (Plan, u64) {
        let regions = (!may_reset).then(|| Regions::new(graph, self.space.goal.traps().len()));
        let clear = |edge: usize| !graph.edges[edge].ambiguous;
        let certain = |edge: usize| clear(edge) && graph.edges[edge].is_forced();
        let [hopeful, cautious, any] = [&clear as &dyn Fn(usize) -> bool, &certain, &|_| true].map(|usable| View {
            graph,
            usable,
            regions: regions.as_ref(),
            counts_tries: true,
        });

        let traps = self.space.goal.essential(traps);
        let is_inexact = (Limits::TRAPS_FOR_EXACT_TOUR + 1..=u128::BITS as usize).contains(&traps.len());
        let budget =
            self.limits.of(Limits::TOUR_WORK) / share.max(if is_inexact { Limits::INEXACT_TOUR_SHARE } else { 1 });
        if graph.edges.iter().all(|edge| edge.sure && !edge.ambiguous) {
            let tour = hopeful.tour(0, &traps, budget);
            return (
                Plan { route: hopeful.steps(self.space, &self.space.start(), &tour.walk), policy: Vec::new() },
                tour.at_least,
            );
        }
        let careful = Some(cautious.tour(0, &traps, budget).walk).filter(|walk| cautious.score(walk, &traps).0 == 0);
        let walk = careful.unwrap_or_else(|| hopeful.tour(0, &traps, budget).walk);
        let is_small = graph.is_exhaustive() && traps.len() <= Limits::TRAPS_FOR_EXACT_TOUR;
        let luckiest =
            || View { counts_tries: false, ..any }.tour(0, &traps, budget / Limits::BEST_CASE_TOUR_SHARE).at_least;
        let (route, at_least) =
            (hopeful.steps(self.space, &self.space.start(), &walk), if is_small { luckiest() } else { 0 });
        let is_sure = |hop: &Hop| !matches!(*hop, Hop::Edge(edge) if !graph.edges[edge].sure);
        let policy = match graph.sampled_replies || graph.is_symmetric() || graph.edges.iter().all(|edge| edge.sure) {
            true => Vec::new(),
            false if walk.len() as u64 <= at_least && walk.iter().all(is_sure) => game::policy_along(&route),
            false => game::policy(&hopeful, &traps, self.limits.of(Limits::GAME_WORK) / share),
        };
        (Plan { route, policy }, at_least)
    }
}
