//! Which names each expression of a model can see.

use std::ops::Range;

use indexmap::IndexSet;
use xrpt_model::data::{Fields, Shape};
use xrpt_model::{Expr, Slot, Transition, TrapId};
use xrpt_source::suggest;

use super::Vocabulary;
use crate::expression::{BINDERS, Defined, FUNCTIONS, Meaning, Names, Place, Problem};

#[derive(Clone, Copy)]
pub(crate) enum Visible<'a> {
    Constants,
    /// Adds variables, types and definitions.
    State,
    /// Adds the transition's input parameters.
    Input(&'a Transition),
    /// Adds its output parameters.
    Output(&'a Transition),
    /// Adds the traps of a goal, for the condition of one of them.
    Traps(&'a Transition, &'a IndexSet<String>, TrapId),
}

impl<'a> Visible<'a> {
    fn transition(self) -> Option<&'a Transition> {
        match self {
            Self::Constants | Self::State => None,
            Self::Input(own) | Self::Output(own) | Self::Traps(own, ..) => Some(own),
        }
    }

    fn traps(self) -> Option<&'a IndexSet<String>> {
        if let Self::Traps(_, traps, _) = self { Some(traps) } else { None }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) vocabulary: &'a Vocabulary,
    pub(crate) visible: Visible<'a>,
    /// A mutant's version of one definition.
    pub(crate) replaced: Option<(&'a str, &'a Defined)>,
    /// A mutant's comparison, and what is added to its clock.
    pub(crate) skewed: Option<(&'a str, i128)>,
    /// Suggestions cost time, and only the first errors are shown.
    pub(crate) advises: bool,
}

impl Vocabulary {
    pub(crate) fn scope<'a>(&'a self, visible: Visible<'a>) -> Scope<'a> {
        Scope { vocabulary: self, visible, replaced: None, skewed: None, advises: false }
    }

    pub(super) fn variable(&self, index: usize) -> Place<'_> {
        Place { fields: &self.layout.variables, field: &self.layout.variables.list()[index], slot: Slot::Variable }
    }

    pub(super) fn input(&self, transition: &Transition) -> impl Iterator<Item = Place<'_>> + use<'_> {
        places(&self.layout.inputs[transition.input], Slot::Input)
    }

    pub(super) fn output(&self, transition: &Transition) -> impl Iterator<Item = Place<'_>> + use<'_> {
        transition.output.into_iter().flat_map(|output| places(&self.layout.outputs[output], Slot::Output))
    }
}

fn places(fields: &Fields, slot: fn(usize) -> Slot) -> impl Iterator<Item = Place<'_>> {
    fields.list().iter().map(move |field| Place { fields, field, slot })
}

