//! Builds scalar expressions whose parts are shared, and turns them into trees or circuits at the end.

use std::sync::Arc;

use indexmap::IndexSet;
use xrpt_model::data::{Operand, Uses};
use xrpt_model::{Circuit, Cmp, Expr, MAX_DEPTH, Scope, Shared, Slot};

use crate::limits;

/// While it is being built, an expression reads gate `n` as the variable this much higher.
const FIRST_GATE: usize = 1 << 30;

#[derive(Default)]
pub(crate) struct Gates {
    gates: IndexSet<Expr>,
    /// Per gate, its size and depth as a tree.
    extents: Vec<(usize, usize)>,
    pub(crate) uses: Uses,
    /// Operators and operands so far.
    pub(crate) work: usize,
}

pub(super) fn is_constant(expr: &Expr) -> bool {
    matches!(expr, Expr::Int(_) | Expr::Bool(_) | Expr::Member(_))
}

pub(crate) fn compare(cmp: Cmp, left: &Expr, right: &Expr) -> Expr {
    let whole = Expr::compare(cmp, left.clone(), right.clone());
    match (left, right) {
        _ if is_constant(left) && is_constant(right) => Expr::Bool(whole.holds(&Scope::new(&[], &[], &[]))),
        _ if left == right => Expr::Bool(cmp.holds(0, 0)),
        _ => whole,
    }
}

pub(super) fn total(terms: impl IntoIterator<Item = Expr>) -> Expr {
    let (mut constant, mut kept) = (0i128, Vec::new());
    for term in terms {
        match term {
            Expr::Int(number) if let Some(sum) = constant.checked_add(number) => constant = sum,
            _ => kept.push(term),
        }
    }
    kept.extend((constant != 0 || kept.is_empty()).then_some(Expr::Int(constant)));
    if kept.len() == 1 { kept.swap_remove(0) } else { Expr::Sum(kept) }
}

pub(super) fn one_if(condition: &Expr) -> Expr {
    Expr::choice(condition, &Expr::Int(1), &Expr::Int(0))
}

pub(super) fn number(index: usize) -> Expr {
    Expr::Int(index as i128)
}

fn gate_of(expr: &Expr) -> Option<usize> {
    if let Expr::Slot(Slot::Variable(index)) = expr { index.checked_sub(FIRST_GATE) } else { None }
}

impl Gates {
    pub(super) fn is_spent(&self) -> bool {
        self.work > limits::EXPANDED_EXPRESSION
    }

    /// An atom with the value of `expr`, which can be used many times at no cost.
    pub(crate) fn share(&mut self, expr: Expr) -> Expr {
        if expr.children().next().is_none() {
            return expr;
        }
        self.work += expr.size();
        let extent = self.extent(&expr);
        let (gate, is_new) = self.gates.insert_full(expr);
        self.extents.extend(is_new.then_some(extent));
        Expr::variable(FIRST_GATE + gate)
    }

    /// Notes that values from these sources are compared, or that one is assigned to another.
    pub(crate) fn meet(&mut self, sources: &[&[Operand]]) {
        let mut group = sources.concat();
        group.sort_unstable();
        group.dedup();
        if group.len() > 1 && group.iter().any(|operand| matches!(operand, Operand::Column(_) | Operand::Each(_))) {
            self.uses.insert(group);
        }
    }

    fn extent(&self, expr: &Expr) -> (usize, usize) {
        expr.extent(&|variable| variable.checked_sub(FIRST_GATE).map_or((1, 1), |gate| self.extents[gate]))
    }

    /// `expr` as a tree, if that is no larger than `most` or shares nothing.
    fn as_tree(&self, expr: &Expr, most: usize) -> Option<Expr> {
        fn unfolded(gates: &Gates, expr: &Expr) -> Expr {
            expr.rewrite(&|part| gate_of(part).map(|gate| unfolded(gates, &gates.gates[gate])))
        }
        if !expr.contains(&|part| gate_of(part).is_some()) {
            return Some(expr.clone());
        }
        let (size, depth) = self.extent(expr);
        (size <= most && depth <= MAX_DEPTH / 4).then(|| unfolded(self, expr))
    }

    /// As much of a condition as can be stays a tree, since the searches are guided by its clauses.
    pub(crate) fn condition(&self, expr: &Expr) -> Expr {
        self.as_tree(expr, limits::CONDITION_AS_TREE).unwrap_or_else(|| match expr {
            Expr::And(_) | Expr::Or(_) | Expr::Not(_) => expr.map_children(|part| self.condition(part)),
            _ => {
                Expr::any(self.cells(std::slice::from_ref(expr)).iter().map(|own| compare(Cmp::Ne, own, &Expr::Int(0))))
            }
        })
    }

    /// The cells of one value. Those that are large share one circuit.
    pub(crate) fn cells(&self, cells: &[Expr]) -> Vec<Expr> {
        let trees: Vec<_> = cells.iter().map(|cell| self.as_tree(cell, limits::CELL_AS_TREE)).collect();
        let large: Vec<_> = cells.iter().zip(&trees).filter(|(_, tree)| tree.is_none()).map(|(cell, _)| cell).collect();
        let mut shared = if large.is_empty() { None } else { self.circuit(&large) }.into_iter().flatten();
        // A cell that still read a gate would not pass validation.
        trees
            .into_iter()
            .zip(cells)
            .map(|(tree, cell)| tree.or_else(|| shared.next()).unwrap_or_else(|| cell.clone()))
            .collect()
    }

    fn circuit(&self, roots: &[&Expr]) -> Option<Vec<Expr>> {
        let mut is_needed = vec![false; self.gates.len()];
        let need = |expr: &Expr, is_needed: &mut [bool]| {
            expr.visit(&mut |part| gate_of(part).into_iter().for_each(|gate| is_needed[gate] = true));
        };
        roots.iter().for_each(|root| need(root, &mut is_needed));
        for gate in (0..self.gates.len()).rev() {
            if is_needed[gate] {
                need(&self.gates[gate], &mut is_needed);
            }
        }
        let needed: Vec<_> = (0..self.gates.len()).filter(|&gate| is_needed[gate]).collect();
        let bodies = || needed.iter().map(|&gate| &self.gates[gate]).chain(roots.iter().copied());
        let mut arguments = IndexSet::new();
        for body in bodies() {
            body.visit(&mut |part| {
                if matches!(part, Expr::Slot(_) | Expr::Flag(_)) && gate_of(part).is_none() {
                    arguments.insert(part);
                }
            });
        }
        let wire = |part: &Expr| match gate_of(part) {
            Some(gate) => Some(arguments.len() + needed.partition_point(|&other| other < gate)),
            None if matches!(part, Expr::Slot(_) | Expr::Flag(_)) => arguments.get_index_of(part),
            None => None,
        };
        let gates = bodies().map(|body| body.rewrite(&|part| wire(part).map(Expr::variable))).collect();
        let circuit = Circuit::new(arguments.len(), gates)?;
        let output = |root| {
            let shared = Shared::new(&circuit, arguments.len() + needed.len() + root)?;
            let own = shared.arguments().iter().map(|&argument| arguments[argument].clone()).collect();
            Some(Expr::Shared(Arc::new(shared), own))
        };
        (0..roots.len()).map(output).collect()
    }
}
