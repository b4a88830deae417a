//! The subset of JavaScript that guards and actions may use.

mod arrays;
mod effect;
mod lexer;
mod list;
mod parser;
mod symbols;

pub(super) use effect::{Check, Effect, checked, choice, literal};
pub(super) use lexer::{LARGEST_EXACT, LINE_ENDS};
pub(super) use list::List;
pub(super) use symbols::{Sort, Symbols};
use xrpt_model::Expr;
use xrpt_source::{Diagnostic, Reader};

use self::parser::Parser;
use super::diagram::{Graph, Script};

/// Every script of a graph, parsed.
pub(super) struct Scripts {
    pub(super) symbols: Symbols,
    /// The actions of all models, in file order.
    pub(super) setup: Effect,
    pub(super) vertex_actions: Vec<Effect>,
    pub(super) edge_actions: Vec<Effect>,
    pub(super) guards: Vec<Expr>,
    /// Per edge, what has to hold wherever its guard is evaluated.
    pub(super) guard_checks: Vec<Vec<Check>>,
}

impl Scripts {
    pub(super) fn new(graph: &Graph, reader: &mut Reader) -> Self {
        // What a script means depends on which variables can be null or are arrays, and any script can make one so.
        let mut symbols = Symbols::new();
        loop {
            let known = (symbols.nullable.len(), symbols.arrays.len());
            symbols = Self::read(graph, symbols, &mut Reader::default()).symbols;
            if (symbols.nullable.len(), symbols.arrays.len()) == known {
                return Self::read(graph, symbols, reader);
            }
        }
    }

    fn read(graph: &Graph, symbols: Symbols, reader: &mut Reader) -> Self {
        let mut setup = Effect::assigning(symbols.nullable.keys().flat_map(|&variable| symbols.nulling(variable)));
        let mut reading = Reading { graph, reader, symbols };
        for (model, diagram) in graph.diagrams.iter().enumerate() {
            setup = reading.actions(setup, &diagram.actions, model, &|| "an action".into());
        }
        let (mut vertex_actions, mut edge_actions, mut guards) = (Vec::new(), Vec::new(), Vec::new());
        for vertex in &graph.vertices {
            let what = || format!("an action of the vertex {}", vertex.element.described());
            vertex_actions.push(reading.actions(Effect::default(), &vertex.element.actions, vertex.model, &what));
        }
        for edge in &graph.edges {
            let what = || format!("an action of the edge {}", edge.element.described());
            edge_actions.push(reading.actions(Effect::default(), &edge.element.actions, edge.model, &what));
        }
        for edge in &graph.edges {
            let what = || format!("the guard of the edge {}", edge.element.described());
            let guard = edge.guard.and_then(|script| reading.parse(script, edge.model, &what, |parser| parser.guard()));
            guards.push(guard.unwrap_or((Expr::TRUE, Vec::new())));
        }
        let (guards, guard_checks) = guards.into_iter().unzip();
        Self { symbols: reading.symbols, setup, vertex_actions, edge_actions, guards, guard_checks }
    }
}

struct Reading<'a> {
    graph: &'a Graph<'a>,
    reader: &'a mut Reader,
    symbols: Symbols,
}

impl Reading<'_> {
    fn actions(&mut self, mut effect: Effect, scripts: &[Script], model: usize, what: &dyn Fn() -> String) -> Effect {
        for script in scripts {
            self.parse(script, model, what, |parser| effect.append(&parser.actions()?));
        }
        effect
    }

    fn parse<T>(
        &mut self,
        script: &Script,
        model: usize,
        what: &dyn Fn() -> String,
        read: impl FnOnce(&mut Parser) -> Result<T, String>,
    ) -> Option<T> {
        // GraphWalker deletes the prefix as text, and then runs the whole script in the global scope.
        let owner = (!script.text.contains("global.")).then_some(model);
        let text = script.text.replace("global.", "");
        let parser = Parser::new(&text, owner, &script.span, &mut self.symbols);
        parser.and_then(|mut parser| read(&mut parser)).map(Some).unwrap_or_else(|cause| {
            let message =
                format!("{} in the model `{}` cannot be imported: {cause}", what(), self.graph.model_name(model));
            let error = Diagnostic::error(message).at(script.span.clone());
            self.reader.report(error.with_help(format!("the script is `{}`", script.text)))
        })
    }
}
