//! Gives the scripts' variables names, types and initial values, and says what had to be assumed.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use xrpt_model::{Assumed, Cmp, Definition, Expr, Parameter, Type, Value, Variable};
use xrpt_source::{Diagnostic, Reader, Span};

use super::assumptions::{AtBound, assume, steering, variables_in};
use super::capacities::Question;
use super::diagram::Graph;
use super::intervals::{self, Interval};
use super::machine::{Location, Machine, Step};
use super::places::Places;
use super::script::{Effect, List, Scripts, Sort, Symbols, literal};
use super::sut_sets;
use crate::builder::{UniqueNames, tally};
use crate::expression::{continues_name, is_identifier};

/// The variables and members of the model, with each variable's place in the file.
/// An array has the type of its items here, and its length is a variable that is named `size(array)`.
pub(super) struct Declared {
    pub(super) definition: Definition,
    pub(super) spans: Vec<Span>,
    /// The variables that the SUT sets, each with the parameter that carries it.
    pub(super) set_by_sut: Vec<(usize, Parameter)>,
    /// Each array with its length.
    pub(super) arrays: IndexMap<usize, usize>,
    /// The value of every variable at the start.
    pub(super) initial: Effect,
}

pub(super) fn declare(
    graph: &Graph,
    places: &Places,
    scripts: &Scripts,
    set_by_sut: &[String],
    machine: &mut Machine,
    reader: &mut Reader,
) -> Option<Declared> {
    let mut declared = Declared::new(graph, scripts, machine, reader)?;
    declared.set_by_sut = sut_sets::declare(set_by_sut, &declared.definition, &scripts.symbols, machine, reader)?;
    declared.warn_of_unset(scripts, machine, reader);
    declared.warn_of_detours(graph, places, scripts, reader);
    declared.warn_of_constant_arrays(scripts, machine, reader);
    declared.bound(&scripts.symbols, machine, reader)?;
    let mut names = UniqueNames::default();
    declared.definition.variables.iter().for_each(|variable| drop(names.claim(&variable.name)));
    for (id, parameter) in &declared.set_by_sut {
        // The parameter gets the name, since the SUT sees that.
        let variable = &mut declared.definition.variables[*id];
        (variable.name, variable.assumed) = (names.claim(&format!("last_{}", parameter.name)), None);
    }
    (!reader.has_errors()).then_some(declared)
}

impl Declared {
    /// `None` unless the variable is an array.
    pub(super) fn capacity(&self, id: usize) -> Option<usize> {
        // The language refuses to read from a list without room, even where that never happens.
        self.arrays.get(&id).map(|&length| self.definition.variables[length].ty.bounds().1.max(1) as usize)
    }

    pub(super) fn is_length(&self, id: usize) -> bool {
        self.arrays.values().any(|&length| length == id)
    }

