//! The paper's tabu list for one trap at one location.

use rustc_hash::FxHashMap;
use xrpt_model::{Cmp, Expr, Slot, TransitionId, Value};

/// Per parameter, a range with both ends included.
type Block = Vec<(Value, Value)>;

/// The inputs already sent, by variable values and transition. Neighbouring inputs are joined into blocks,
/// or a state with a wide domain would slow the solver down with every move.
#[derive(Default)]
pub(super) struct TabuList(FxHashMap<(Vec<Value>, TransitionId), Vec<Block>>);

impl TabuList {
    fn blocks(&self, values: &[Value], transition: TransitionId) -> impl Iterator<Item = &Block> {
        self.0.get(&(values.to_vec(), transition)).into_iter().flatten()
    }

    pub(super) fn contains(&self, values: &[Value], transition: TransitionId, input: &[Value]) -> bool {
        self.blocks(values, transition)
            .any(|block| block.iter().zip(input).all(|(&(low, high), value)| (low..=high).contains(value)))
    }

    /// The condition that an input is on the list.
    pub(super) fn condition(&self, values: &[Value], transition: TransitionId) -> Expr {
        let within = |(index, &(low, high)): (usize, &(Value, Value))| {
            [(Cmp::Ge, low), (Cmp::Le, high)]
                .map(|(cmp, end)| Expr::compare(cmp, Expr::Slot(Slot::Input(index)), Expr::Int(end.into())))
        };
        Expr::any(self.blocks(values, transition).map(|block| Expr::all(block.iter().enumerate().flat_map(within))))
    }

    pub(super) fn insert(&mut self, values: Vec<Value>, transition: TransitionId, mut new: Block) {
        let blocks = self.0.entry((values, transition)).or_default();

        while let Some(at) = blocks.iter().position(|block| are_neighbours(block, &new)) {
            new = blocks.swap_remove(at).into_iter().zip(new).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).collect();
        }
        blocks.push(new);
    }
}

/// Whether the union is a block again.
fn are_neighbours(one: &Block, other: &Block) -> bool {
    let mut differing = one.iter().zip(other).filter(|(a, b)| a != b);
    differing.next().is_none_or(|(a, b)| a.0.max(b.0) <= a.1.min(b.1).saturating_add(1)) && differing.next().is_none()
}
