//! Expressions with shared parts. An operation on a collection reads the same counts and comparisons for every cell,
//! which as a tree would grow with the cube of the capacity, and again with each operation on the result.

use std::cmp::Ordering;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use crate::{Expr, MAX_DEPTH, Slot};

/// The first wires are arguments, and each gate drives one more. A gate reads wire `n` as variable `n`.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Circuit {
    /// Of the rest, so that unequal circuits are told apart at once.
    digest: u64,
    pub(super) arguments: usize,
    pub(super) gates: Vec<Expr>,
    /// Per gate, the wires that it reads.
    reads: Vec<Vec<usize>>,
}

impl Hash for Circuit {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.digest.hash(state);
    }
}

impl Circuit {
    /// `None` unless each gate is a plain expression over earlier wires.
    pub fn new(arguments: usize, gates: Vec<Expr>) -> Option<Arc<Self>> {
        let is_sound = |(index, gate): (usize, &Expr)| {
            gate.depth() <= MAX_DEPTH
                && !gate.contains(&|part| match part {
                    Expr::Slot(Slot::Variable(wire)) => *wire >= arguments.saturating_add(index),
                    _ => matches!(part, Expr::Slot(_) | Expr::Flag(_) | Expr::Shared(..)),
                })
        };
        gates.iter().enumerate().all(is_sound).then_some(())?;
        let reads = gates.iter().map(|gate| gate.slots().into_iter().filter_map(Slot::variable).collect());
        let reads: Vec<Vec<_>> = reads.collect();
        (arguments <= reads.iter().map(Vec::len).sum()).then_some(())?;
        let mut hasher = DefaultHasher::new();
        gates.hash(&mut hasher);
        Some(Arc::new(Self { digest: hasher.finish(), arguments, gates, reads }))
    }

    pub fn arguments(&self) -> usize {
        self.arguments
    }

    pub fn gates(&self) -> &[Expr] {
        &self.gates
    }

    pub(super) fn wires(&self) -> usize {
        self.arguments + self.gates.len()
    }
}

/// One gate of a circuit. It takes only the arguments that it depends on.
#[derive(Debug, PartialEq, Eq)]
pub struct Shared {
    pub(super) circuit: Arc<Circuit>,
    /// The wires that it depends on, in rising order, and last its own.
    pub(super) cone: Vec<usize>,
}

impl Hash for Shared {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.circuit, self.wire()).hash(state);
    }
}

impl PartialOrd for Shared {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Shared {
    fn cmp(&self, other: &Self) -> Ordering {
        let is_same = Arc::ptr_eq(&self.circuit, &other.circuit);
        self.wire()
            .cmp(&other.wire())
            .then_with(|| if is_same { Ordering::Equal } else { self.circuit.cmp(&other.circuit) })
    }
}

impl Shared {
    /// `None` if no gate drives `wire`.
    pub fn new(circuit: &Arc<Circuit>, wire: usize) -> Option<Self> {
        (circuit.arguments..circuit.wires()).contains(&wire).then_some(())?;
        let mut is_needed = vec![false; wire + 1];
        is_needed[wire] = true;
        for own in (circuit.arguments..=wire).rev() {
            if is_needed[own] {
                circuit.reads[own - circuit.arguments].iter().for_each(|&read| is_needed[read] = true);
            }
        }
        Some(Self { circuit: circuit.clone(), cone: (0..=wire).filter(|&own| is_needed[own]).collect() })
    }

    pub fn circuit(&self) -> &Arc<Circuit> {
        &self.circuit
    }

    pub fn wire(&self) -> usize {
        self.cone.last().copied().unwrap_or(0)
    }

    /// Which of the circuit's arguments it takes.
    pub fn arguments(&self) -> &[usize] {
        &self.cone[..self.cone.partition_point(|&wire| wire < self.circuit.arguments)]
    }

    pub fn gates(&self) -> impl Iterator<Item = &Expr> {
        self.cone[self.arguments().len()..].iter().map(|wire| &self.circuit.gates[wire - self.circuit.arguments])
    }

    /// Works out a `T` for each gate in turn from those of the wires before it, and gives the last.
    pub fn fold<T: Clone>(
        &self,
        arguments: impl IntoIterator<Item = T>,
        mut of_gate: impl FnMut(&Expr, &dyn Fn(usize) -> T) -> Option<T>,
    ) -> Option<T> {
        let mut found = Vec::from_iter(arguments);
        (found.len() == self.arguments().len()).then_some(())?;
        for gate in self.gates() {
            found.push(of_gate(gate, &|wire| found[self.cone.partition_point(|&other| other < wire)].clone())?);
        }
        found.pop()
    }

    /// The same as a tree, unless that has more than `most` nodes or is too deep.
    pub fn unfolded(&self, arguments: &[Expr], most: usize) -> Option<Expr> {
        let measure = |gate: &Expr, wire: &dyn Fn(usize) -> (usize, usize)| {
            Some(gate.extent(&|variable| wire(variable)))
                .filter(|&(size, depth)| size <= most && depth <= MAX_DEPTH / 2)
        };
        self.fold(arguments.iter().map(|argument| (argument.size(), argument.depth())), measure)?;
        self.fold(arguments.iter().cloned(), |gate, wire| {
            Some(gate.rewrite(&|leaf| if let Expr::Slot(Slot::Variable(at)) = leaf { Some(wire(*at)) } else { None }))
        })
    }
}