    /// Integers get their bounds later.
    fn new(graph: &Graph, scripts: &Scripts, machine: &Machine, reader: &mut Reader) -> Option<Self> {
        let symbols = &scripts.symbols;
        let mut member_names = UniqueNames::default();
        // The model's expressions have no way to write a quote inside a member.
        let mut members: Vec<_> =
            symbols.strings.iter().map(|text| member_names.claim(&text.replace('\'', "’"))).collect();
        let unset = members.len() as Value;
        members.push(member_names.claim("undefined"));

        let mut sorts: Vec<_> = (0..symbols.variables.len()).map(|id| symbols.sort(id)).collect();
        let mut spans: Vec<_> = symbols.variables.values().map(|(_, span)| span.clone()).collect();
        let owners = tally(symbols.variables.keys().map(|(_, name)| name));
        let qualified = |(owner, name): &(Option<usize>, String)| match owners[name] {
            1 => name.clone(),
            _ => format!("{}_{name}", owner.map_or("global", |model| graph.model_name(model))),
        };
        let mut wanted_names: Vec<_> = symbols.variables.keys().map(qualified).collect();
        if machine.position.is_some() {
            sorts.push(Sort::Int);
            spans.push(graph.diagrams.first()?.span.clone());
            wanted_names.push("at_vertex".into());
        }

        let blank = |sort: &Sort| match sort {
            Sort::Int => Expr::Int(0),
            Sort::Bool => Expr::FALSE,
            Sort::Text => Expr::Member(unset),
        };
        let mut values = Effect::assigning(sorts.iter().map(blank).enumerate());
        for (&items, &length) in &symbols.arrays {
            values.0.extend([(items, List::Literal.of([])), (length, Expr::Int(-1))]);
        }
        if let Err(cause) = values.append(&machine.setup) {
            return reader
                .error(&graph.diagrams.first()?.span, format!("the initial values cannot be imported: {cause}"));
        }
        if let Some(check) = values.1.first() {
            let (span, cause, _) = &symbols.hazards[check.hazard];
            return reader.error(span, format!("the initial values cannot be imported: {cause}"));
        }
        let (mut names, mut variables) = (UniqueNames::default(), Vec::<Variable>::new());
        let is_any_unset = values.0.values().any(|value| value.contains(&|part| *part == Expr::Member(unset)));
        for (&id, value) in &values.0 {
            let init = literal(value).unwrap_or(0) as Value;
            let ty = match sorts[id] {
                Sort::Int => Type::Int { low: init, high: init },
                Sort::Bool => Type::Bool,
                Sort::Text if symbols.arrays.contains_key(&id) => {
                    let mut all = BTreeSet::from_iter(symbols.members(id));
                    all.extend((is_any_unset || all.is_empty()).then_some(unset));
                    Type::Enum(all.into_iter().collect())
                }
                Sort::Text => {
                    // A variable can be handed another's lack of a value.
                    let copies = machine
                        .steps
                        .iter()
                        .filter_map(|step| step.update.0.get(&id))
                        .any(|value| literal(value).is_none());
                    let all = symbols.members(id).into_iter().chain([init]).chain(copies.then_some(unset));
                    Type::Enum(all.collect::<BTreeSet<_>>().into_iter().collect())
                }
            };
            let name = match symbols.arrays.iter().find(|(_, length)| **length == id) {
                Some((&items, _)) => format!("size({})", variables[items].name),
                None => names.claim(&identifier(&wanted_names[id])),
            };
            variables.push(Variable { name, ty, init, assumed: None });
        }
        Some(Self {
            definition: Definition { members, variables, ..Definition::default() },
            spans,
            set_by_sut: Vec::new(),
            arrays: symbols.arrays.clone(),
            initial: values,
        })
    }

    fn warn(&self, id: usize, message: String, help: &str, reader: &mut Reader) {
        reader.report::<()>(Diagnostic::warning(message).at(self.spans[id].clone()).with_help(help));
    }

