//! Which names each expression of a model can see.

use std::ops::Range;

use indexmap::IndexSet;
use xrpt_model::{Expr, Flag, Parameter, Slot, TransitionId, TrapId};
use xrpt_source::{Data, Diagnostic, Node, Span, suggest};

use super::Compiler;
use crate::expression::{self, Names, Problem, Sort};

#[derive(Clone, Copy)]
pub(super) enum Visible<'a> {
    Constants,
    /// Adds variables and the transition's input parameters.
    Input(TransitionId),
    /// Adds its output parameters.
    Output(TransitionId),
    /// Adds the traps of a goal, for the condition of one of them.
    Traps(TransitionId, &'a IndexSet<String>, TrapId),
}

impl Visible<'_> {
    fn transition(self) -> Option<TransitionId> {
        match self {
            Self::Constants => None,
            Self::Input(id) | Self::Output(id) | Self::Traps(id, ..) => Some(id),
        }
    }
}

struct Context<'a> {
    compiler: &'a Compiler,
    visible: Visible<'a>,
}

impl Context<'_> {
    /// Every variable and parameter in sight.
    fn slots(&self) -> impl Iterator<Item = (&String, Slot, &xrpt_model::Type)> {
        let types = self.compiler.model.slot_types(self.visible.transition());
        let variables = if matches!(self.visible, Visible::Constants) { &[] } else { types.variables };
        let output = if matches!(self.visible, Visible::Input(_)) { &[] } else { types.output };
        fn listed(
            list: &[Parameter],
            slot: fn(usize) -> Slot,
        ) -> impl Iterator<Item = (&String, Slot, &xrpt_model::Type)> {
            list.iter().enumerate().map(move |(index, parameter)| (&parameter.name, slot(index), &parameter.ty))
        }
        let variables = variables.iter().enumerate().map(|(index, v)| (&v.name, Slot::Variable(index), &v.ty));
        variables.chain(listed(types.input, Slot::Input)).chain(listed(output, Slot::Output))
    }

    fn traps(&self) -> Option<&IndexSet<String>> {
        if let Visible::Traps(_, traps, _) = self.visible { Some(traps) } else { None }
    }

    fn meanings(&self, name: &str) -> Vec<(&'static str, Expr, Sort)> {
        let constant =
            self.compiler.constants.get(name).map(|&value| ("a constant", Expr::Int(value.into()), Sort::Int));
        let mut meanings = Vec::from_iter(constant);
        for (_, slot, ty) in self.slots().filter(|(known, ..)| *known == name) {
            let (kind, fixed) = match (slot, self.visible.transition()) {
                (Slot::Output(index), Some(id)) => {
                    ("an output parameter", self.compiler.model.transitions[id].values[index].as_ref())
                }
                (Slot::Input(_), _) => ("an input parameter", None),
                _ => ("a variable", None),
            };
            // An output that echoes its namesake has the same value, so either meaning is right.
            if !meanings.iter().any(|(_, earlier, _)| Some(earlier) == fixed) {
                meanings.push((kind, Expr::Slot(slot), Sort::of(ty)));
            }
        }
        if let Visible::Traps(_, traps, own) = self.visible {
            let trap = traps.get_index_of(name).map(TrapId::new).filter(|&trap| trap != own || meanings.is_empty());
            meanings.extend(trap.map(|trap| ("a trap", Expr::Flag(Flag::Covered(trap)), Sort::Bool)));
        }
        meanings
    }

    fn advice(&self, name: &str) -> Option<String> {
        let outputs = self.visible.transition().map_or(&[][..], |id| self.compiler.model.output_parameters(id));
        if outputs.iter().any(|parameter| parameter.name == name) {
            return Some("output parameters can be read only in `expect`, `update` and `when`".into());
        }
        if self.compiler.members.contains(name) {
            return Some(format!("write a member of an enumeration in single quotes: '{name}'"));
        }
        if ["true", "false"].contains(&name.to_lowercase().as_str()) {
            return Some("write `true` and `false` in lower case".into());
        }
        let known = self.slots().map(|(name, ..)| name).chain(self.compiler.constants.keys());
        let known = known.chain(self.traps().into_iter().flatten()).map(String::as_str);
        (self.compiler.reader.count() < 100).then(|| suggest(name, known))?
    }
}

impl Names for Context<'_> {
    fn lookup(&self, name: &str, place: Range<usize>) -> Result<(Expr, Sort), Problem> {
        let mut meanings = self.meanings(name).into_iter();
        match (meanings.next(), meanings.next()) {
            (Some((_, expr, sort)), None) => Ok((expr, sort)),
            (Some((one, ..)), Some((other, ..))) => {
                Err(Problem::new(place, format!("`{name}` is both {one} and {other} here")).help("rename one of them"))
            }
            _ => Err(Problem { help: self.advice(name), ..Problem::new(place, format!("unknown name `{name}`")) }),
        }
    }

    fn previous(&self, name: Option<&str>, place: Range<usize>) -> Result<Option<TrapId>, Problem> {
        let traps = self.traps().ok_or_else(|| Problem::new(place.clone(), "`after` belongs in a trap's `when`"))?;
        let Some(name) = name else { return Ok(None) };
        traps.get_index_of(name).map(TrapId::new).map(Some).ok_or_else(|| Problem {
            help: suggest(name, traps.iter().map(String::as_str)),
            ..Problem::new(place, format!("unknown trap `{name}`"))
        })
    }

    fn members(&self) -> &IndexSet<String> {
        &self.compiler.members
    }
}

impl Compiler {
    /// The expression in `node`: a string, or a bare integer or boolean.
    pub(super) fn expression(&mut self, node: &Node, wanted: &Sort, visible: Visible) -> Option<Expr> {
        let text = match &node.data {
            Data::Text(text) => text.clone(),
            Data::Int(n) => n.to_string(),
            Data::Bool(b) => b.to_string(),
            _ => return self.reader.mismatch(node, "an expression in a string"),
        };
        let expr = self.parse(&text, &node.span, wanted, visible)?;
        let id = visible.transition()?;
        if self.model.slot_types(Some(id)).magnitude(&self.model.transitions[id].with_fixed_outputs(&expr)).is_none() {
            let error = Diagnostic::error("this expression can grow past 2^110, where arithmetic stops being exact");
            return self.reader.report(error.at(node.span.clone()).with_help("narrow the types or the factors in it"));
        }
        Some(expr)
    }

    pub(super) fn parse(&mut self, text: &str, span: &Span, wanted: &Sort, visible: Visible) -> Option<Expr> {
        match expression::parse(text, wanted, &Context { compiler: self, visible }) {
            Ok(expr) => Some(expr),
            Err(problem) if self.faulty.contains(&text[problem.place.clone()]) => None,
            Err(Problem { place, message, help }) => {
                self.reader.report(Diagnostic { help, ..Diagnostic::error(message).at(span.inside(text, place)) })
            }
        }
    }
}
