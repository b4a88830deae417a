//! Writes the scripts' expressions in the model language, with arrays as lists.

use std::cell::RefCell;

use xrpt_model::{Definition, Expr, Slot, Type, Variable};

use super::machine::Machine;
use super::script::List;
use super::variables::Declared;
use crate::builder::UniqueNames;

pub(super) struct Spelling<'a> {
    declared: &'a Declared,
    /// The operations that the language lacks and the model needs, each with the name of its definition.
    defined: Vec<(List, String)>,
    /// The most items that an operand of those can have.
    longest: usize,
}

impl<'a> Spelling<'a> {
    pub(super) fn new(declared: &'a Declared, machine: &Machine, names: &mut UniqueNames) -> Self {
        let mut spelling = Self { declared, defined: Vec::new(), longest: 1 };
        for step in &machine.steps {
            for (&id, value) in &step.update.0 {
                match item_update(id, value) {
                    Some(parts) => parts.into_iter().for_each(|part| spelling.define_for(part, names)),
                    None => spelling.define_for(value, names),
                }
            }
            spelling.define_for(&step.guard, names);
        }
        spelling
    }

    fn define_for(&mut self, expr: &Expr, names: &mut UniqueNames) {
        expr.visit(&mut |part| {
            let (operation, name, list) = match List::parts(part) {
                Some((own @ List::WithoutFirst, [list])) => (own, "without_first", list),
                Some((own @ List::WithoutLast, [list])) => (own, "without_last", list),
                Some((own @ List::WithItem, [list, ..])) => (own, "with_item", list),
                _ => return,
            };
            self.longest = self.longest.max(self.most_items(list));
            if self.defined.iter().all(|(known, _)| *known != operation) {
                self.defined.push((operation, names.claim(name)));
            }
        });
    }

    fn most_items(&self, list: &Expr) -> usize {
        match (List::parts(list), list) {
            (Some((List::Literal, items)), _) => items.len(),
            (Some((List::Joined, parts)), _) => parts.iter().map(|part| self.most_items(part)).sum(),
            (Some((_, [inner, ..])), _) => self.most_items(inner),
            (_, Expr::If(_, then, otherwise)) => self.most_items(then).max(self.most_items(otherwise)),
            (_, Expr::Slot(Slot::Variable(id))) => self.declared.capacity(*id).unwrap_or(0),
            _ => 0,
        }
    }

    /// The entries of `[definitions]`.
    pub(super) fn definitions(&self) -> impl Iterator<Item = (String, String)> {
        let indices = Vec::from_iter((0..self.longest).map(|index| index.to_string())).join(", ");
        self.defined.iter().map(move |(operation, name)| match operation {
            List::WithoutFirst => (format!("{name}(list)"), "size(list) > 0 ? tail(list) : list".into()),
            List::WithoutLast => {
                (format!("{name}(list)"), format!("map(i in filter(i in [{indices}], i + 1 < size(list)), list[i])"))
            }
            _ => (
                format!("{name}(list, index, item)"),
                format!("map(i in filter(i in [{indices}], i < size(list)), i == index ? item : list[i])"),
            ),
        })
    }

    /// The key and the value in `update` that give the variable `id` its new `value`.
    pub(super) fn assignment<'e>(&self, id: usize, value: &'e Expr) -> (String, &'e Expr) {
        let name = &self.declared.definition.variables[id].name;
        item_update(id, value)
            .map_or((name.clone(), value), |[index, item]| (format!("{name}[{}]", self.text(index)), item))
    }

    pub(super) fn text(&self, expr: &Expr) -> String {
        let model = &self.declared.definition;
        if !expr.contains(&|part| List::parts(part).is_some()) {
            return model.printer(None).print(expr);
        }
        // The printer knows no lists, so it gets each operation as a variable with that text for its name.
        let atoms = RefCell::new(Vec::new());
        let plain = self.with_atoms(expr, &atoms);
        let variables = atoms.take().into_iter().map(|name| Variable { name, ty: Type::Bool, init: 0, assumed: None });
        Definition { variables: variables.collect(), ..Definition::default() }.printer(None).print(&plain)
    }

    fn with_atoms(&self, expr: &Expr, atoms: &RefCell<Vec<String>>) -> Expr {
        let listed = |parts: &[Expr]| Vec::from_iter(parts.iter().map(|part| self.text(part))).join(", ");
        expr.rewrite(&|part| {
            let text = match List::parts(part) {
                None if matches!(part, Expr::Slot(_) | Expr::Member(_)) => self.text(part),
                None => return None,
                Some((List::Joined, lists)) => {
                    return Some(Expr::Sum(lists.iter().map(|list| self.with_atoms(list, atoms)).collect()));
                }
                Some((List::Literal, items)) => format!("[{}]", listed(items)),
                Some((List::Item, [list, index, ..])) => format!("{}[{}]", self.operand(list), self.text(index)),
                Some((List::Includes, [list, value])) => format!("({} in {})", self.operand(value), self.operand(list)),
                Some((operation, operands)) => {
                    let (_, name) = self.defined.iter().find(|(known, _)| *known == operation)?;
                    format!("{name}({})", listed(operands))
                }
            };
            atoms.borrow_mut().push(text);
            Some(Expr::variable(atoms.borrow().len() - 1))
        })
    }

    fn operand(&self, expr: &Expr) -> String {
        let is_atom = List::parts(expr).map_or(expr.children().next().is_none(), |(own, _)| own != List::Joined);
        if is_atom { self.text(expr) } else { format!("({})", self.text(expr)) }
    }
}

/// The index and the item, if `value` is the array `id` with one item changed.
fn item_update(id: usize, value: &Expr) -> Option<[&Expr; 2]> {
    match List::parts(value)? {
        (List::WithItem, [list, index, item]) if *list == Expr::variable(id) => Some([index, item]),
        _ => None,
    }
}