    fn warn_of_unset(&mut self, scripts: &Scripts, machine: &Machine, reader: &mut Reader) {
        let count = scripts.symbols.variables.len();
        let (mut guarding, mut read, mut assigned) =
            (vec![false; count], vec![false; count], vec![BTreeSet::new(); count]);
        scripts.guards.iter().flat_map(variables_in).for_each(|id| guarding[id] = true);
        for (&id, value) in scripts.vertex_actions.iter().chain(&scripts.edge_actions).flat_map(|effect| &effect.0) {
            assigned[id].insert(literal(value));
            variables_in(value).for_each(|other| read[other] = true);
        }
        let steering = steering(machine, self.definition.variables.len());
        let first_steps: Vec<_> = machine.steps.iter().filter(|step| step.from.contains(&Location::Start)).collect();
        let scalars = (0..count).filter(|&id| !scripts.symbols.is_of_array(id));
        for id in scalars.filter(|id| self.set_by_sut.iter().all(|(set, _)| set != id)) {
            let Variable { name, ty, init, .. } = &self.definition.variables[id];
            let set_up = machine.setup.0.get(&id).is_some_and(|value| literal(value).is_some());
            let set_first = |step: &&Step| step.update.0.get(&id).and_then(literal).is_some();
            let starts_set = set_up || (!first_steps.is_empty() && first_steps.iter().all(set_first));
            let never_set = !starts_set && assigned[id].is_empty();
            assigned[id].extend(set_up.then_some(Some((*init).into())));
            let constant = starts_set && assigned[id].len() == 1 && !assigned[id].contains(&None);
            let value = self.definition.show_value(ty, *init);
            let range = if matches!(ty, Type::Int { .. }) { "=LOW..HIGH" } else { "" };
            let help = &format!(
                "test code may set it, so no proof may rest on its value; if the SUT does set it, add `--sut-sets {name}{range}`"
            );
            let has_no_value = never_set && !machine.setup.0.contains_key(&id) && !scripts.symbols.bare.contains(&id);
            if let Some(((None, plain), _)) = scripts.symbols.variables.get_index(id).filter(|_| has_no_value)
                && scripts.symbols.variables.keys().any(|(owner, other)| owner.is_some() && other == plain)
            {
                let message = format!(
                    "this script cannot see `{plain}`: it contains `global.`, so all of it runs in the global scope"
                );
                let help = format!(
                    "GraphWalker stops here with a ReferenceError; write `global.{plain}` everywhere, or split the script"
                );
                reader.report::<()>(Diagnostic::error(message).at(self.spans[id].clone()).with_help(help));
            } else if guarding[id] && never_set {
                self.warn(
                    id,
                    format!(
                        "a guard reads `{name}`, but the model never changes it or gives it a value; {value} is assumed"
                    ),
                    help,
                    reader,
                );
            } else if guarding[id] && constant {
                self.warn(id, format!("a guard reads `{name}`, but the model never changes it"), help, reader);
            } else if !starts_set && (guarding[id] || read[id]) {
                let message = format!("`{name}` has no value at the start; {value} is assumed");
                self.warn(id, message, "set it in the model's actions or on the start edge", reader);
            }
            let is_guessed = !starts_set || constant || scripts.symbols.bare.contains(&id);
            if is_guessed && steering.contains(&id) {
                self.definition.variables[id].assumed = Some(Assumed::Value);
            }
        }
    }

    fn warn_of_constant_arrays(&self, scripts: &Scripts, machine: &Machine, reader: &mut Reader) {
        let guarding: BTreeSet<_> = scripts.guards.iter().flat_map(variables_in).collect();
        for (&id, length) in &self.arrays {
            let is_changed = machine.steps.iter().any(|step| step.update.0.contains_key(&id));
            if !is_changed && (guarding.contains(&id) || guarding.contains(length)) {
                let name = &self.definition.variables[id].name;
                let message = format!("a guard reads `{name}`, but the model never changes it");
                self.warn(id, message, "proofs take it that no test code changes an array", reader);
            }
        }
    }

    /// GraphWalker may visit further vertices of a place on its way, and so reach values that no step here does.
    fn warn_of_detours(&mut self, graph: &Graph, places: &Places, scripts: &Scripts, reader: &mut Reader) {
        for (id, vertex) in graph.vertices.iter().enumerate() {
            let around = places.around(id);
            let can_wander =
                around.len() > 2 || (around.len() == 2 && around.iter().any(|&other| !places.has_free_exit[other]));
            if can_wander && scripts.vertex_actions[id].0.keys().any(|variable| self.arrays.contains_key(variable)) {
                let message = format!(
                    "the shared vertex {} changes an array, and GraphWalker can pass through it between two jumps",
                    vertex.element.described()
                );
                let error = Diagnostic::error(message).at(vertex.element.span.clone());
                reader.report::<()>(error.with_help("move that action to the edges that enter the vertex"));
            } else if can_wander && !scripts.vertex_actions[id].0.is_empty() {
                scripts.vertex_actions[id]
                    .0
                    .keys()
                    .for_each(|&variable| self.definition.variables[variable].assumed = Some(Assumed::Value));
                let message = format!(
                    "the actions of the shared vertex {} are assumed to run only when an edge enters or leaves it",
                    vertex.element.described()
                );
                let warning = Diagnostic::warning(message).at(vertex.element.span.clone());
                reader.report::<()>(warning.with_help("GraphWalker can also pass through it between two jumps"));
            }
        }
    }