impl<'a> Scope<'a> {
    fn inputs(&self, visible: Visible<'a>) -> impl Iterator<Item = Place<'a>> {
        visible.transition().into_iter().flat_map(|own| self.vocabulary.input(own))
    }

    fn outputs(&self, visible: Visible<'a>) -> impl Iterator<Item = Place<'a>> {
        let own = visible.transition().filter(|_| !matches!(visible, Visible::Input(_)));
        own.into_iter().flat_map(|own| self.vocabulary.output(own))
    }

    fn meanings(&self, name: &str, visible: Visible<'a>) -> Vec<(&'static str, Meaning<'_>)> {
        let vocabulary = self.vocabulary;
        let mut meanings =
            Vec::from_iter(vocabulary.constants.get(name).map(|&own| ("a constant", Meaning::Constant(own))));
        if matches!(visible, Visible::Constants) {
            return meanings;
        }
        let is_named = |place: &Place| place.field.name == name;
        meanings.extend(
            vocabulary.variables.get(name).map(|&own| ("a variable", Meaning::Place(vocabulary.variable(own)))),
        );
        meanings.extend(self.definition(name).map(|own| ("a definition", Meaning::Definition(own))));
        meanings.extend(self.inputs(visible).find(is_named).map(|own| ("an input parameter", Meaning::Place(own))));
        // An output that echoes its namesake has the same value, so either meaning is right.
        let output = self.outputs(visible).find(is_named);
        let output = output.filter(|output| !meanings.iter().any(|(_, earlier)| is_echo(visible, output, earlier)));
        meanings.extend(output.map(|own| ("an output parameter", Meaning::Place(own))));
        if let Visible::Traps(_, traps, own) = visible {
            let trap = traps.get_index_of(name).map(TrapId::new).filter(|&trap| trap != own || meanings.is_empty());
            meanings.extend(trap.map(|trap| ("a trap", Meaning::Trap(trap))));
        }
        // These give way to any other meaning, since models had such names before the language did.
        match vocabulary.types.get(name) {
            _ if !meanings.is_empty() => {}
            Some(Shape::Scalar(ty)) => meanings.push(("a type", Meaning::Type(ty))),
            _ => meanings.extend((name == "null").then_some(("null", Meaning::Null))),
        }
        meanings
    }

    fn advice(&self, name: &str, visible: Visible<'a>) -> Option<String> {
        let (vocabulary, outer) = (self.vocabulary, self.visible.transition().map_or(Visible::State, Visible::Output));
        let is_named = |place: Place| place.field.name == name;
        if visible.transition().is_none() && self.inputs(outer).chain(self.outputs(outer)).any(is_named) {
            return Some("a definition reads no parameters; pass this one as an argument".into());
        }
        if self.outputs(outer).any(is_named) {
            return Some("output parameters can be read only in `expect`, `due`, `update` and `when`".into());
        }
        if vocabulary.members.contains(name) {
            return Some(format!("write a member of an enumeration in single quotes: '{name}'"));
        }
        if vocabulary.types.contains_key(name) && !matches!(visible, Visible::Constants) {
            return Some("only the values of a range, `bool` or an enumeration can be gone through".into());
        }
        if ["true", "false"].contains(&name.to_lowercase().as_str()) {
            return Some("write `true` and `false` in lower case".into());
        }
        let of_state = vocabulary.variables.keys().chain(vocabulary.definitions.keys());
        let parameters = self.inputs(visible).chain(self.outputs(visible)).map(|place| &place.field.name);
        let known = of_state.filter(|_| !matches!(visible, Visible::Constants)).chain(parameters);
        let known = known.chain(vocabulary.constants.keys()).chain(visible.traps().into_iter().flatten());
        self.advises.then(|| suggest(name, known.map(String::as_str)))?
    }
}

fn is_echo(visible: Visible, output: &Place, earlier: &Meaning) -> bool {
    let (Some(transition), name) = (visible.transition(), &output.field.name) else { return false };
    let plain = match earlier {
        Meaning::Constant(value) => Some(Expr::Int((*value).into())),
        Meaning::Place(place) => Some(Expr::Slot((place.slot)(place.field.cells.start))),
        _ => None,
    };
    let mut values = transition.written.iter().flat_map(|written| &written.values);
    values.any(|(parameter, value)| parameter == name && value == name)
        || (output.field.cells.len() == 1 && plain.is_some() && transition.values[output.field.cells.start] == plain)
}

impl Names for Scope<'_> {
    fn lookup(&self, name: &str, place: Range<usize>, in_definition: bool) -> Result<Meaning<'_>, Problem> {
        let visible = if in_definition { Visible::State } else { self.visible };
        let mut meanings = self.meanings(name, visible).into_iter();
        match (meanings.next(), meanings.next()) {
            (Some((_, meaning)), None) => Ok(meaning),
            (Some((one, _)), Some((other, _))) => {
                Err(Problem::new(place, format!("`{name}` is both {one} and {other} here")).help("rename one of them"))
            }
            _ => Err(Problem {
                help: self.advice(name, visible),
                ..Problem::new(place, format!("unknown name `{name}`"))
            }),
        }
    }

    fn definition(&self, name: &str) -> Option<&Defined> {
        let replaced = self.replaced.filter(|replaced| replaced.0 == name).map(|replaced| replaced.1);
        replaced
            .or_else(|| self.vocabulary.definitions.get(name))
            .filter(|_| !matches!(self.visible, Visible::Constants))
    }

    fn suggest_function(&self, name: &str) -> Option<String> {
        let usual = match name {
            "len" | "length" | "count" => Some("write `size(c)`"),
            "contains" => Some("write `x in c`"),
            "head" | "first" => Some("write `l[0]`"),
            "append" | "push" => Some("write `l + [x]`"),
            _ => None,
        };
        let known = FUNCTIONS.into_iter().chain(BINDERS).chain(self.vocabulary.definitions.keys().map(String::as_str));
        usual.map(String::from).or_else(|| suggest(name, known))
    }

    fn previous(
        &self,
        name: Option<&str>,
        place: Range<usize>,
        in_definition: bool,
    ) -> Result<Option<TrapId>, Problem> {
        let traps = self.visible.traps().filter(|_| !in_definition);
        let traps = traps.ok_or_else(|| Problem::new(place.clone(), "`after` belongs in a trap's `when`"))?;
        let Some(name) = name else { return Ok(None) };
        traps.get_index_of(name).map(TrapId::new).map(Some).ok_or_else(|| Problem {
            help: suggest(name, traps.iter().map(String::as_str)),
            ..Problem::new(place, format!("unknown trap `{name}`"))
        })
    }

    fn members(&self) -> &IndexSet<String> {
        &self.vocabulary.members
    }

    fn skew(&self, comparison: &str) -> Option<i128> {
        self.skewed.filter(|own| own.0 == comparison).map(|own| own.1)
    }

    fn has_data(&self) -> bool {
        self.vocabulary.has_data
    }
}