    /// Whether only test code could give the integer a second value, and a guard would then notice.
    fn is_stuck(&self, id: usize, bounds: &[Interval], steering: &BTreeSet<usize>, machine: &Machine) -> bool {
        let is_own = Some(id) != machine.position && !self.arrays.contains_key(&id) && !self.is_length(id);
        let is_integer = matches!(self.definition.variables[id].ty, Type::Int { .. });
        is_own && is_integer && bounds[id].low == bounds[id].high && steering.contains(&id)
    }

    /// Per variable, an interval that is proved to hold it. Those of arrays are finite.
    fn proved_bounds(&self, symbols: &Symbols, machine: &Machine, reader: &mut Reader) -> Option<Vec<Interval>> {
        let start = Vec::from_iter(self.initial.0.values().map(|value| intervals::range(value, &[])));
        let bounds = intervals::analyse(machine, start.clone(), &vec![Interval::ANY; start.len()]).bounds;
        if symbols.hazards.is_empty() && symbols.arrays.is_empty() {
            return Some(bounds);
        }
        let (model, steering) = (&self.definition, steering(machine, bounds.len()));
        let is_guessed =
            |&id: &usize| model.variables[id].assumed.is_some() || self.is_stuck(id, &bounds, &steering, machine);
        let guessed = &(0..bounds.len()).filter(is_guessed).collect();
        let within = Question { symbols, model, initial: &self.initial, guessed }.bounds(machine, reader)?;
        Some(intervals::analyse(machine, start, &within).bounds)
    }

    fn bound(&mut self, symbols: &Symbols, machine: &mut Machine, reader: &mut Reader) -> Option<()> {
        let mut bounds = self.proved_bounds(symbols, machine, reader)?;
        for step in &mut machine.steps {
            step.update
                .0
                .values_mut()
                .chain([&mut step.guard])
                .for_each(|expr| *expr = without_negative_cases(expr, &bounds));
        }
        let steering = steering(machine, bounds.len());
        for (id, at_bound) in assume(machine, &mut bounds).into_iter().enumerate() {
            let is_stuck = self.is_stuck(id, &bounds, &steering, machine);
            let variable = &mut self.definition.variables[id];
            let Type::Int { low, high } = &mut variable.ty else { continue };
            (*low, *high) = (bounds[id].low as Value, bounds[id].high as Value);
            if is_stuck && variable.assumed.is_none() {
                variable.assumed = Some(Assumed::Value);
                let (message, name) =
                    (format!("no edge that can be taken changes `{}`", variable.name), variable.name.clone());
                self.warn(id, message, &format!("if the SUT sets it, add `--sut-sets {name}=LOW..HIGH`"), reader);
                continue;
            }
            let outcome = match at_bound {
                Some(AtBound::Stays) => "it stops counting there, which changes no guard",
                Some(AtBound::Blocks) => "an edge that would take it further is disabled",
                None => continue,
            };
            let message =
                format!("the model sets no bound on `{}`, so {low}..{high} is assumed; {outcome}", variable.name);
            variable.assumed.get_or_insert(Assumed::Range);
            self.warn(
                id,
                message,
                "to choose the range, guard the edges that count, or convert the model and edit it",
                reader,
            );
        }
        Some(())
    }
}

/// Frees `%` of its case for negative numbers, where there are none.
fn without_negative_cases(expr: &Expr, bounds: &[Interval]) -> Expr {
    if let Expr::If(condition, _, otherwise) = expr
        && let Expr::Compare(Cmp::Lt, dividend, zero) = &**condition
        && **zero == Expr::Int(0)
        && intervals::range(dividend, bounds).low >= 0.0
    {
        return without_negative_cases(otherwise, bounds);
    }
    expr.map_children(|child| without_negative_cases(child, bounds))
}

fn identifier(name: &str) -> String {
    let name: String = name.chars().map(|c| if continues_name(c) { c } else { '_' }).collect();
    if is_identifier(&name) { name } else { format!("_{name}") }
}
